/* Allocation that checks its sizes. Everything here is released with free(); NULL means out of memory, even for a
 * count of zero. */
#ifndef HZ_BASE_MEMORY_H
#define HZ_BASE_MEMORY_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>

/* An index that points to nothing. */
#define HZ_NONE SIZE_MAX
#define HZ_COUNT(array) (sizeof(array) / sizeof *(array))

void *hz_zeroed(size_t count, size_t size);
void *hz_uninitialized(size_t count, size_t size);
/* Zeroed, and aligned for the widest vector. */
void *hz_aligned(size_t count, size_t size);
void *hz_duplicate(const void *items, size_t count, size_t size);

#define HZ_NEW(type, count) ((type *)hz_zeroed((count), sizeof(type)))

/* Makes room for `needed` items in the array whose pointer is at `array`, zeroing what is added. On failure the array
 * is as it was. */
bool hz_reserve(void *array, size_t *capacity, size_t needed, size_t size);

static inline size_t hz_smaller(size_t a, size_t b) {
    return a < b ? a : b;
}

static inline size_t hz_larger(size_t a, size_t b) {
    return a > b ? a : b;
}

#endif
