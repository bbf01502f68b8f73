/* Traits are the columns that are drawn rather than observed: covariates, strata, switch times and weights. Each has
 * the law of the `simulate` section, or one that suits its use in the model. */
#ifndef HZ_SIMULATE_TRAITS_H
#define HZ_SIMULATE_TRAITS_H

#include "base/random.h"
#include "simulate/labels.h"
#include "simulate/timing.h"

typedef struct hz_trait {
    hz_column_law law; /* borrows its column's name, and has no levels: see `labels` */
    bool is_time;      /* it is the column of entry or visit times, and is not drawn */
    hz_labels labels;
    double *cumulative; /* by level, up to 1 */
} hz_trait;

/* Starts zeroed. */
typedef struct hz_traits {
    hz_trait *items;
    size_t count;
    size_t *of_variable;
    bool change; /* some trait changes at visits */
} hz_traits;

hz_status hz_traits_settle(const hz_model *model, const hz_timing *timing, hz_traits *traits, hz_error *error);
void hz_traits_clear(hz_traits *traits);

/* HZ_NONE if absent. */
size_t hz_traits_find(const hz_traits *traits, const char *column);

/* A number, NaN for a switch that never comes, or the index of a level. */
double hz_trait_draw(const hz_trait *trait, hz_random *random);
/* What a table's cell holds for such a value. */
double hz_trait_cell(const hz_trait *trait, double value);
/* Where nearly all of a numeric trait's values lie. */
hz_range hz_trait_range(const hz_trait *trait);

#endif
