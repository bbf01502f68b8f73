#include "predict/pool.h"

#include <string.h>

bool hz_pool_init(hz_pool *pool, size_t width, size_t capacity) {
    *pool = (hz_pool){.width = width, .slot_count = 2 * capacity + 1};
    pool->profiles = HZ_NEW(double, (capacity * width));
    pool->weights = HZ_NEW(double, capacity);
    pool->slots = HZ_NEW(uint32_t, pool->slot_count);
    return pool->profiles && pool->weights && pool->slots;
}

void hz_pool_clear(hz_pool *pool) {
    free(pool->profiles);
    free(pool->weights);
    free(pool->slots);
    *pool = (hz_pool){0};
}

void hz_pool_empty(hz_pool *pool) {
    pool->count = 0;
    memset(pool->slots, 0, pool->slot_count * sizeof *pool->slots);
}

static size_t first_slot(const hz_pool *pool, const double *profile) {
    uint64_t hash = 0;
    for (size_t v = 0; v < pool->width; v++) {
        uint64_t bits;
        memcpy(&bits, &profile[v], sizeof bits);
        hash = (hash ^ bits ^ bits >> 32) * 0x9e3779b97f4a7c15;
        hash ^= hash >> 29;
    }
    return hash % pool->slot_count;
}

size_t hz_pool_add(hz_pool *pool, const double *profile, double weight) {
    size_t slot = first_slot(pool, profile), bytes = pool->width * sizeof *profile;
    while (pool->slots[slot] && memcmp(pool->profiles + (pool->slots[slot] - 1) * pool->width, profile, bytes) != 0)
        slot = (slot + 1) % pool->slot_count;
    if (!pool->slots[slot]) {
        memcpy(pool->profiles + pool->count * pool->width, profile, bytes);
        pool->weights[pool->count++] = 0;
        pool->slots[slot] = (uint32_t)pool->count;
    }
    pool->weights[pool->slots[slot] - 1] += weight;
    return pool->slots[slot] - 1;
}
