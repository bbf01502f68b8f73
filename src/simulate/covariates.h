/* The columns that are drawn before the transitions: covariates, strata, switch times and weights. Each has the
 * distribution that the `simulate` section gives, or one that suits its use in the model. */
#ifndef HZ_SIMULATE_COVARIATES_H
#define HZ_SIMULATE_COVARIATES_H

#include "base/random.h"
#include "simulate/labels.h"
#include "simulate/timing.h"

typedef struct hz_simulated_covariate {
    hz_column_distribution law; /* borrows its column's name, and has no levels: see `labels` */
    bool is_time;               /* it is the column of entry or visit times, and is not drawn */
    bool repeated;              /* an earlier covariate has the same column */
    hz_simulated_levels labels;
    double *cumulative; /* by level, up to 1 */
} hz_simulated_covariate;

/* Starts zeroed. */
typedef struct hz_simulated_covariates {
    hz_simulated_covariate *items;
    size_t count;
    size_t *of_variable;
    bool change; /* some covariate changes at visits */
} hz_simulated_covariates;

hz_status hz_covariates_choose(const hz_model *model, const hz_timing *timing, hz_simulated_covariates *covariates,
                               hz_error *error);
void hz_covariates_clear(hz_simulated_covariates *covariates);

static inline bool hz_has_own_column(const hz_simulated_covariate *covariate) {
    return !covariate->is_time && !covariate->repeated;
}

/* HZ_NONE if absent. */
size_t hz_covariates_find(const hz_simulated_covariates *covariates, const char *column);

/* A number, NaN for a switch that never comes, or the index of a level. */
double hz_covariate_draw(const hz_simulated_covariate *covariate, hz_random *random);
/* What a table's cell holds for such a value. */
double hz_covariate_cell(const hz_simulated_covariate *covariate, double value);
/* Where nearly all of a numeric covariate's values lie. */
hz_range hz_covariate_range(const hz_simulated_covariate *covariate);

#endif
