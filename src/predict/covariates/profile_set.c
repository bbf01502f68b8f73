#include "predict/covariates/profile_set.h"

#include <string.h>

bool hz_profile_set_init(hz_profile_set *distinct, size_t width, size_t capacity) {
    *distinct = (hz_profile_set){.width = width, .slot_count = 2 * capacity + 1};
    distinct->profiles = HZ_NEW(double, (capacity * width));
    distinct->weights = HZ_NEW(double, capacity);
    distinct->slots = HZ_NEW(uint32_t, distinct->slot_count);
    return distinct->profiles && distinct->weights && distinct->slots;
}

void hz_profile_set_clear(hz_profile_set *distinct) {
    free(distinct->profiles);
    free(distinct->weights);
    free(distinct->slots);
    *distinct = (hz_profile_set){0};
}

void hz_profile_set_empty(hz_profile_set *distinct) {
    distinct->count = 0;
    memset(distinct->slots, 0, distinct->slot_count * sizeof *distinct->slots);
}

static size_t first_slot(const hz_profile_set *distinct, const double *profile) {
    uint64_t hash = 0;
    for (size_t v = 0; v < distinct->width; v++) {
        uint64_t bits;
        memcpy(&bits, &profile[v], sizeof bits);
        hash = (hash ^ bits ^ bits >> 32) * 0x9e3779b97f4a7c15;
        hash ^= hash >> 29;
    }
    return hash % distinct->slot_count;
}

size_t hz_profile_set_add(hz_profile_set *distinct, const double *profile, double weight) {
    size_t slot = first_slot(distinct, profile), bytes = distinct->width * sizeof *profile;
    while (distinct->slots[slot] &&
           memcmp(distinct->profiles + (distinct->slots[slot] - 1) * distinct->width, profile, bytes) != 0)
        slot = (slot + 1) % distinct->slot_count;
    if (!distinct->slots[slot]) {
        memcpy(distinct->profiles + distinct->count * distinct->width, profile, bytes);
        distinct->weights[distinct->count++] = 0;
        distinct->slots[slot] = (uint32_t)distinct->count;
    }
    distinct->weights[distinct->slots[slot] - 1] += weight;
    return distinct->slots[slot] - 1;
}
