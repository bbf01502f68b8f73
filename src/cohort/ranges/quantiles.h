/* Exact weighted quantiles of numbers that are spread over the ranks, without gathering or sorting them. */
#ifndef HZ_COHORT_RANGES_QUANTILES_H
#define HZ_COHORT_RANGES_QUANTILES_H

#include "parallel/context.h"

typedef struct hz_sample_item {
    uint64_t key; /* ordered as the number is */
    int64_t weight;
} hz_sample_item;

/* Starts with only `typical_weight` set, alike on every rank: weights are rounded to 2^-16 of about that. */
typedef struct hz_sample {
    double typical_weight;
    hz_sample_item *items;
    size_t count, capacity;
    bool failed; /* memory ran out */
} hz_sample;

void hz_sample_add(hz_sample *sample, double value, double weight);
/* The same in two steps, for weights that are to be added up first. */
int64_t hz_sample_units(const hz_sample *sample, double weight);
void hz_sample_add_units(hz_sample *sample, double value, int64_t units);

/* How many of `total` units lie at or below the quantile of a share. */
int64_t hz_weight_at_share(double share, int64_t total);

/* Replaces each of `count` ascending shares by the least value that has that share of the weight at or below it; by NaN
 * if the sample is empty. Frees the sample's items. */
hz_status hz_sample_quantiles(hz_context *context, hz_sample *sample, double *shares, size_t count);

#endif
