/* The first pass: the value, and the choice of steps. */
#include "likelihood/semi_markov/onset.h"

#include "likelihood/general/batches.h"
#include "likelihood/general/driver.h"

/* An integrand this far below its peak, on the log scale, need not be resolved. */
static const double NEGLIGIBLE = 40;

typedef struct first_pass {
    hz_onset_totals totals;
    hz_onset_sums sums;
} first_pass;

static double duration_effect(const hz_workspace *work) {
    return work->graph->parameters[work->graph->layout->duration_local];
}

static void evaluate_instant(const hz_workspace *work, const hz_onset_sums *late, hz_onset_nodes *nodes) {
    static const double whole[HZ_NODES] = {1};
    *nodes = (hz_onset_nodes){.early = *late, .onset = work->stage.rates->values, .weights = whole};
    nodes->tilts[0] = hz_splat(1);
    nodes->ill[0] = late->ill;
    nodes->exponents[0] = -late->ill;
}

void hz_onset_evaluate(const hz_workspace *work, const hz_onset_sums *late, bool died, hz_onset_nodes *nodes) {
    const hz_stage *stage = &work->stage;
    const hz_collocation *rule = &work->graph->rule;
    if (stage->node_count == 1) {
        evaluate_instant(work, late, nodes);
        return;
    }
    hz_lanes healthy[HZ_NODES] = {0}, ill[HZ_NODES] = {0};
    for (const hz_rate *rate = stage->rates; rate < stage->rates + stage->rate_count; rate++) {
        hz_lanes *exit = rate->move->from == HZ_ILL ? ill : healthy;
        for (size_t i = 0; i < HZ_NODES; i++) exit[i] += rate->values[i];
        if (rate->move->to == HZ_ILL) nodes->onset = rate->values;
    }
    nodes->weights = rule->weights;
    nodes->early.healthy = late->healthy + hz_weigh(rule->weights, healthy);
    nodes->early.ill = late->ill + hz_weigh(rule->weights, ill);
    for (size_t i = 0; i < HZ_NODES; i++) {
        nodes->waits[i] = (stage->duration_origin - stage->times[i]) * (1 / work->graph->layout->time_scale);
        hz_lanes log_tilt = duration_effect(work) * nodes->waits[i];
        nodes->tilts[i] = hz_exp(log_tilt);
        nodes->ill[i] = late->ill + hz_weigh(rule->after[i], ill);
        nodes->exponents[i] = late->healthy + hz_weigh(rule->after[i], healthy) - nodes->tilts[i] * nodes->ill[i];
        if (died) nodes->exponents[i] += log_tilt;
    }
}

/* The change of the parts of X over a step. That of w K, which can grow without bound as onset moves back, only counts
 * while the integrand does; and it is capped so that the march shortens the step instead of giving up. */
static hz_lanes load_of(const hz_workspace *work, const first_pass *pass, const hz_onset_nodes *nodes) {
    hz_lanes first = duration_effect(work) * nodes->waits[0], last = duration_effect(work) * nodes->waits[HZ_NODES - 1];
    hz_lanes least = hz_min(nodes->tilts[0], nodes->tilts[HZ_NODES - 1]);
    hz_lanes most = hz_max(nodes->tilts[0], nodes->tilts[HZ_NODES - 1]);
    hz_lanes plain = nodes->early.healthy - pass->sums.healthy + hz_abs(first - last);
    hz_lanes ill = most * nodes->early.ill - least * pass->sums.ill;
    /* Beyond the outer nodes w changes by less than a tenth. */
    hz_lanes height = nodes->early.healthy - 0.9 * least * pass->sums.ill - pass->totals.peak;
    if (pass->totals.died) height += hz_max(first, last);
    hz_lanes bound = hz_exp(height + NEGLIGIBLE) * hz_weigh(nodes->weights, nodes->onset);
    hz_mask negligible = (height < -NEGLIGIBLE) & (bound <= pass->totals.mass);
    return (plain + hz_where(~negligible, hz_min(hz_splat(100 * HZ_STEP_INTENSITY), ill))) * (1 / HZ_STEP_INTENSITY);
}

/* Adds a step to the integral if the march accepts it. */
static bool integrate_step(hz_workspace *work, hz_march *march, first_pass *pass, hz_onset_frame *frame) {
    hz_onset_totals *totals = &pass->totals;
    hz_onset_nodes nodes;
    hz_onset_evaluate(work, &pass->sums, totals->died, &nodes);
    size_t count = work->stage.node_count;
    hz_lanes integrand[HZ_NODES] = {0};
    frame->peak = totals->peak;
    for (size_t i = 0; i < count; i++) frame->peak = hz_max(frame->peak, nodes.exponents[i]);
    for (size_t i = 0; i < count; i++) {
        integrand[i] = nodes.onset[i] * hz_exp(nodes.exponents[i] - frame->peak);
        frame->tilted += nodes.weights[i] * integrand[i] * nodes.tilts[i];
    }
    hz_lanes mass = totals->mass * hz_exp(totals->peak - frame->peak) + hz_weigh(nodes.weights, integrand);
    if (count > 1) {
        hz_strain strain = {load_of(work, pass, &nodes), hz_roughness(&work->graph->rule, integrand, mass)};
        if (!hz_march_judge(march, &strain)) return false;
    }
    totals->mass = mass;
    totals->peak = frame->peak;
    pass->sums = nodes.early;
    return true;
}

static void add_deaths(const hz_stage *stage, hz_onset_totals *totals) {
    for (const hz_rate *rate = stage->rates; rate < stage->rates + stage->rate_count; rate++)
        *(rate->move->from == HZ_ILL ? &totals->death_ill : &totals->death_healthy) += rate->values[0];
}

static bool march_through(hz_workspace *work, first_pass *pass, size_t stretch, bool instant, hz_onset_phase phase) {
    hz_march march;
    for (hz_march_start(work, &march, stretch, instant); hz_march_next(work, &march);) {
        hz_onset_frame frame = {.step = march.step, .late = pass->sums, .phase = phase};
        if (phase == HZ_PHASE_DEATH) {
            add_deaths(&work->stage, &pass->totals);
        } else if (phase == HZ_PHASE_ILL) {
            pass->sums.ill += hz_weigh(work->graph->rule.weights, work->stage.rates->values);
            pass->totals.peak = -pass->sums.ill;
        } else if (!integrate_step(work, &march, pass, &frame)) {
            continue;
        }
        if (!work->evaluation->gradient) continue;
        hz_onset_frame *recorded = hz_tape_append(work, sizeof frame);
        if (!recorded) return false;
        *recorded = frame;
    }
    return !march.failed;
}

static hz_lanes onset_loglik(hz_workspace *work) {
    const hz_stretch *stretches = work->batch->stretches, *last = stretches + work->batch->stretch_count - 1;
    size_t window = work->batch->stretch_count;
    while (!hz_holds_state(stretches[window - 1].during, HZ_HEALTHY)) window--;
    work->stage.duration_origin = hz_stretch_start(work, window);

    first_pass pass = {0};
    hz_onset_totals *totals = &pass.totals;
    totals->died = hz_holds_state(last->states, HZ_DEAD);
    totals->seen_ill = !hz_holds_state(totals->died ? last->origins : last->states, HZ_HEALTHY);
    totals->death_ill = hz_splat(totals->died ? 0 : 1);
    totals->death_healthy = hz_splat(totals->died || totals->seen_ill ? 0 : 1);
    for (size_t k = work->batch->stretch_count; k-- > 0;) {
        hz_onset_phase ending = hz_holds_state(stretches[k].states, HZ_DEAD) ? HZ_PHASE_DEATH : HZ_PHASE_ONSET;
        if ((stretches[k].origins && !march_through(work, &pass, k, true, ending)) ||
            !march_through(work, &pass, k, false, k < window ? HZ_PHASE_ONSET : HZ_PHASE_ILL))
            return hz_splat(-INFINITY);
    }
    hz_lanes likelihood = totals->death_ill * totals->mass;
    if (!totals->seen_ill) likelihood += totals->death_healthy * hz_exp(-totals->peak);
    totals->inverse = 1 / likelihood;
    if (work->evaluation->gradient) hz_onset_differentiate(work, totals);
    return totals->peak - pass.sums.healthy + hz_ln(likelihood);
}

static void *create(const hz_graph *graph) {
    return hz_workspace_create(graph, hz_most_directions(graph) * sizeof(hz_onset_direction));
}

static bool evaluate(void *workspace, const hz_segments *segments, hz_evaluation *evaluation) {
    return hz_evaluate_batches(workspace, segments, evaluation, onset_loglik);
}

const hz_segment_kernel HZ_SIMD_NAME(hz_onset_kernel) = {HZ_LANES, create, hz_workspace_destroy, evaluate};
