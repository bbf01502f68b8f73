/* The intensity matrix Q(t) of one profile under one parameter vector. Its intensities are those of
 * model/duration.h, with the effects of wide factors. */
#ifndef HZ_PREDICT_FORWARD_INTENSITY_MATRIX_H
#define HZ_PREDICT_FORWARD_INTENSITY_MATRIX_H

#include "baseline/spans.h"
#include "model/duration.h"
#include "model/effect.h"

/* The most times at which intensities are asked for at once. */
enum { HZ_MOST_TIMES = 8 };

/* A baseline after its last knot: level * exp(slope * the time since). */
typedef struct hz_tail {
    double level, slope;
} hz_tail;

typedef struct hz_intensity_matrix {
    const hz_layout *layout;

    /* The caller may set these to the estimates. Where they make a baseline rise beyond its last knot, no other
     * parameters then make it fall there: one in forty such tails would make the upper limit of a lifetime infinite. */
    const double *estimates;

    double frailty; /* in standard deviations; the caller may set it before the parameters */

    const double *profile;
    const size_t *map; /* from local parameters to the model's, in the profile's cell */
    double *local, *design;
    double design_from, design_to; /* the switches between which the design is in force */
    double offsets[HZ_MAX_TRANSITIONS], multipliers[HZ_MAX_TRANSITIONS];
    hz_effect effects[HZ_MAX_TRANSITIONS];
    hz_duration_effect *durations; /* by transition */
    hz_tail *tails;                /* by baseline; NULL unless the model has clocks, and so is evaluated very often */

    double *values;           /* the profile with its switches as 0 or 1 */
    const double **variables; /* pointers to those */
    double *knots;            /* of every curve in time, sorted */
    size_t knot_count;
    double domains[HZ_MAX_TRANSITIONS][2];                         /* by baseline, from hz_baseline_domain */
    hz_span_polynomials *polynomials[HZ_MAX_TRANSITIONS];          /* by baseline */
    hz_span_polynomials *duration_polynomials[HZ_MAX_TRANSITIONS]; /* by transition, of a smooth duration */
} hz_intensity_matrix;

/* NULL when memory runs out. */
hz_intensity_matrix *hz_intensity_matrix_create(const hz_layout *layout);
void hz_intensity_matrix_free(hz_intensity_matrix *intensities);

/* `parameters` are extended, and the complete `profile` must stay as it is while the matrix is used. */
void hz_intensity_matrix_set(hz_intensity_matrix *intensities, const double *parameters, const double *profile);

/* Takes up the covariates in force from `time` on. Returns the next knot or switch, or infinity. */
double hz_intensity_matrix_seek(hz_intensity_matrix *intensities, double time);

/* The same with times counted from `origin`, returning the next switch whatever the knots. */
double hz_intensity_matrix_seek_covariates(hz_intensity_matrix *intensities, double origin, double time);

/* How fast a design column changes with time. Calendar time that the profile leaves out stays at its reference. */
double hz_intensity_matrix_drift(const hz_intensity_matrix *intensities, size_t column);

/* The time at which a baseline is evaluated: outside its domain, the nearer end. */
double hz_baseline_time(const hz_intensity_matrix *intensities, size_t baseline, double time);

/* A transition's intensity at ascending times and durations, which no knot or switch separates from each other, nor a
 * switch from the time last sought. */
void hz_intensities_at(const hz_intensity_matrix *intensities, size_t transition, const double *times,
                       const double *durations, size_t count, double *alphas);

/* At one time, which it seeks. */
double hz_intensity_at(hz_intensity_matrix *intensities, size_t transition, double time, double duration);

/* The times at which all of a model's intensities are defined; either may be infinite. */
void hz_time_domain(const hz_layout *layout, double *first, double *last);

#endif
