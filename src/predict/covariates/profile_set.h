/* Weighted profiles, with those that are equal merged. */
#ifndef HZ_PREDICT_COVARIATES_PROFILE_SET_H
#define HZ_PREDICT_COVARIATES_PROFILE_SET_H

#include "base/memory.h"

typedef struct hz_profile_set {
    size_t width, count;
    double *profiles, *weights; /* in the order of their first appearance */
    uint32_t *slots;            /* a hash table of places, plus one */
    size_t slot_count;
} hz_profile_set;

/* For up to `capacity` distinct profiles of `width` numbers. False when memory runs out; clear it in either case. */
bool hz_profile_set_init(hz_profile_set *distinct, size_t width, size_t capacity);
void hz_profile_set_clear(hz_profile_set *distinct);
void hz_profile_set_empty(hz_profile_set *distinct);

/* Returns the profile's place. */
size_t hz_profile_set_add(hz_profile_set *distinct, const double *profile, double weight);

#endif
