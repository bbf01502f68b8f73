#include "likelihood/general/log_odds.h"

#include <math.h>

static const hz_log_odds *end_of(const hz_layout *layout) {
    return layout->log_odds + layout->log_odds_count;
}

/* Whether `estimated` is one of the f of `known`. */
static bool acts_on(const hz_log_odds *estimated, const hz_log_odds *known) {
    return known->known && !estimated->known && estimated->truth == known->truth;
}

static double estimated_odds(const hz_layout *layout, const double *parameters, const hz_log_odds *known) {
    double total = 0;
    for (const hz_log_odds *odds = layout->log_odds; odds < end_of(layout); odds++)
        if (acts_on(odds, known)) total += exp(parameters[odds->first_local]);
    return total;
}

void hz_set_log_odds(const hz_layout *layout, double *parameters) {
    for (const hz_log_odds *odds = layout->log_odds; odds < end_of(layout); odds++) parameters[odds->first_local] *= -1;
    for (const hz_log_odds *odds = layout->log_odds; odds < end_of(layout); odds++)
        parameters[odds->first_local] += log1p(estimated_odds(layout, parameters, odds));
}

/* r_f = d eta_known / d eta_f */
static double share_of(const hz_layout *layout, const double *parameters, const hz_log_odds *estimated,
                       const hz_log_odds *known) {
    return exp(parameters[estimated->first_local]) / (1 + estimated_odds(layout, parameters, known));
}

/* Multiplies `count` vectors by the Jacobian d eta / d w. They start `spacing` apart, and their entries `stride`. */
static void apply_jacobian(const hz_layout *layout, const double *parameters, double *vectors, size_t count,
                           size_t spacing, size_t stride) {
    if (!vectors) return;
    for (const hz_log_odds *known = layout->log_odds; known < end_of(layout); known++)
        for (const hz_log_odds *odds = layout->log_odds; odds < end_of(layout); odds++) {
            if (!acts_on(odds, known)) continue;
            double share = share_of(layout, parameters, odds, known);
            for (double *vector = vectors; vector < vectors + count * spacing; vector += spacing)
                vector[odds->first_local * stride] += share * vector[known->first_local * stride];
        }
    for (const hz_log_odds *odds = layout->log_odds; odds < end_of(layout); odds++)
        for (size_t i = 0; i < count; i++) vectors[i * spacing + odds->first_local * stride] *= -1;
}

/* The second derivatives of a known error's eta are r_f (1 if f = g, less r_g). */
static void add_curvature(const hz_layout *layout, const double *parameters, const hz_log_odds *known,
                          hz_evaluation *evaluation) {
    for (const hz_log_odds *one = layout->log_odds; one < end_of(layout); one++)
        for (const hz_log_odds *other = layout->log_odds; acts_on(one, known) && other <= one; other++)
            if (acts_on(other, known))
                evaluation->hessian[one->first_local * layout->local_count + other->first_local] +=
                    evaluation->gradient[known->first_local] * share_of(layout, parameters, one, known) *
                    ((one == other) - share_of(layout, parameters, other, known));
}

void hz_derivatives_from_log_odds(const hz_layout *layout, const double *parameters, size_t subjects,
                                  hz_evaluation *evaluation) {
    if (layout->log_odds_count == 0 || !evaluation->gradient) return;
    size_t locals = layout->local_count, width = locals + layout->offset_count;
    double *hessian = evaluation->hessian;
    for (size_t i = 0; i < locals; i++)
        for (size_t j = 0; j < i; j++) hessian[j * locals + i] = hessian[i * locals + j];
    apply_jacobian(layout, parameters, hessian, locals, locals, 1);
    apply_jacobian(layout, parameters, hessian, locals, 1, locals);
    for (const hz_log_odds *known = layout->log_odds; known < end_of(layout); known++)
        add_curvature(layout, parameters, known, evaluation);
    apply_jacobian(layout, parameters, evaluation->gradient, 1, locals, 1);
    apply_jacobian(layout, parameters, evaluation->scores, subjects, width, 1);
    apply_jacobian(layout, parameters, evaluation->offset_hessians, subjects * layout->offset_count, width, 1);
}
