/* The first pass: the value of equation (13) of docs/methods/general-engine.md, by adaptive Gauss-Legendre
 * quadrature over the interval-censored time of onset. */
#include "likelihood/semi_markov/onset.h"

#include "likelihood/general/batches.h"
#include "likelihood/general/segment_engine.h"

/* An integrand this far below its peak, on the log scale, need not be resolved. */
static const double NEGLIGIBLE = 40;

typedef struct first_pass {
    hz_onset_totals totals;
    hz_onset_cumulatives sums;
} first_pass;

static double duration_effect(const hz_workspace *work) {
    return work->graph->parameters[work->graph->layout->duration_local];
}

static void evaluate_instant(const hz_workspace *work, const hz_onset_cumulatives *late, hz_onset_nodes *nodes) {
    static const double whole[HZ_STEP_NODES] = {1};
    *nodes = (hz_onset_nodes){.early = *late, .onset = work->active.intensities->values, .weights = whole};
    nodes->duration_ratios[0] = hz_splat(1);
    nodes->ill[0] = late->ill;
    nodes->exponents[0] = -late->ill;
}

void hz_onset_evaluate(const hz_workspace *work, const hz_onset_cumulatives *late, bool died, hz_onset_nodes *nodes) {
    const hz_active_transitions *active = &work->active;
    const hz_collocation *rule = &work->graph->rule;
    if (active->node_count == 1) {
        evaluate_instant(work, late, nodes);
        return;
    }
    hz_lanes healthy[HZ_STEP_NODES] = {0}, ill[HZ_STEP_NODES] = {0};
    for (const hz_step_intensity *intensity = active->intensities;
         intensity < active->intensities + active->intensity_count; intensity++) {
        hz_lanes *exit = intensity->transition->from == HZ_ILL ? ill : healthy;
        for (size_t i = 0; i < HZ_STEP_NODES; i++) exit[i] += intensity->values[i];
        if (intensity->transition->to == HZ_ILL) nodes->onset = intensity->values;
    }
    nodes->weights = rule->weights;
    nodes->early.healthy = late->healthy + hz_weighted_sum(rule->weights, healthy);
    nodes->early.ill = late->ill + hz_weighted_sum(rule->weights, ill);
    for (size_t i = 0; i < HZ_STEP_NODES; i++) {
        nodes->durations[i] = (active->duration_origin - active->times[i]) * (1 / work->graph->layout->time_scale);
        hz_lanes log_ratio = duration_effect(work) * nodes->durations[i];
        nodes->duration_ratios[i] = hz_exp(log_ratio);
        nodes->ill[i] = late->ill + hz_weighted_sum(rule->after[i], ill);
        nodes->exponents[i] =
            late->healthy + hz_weighted_sum(rule->after[i], healthy) - nodes->duration_ratios[i] * nodes->ill[i];
        if (died) nodes->exponents[i] += log_ratio;
    }
}

/* The stiffness of a step: the change of the parts of X over it. That of w K, which can grow without bound as onset
 * moves back, only counts while the integrand does; and it is capped so that the step is shortened instead of
 * failing. */
static hz_lanes stiffness_of(const hz_workspace *work, const first_pass *pass, const hz_onset_nodes *nodes) {
    hz_lanes first = duration_effect(work) * nodes->durations[0],
             last = duration_effect(work) * nodes->durations[HZ_STEP_NODES - 1];
    hz_lanes least = hz_min(nodes->duration_ratios[0], nodes->duration_ratios[HZ_STEP_NODES - 1]);
    hz_lanes most = hz_max(nodes->duration_ratios[0], nodes->duration_ratios[HZ_STEP_NODES - 1]);
    hz_lanes plain = nodes->early.healthy - pass->sums.healthy + hz_abs(first - last);
    hz_lanes ill = most * nodes->early.ill - least * pass->sums.ill;
    /* Beyond the outer nodes w changes by less than a tenth. */
    hz_lanes log_bound = nodes->early.healthy - 0.9 * least * pass->sums.ill - pass->totals.peak;
    if (pass->totals.died) log_bound += hz_max(first, last);
    hz_lanes bound = hz_exp(log_bound + NEGLIGIBLE) * hz_weighted_sum(nodes->weights, nodes->onset);
    hz_mask negligible = (log_bound < -NEGLIGIBLE) & (bound <= pass->totals.integral);
    return (plain + hz_where(~negligible, hz_min(hz_splat(100 * HZ_STEP_CUMULATIVE), ill))) * (1 / HZ_STEP_CUMULATIVE);
}

/* Adds a step to the integral if the step control accepts it. */
static bool integrate_step(hz_workspace *work, hz_step_control *control, first_pass *pass, hz_onset_frame *frame) {
    hz_onset_totals *totals = &pass->totals;
    hz_onset_nodes nodes;
    hz_onset_evaluate(work, &pass->sums, totals->died, &nodes);
    size_t count = work->active.node_count;
    hz_lanes integrand[HZ_STEP_NODES] = {0};
    frame->peak = totals->peak;
    for (size_t i = 0; i < count; i++) frame->peak = hz_max(frame->peak, nodes.exponents[i]);
    for (size_t i = 0; i < count; i++) {
        integrand[i] = nodes.onset[i] * hz_exp(nodes.exponents[i] - frame->peak);
        frame->weighted_ratio += nodes.weights[i] * integrand[i] * nodes.duration_ratios[i];
    }
    hz_lanes integral =
        totals->integral * hz_exp(totals->peak - frame->peak) + hz_weighted_sum(nodes.weights, integrand);
    if (count > 1) {
        hz_step_error estimate = {stiffness_of(work, pass, &nodes),
                                  hz_quadrature_error(&work->graph->rule, integrand, integral)};
        if (!hz_step_control_accepts(control, &estimate)) return false;
    }
    totals->integral = integral;
    totals->peak = frame->peak;
    pass->sums = nodes.early;
    return true;
}

static void add_deaths(const hz_active_transitions *active, hz_onset_totals *totals) {
    for (const hz_step_intensity *intensity = active->intensities;
         intensity < active->intensities + active->intensity_count; intensity++)
        *(intensity->transition->from == HZ_ILL ? &totals->death_ill : &totals->death_healthy) += intensity->values[0];
}

static bool integrate_stretch(hz_workspace *work, first_pass *pass, size_t stretch, bool instant,
                              hz_onset_phase phase) {
    hz_step_control control;
    for (hz_step_control_start(work, &control, stretch, instant); hz_step_control_next(work, &control);) {
        hz_onset_frame frame = {.step = control.step, .late = pass->sums, .phase = phase};
        if (phase == HZ_PHASE_DEATH) {
            add_deaths(&work->active, &pass->totals);
        } else if (phase == HZ_PHASE_ILL) {
            pass->sums.ill += hz_weighted_sum(work->graph->rule.weights, work->active.intensities->values);
            pass->totals.peak = -pass->sums.ill;
        } else if (!integrate_step(work, &control, pass, &frame)) {
            continue;
        }
        if (!hz_needs_second_pass(work)) continue;
        hz_onset_frame *recorded = hz_tape_append(work, sizeof frame);
        if (!recorded) return false;
        *recorded = frame;
    }
    return !control.failed;
}

static hz_lanes onset_loglik(hz_workspace *work) {
    const hz_stretch *stretches = work->batch->stretches, *last = stretches + work->batch->stretch_count - 1;
    size_t window = work->batch->stretch_count;
    while (!hz_holds_state(stretches[window - 1].during, HZ_HEALTHY)) window--;
    work->active.duration_origin = hz_stretch_start(work, window);

    first_pass pass = {0};
    hz_onset_totals *totals = &pass.totals;
    totals->died = hz_holds_state(last->states, HZ_DEAD);
    totals->seen_ill = !hz_holds_state(totals->died ? last->origins : last->states, HZ_HEALTHY);
    totals->death_ill = hz_splat(totals->died ? 0 : 1);
    totals->death_healthy = hz_splat(totals->died || totals->seen_ill ? 0 : 1);
    for (size_t k = work->batch->stretch_count; k-- > 0;) {
        hz_onset_phase ending = hz_holds_state(stretches[k].states, HZ_DEAD) ? HZ_PHASE_DEATH : HZ_PHASE_ONSET;
        if ((stretches[k].origins && !integrate_stretch(work, &pass, k, true, ending)) ||
            !integrate_stretch(work, &pass, k, false, k < window ? HZ_PHASE_ONSET : HZ_PHASE_ILL))
            return hz_splat(-INFINITY);
    }
    hz_lanes likelihood = totals->death_ill * totals->integral;
    if (!totals->seen_ill) likelihood += totals->death_healthy * hz_exp(-totals->peak);
    totals->inverse = 1 / likelihood;
    if (hz_needs_second_pass(work)) hz_onset_differentiate(work, totals);
    return totals->peak - pass.sums.healthy + hz_ln(likelihood);
}

static void *create(const hz_graph *graph) {
    return hz_workspace_create(graph, hz_most_directions(graph) * sizeof(hz_onset_direction));
}

static bool evaluate(void *workspace, const hz_segments *segments, hz_evaluation *evaluation) {
    return hz_evaluate_batches(workspace, segments, evaluation, onset_loglik);
}

const hz_segment_kernel HZ_SIMD_NAME(hz_onset_kernel) = {HZ_LANES, create, hz_workspace_destroy, evaluate};
