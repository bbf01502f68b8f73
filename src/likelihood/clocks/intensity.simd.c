#include "likelihood/clocks/intensity.h"

#include "model/duration.h"

void hz_set_transition(hz_spell_workspace *work, size_t index) {
    hz_subject_transition *transition = &work->transitions[index];
    const hz_predictor *predictor = transition->predictor;
    const double *parameters = work->graph->parameters;
    double intercept = predictor->offset == HZ_NONE
                           ? 0
                           : work->evaluation->offsets[work->subject * work->layout->offset_count + predictor->offset];
    double *values = work->slot_values + predictor->first_local;
    bool moving = false, plain = transition->plain && !work->any_changing;
    for (size_t s = 0; s < predictor->slot_count; s++) {
        const hz_slot *slot = &predictor->slots[s];
        bool constant = plain || hz_slot_is_constant(work, slot);
        moving |= !constant;
        values[s] = !constant ? 0 : slot->column == HZ_NONE ? 1 : work->design[slot->column];
        intercept += parameters[predictor->first_local + s] * values[s];
    }
    transition->is_set = true;
    transition->moving = moving;
    transition->polynomial = !moving && !transition->duration && hz_family_is_polynomial(transition->baseline->family);
    transition->intercept = intercept;
    transition->ratio = hz_exp(hz_splat(intercept))[0];
    if (transition->weibull) transition->shape = exp(parameters[transition->baseline->first_local]);
    work->used[work->used_count++] = index;
}

/* An intensity while its terms are being listed. */
typedef struct intensity_builder {
    hz_nodes exponent; /* without the intercept */
    const double *parameters;
    hz_node_term *next;
    bool has_exponent;
} intensity_builder;

HZ_INLINE void add_term(intensity_builder *built, size_t key, hz_nodes multiplier) {
    built->next->key = key;
    built->next++->multiplier = multiplier;
}

HZ_INLINE void add_to_exponent(intensity_builder *built, size_t key, hz_nodes multiplier) {
    add_term(built, key, multiplier);
    built->exponent += built->parameters[key] * multiplier;
    built->has_exponent = true;
}

/* The four functions that are not zero, by de Boor's recurrence. Returns the number of the first. */
HZ_INLINE size_t evaluate_basis(const hz_time_curve *curve, hz_nodes x, size_t near, hz_nodes basis[HZ_CUBIC]) {
    size_t first = hz_curve_span(curve, x[HZ_STEP_NODES / 2], near);
    const hz_cubic_span *span = &curve->spans[first];
    basis[0] = hz_at_all_nodes(1);
    for (size_t d = 0; d < HZ_CUBIC - 1; d++) {
        hz_nodes carry = {0};
        for (size_t k = 0; k <= d; k++) {
            hz_nodes share = basis[k] * span->inverses[d][k];
            basis[k] = carry + (span->above[k] - x) * share;
            carry = (x - span->below[d - k]) * share;
        }
        basis[d + 1] = carry;
    }
    for (size_t k = 0; k < HZ_CUBIC; k++) basis[k] *= span->factors[k];
    return first;
}

/* Returns the additive spline, or else the constant factor that the family leaves out of its exponent. */
HZ_INLINE hz_nodes add_baseline(hz_subject_transition *transition, hz_nodes clock, intensity_builder *built,
                                hz_node_intensity *intensity) {
    const hz_baseline *baseline = transition->baseline;
    size_t first = baseline->first_local;
    hz_nodes ones = hz_at_all_nodes(1), basis[HZ_CUBIC], spline = {0};
    switch (baseline->family->basis) {
    case HZ_BASIS_CUBIC:
        first += transition->span = evaluate_basis(transition->curve, clock, transition->span, basis);
        if (!hz_family_is_additive(baseline->family)) {
            for (size_t k = 0; k < HZ_CUBIC; k++) add_to_exponent(built, first + k, basis[k]);
            return ones;
        }
        for (size_t k = 0; k < HZ_CUBIC; k++) {
            add_term(built, first + k, basis[k]);
            spline += built->parameters[first + k] * basis[k];
        }
        intensity->linear_count = HZ_CUBIC;
        return spline;
    case HZ_BASIS_LOG_TIME:
        intensity->curvature = transition->shape * hz_nodes_log(clock * (1 / baseline->centre));
        add_term(built, first, 1 + intensity->curvature);
        add_to_exponent(built, first + 1, ones);
        built->exponent += intensity->curvature;
        return transition->shape / clock;
    case HZ_BASIS_TIME: add_to_exponent(built, first + 1, (clock - baseline->centre) * (1 / baseline->scale)); break;
    case HZ_BASIS_STEPS:
        first += transition->span = hz_curve_span(transition->curve, clock[HZ_STEP_NODES / 2], transition->span);
        break;
    case HZ_BASIS_ONE: break;
    }
    add_to_exponent(built, first, ones);
    return ones * (1 / baseline->scale);
}

HZ_INLINE void add_duration(hz_subject_transition *transition, hz_nodes durations, intensity_builder *built) {
    hz_nodes basis[HZ_CUBIC];
    size_t first = transition->duration_span =
        evaluate_basis(transition->duration, durations, transition->duration_span, basis);
    for (size_t k = 0; k < HZ_CUBIC; k++) {
        size_t place = hz_duration_place(transition->duration->knot_count, first + k);
        if (place != HZ_NONE) add_to_exponent(built, transition->predictor->first_duration + place, basis[k]);
    }
}

HZ_INLINE void add_moving_slots(const hz_spell_workspace *work, const hz_predictor *predictor,
                                const hz_node_places *places, intensity_builder *built) {
    for (size_t s = 0; s < predictor->slot_count; s++) {
        const hz_slot *slot = &predictor->slots[s];
        if (hz_slot_is_constant(work, slot) || (slot->basis != HZ_NONE && slot->basis > 0)) continue;
        double value = places->design[slot->column], drift = work->layout->columns[slot->column].drift;
        if (slot->basis == HZ_NONE) {
            add_to_exponent(built, predictor->first_local + s,
                            value + drift * (places->times - work->layout->time_centre));
            continue;
        }
        hz_nodes basis[HZ_CUBIC];
        size_t first =
            evaluate_basis(&work->graph->curves[hz_term_curve(work->graph, slot->term)], places->times, 0, basis);
        for (size_t k = 0; k < HZ_CUBIC; k++)
            add_to_exponent(built, predictor->first_local + s + first + k, value * basis[k]);
    }
}

void hz_node_intensity_at(const hz_spell_workspace *work, size_t index, const hz_node_places *places,
                          hz_node_intensity *intensity) {
    hz_subject_transition *transition = &work->transitions[index];
    intensity_builder built = {.parameters = work->graph->parameters, .next = intensity->terms};
    intensity->transition = index;
    intensity->linear_count = 0;
    hz_nodes factor =
        add_baseline(transition, transition->spec->reset ? places->durations : places->times, &built, intensity);
    if (transition->duration) add_duration(transition, places->durations, &built);
    if (transition->moving) add_moving_slots(work, transition->predictor, places, &built);
    intensity->unit = places->lengths * (built.has_exponent ? hz_nodes_exp(built.exponent + transition->intercept)
                                                            : hz_at_all_nodes(transition->ratio));
    intensity->values = factor * intensity->unit;
    if (!work->in_parameters) {
        built.next = intensity->terms;
        intensity->linear_count = 0;
    }
    add_term(&built, work->layout->local_count + index, hz_at_all_nodes(1));
    intensity->term_count = (size_t)(built.next - intensity->terms);
}

/* A second derivative of the intensity is one term's slope times the multiplier of another that acts on the
 * logarithm. The intercept's multiplier is 1, so its row repeats the first derivatives. */
void hz_add_node_derivatives(hz_spell_workspace *work, const hz_node_intensity *intensity, const hz_nodes *adjoint) {
    const hz_node_term *terms = intensity->terms;
    size_t last = intensity->term_count - 1, linear = intensity->linear_count;
    double *row = work->hessian + terms[last].key * work->stride;
    hz_nodes on_values = *adjoint * intensity->values, on_unit = *adjoint * intensity->unit;
    double total = hz_nodes_sum(on_values);
    work->score[terms[last].key] += total;
    row[terms[last].key] += total / 2;
    if (last == HZ_CUBIC && linear == HZ_CUBIC) {
        double sums[HZ_CUBIC] = {0};
        hz_add_node_sums(sums, on_unit, terms);
        for (size_t j = 0; j < HZ_CUBIC; j++) work->score[terms->key + j] += sums[j];
        for (size_t j = 0; j < HZ_CUBIC; j++) row[terms->key + j] += sums[j];
        return;
    }
    for (size_t j = 0; j < last; j++) {
        hz_nodes slope = (j < linear ? on_unit : on_values) * terms[j].multiplier;
        double sum = hz_nodes_sum(slope);
        work->score[terms[j].key] += sum;
        row[terms[j].key] += sum;
        for (size_t k = hz_larger(j, linear); k < last; k++)
            hz_add_to_pair(work, terms[j].key, terms[k].key,
                           (k == j ? 0.5 : 1) * hz_nodes_sum(slope * terms[k].multiplier));
    }
    if (last > 0 && work->transitions[intensity->transition].weibull)
        hz_add_to_pair(work, terms->key, terms->key, hz_nodes_sum(on_values * intensity->curvature) / 2);
}
