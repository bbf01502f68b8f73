#include "likelihood/general/intensities/derivatives.h"

void hz_derivatives_reset(hz_derivatives *derivatives) {
    const size_t count = derivatives->count;
    hz_fill_lanes(derivatives->gradient, count, hz_splat(0));
    hz_fill_lanes(derivatives->hessian, count * (count + 1) / 2, hz_splat(0));
    hz_fill_lanes(derivatives->sensitivities, count * derivatives->state_count, hz_splat(0));
    for (size_t d = 0; d < count; d++) derivatives->directions[derivatives->keys[d]] = HZ_NONE;
    derivatives->count = 0;
}

void hz_prepare_direction(hz_derivatives *derivatives) {
    const size_t direction = derivatives->ready++, most = derivatives->most;
    for (size_t d = 0; d <= direction; d++)
        derivatives->pairs[direction * most + d] = derivatives->pairs[d * most + direction] =
            (uint32_t)(direction * (direction + 1) / 2 + d);
    derivatives->gradient[direction] = hz_splat(0);
    hz_fill_lanes(hz_hessian_row(derivatives, direction), direction + 1, hz_splat(0));
    hz_fill_lanes(hz_sensitivity(derivatives, direction), derivatives->state_count, hz_splat(0));
}

HZ_INLINE void differentiate_intensity(hz_derivatives *derivatives, const hz_step_intensity *intensity, size_t count) {
    for (hz_intensity_term *term = intensity->terms; term < intensity->end; term++) {
        const hz_lanes *base = term < intensity->log_terms ? intensity->unit : intensity->values,
                       *multiplier = term->multiplier;
        for (size_t i = 0; i < count; i++) term->slope[i] = base[i] * multiplier[i];
        term->direction = hz_direction_of(derivatives, term->key);
    }
}

/* An offset acts through the intercept, which is an intensity's last term. */
static void keep_offset_term(hz_step_intensity *intensity) {
    intensity->terms = intensity->log_terms = intensity->end - (intensity->transition->predictor->offset != HZ_NONE);
}

void hz_differentiate_intensities(hz_workspace *work) {
    const hz_active_transitions *active = &work->active;
    for (hz_step_intensity *intensity = active->intensities; intensity < active->intensities + active->intensity_count;
         intensity++) {
        if (work->evaluation->predictor_scores) keep_offset_term(intensity);
        if (active->node_count == 1)
            differentiate_intensity(&work->derivatives, intensity, 1);
        else if (active->node_count == 2)
            differentiate_intensity(&work->derivatives, intensity, 2);
        else
            differentiate_intensity(&work->derivatives, intensity, HZ_STEP_NODES);
    }
}

void hz_differentiate_unless_plain(hz_workspace *work) {
    for (size_t r = 0; r < work->active.intensity_count; r++) {
        hz_step_intensity *intensity = &work->active.intensities[r];
        if (work->evaluation->predictor_scores) keep_offset_term(intensity);
        if (hz_is_plain_spline(intensity))
            differentiate_intensity(&work->derivatives, intensity, 0);
        else
            differentiate_intensity(&work->derivatives, intensity, HZ_STEP_NODES);
    }
}

/* A second derivative of the intensity is one term's slope times the multiplier of another that acts on the
 * logarithm. */
HZ_INLINE void add_intensity_derivatives(hz_derivatives derivatives, const hz_step_intensity *intensity,
                                         const hz_lanes *adjoint, size_t count, bool in_parameters) {
    const hz_intensity_term *log_terms = intensity->log_terms, *end = intensity->end;
    for (const hz_intensity_term *term = intensity->terms; term < end; term++) {
        hz_lanes weighted[HZ_STEP_NODES];
        size_t direction = term->direction;
        derivatives.gradient[direction] += hz_node_dot(adjoint, term->slope, count);
        if (log_terms == end) continue;
        for (size_t i = 0; i < count; i++) weighted[i] = adjoint[i] * term->slope[i];
        for (const hz_intensity_term *other = term < log_terms ? log_terms : term; other < end; other++)
            *hz_hessian_pair(&derivatives, direction, other->direction) +=
                (other == term ? 0.5 : 1) * hz_node_dot(weighted, other->multiplier, count);
    }
    if (!in_parameters || !hz_family_has_log_time(intensity->transition->baseline->family)) return;
    /* Only the Weibull shape has a multiplier m that depends on its own parameter, with derivative m - 1. */
    const hz_intensity_term *power = intensity->terms;
    *hz_hessian_pair(&derivatives, power->direction, power->direction) +=
        0.5 * (hz_node_dot(adjoint, power->slope, count) - hz_node_dot(adjoint, intensity->values, count));
}

void hz_add_intensity_derivatives(hz_workspace *work, const hz_step_intensity *intensity, const hz_lanes *adjoint) {
    bool in_parameters = !work->evaluation->predictor_scores;
    if (work->active.node_count == 1)
        add_intensity_derivatives(work->derivatives, intensity, adjoint, 1, in_parameters);
    else if (work->active.node_count == 2)
        add_intensity_derivatives(work->derivatives, intensity, adjoint, 2, in_parameters);
    else
        add_intensity_derivatives(work->derivatives, intensity, adjoint, HZ_STEP_NODES, in_parameters);
}

void hz_subtract_gradient_square(hz_derivatives *derivatives) {
    const hz_lanes *gradient = derivatives->gradient;
    for (size_t j = 0, count = derivatives->count; j < count; j++) {
        hz_lanes *row = hz_hessian_row(derivatives, j), slope = gradient[j];
        for (size_t k = 0; k < j; k++) row[k] -= slope * gradient[k];
        row[j] -= 0.5 * slope * slope;
    }
}
