/* The columns to select from: which they are, and their values for the subjects of a group's cohort. They are kept in
 * single precision, standardized, since memory and its bandwidth limit the work; all sums of them are double. */
#ifndef HZ_EXPOSURES_SELECT_CANDIDATES_CANDIDATES_H
#define HZ_EXPOSURES_SELECT_CANDIDATES_CANDIDATES_H

#include "exposures/select/settings.h"
#include "exposures/select/solver/products.h"
#include "fit/sweep/groups.h"

typedef struct hz_candidates {
    hz_names names;
    bool *eligible;     /* [transition of the settings][column]: it is not one of that transition's own terms */
    double *deviations; /* by column, in its own unit; 0 for one that is constant */
    float **values;     /* by block of the group's cohort: [column][hz_padded_subjects] */
    size_t block_count;
} hz_candidates;

/* The length of a block's columns, which end in zeros. It is never a power of two, at which they would all compete for
 * the same places in a cache. */
static inline size_t hz_padded_subjects(const hz_block *block) {
    return (block->subjects / HZ_PRODUCT_ROWS + 1) * HZ_PRODUCT_ROWS;
}

/* names.c: sets `names` and `eligible`. Clear the candidates even after a failure. */
hz_status hz_candidates_match(hz_context *world, const hz_model *model, const hz_data *data,
                              const hz_select_settings *settings, hz_candidates *candidates);

/* rows.c: gives every group the values of its subjects. Missing ones are NaN, and the others have been
 * shifted, and divided by what is left in `deviations`. */
hz_status hz_candidates_read(hz_context *world, const hz_group *group, const hz_data *data,
                             const hz_cohort_options *options, hz_candidates *candidates);

/* Gives each column a weighted mean of 0 and variance of 1 (divisor n), with the mean in place of a missing value. */
hz_status hz_candidates_standardize(hz_context *world, const hz_group *group, hz_candidates *candidates);

/* Each column's mean and standard deviation, over the values that are not missing. `weights` is [block][subject], or
 * NULL for the cohort's. */
hz_status hz_candidates_measure(const hz_group *group, const hz_candidates *candidates, double *const *weights,
                                double *means, double *deviations);

void hz_candidates_clear(hz_candidates *candidates);

#endif
