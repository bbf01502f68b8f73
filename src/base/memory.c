#include "base/memory.h"

#include <string.h>

enum { ALIGNMENT = 64 };

static bool bytes_for(size_t count, size_t size, size_t *bytes) {
    if (__builtin_mul_overflow(count, size, bytes) || *bytes > PTRDIFF_MAX - ALIGNMENT) return false;
    *bytes = hz_larger(*bytes, 1);
    return true;
}

void *hz_zeroed(size_t count, size_t size) {
    size_t bytes;
    return bytes_for(count, size, &bytes) ? calloc(bytes, 1) : NULL;
}

void *hz_uninitialized(size_t count, size_t size) {
    size_t bytes;
    return bytes_for(count, size, &bytes) ? malloc(bytes) : NULL;
}

void *hz_aligned(size_t count, size_t size) {
    size_t bytes;
    void *memory = NULL;
    if (!bytes_for(count, size, &bytes) || posix_memalign(&memory, ALIGNMENT, bytes) != 0) return NULL;
    return memset(memory, 0, bytes);
}

void *hz_duplicate(const void *items, size_t count, size_t size) {
    void *copy = hz_uninitialized(count, size);
    if (copy && count > 0) memcpy(copy, items, count * size);
    return copy;
}

bool hz_reserve(void *array, size_t *capacity, size_t needed, size_t size) {
    if (needed <= *capacity) return true;
    size_t grown = hz_larger(needed, *capacity + *capacity / 2 + 8), bytes;
    char *items;
    memcpy(&items, array, sizeof items);
    if (!bytes_for(grown, size, &bytes) || !(items = realloc(items, bytes))) return false;
    memset(items + *capacity * size, 0, (grown - *capacity) * size);
    memcpy(array, &items, sizeof items);
    *capacity = grown;
    return true;
}
