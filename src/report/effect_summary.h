/* What a fit says about its covariates, gathered once for the summary and the report. */
#ifndef HZ_REPORT_EFFECT_SUMMARY_H
#define HZ_REPORT_EFFECT_SUMMARY_H

#include "fit/inference/hypotheses/term_tests.h"
#include "report/misclassification_summary.h"

/* One row of the layout's coefficients. What is undefined is NaN. */
typedef struct hz_coefficient_row {
    const char *transition, *name;
    const char *shared_with; /* the first transition with the same parameter, or NULL */
    size_t parameter, term;
    hz_parameter_state state;
    double estimate, error, z, p;
    double unit; /* a power of ten of the covariate, for which the hazard ratio is legible */
    bool spline; /* a coefficient of a curve, which means nothing alone */
} hz_coefficient_row;

typedef struct hz_ratio {
    double value, lower, upper;
} hz_ratio;

/* Starts zeroed, borrows the fit, and is the same on every rank. */
typedef struct hz_effect_summary {
    const hz_fit *fit;
    hz_coefficient_row *effects;
    hz_effect_curve *curves;
    hz_term_test *tests;
    size_t effect_count, curve_count, test_count;
    hz_probability_row entry_shares[HZ_MAX_STATES];
} hz_effect_summary;

/* Clear `summary` afterwards, whatever the outcome. */
hz_status hz_effect_summary_gather(hz_context *context, const hz_fit *fit, hz_effect_summary *summary);
void hz_effect_summary_clear(hz_effect_summary *summary);

/* The hazard ratio for `unit` more of a covariate, with its 95% interval. */
hz_ratio hz_hazard_ratio(double estimate, double error, double unit);
/* The decimals that tell a ratio from the ends of its interval. */
int hz_ratio_decimals(hz_ratio ratio, int fewest);
/* The `unit` of a design column. */
double hz_legible_unit(const hz_layout *layout, size_t column);
const char *hz_hypothesis_name(hz_hypothesis hypothesis);

/* The penalty of one of the layout's stratum baselines, or HZ_NONE. */
size_t hz_stratum_penalty(const hz_layout *layout, size_t stratum_baseline);

#endif
