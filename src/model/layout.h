/* A model and the summary of its data, laid out as design columns and parameters.
 *
 * Parameters have two scales with the same indices. Working values, which the engines and the optimizer use, belong to
 * centred and scaled covariates and scaled time. Reported values are in the user's units, at the reference covariates
 * (model/reported.h).
 *
 * Engines see `local` parameters: one copy of each baseline, then each transition's slots. A subject's cell (its
 * combination of strata) maps them to the model's parameters, many to one where coefficients are shared. The levels of
 * wide factors are not local: they reach an engine as a per-subject offset of the linear predictor. */
#ifndef HZ_MODEL_LAYOUT_H
#define HZ_MODEL_LAYOUT_H

#include "baseline/baseline.h"
#include "model/data_summary.h"

/* One factor of a design column. */
typedef struct hz_column_part {
    enum { HZ_PART_VALUE, HZ_PART_LEVEL, HZ_PART_BASIS } kind;
    size_t variable;
    size_t index, term; /* the level; or the B-spline, on the knots of `term` */
} hz_column_part;

/* A dense design column: the product of its parts. Its working value at time t is
 * (value - centre) / scale + drift * (t - time_centre), of which a block stores the first half. */
typedef struct hz_design_column {
    char *name; /* "score", "sex=M", "sex=M:score" */
    hz_column_part parts[HZ_MAX_INTERACTION];
    size_t part_count;
    bool calendar;             /* `value` is x + time_centre, and the drift 1 / scale */
    bool varying;              /* multiplies a curve in time, which no baseline can absorb: so centre = reference */
    bool centred_at_reference; /* likewise, since a fixed or shared log ratio is defined there */
    bool zero_one;             /* it holds only 0 and 1; set with a prior, and not kept in a result */
    double mean, deviation;    /* weighted, at entry; set by hz_layout_set_moments with what follows */
    double centre, reference, scale, drift; /* `reference` is the mean or 0 */
} hz_design_column;

/* A slot is one local parameter p in a transition's log intensity, which gains p * (working value of `column`), or p
 * alone for a log ratio. In a varying term it is also multiplied by B-spline number `basis` of time, on the knots of
 * `term`; such a term's slots are consecutive. */
typedef struct hz_slot {
    size_t column; /* HZ_NONE for a log ratio */
    size_t term;   /* HZ_NONE for a log ratio */
    size_t basis;  /* HZ_NONE unless the term is varying */
} hz_slot;

/* A transition's linear predictor x'beta. */
typedef struct hz_predictor {
    hz_slot *slots; /* slot s is local parameter first_local + s */
    size_t slot_count, first_local;
    size_t first_duration, duration_count; /* the local parameters of f in model/duration.h */
    size_t offset;                         /* its place among the offsets, or HZ_NONE if it has no wide factor */
} hz_predictor;

/* A wide factor is a categorical variable with many levels that never changes within a subject, or one
 * with a random effect. It has no dummy columns, and is neither centred nor scaled. */
typedef struct hz_wide_factor {
    size_t variable, level_count;
    double *shares; /* of each level in the total weight; set by hz_layout_set_moments */
} hz_wide_factor;

typedef struct hz_wide_term {
    size_t term, transition, factor;
    size_t random;      /* its random effect, or HZ_NONE for a fixed factor */
    size_t *parameters; /* by level; HZ_NONE for the base of a fixed factor */
} hz_wide_term;

/* The effects of a random term, and of those that share them: one consecutive parameter for each level, with the prior
 * Normal(0, sd^2). They are not among the coefficients, and are 0 at the reference. */
typedef struct hz_random_effect {
    size_t wide_term; /* the first that has it */
    size_t first_parameter, level_count;
    double initial; /* of sd; NaN where the model file gives none */
    bool fixed;
} hz_random_effect;

/* The log odds of one category of a multinomial logit against its base category: of a wrong record against a correct
 * one, or of a state at entry against the first that has a share (model/misclassification.h). With w its parameters,
 * it is -w_0 + the sum of w_c * (working value of column c - 1). So w_0 >= 0 says that the record is more often right
 * than wrong in this way. */
typedef struct hz_log_odds {
    size_t truth; /* the true state; HZ_AT_ENTRY for the state at entry */
    size_t category;
    bool known;
    size_t *columns, column_count;
    size_t first_local, first_parameter; /* of w_0; the others follow it */
} hz_log_odds;

#define HZ_AT_ENTRY HZ_NONE

/* What a parameter's `source` indexes follows from its kind. */
typedef enum hz_parameter_kind {
    HZ_PARAMETER_BASELINE,    /* a stratum baseline */
    HZ_PARAMETER_COLUMN,      /* a design column */
    HZ_PARAMETER_LOG_RATIO,   /* a transition */
    HZ_PARAMETER_DURATION,    /* a transition */
    HZ_PARAMETER_PROBABILITY, /* the log odds whose w_0 it is */
    HZ_PARAMETER_FRAILTY,     /* nothing */
    HZ_PARAMETER_LEVEL        /* a wide term */
} hz_parameter_kind;

typedef struct hz_parameter {
    char *name;   /* "healthy -> ill: score", "healthy -> ill: baseline[3]" */
    bool bounded; /* at least 0 */
    bool fixed;
    double initial; /* on the reported scale; NaN where the model file gives none */
    hz_parameter_kind kind;
    size_t source; /* where it is shared, that of its first use */
} hz_parameter;

/* A row of the table of coefficients, in the model file's order. Rows that are shared have the same parameter. */
typedef struct hz_coefficient {
    char *name; /* a design column's, "COLUMN=LEVEL", "log_ratio", "duration", or "smooth(x)[2]" */
    size_t transition, parameter;
    size_t term; /* HZ_NONE for log_ratio and duration */
} hz_coefficient;

/* One baseline in one stratum; its parameters are consecutive. */
typedef struct hz_stratum_baseline {
    size_t baseline, first_parameter;
    size_t level; /* of the baseline's strata, or HZ_NONE */
} hz_stratum_baseline;

/* The roughness penalty kappa p'Rp of one curve (hz_penalty_matrix); its parameters p are consecutive. */
typedef struct hz_penalty {
    char *name; /* "healthy -> ill", "healthy -> ill (sex=M)", "healthy -> ill: smooth(bmi)" */
    size_t first_parameter, size;
    size_t stratum_baseline, term; /* one of them is HZ_NONE; both, for a smooth duration */
    double kappa;                  /* NaN: automatic */
} hz_penalty;

typedef struct hz_layout {
    const hz_model *model; /* must outlive the layout */
    hz_data_summary data_summary;
    double time_centre, time_scale;

    hz_design_column *columns;
    hz_wide_factor *wide_factors;
    hz_wide_term *wide_terms;
    hz_random_effect *random_effects;
    size_t column_count, wide_factor_count, wide_term_count, random_effect_count;

    hz_baseline *baselines;                  /* as in the model */
    hz_predictor *predictors;                /* by transition */
    size_t duration_local;                   /* gamma * time_scale of the transition with `duration`, or HZ_NONE */
    size_t frailty_local, frailty_parameter; /* its standard deviation, or HZ_NONE */
    size_t predictor_count, local_count, offset_count;

    hz_log_odds *log_odds; /* the model's misclassifications in order, then the shares at entry */
    size_t log_odds_count;

    size_t cell_count;
    size_t *cell_strides;    /* by variable: a cell is the sum of stride * level; 0 unless it stratifies */
    size_t *cell_parameters; /* [cell * local_count + local] */

    hz_parameter *parameters; /* the dense ones first, then the levels of wide factors */
    size_t parameter_count, dense_count;
    hz_coefficient *coefficients;
    hz_stratum_baseline *stratum_baselines;
    hz_penalty *penalties; /* the baselines' first */
    size_t coefficient_count, stratum_baseline_count, penalty_count;
} hz_layout;

/* Takes over what `data_summary` holds, even on failure. Columns start uncentred and unscaled. */
hz_status hz_layout_create(const hz_model *model, hz_data_summary *data_summary, hz_layout **layout, hz_error *error);
void hz_layout_free(hz_layout *layout);

/* Records each dense column's mean and standard deviation, and shares[f][level] of each wide factor; derives the
 * centres, references and scales. `shares` may be NULL without wide factors. */
void hz_layout_set_moments(hz_layout *layout, const double *means, const double *deviations,
                           const double *const *shares);

/* Before hz_layout_set_moments: takes out of the means and shares the levels whose coefficients are marked in
 * `eventless`, which is by parameter. */
void hz_omit_eventless_levels(const hz_layout *layout, const bool *eventless, double *means, double *const *shares);

/* A dense column's value in the user's units for `count` rows. variables[v][row] is a number, or a level's index. */
void hz_design_values(const hz_layout *layout, size_t column, const double *const *variables, size_t count,
                      double *values);

/* The B-splines of a smooth term add up to one, as the baseline's level does; so this one, in the middle, has no
 * column. The others' coefficients are numbered from 1 without a gap. */
static inline size_t hz_omitted_basis(const hz_layout *layout, size_t term) {
    return layout->data_summary.term_knots[term].count / 2 + 1;
}

/* Of a smooth or varying term. */
static inline hz_knots hz_term_knots(const hz_layout *layout, size_t term) {
    const hz_numbers *knots = &layout->data_summary.term_knots[term];
    return (hz_knots){.values = knots->values, .count = knots->count};
}

/* B-spline number `index` of such a term, at a value of its variable or at a time. */
double hz_term_bspline(const hz_layout *layout, size_t term, size_t index, double x);

/* The earliest last knot of the baselines in time that continue past theirs; infinite if there is no such baseline. */
double hz_continuation_start(const hz_layout *layout);

/* The cell of one row of such variables. */
size_t hz_layout_cell(const hz_layout *layout, const double *const *variables, size_t row);

/* By local parameter: the model's, in one cell. */
static inline const size_t *hz_cell_parameters(const hz_layout *layout, size_t cell) {
    return layout->cell_parameters + cell * layout->local_count;
}

/* Coefficients are the same in every cell, so a slot has one parameter. */
static inline size_t hz_slot_parameter(const hz_layout *layout, size_t transition, size_t slot) {
    return layout->cell_parameters[layout->predictors[transition].first_local + slot];
}

#endif
