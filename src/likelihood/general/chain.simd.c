/* From derivatives in directions to derivatives in parameters and offsets. */
#include "likelihood/general/derivatives.h"

/* In the order of their directions. Returns the end of the list. */
static hz_chain_link *link_parameters(const hz_workspace *work, hz_chain_link *link) {
    const hz_graph *graph = work->graph;
    size_t locals = graph->layout->local_count;
    for (size_t d = 0; d < work->derivatives.count; d++) {
        size_t key = work->derivatives.keys[d];
        if (key < locals) {
            *link++ = (hz_chain_link){hz_splat(1), d, key};
            continue;
        }
        const hz_move *move = &graph->moves[key - locals];
        const hz_predictor *predictor = move->predictor;
        if (move->level_local != HZ_NONE) *link++ = (hz_chain_link){hz_splat(1), d, move->level_local};
        for (size_t s = 0; s < predictor->slot_count; s++)
            if (hz_slot_is_steady(work, &predictor->slots[s]))
                *link++ = (hz_chain_link){hz_slot_value(work, &predictor->slots[s]), d, predictor->first_local + s};
    }
    return link;
}

static hz_chain_link *link_offsets(const hz_workspace *work, hz_chain_link *link) {
    const hz_graph *graph = work->graph;
    size_t locals = graph->layout->local_count;
    for (size_t m = 0; m < graph->move_count; m++) {
        size_t offset = graph->moves[m].predictor->offset, d = work->derivatives.directions[locals + m];
        if (offset != HZ_NONE && d != HZ_NONE) *link++ = (hz_chain_link){hz_splat(1), d, locals + offset};
    }
    return link;
}

/* The diagonal of the directions' Hessian is whole here. */
static void add_to_totals(const hz_workspace *work, const hz_chain_link *end, hz_lanes weights) {
    const hz_derivatives *derivatives = &work->derivatives;
    const hz_chain_link *links = derivatives->links;
    for (const hz_chain_link *link = links; link < end; link++) {
        const hz_lanes *row = hz_hessian_row(derivatives, link->direction);
        double *totals = work->evaluation->hessian + link->index * work->graph->layout->local_count;
        hz_lanes factor = weights * link->factor;
        work->evaluation->gradient[link->index] += hz_lane_sum(factor * derivatives->gradient[link->direction]);
        for (const hz_chain_link *other = links; other < link; other++)
            totals[other->index] += hz_lane_sum(factor * other->factor * row[other->direction]);
        totals[link->index] += 0.5 * hz_lane_sum(factor * link->factor * row[link->direction]);
    }
}

/* Lanes may belong to the same subject. */
static void scatter(const hz_segment_batch *batch, hz_lanes values, double *table, size_t stride) {
    for (size_t lane = 0; lane < batch->count; lane++) table[batch->subjects[lane] * stride] += values[lane];
}

static void add_to_subjects(const hz_workspace *work, const hz_chain_link *offset_links, const hz_chain_link *end) {
    const hz_derivatives *derivatives = &work->derivatives;
    const hz_evaluation *evaluation = work->evaluation;
    size_t locals = work->graph->layout->local_count, offsets = work->graph->layout->offset_count;
    size_t width = locals + offsets;
    for (const hz_chain_link *link = derivatives->links; link < end; link++) {
        hz_lanes score = link->factor * derivatives->gradient[link->direction];
        scatter(work->batch, score, evaluation->scores + link->index, width);
        for (const hz_chain_link *offset = offset_links; evaluation->offset_hessians && offset < end; offset++)
            scatter(work->batch, link->factor * *hz_hessian_pair(derivatives, link->direction, offset->direction),
                    evaluation->offset_hessians + (offset->index - locals) * width + link->index, offsets * width);
    }
}

void hz_chain_to_parameters(hz_workspace *work, hz_lanes weights) {
    hz_derivatives *derivatives = &work->derivatives;
    for (size_t d = 0; d < derivatives->count; d++) *hz_hessian_pair(derivatives, d, d) *= 2;
    hz_chain_link *end = link_parameters(work, derivatives->links);
    add_to_totals(work, end, weights);
    if (work->evaluation->scores) add_to_subjects(work, end, link_offsets(work, end));
}
