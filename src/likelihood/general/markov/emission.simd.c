#include "likelihood/general/markov/emission.h"

#include "likelihood/general/intensities/derivatives.h"
#include "model/misclassification.h"

/* One true state's emission, with its multinomial logit but for the base category. */
typedef struct emission {
    hz_lanes value;                        /* e */
    hz_lanes probabilities[HZ_MAX_STATES]; /* q_j */
    hz_lanes slopes[HZ_MAX_STATES];        /* de / d eta_j = q_j (1 if the record allows j, less e) */
    const hz_log_odds *odds[HZ_MAX_STATES];
    size_t count;
} emission;

/* What parameter `index` of the log odds multiplies. */
HZ_INLINE hz_lanes factor_of(const hz_workspace *work, const hz_log_odds *odds, size_t index, size_t stretch) {
    return index == 0 ? hz_splat(1) : hz_column_in(work, odds->columns[index - 1], stretch);
}

static hz_lanes odds_at(const hz_workspace *work, const hz_log_odds *odds, size_t stretch) {
    const double *parameters = work->graph->parameters + odds->first_local;
    hz_lanes log_odds = hz_splat(parameters[0]);
    for (size_t i = 1; i <= odds->column_count; i++) log_odds += parameters[i] * factor_of(work, odds, i, stretch);
    return hz_exp(log_odds);
}

/* `state` is in the model's numbering. */
static void find_emission(const hz_workspace *work, const hz_time_step *step, size_t state, emission *found) {
    const hz_layout *layout = work->graph->layout;
    bool shares = step->emission == HZ_EMIT_SHARES;
    size_t truth = shares ? HZ_AT_ENTRY : state;
    hz_mask allowed = (hz_mask)hz_splat(0);
    for (size_t lane = 0; lane < HZ_LANES; lane++)
        allowed[lane] = shares ? hz_state_bit(state) : work->batch->recorded[step->stretch * HZ_LANES + lane];
    hz_lanes total = hz_splat(1);
    found->value = hz_where((allowed & hz_state_bit(hz_base_category(layout->model, truth))) != 0, total);
    found->count = 0;
    for (const hz_log_odds *odds = layout->log_odds; odds < layout->log_odds + layout->log_odds_count; odds++) {
        if (odds->truth != truth) continue;
        size_t j = found->count++;
        found->odds[j] = odds;
        total += found->probabilities[j] = odds_at(work, odds, step->stretch);
        found->value += found->slopes[j] =
            hz_where((allowed & hz_state_bit(odds->category)) != 0, found->probabilities[j]);
    }
    hz_lanes inverse = 1 / total;
    found->value *= inverse;
    for (size_t j = 0; j < found->count; j++) {
        found->probabilities[j] *= inverse;
        found->slopes[j] = found->slopes[j] * inverse - found->probabilities[j] * found->value;
    }
}

/* The true states that the record leaves possible. */
static bool is_possible(const hz_workspace *work, const hz_time_step *step, size_t place) {
    return hz_holds_state(work->batch->stretches[step->stretch].states, place);
}

void hz_emit(const hz_workspace *work, const hz_time_step *step, const hz_lanes *vector, hz_lanes scale,
             hz_lanes *product) {
    for (size_t state = 0; state < work->graph->state_count; state++) {
        size_t place = work->graph->numbers[state];
        emission found;
        found.value = hz_splat(0);
        if (is_possible(work, step, place)) find_emission(work, step, state, &found);
        product[place] = scale * found.value * vector[place];
    }
}

/* Adds the terms p e_jk b between one direction of category j, whose factor is in `weight`, and those up to it. In the
 * log odds, e_jk = (e_j if j = k) - q_j e_k - q_k e_j. */
static void add_curvature(hz_workspace *work, const emission *found, size_t j, size_t index, size_t stretch,
                          hz_lanes weight) {
    hz_derivatives *derivatives = &work->derivatives;
    size_t direction = hz_direction_of(derivatives, found->odds[j]->first_local + index);
    for (size_t k = 0; k <= j; k++) {
        const hz_log_odds *other = found->odds[k];
        hz_lanes curvature = -found->probabilities[j] * found->slopes[k] - found->probabilities[k] * found->slopes[j];
        if (k == j) curvature += found->slopes[j];
        for (size_t i = 0; i <= (k == j ? index : other->column_count); i++)
            *hz_hessian_pair(derivatives, direction, hz_direction_of(derivatives, other->first_local + i)) +=
                (k == j && i == index ? 0.5 : 1) * weight * curvature * factor_of(work, other, i, stretch);
    }
}

/* The terms of equation (8) in one true state, whose entry of p is `before`, scaled already. The sensitivities of that
 * state are still to be multiplied by `scale`. */
static void add_terms(hz_workspace *work, const emission *found, size_t stretch, size_t place, hz_lanes before,
                      hz_lanes late, hz_lanes scale) {
    hz_derivatives *derivatives = &work->derivatives;
    for (size_t j = 0; j < found->count; j++)
        for (size_t i = 0; i <= found->odds[j]->column_count; i++) {
            size_t direction = hz_direction_of(derivatives, found->odds[j]->first_local + i);
            hz_lanes factor = factor_of(work, found->odds[j], i, stretch), gain = factor * found->slopes[j] * late;
            derivatives->gradient[direction] += before * gain;
            gain *= scale;
            for (size_t d = 0; d < derivatives->count; d++)
                *hz_hessian_pair(derivatives, d, direction) += hz_sensitivity(derivatives, d)[place] * gain;
            add_curvature(work, found, j, i, stretch, before * late * factor);
        }
}

/* The forcing term p e_j of the sensitivities. */
static void add_forcing(hz_workspace *work, const emission *found, size_t stretch, size_t place, hz_lanes before) {
    hz_derivatives *derivatives = &work->derivatives;
    for (size_t j = 0; j < found->count; j++)
        for (size_t i = 0; i <= found->odds[j]->column_count; i++)
            hz_sensitivity(derivatives, hz_direction_of(derivatives, found->odds[j]->first_local + i))[place] +=
                before * found->slopes[j] * factor_of(work, found->odds[j], i, stretch);
}

void hz_differentiate_emission(hz_workspace *work, const hz_time_step *step, const hz_lanes *late, hz_lanes *vector,
                               hz_lanes scale) {
    for (size_t state = 0; state < work->graph->state_count; state++) {
        size_t place = work->graph->numbers[state];
        emission found;
        found.value = hz_splat(0);
        found.count = 0;
        if (is_possible(work, step, place)) find_emission(work, step, state, &found);
        /* Offsets do not act on the log odds. */
        if (!work->evaluation->gradient) found.count = 0;
        hz_lanes before = scale * vector[place], carried = scale * found.value;
        add_terms(work, &found, step->stretch, place, before, late[place], scale);
        for (size_t d = 0; d < work->derivatives.count; d++) hz_sensitivity(&work->derivatives, d)[place] *= carried;
        add_forcing(work, &found, step->stretch, place, before);
        vector[place] *= carried;
    }
}
