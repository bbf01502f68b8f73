/* Sorting by integer keys, in time that is linear in their number. */
#ifndef HZ_LIKELIHOOD_SORT_H
#define HZ_LIKELIHOOD_SORT_H

#include <stddef.h>
#include <stdint.h>

typedef struct hz_keyed {
    uint64_t key;
    size_t index; /* the caller's */
} hz_keyed;

/* A stable radix sort. `spare` has room for as many items, of which there are fewer than 2^32. */
void hz_sort_keyed(hz_keyed *items, hz_keyed *spare, size_t count);

#endif
