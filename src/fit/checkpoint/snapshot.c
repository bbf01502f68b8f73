#include "fit/checkpoint/snapshot.h"

bool hz_snapshot_put(hz_snapshot *snapshot, const char *name, const double *values, size_t count) {
    double *copy = hz_duplicate(values, count, sizeof *values);
    if (!copy) return false;
    size_t index = hz_names_find(&snapshot->names, name);
    if (index == HZ_NONE) {
        index = snapshot->names.count;
        if (!hz_reserve(&snapshot->arrays, &snapshot->capacity, index + 1, sizeof *snapshot->arrays) ||
            !hz_names_add(&snapshot->names, name)) {
            free(copy);
            return false;
        }
    }
    free(snapshot->arrays[index].values);
    snapshot->arrays[index] = (hz_numbers){copy, count};
    return true;
}

const hz_numbers *hz_snapshot_get(const hz_snapshot *snapshot, const char *name) {
    size_t index = hz_names_find(&snapshot->names, name);
    return index == HZ_NONE ? NULL : &snapshot->arrays[index];
}

void hz_snapshot_clear(hz_snapshot *snapshot) {
    for (size_t i = 0; i < snapshot->names.count; i++) free(snapshot->arrays[i].values);
    free(snapshot->arrays);
    hz_names_clear(&snapshot->names);
    *snapshot = (hz_snapshot){0};
}
