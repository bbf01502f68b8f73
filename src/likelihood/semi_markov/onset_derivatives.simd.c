/* The second pass, by Louis's identity. The score is the posterior mean of the derivative of the log integrand, and
 * the Hessian adds its covariance to the mean of its second derivative. Nothing is divided by alpha01 or z1, which
 * may be 0 on a bound. The same posterior gives the counts of equation (12). */
#include "likelihood/general/batches.h"
#include "likelihood/general/intensities/derivatives.h"
#include "likelihood/semi_markov/onset.h"

typedef struct second_pass {
    const hz_onset_totals *totals;
    hz_onset_direction *directions;
    hz_lanes healthy; /* the posterior probability of being healthy at the current step's end */
} second_pass;

/* The posterior of the time of onset over one step. */
typedef struct posterior {
    hz_onset_nodes nodes;
    hz_lanes per_onset[HZ_STEP_NODES];     /* the node's weight times exp(X - peak) times `inverse` */
    hz_lanes probabilities[HZ_STEP_NODES]; /* that times z1 alpha01 */
} posterior;

static void differentiate_intensities(hz_workspace *work, second_pass *pass) {
    size_t known = work->derivatives.count;
    hz_differentiate_intensities(work);
    for (size_t d = known; d < work->derivatives.count; d++) {
        hz_onset_direction *direction = &pass->directions[d];
        direction->later.healthy = direction->later.ill = direction->death_ill = direction->integral = hz_splat(0);
    }
}

static void differentiate_death(hz_workspace *work, second_pass *pass, const hz_onset_frame *frame,
                                hz_lanes never_ill) {
    const hz_active_transitions *active = &work->active;
    for (const hz_step_intensity *intensity = active->intensities;
         intensity < active->intensities + active->intensity_count; intensity++) {
        bool ill = intensity->transition->from == HZ_ILL;
        hz_lanes adjoint = never_ill;
        if (ill) adjoint = pass->totals->integral * pass->totals->inverse;
        hz_add_intensity_derivatives(work, intensity, &adjoint);
        if (work->evaluation->counts)
            hz_send_counts(work, &frame->step, intensity, adjoint * intensity->values[0], hz_splat(0));
        for (const hz_intensity_term *term = intensity->terms; ill && term < intensity->end; term++)
            pass->directions[term->direction].death_ill += term->slope[0];
    }
}

static void differentiate_illness(hz_workspace *work, second_pass *pass, const hz_onset_frame *frame) {
    const hz_step_intensity *intensity = work->active.intensities;
    const double *weights = work->graph->rule.weights;
    hz_lanes adjoint[HZ_STEP_NODES];
    for (size_t i = 0; i < HZ_STEP_NODES; i++) adjoint[i] = -weights[i] * frame->weighted_ratio;
    if (work->evaluation->counts)
        hz_send_counts(work, &frame->step, intensity, hz_splat(0),
                       -hz_node_dot(adjoint, intensity->values, HZ_STEP_NODES));
    hz_add_intensity_derivatives(work, intensity, adjoint);
    for (const hz_intensity_term *term = intensity->terms; term < intensity->end; term++)
        pass->directions[term->direction].later.ill += hz_weighted_sum(weights, term->slope);
}

/* Sets the derivatives of X and K at the nodes, with w held fixed, and moves those of B and K to the step's start. */
static void differentiate_exponents(const hz_workspace *work, second_pass *pass, const hz_onset_nodes *nodes) {
    const hz_active_transitions *active = &work->active;
    const hz_collocation *rule = &work->graph->rule;
    hz_onset_direction *end = pass->directions + work->derivatives.count;
    for (hz_onset_direction *direction = pass->directions; direction < end; direction++) {
        hz_fill_lanes(direction->exponents, HZ_STEP_NODES, direction->later.healthy);
        hz_fill_lanes(direction->ill, HZ_STEP_NODES, direction->later.ill);
    }
    for (const hz_step_intensity *intensity = active->intensities;
         active->node_count > 1 && intensity < active->intensities + active->intensity_count; intensity++) {
        bool ill = intensity->transition->from == HZ_ILL;
        for (const hz_intensity_term *term = intensity->terms; term < intensity->end; term++) {
            hz_onset_direction *direction = &pass->directions[term->direction];
            hz_lanes *partial = ill ? direction->ill : direction->exponents;
            for (size_t i = 0; i < HZ_STEP_NODES; i++) partial[i] += hz_weighted_sum(rule->after[i], term->slope);
            *(ill ? &direction->later.ill : &direction->later.healthy) += hz_weighted_sum(rule->weights, term->slope);
        }
    }
    for (hz_onset_direction *direction = pass->directions; direction < end; direction++)
        for (size_t i = 0; i < HZ_STEP_NODES; i++)
            direction->exponents[i] -= nodes->duration_ratios[i] * direction->ill[i];
}

/* The derivatives in gamma that come through w: dX/dgamma = (R - u) (d - w K). */
static void differentiate_duration(hz_workspace *work, second_pass *pass, const posterior *onset) {
    hz_derivatives *derivatives = &work->derivatives;
    const hz_onset_nodes *nodes = &onset->nodes;
    size_t gamma = derivatives->directions[work->graph->layout->duration_local];
    hz_lanes weighted_durations[HZ_STEP_NODES];
    for (size_t i = 0; i < HZ_STEP_NODES; i++) {
        hz_lanes slope =
            nodes->durations[i] * ((pass->totals->died ? 1 : 0) - nodes->duration_ratios[i] * nodes->ill[i]);
        pass->directions[gamma].exponents[i] += slope;
        derivatives->gradient[gamma] += onset->probabilities[i] * slope;
        weighted_durations[i] = onset->probabilities[i] * nodes->duration_ratios[i] * nodes->durations[i];
        *hz_hessian_pair(derivatives, gamma, gamma) -=
            0.5 * weighted_durations[i] * nodes->durations[i] * nodes->ill[i];
    }
    for (size_t d = 0; d < derivatives->count; d++)
        *hz_hessian_pair(derivatives, gamma, d) -=
            hz_node_dot(weighted_durations, pass->directions[d].ill, HZ_STEP_NODES);
}

/* The products of the derivatives of X with each other and with those of alpha01. */
static void add_products(hz_workspace *work, second_pass *pass, const posterior *onset,
                         const hz_step_intensity *intensity) {
    const hz_derivatives derivatives = work->derivatives;
    hz_onset_direction *directions = pass->directions;
    size_t count = work->active.node_count;
    hz_lanes weighted[HZ_STEP_NODES] = {0};
    for (size_t j = 0; j < derivatives.count; j++) {
        hz_lanes *row = hz_hessian_row(&derivatives, j);
        for (size_t i = 0; i < count; i++) {
            weighted[i] = onset->per_onset[i] * intensity->values[i] * directions[j].exponents[i];
            directions[j].integral += weighted[i];
            weighted[i] *= pass->totals->death_ill;
        }
        for (size_t k = 0; k < j; k++) row[k] += hz_node_dot(weighted, directions[k].exponents, count);
        row[j] += 0.5 * hz_node_dot(weighted, directions[j].exponents, count);
    }
    for (const hz_intensity_term *term = intensity->terms; term < intensity->end; term++) {
        directions[term->direction].integral += hz_node_dot(onset->per_onset, term->slope, count);
        for (size_t i = 0; i < count; i++) weighted[i] = pass->totals->death_ill * onset->per_onset[i] * term->slope[i];
        for (size_t k = 0; k < derivatives.count; k++)
            *hz_hessian_pair(&derivatives, term->direction, k) += hz_node_dot(weighted, directions[k].exponents, count);
    }
}

/* By state, the expected exposure at each node: the probability of being healthy, and the mean of w among the ill. */
static void find_exposures(const hz_collocation *rule, second_pass *pass, const posterior *onset, hz_lanes earlier,
                           hz_lanes exposures[HZ_DEAD][HZ_STEP_NODES]) {
    hz_lanes density[HZ_STEP_NODES], weighted_ratio[HZ_STEP_NODES];
    for (size_t i = 0; i < HZ_STEP_NODES; i++) {
        density[i] = onset->probabilities[i] * (1 / rule->weights[i]);
        weighted_ratio[i] = density[i] * onset->nodes.duration_ratios[i];
    }
    for (size_t i = 0; i < HZ_STEP_NODES; i++) {
        exposures[HZ_HEALTHY][i] = rule->weights[i] * (pass->healthy + hz_weighted_sum(rule->after[i], density));
        exposures[HZ_ILL][i] = rule->weights[i] * (earlier + hz_weighted_sum(rule->before[i], weighted_ratio));
    }
    pass->healthy += hz_weighted_sum(rule->weights, density);
}

static void count_onset(const hz_workspace *work, const hz_time_step *step, const hz_step_intensity *intensity,
                        const posterior *onset, const hz_lanes *exposures) {
    size_t count = work->active.node_count;
    hz_lanes events = {0};
    for (size_t i = 0; intensity->transition->to == HZ_ILL && i < count; i++) events += onset->probabilities[i];
    hz_send_counts(work, step, intensity, events, hz_node_dot(exposures, intensity->values, count));
}

static void differentiate_onset(hz_workspace *work, second_pass *pass, const hz_onset_frame *frame) {
    const hz_active_transitions *active = &work->active;
    const hz_onset_totals *totals = pass->totals;
    posterior onset;
    hz_onset_evaluate(work, &frame->late, totals->died, &onset.nodes);
    for (size_t i = 0; i < active->node_count; i++) {
        onset.per_onset[i] = onset.nodes.weights[i] * totals->inverse * hz_exp(onset.nodes.exponents[i] - totals->peak);
        onset.probabilities[i] = totals->death_ill * onset.per_onset[i] * onset.nodes.onset[i];
    }
    differentiate_exponents(work, pass, &onset.nodes);
    hz_lanes exposures[HZ_DEAD][HZ_STEP_NODES] = {0}, adjoint[HZ_STEP_NODES];
    if (!frame->step.instant) {
        if (!work->evaluation->predictor_scores) differentiate_duration(work, pass, &onset);
        find_exposures(&work->graph->rule, pass, &onset, frame->weighted_ratio, exposures);
    }
    for (const hz_step_intensity *intensity = active->intensities;
         intensity < active->intensities + active->intensity_count; intensity++) {
        for (size_t i = 0; i < active->node_count; i++) adjoint[i] = -exposures[intensity->transition->from][i];
        if (work->evaluation->counts)
            count_onset(work, &frame->step, intensity, &onset, exposures[intensity->transition->from]);
        if (intensity->transition->to == HZ_ILL) {
            for (size_t i = 0; i < active->node_count; i++) adjoint[i] += totals->death_ill * onset.per_onset[i];
            add_products(work, pass, &onset, intensity);
        }
        hz_add_intensity_derivatives(work, intensity, adjoint);
    }
}

static void accumulate_ratios(hz_onset_frame *frames, size_t count, const hz_onset_totals *totals) {
    hz_lanes earlier = {0};
    for (hz_onset_frame *frame = frames + count; frame-- > frames;) {
        hz_lanes own = frame->weighted_ratio;
        frame->weighted_ratio = earlier;
        if (frame->phase == HZ_PHASE_ONSET)
            earlier += own * totals->death_ill * totals->inverse * hz_exp(frame->peak - totals->peak);
    }
}

/* Adds the products with the derivatives of z1, and subtracts the square of the mean. The derivatives of X are those of
 * the log integrand plus those of B(start), so the mean to go with them is as much above the score. */
static void finish_covariance(hz_derivatives *derivatives, const hz_onset_direction *directions) {
    for (size_t j = 0; j < derivatives->count; j++) {
        const hz_onset_direction *one = &directions[j];
        hz_lanes *row = hz_hessian_row(derivatives, j), mean = derivatives->gradient[j] + one->later.healthy;
        for (size_t k = 0; k <= j; k++) {
            const hz_onset_direction *other = &directions[k];
            row[k] += (k == j ? 0.5 : 1) * (one->death_ill * other->integral + one->integral * other->death_ill -
                                            mean * (derivatives->gradient[k] + other->later.healthy));
        }
    }
}

void hz_onset_differentiate(hz_workspace *work, const hz_onset_totals *totals) {
    hz_onset_frame *frames = (hz_onset_frame *)work->tape;
    size_t count = work->tape_size / sizeof *frames;
    if (count == 0) return;
    accumulate_ratios(frames, count, totals);
    hz_lanes never_ill = {0};
    if (!totals->seen_ill) never_ill = totals->inverse * hz_exp(-totals->peak);
    second_pass pass = {totals, work->scratch, totals->death_healthy * never_ill};
    for (size_t f = 0; f < count; f++) {
        hz_replay_step(work, &frames[f].step, f > 0 ? &frames[f - 1].step : NULL);
        differentiate_intensities(work, &pass);
        switch (frames[f].phase) {
        case HZ_PHASE_DEATH: differentiate_death(work, &pass, &frames[f], never_ill); break;
        case HZ_PHASE_ILL: differentiate_illness(work, &pass, &frames[f]); break;
        case HZ_PHASE_ONSET: differentiate_onset(work, &pass, &frames[f]); break;
        }
    }
    finish_covariance(&work->derivatives, pass.directions);
}
