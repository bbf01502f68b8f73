/* The chain rule (10), from derivatives in directions to derivatives in parameters and offsets: J' g and J' H J. */
#include "likelihood/general/intensities/derivatives.h"

/* Adds c_j times the Hessian's row of each of `count` coefficients to that of the last direction, up to its diagonal.
 */
HZ_INLINE void add_spline_rows(const hz_workspace *work, const size_t *directions, size_t count, size_t last) {
    const hz_derivatives derivatives = work->derivatives;
    hz_lanes *row = hz_hessian_row(&derivatives, last);
    double coefficients[4];
    for (size_t i = 0; i < count; i++) coefficients[i] = work->graph->parameters[derivatives.keys[directions[i]]];
    for (size_t d = 0; d < last; d++) {
        hz_lanes sum = row[d];
        for (size_t i = 0; i < count; i++) sum += coefficients[i] * *hz_hessian_pair(&derivatives, directions[i], d);
        row[d] = sum;
    }
}

/* An intensity with its own additive spline depends on c_j exp(intercept) alone, so the derivative in the intercept is
 * the sum of c_j times that in c_j. This opens that direction, from a list of the c_j's. The diagonal of the Hessian is
 * whole. */
static void derive_intercept(hz_workspace *work, size_t transition, const size_t *directions, size_t count) {
    const size_t own = hz_direction_of(&work->derivatives, work->graph->layout->local_count + transition);
    const hz_derivatives derivatives = work->derivatives;
    hz_lanes *row = hz_hessian_row(&derivatives, own), score = {0}, curvature = {0};
    size_t first = 0;
    for (; first + 4 <= count; first += 4) add_spline_rows(work, directions + first, 4, own);
    for (; first < count; first++) add_spline_rows(work, directions + first, 1, own);
    for (const size_t *j = directions; j < directions + count; j++) {
        double coefficient = work->graph->parameters[derivatives.keys[*j]];
        score += coefficient * derivatives.gradient[*j];
        curvature += coefficient * (row[*j] += derivatives.gradient[*j]);
    }
    derivatives.gradient[own] = score;
    row[own] = curvature;
}

static void derive_intercepts(hz_workspace *work) {
    const hz_graph *graph = work->graph;
    for (size_t t = 0; t < graph->transition_count; t++) {
        const hz_graph_transition *transition = &graph->transitions[t];
        if (!transition->own_spline || work->fixed[t].batch != work->batch_number ||
            (transition->predictor->slot_count == 0 && transition->predictor->offset == HZ_NONE))
            continue;
        const size_t *of_keys = work->derivatives.directions + transition->baseline->first_local;
        size_t directions[HZ_MAX_KNOTS + HZ_CUBIC], count = 0;
        for (size_t j = 0; j < transition->baseline->size; j++)
            if (of_keys[j] != HZ_NONE) directions[count++] = of_keys[j];
        if (count > 0) derive_intercept(work, t, directions, count);
    }
}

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
        const bool all_fixed = !work->fixed[key - locals].has_varying_slots;
        for (size_t s = 0; s < predictor->slot_count; s++)
            if (all_fixed || hz_slot_is_time_fixed(work, &predictor->slots[s]))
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

/* Adds to the evaluation the lanes of `factor` times one row of a packed triangle, whose columns are these parameters.
 */
HZ_INLINE void add_row(const hz_workspace *work, const size_t *indices, size_t a, hz_lanes factor, const hz_lanes *row,
                       hz_lanes slope) {
    double *totals = work->evaluation->hessian + indices[a] * work->graph->layout->local_count;
    size_t b = 0;
    for (; b + 4 <= a; b += 4) {
        double sums[4] = {0};
        hz_lanes products[4];
        for (size_t i = 0; i < 4; i++) products[i] = factor * row[b + i];
        hz_add_lane_sums(sums, products);
        for (size_t i = 0; i < 4; i++) totals[indices[b + i]] += sums[i];
    }
    for (; b <= a; b++) totals[indices[b]] += (b == a ? 0.5 : 1) * hz_lane_sum(factor * row[b]);
    work->evaluation->gradient[indices[a]] += hz_lane_sum(factor * slope);
}

void hz_flush_totals(const hz_workspace *work) {
    hz_pending_totals *pending = work->derivatives.pending;
    hz_lanes *row = pending->hessian;
    for (size_t a = 0; a < pending->count; row += ++a)
        add_row(work, pending->indices, a, hz_splat(1), row, pending->gradient[a]);
    hz_fill_lanes(pending->hessian, (size_t)(row - pending->hessian), hz_splat(0));
    hz_fill_lanes(pending->gradient, pending->count, hz_splat(0));
    pending->count = 0;
}

/* Makes the pending totals those of the Jacobian's parameters. */
static void match_pending(const hz_workspace *work, size_t count) {
    const size_t *indices = work->derivatives.indices;
    hz_pending_totals *pending = work->derivatives.pending;
    if (count == pending->count && memcmp(pending->indices, indices, count * sizeof *indices) == 0) return;
    hz_flush_totals(work);
    pending->count = count;
    memcpy(pending->indices, indices, count * sizeof *indices);
}

/* Whether a key's direction is one parameter, or an intercept that holds nothing else. */
static bool is_parameter(const hz_graph *graph, size_t key) {
    if (key < graph->layout->local_count) return true;
    const hz_graph_transition *transition = &graph->transitions[key - graph->layout->local_count];
    return transition->intercept_local != HZ_NONE && transition->predictor->slot_count == 0;
}

/* Adds the rows of the first directions, as long as they are parameters themselves. Returns their number. */
static size_t add_parameter_rows(const hz_workspace *work, hz_lanes weights) {
    const hz_derivatives derivatives = work->derivatives;
    size_t count = 0;
    for (; count < derivatives.count && is_parameter(work->graph, derivatives.keys[count]); count++)
        derivatives.pending->gradient[count] += weights * derivatives.gradient[count];
#pragma GCC unroll 4
    for (size_t i = 0; i < count * (count + 1) / 2; i++)
        derivatives.pending->hessian[i] += weights * derivatives.hessian[i];
    return count;
}

/* Adds `height` rows from `first` on, which are multiples of one. Its first `plain` columns are those of `hessian`. */
HZ_INLINE void add_multiples(const hz_derivatives *derivatives, size_t first, size_t height, size_t plain,
                             hz_lanes weights) {
    const hz_jacobian_entry *entries = derivatives->jacobian + first;
    const hz_lanes *hessian = hz_hessian_row(derivatives, entries->direction), *row = derivatives->row;
    hz_lanes factors[4], *sums[4];
    for (size_t i = 0; i < height; i++) {
        factors[i] = weights * entries[i].factor;
        sums[i] = derivatives->pending->hessian + (first + i) * (first + i + 1) / 2;
        derivatives->pending->gradient[first + i] += factors[i] * derivatives->gradient[entries->direction];
    }
    for (size_t b = 0; b < first; b++) {
        hz_lanes entry = (b < plain ? hessian : row)[b];
        for (size_t i = 0; i < height; i++) sums[i][b] += factors[i] * entry;
    }
    for (size_t i = 0; i < height; i++)
        for (size_t b = first; b <= first + i; b++) sums[i][b] += factors[i] * row[b];
}

/* The diagonal of the directions' Hessian is whole here. The entries of one direction share their row of H J. */
static void add_to_totals(const hz_workspace *work, size_t count, hz_lanes weights) {
    const hz_derivatives derivatives = work->derivatives;
    const hz_jacobian_entry *jacobian = derivatives.jacobian;
    const bool pending = count <= HZ_MOST_PENDING;
    for (size_t a = 0; a < count; a++) derivatives.indices[a] = jacobian[a].index;
    if (pending) match_pending(work, count);
    const size_t plain = pending ? add_parameter_rows(work, weights) : 0;
    for (size_t a = plain, end = a; a < count;) {
        const size_t direction = jacobian[a].direction;
        const hz_lanes *hessian = hz_hessian_row(&derivatives, direction);
        while (end < count && jacobian[end].direction == direction) end++;
        for (size_t b = plain; b < end; b++) derivatives.row[b] = jacobian[b].factor * hessian[jacobian[b].direction];
        for (; !pending && a < end; a++)
            add_row(work, derivatives.indices, a, weights * jacobian[a].factor, derivatives.row,
                    derivatives.gradient[direction]);
        for (; a + 4 <= end; a += 4) add_multiples(&derivatives, a, 4, plain, weights);
        for (; a < end; a++) add_multiples(&derivatives, a, 1, plain, weights);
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
    derive_intercepts(work);
    hz_jacobian_entry *end = list_parameters(work, derivatives->jacobian);
    add_to_totals(work, (size_t)(end - derivatives->jacobian), weights);
    if (work->evaluation->scores) add_to_subjects(work, end, list_offsets(work, end));
}
