/* Weighted profiles, with those that are equal merged. */
#ifndef HZ_PREDICT_POOL_H
#define HZ_PREDICT_POOL_H

#include "base/memory.h"

typedef struct hz_pool {
    size_t width, count;
    double *profiles, *weights; /* in the order of their first appearance */
    uint32_t *slots;            /* a hash table of places, plus one */
    size_t slot_count;
} hz_pool;

/* For up to `capacity` distinct profiles of `width` numbers. False when memory runs out; clear it in either case. */
bool hz_pool_init(hz_pool *pool, size_t width, size_t capacity);
void hz_pool_clear(hz_pool *pool);
void hz_pool_empty(hz_pool *pool);

/* Returns the profile's place. */
size_t hz_pool_add(hz_pool *pool, const double *profile, double weight);

#endif
