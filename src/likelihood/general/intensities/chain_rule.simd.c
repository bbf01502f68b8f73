/* The chain rule (10), from derivatives in directions to derivatives in parameters and offsets: J' g and J' H J. */
#include "likelihood/general/intensities/derivatives.h"

/* Lists the non-zero entries of J in the order of their directions. Returns the end of the list. */
static hz_jacobian_entry *list_parameters(const hz_workspace *work, hz_jacobian_entry *entry) {
    const hz_graph *graph = work->graph;
    size_t locals = graph->layout->local_count;
    for (size_t d = 0; d < work->derivatives.count; d++) {
        size_t key = work->derivatives.keys[d];
        if (key < locals) {
            *entry++ = (hz_jacobian_entry){hz_splat(1), d, key};
            continue;
        }
        const hz_graph_transition *transition = &graph->transitions[key - locals];
        const hz_predictor *predictor = transition->predictor;
        if (transition->intercept_local != HZ_NONE)
            *entry++ = (hz_jacobian_entry){hz_splat(1), d, transition->intercept_local};
        for (size_t s = 0; s < predictor->slot_count; s++)
            if (hz_slot_is_time_fixed(work, &predictor->slots[s]))
                *entry++ =
                    (hz_jacobian_entry){hz_slot_value(work, &predictor->slots[s]), d, predictor->first_local + s};
    }
    return entry;
}

static hz_jacobian_entry *list_offsets(const hz_workspace *work, hz_jacobian_entry *entry) {
    const hz_graph *graph = work->graph;
    size_t locals = graph->layout->local_count;
    for (size_t m = 0; m < graph->transition_count; m++) {
        size_t offset = graph->transitions[m].predictor->offset, d = work->derivatives.directions[locals + m];
        if (offset != HZ_NONE && d != HZ_NONE) *entry++ = (hz_jacobian_entry){hz_splat(1), d, locals + offset};
    }
    return entry;
}

/* The diagonal of the directions' Hessian is whole here. */
static void add_to_totals(const hz_workspace *work, const hz_jacobian_entry *end, hz_lanes weights) {
    const hz_derivatives *derivatives = &work->derivatives;
    const hz_jacobian_entry *jacobian = derivatives->jacobian;
    for (const hz_jacobian_entry *entry = jacobian; entry < end; entry++) {
        const hz_lanes *row = hz_hessian_row(derivatives, entry->direction);
        double *totals = work->evaluation->hessian + entry->index * work->graph->layout->local_count;
        hz_lanes factor = weights * entry->factor;
        work->evaluation->gradient[entry->index] += hz_lane_sum(factor * derivatives->gradient[entry->direction]);
        for (const hz_jacobian_entry *other = jacobian; other < entry; other++)
            totals[other->index] += hz_lane_sum(factor * other->factor * row[other->direction]);
        totals[entry->index] += 0.5 * hz_lane_sum(factor * entry->factor * row[entry->direction]);
    }
}

/* Lanes may belong to the same subject. */
static void scatter(const hz_segment_batch *batch, hz_lanes values, double *table, size_t stride) {
    for (size_t lane = 0; lane < batch->count; lane++) table[batch->subjects[lane] * stride] += values[lane];
}

static void add_to_subjects(const hz_workspace *work, const hz_jacobian_entry *offset_entries,
                            const hz_jacobian_entry *end) {
    const hz_derivatives *derivatives = &work->derivatives;
    const hz_evaluation *evaluation = work->evaluation;
    size_t locals = work->graph->layout->local_count, offsets = work->graph->layout->offset_count;
    size_t width = locals + offsets;
    for (const hz_jacobian_entry *entry = derivatives->jacobian; entry < end; entry++) {
        hz_lanes score = entry->factor * derivatives->gradient[entry->direction];
        scatter(work->batch, score, evaluation->scores + entry->index, width);
        for (const hz_jacobian_entry *offset = offset_entries; evaluation->offset_hessians && offset < end; offset++)
            scatter(work->batch, entry->factor * *hz_hessian_pair(derivatives, entry->direction, offset->direction),
                    evaluation->offset_hessians + (offset->index - locals) * width + entry->index, offsets * width);
    }
}

static void add_to_predictors(const hz_workspace *work, const hz_jacobian_entry *end) {
    const hz_derivatives *derivatives = &work->derivatives;
    const hz_evaluation *evaluation = work->evaluation;
    size_t locals = work->graph->layout->local_count, offsets = work->graph->layout->offset_count;
    for (const hz_jacobian_entry *row = derivatives->jacobian; row < end; row++) {
        size_t offset = row->index - locals;
        scatter(work->batch, derivatives->gradient[row->direction], evaluation->predictor_scores + offset, offsets);
        for (const hz_jacobian_entry *column = derivatives->jacobian; column < end; column++)
            scatter(work->batch, *hz_hessian_pair(derivatives, row->direction, column->direction),
                    evaluation->predictor_hessians + offset * offsets + column->index - locals, offsets * offsets);
    }
}

void hz_apply_chain_rule(hz_workspace *work, hz_lanes weights) {
    hz_derivatives *derivatives = &work->derivatives;
    for (size_t d = 0; d < derivatives->count; d++) *hz_hessian_pair(derivatives, d, d) *= 2;
    if (!work->evaluation->gradient) {
        add_to_predictors(work, list_offsets(work, derivatives->jacobian));
        return;
    }
    hz_jacobian_entry *end = list_parameters(work, derivatives->jacobian);
    add_to_totals(work, end, weights);
    if (work->evaluation->scores) add_to_subjects(work, end, list_offsets(work, end));
}
