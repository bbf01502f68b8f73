/* An intensity in time t and duration d, the time since the transition's origin was entered:
 *
 *     alpha(t, d) = baseline(c) exp(f(d) + effect(t)),
 *
 * where the clock c is d under `clock: reset` and t otherwise, and the effect is that of model/effect.h. f is 0, or
 * gamma d under `duration: true`, or a cubic spline that keeps its last value after its last knot. */
#ifndef HZ_MODEL_DURATION_H
#define HZ_MODEL_DURATION_H

#include "base/limits.h"
#include "baseline/spans.h"
#include "model/layout.h"

/* f(d) = slope * d + the sum of coefficients[j] B_j(d). */
typedef struct hz_duration_effect {
    double slope;
    hz_knots knots; /* none unless f is a spline */
    double coefficients[HZ_MAX_KNOTS + 2];
} hz_duration_effect;

/* Those of a smooth duration. They continue past both ends, as a pspline's do. */
static inline hz_knots hz_duration_knots(const hz_layout *layout, size_t transition) {
    const hz_numbers *knots = &layout->data_summary.durations[transition].knots;
    return (hz_knots){knots->values, knots->count, true};
}

/* A pspline on those knots, for its B-splines and its penalty. */
hz_baseline hz_duration_spline(const hz_layout *layout, size_t transition);

/* The place of B-spline j's coefficient among the parameters of f. B-splines add up to one, as the baseline's level
 * does; so the middle one has the coefficient 0, and the place HZ_NONE. */
static inline size_t hz_duration_place(size_t knot_count, size_t j) {
    size_t omitted = knot_count / 2 + 1;
    return j == omitted ? HZ_NONE : j - (j > omitted);
}

/* From the parameters of f, which are consecutive, on the working scale or the reported one. */
void hz_duration_effect_from_working(const hz_layout *layout, size_t transition, const double *parameters,
                                     hz_duration_effect *effect);
void hz_duration_effect_from_reported(const hz_layout *layout, size_t transition, const double *parameters,
                                      hz_duration_effect *effect);

/* f at ascending durations that no knot separates. `polynomials` are those of hz_duration_spline. */
void hz_duration_effect_values(const hz_duration_effect *effect, const hz_span_polynomials *polynomials,
                               const double *durations, size_t count, double *values);

/* The derivatives of f(d) in its working parameters, in which it is linear. */
void hz_duration_gradient(const hz_layout *layout, size_t transition, double duration, double *gradient);

/* The roughness penalty of a smooth duration: that of a pspline on the same knots. False when memory runs out. */
bool hz_duration_roughness(const hz_layout *layout, size_t transition, double *matrix);

/* A duration from 0 to `longest` as `share` goes from 0 to 1. Equal shares cover equal numbers of spans, or without
 * knots more as they go on. */
double hz_duration_at_share(hz_knots knots, double longest, double share);

/* The transition whose smooth duration a penalty belongs to, or HZ_NONE. */
static inline size_t hz_penalized_duration(const hz_layout *layout, const hz_penalty *penalty) {
    const hz_parameter *first = &layout->parameters[penalty->first_parameter];
    return first->kind == HZ_PARAMETER_DURATION ? first->source : HZ_NONE;
}

#endif
