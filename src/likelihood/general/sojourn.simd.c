#include "likelihood/general/sojourn.h"

#include "likelihood/general/batches.h"
#include "likelihood/general/intensities/derivatives.h"
#include "likelihood/general/quadrature/step_control.h"

/* Whether only totals are wanted, and each intensity is an additive spline times a constant. The log-likelihood is then
 * linear in the splines' coefficients and couples no two transitions, so it needs no directions. */
static bool is_separable(const hz_workspace *work) {
    const hz_active_transitions *active = &work->active;
    bool separable = active->polynomial && work->evaluation->gradient && !work->evaluation->scores;
    for (size_t r = 0; separable && r < active->intensity_count; r++)
        separable = !active->intensities[r].fixed->has_varying_slots &&
                    hz_family_is_additive(active->intensities[r].transition->baseline->family);
    return separable;
}

/* Adds one step's derivatives in the four coefficients, alone and with each regression coefficient. */
static void add_spline_derivatives(const hz_workspace *work, const hz_step_intensity *intensity, hz_lanes weights) {
    const hz_predictor *predictor = intensity->transition->predictor;
    const size_t first = intensity->terms->key, locals = work->graph->layout->local_count;
    hz_lanes slopes[HZ_CUBIC], products[HZ_CUBIC], factor = -0.5 * weights * intensity->unit[0];
    for (size_t k = 0; k < HZ_CUBIC; k++)
        slopes[k] = factor * (intensity->terms[k].multiplier[0] + intensity->terms[k].multiplier[1]);
    hz_add_lane_sums(work->evaluation->gradient + first, slopes);
    for (size_t s = 0; s < predictor->slot_count; s++) {
        for (size_t k = 0; k < HZ_CUBIC; k++) products[k] = slopes[k] * hz_slot_value(work, &predictor->slots[s]);
        hz_add_lane_sums(work->evaluation->hessian + (predictor->first_local + s) * locals + first, products);
    }
}

/* Adds `factor` times each of a predictor's first `count` covariates. */
HZ_INLINE void add_covariate_sums(const hz_workspace *work, const hz_slot *slots, size_t count, hz_lanes factor,
                                  double *sums) {
    size_t s = 0;
    for (; s + 4 <= count; s += 4) {
        hz_lanes products[4];
        for (size_t i = 0; i < 4; i++) products[i] = factor * hz_slot_value(work, &slots[s + i]);
        hz_add_lane_sums(sums + s, products);
    }
    for (; s < count; s++) sums[s] += hz_lane_sum(factor * hz_slot_value(work, &slots[s]));
}

/* Both derivatives of a term in its linear predictor are the term itself. The Hessian is added to its transpose later,
 * so each diagonal tile gets half of its entries. */
static void add_regression_derivatives(const hz_workspace *work, const hz_predictor *predictor, hz_lanes weighted) {
    const size_t first = predictor->first_local, count = predictor->slot_count;
    const hz_slot *slots = predictor->slots;
    add_covariate_sums(work, slots, count, weighted, work->evaluation->gradient + first);
    for (size_t s = 0; s < count; s++) {
        double *row = work->evaluation->hessian + (first + s) * work->graph->layout->local_count + first;
        hz_lanes factor = weighted * hz_slot_value(work, &slots[s]);
        size_t tile = s - s % 4;
        add_covariate_sums(work, slots, tile, factor, row);
        add_covariate_sums(work, slots + tile, hz_smaller(count - tile, 4), 0.5 * factor, row + tile);
    }
}

/* By Gauss-Legendre quadrature. One node is exact for constants, and two for cubics. */
hz_lanes hz_sojourn_loglik(hz_workspace *work, hz_lanes weights) {
    const hz_active_transitions *active = &work->active;
    hz_step_control control;
    hz_step_control_start(work, &control, 0, false);
    if (!hz_any_lane(control.pending)) return hz_splat(0);
    const size_t count = control.step.node_count = active->constant ? 1 : active->polynomial ? 2 : HZ_STEP_NODES;
    const bool separable = is_separable(work), in_directions = !separable && hz_wants_derivatives(work->evaluation);
    hz_lanes loglik = {0}, terms[HZ_MAX_STATES], adjoint[HZ_STEP_NODES];
    hz_fill_lanes(terms, active->intensity_count, hz_splat(0));
    for (size_t i = 0; i < count; i++)
        adjoint[i] = hz_splat(count == HZ_STEP_NODES ? -work->graph->rule.weights[i] : count == 1 ? -1 : -0.5);
    while (hz_step_control_next(work, &control)) {
        if (in_directions) hz_differentiate_intensities(work);
        for (size_t r = 0; r < active->intensity_count; r++) {
            const hz_step_intensity *intensity = &active->intensities[r];
            hz_lanes term = hz_node_dot(adjoint, intensity->values, count);
            terms[r] += term;
            if (work->evaluation->counts) hz_send_counts(work, &control.step, intensity, hz_splat(0), -term);
            if (in_directions) hz_add_intensity_derivatives(work, intensity, adjoint);
            if (separable) add_spline_derivatives(work, intensity, weights);
        }
    }
    for (size_t r = 0; r < active->intensity_count; r++) {
        loglik += terms[r];
        if (separable)
            add_regression_derivatives(work, active->intensities[r].transition->predictor, weights * terms[r]);
    }
    return control.failed ? hz_splat(-INFINITY) : loglik;
}
