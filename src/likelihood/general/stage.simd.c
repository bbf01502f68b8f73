/* The parts of the intensities that hold for a whole stretch or piece. */
#include "likelihood/general/rates.h"

HZ_INLINE hz_lanes gather(const double *table, size_t stride, const uint32_t *rows) {
    hz_lanes values = {0};
    for (size_t lane = 0; lane < HZ_LANES; lane++) values[lane] = table[rows[lane] * stride];
    return values;
}

static hz_lanes column_in(const hz_workspace *work, size_t column, size_t stretch) {
    return gather(work->segments->design + column, work->graph->layout->column_count,
                  work->batch->rows + stretch * HZ_LANES);
}

void hz_load_covariates(hz_workspace *work) {
    const hz_segment_batch *batch = work->batch;
    size_t columns = work->graph->layout->column_count;
    for (size_t c = 0; c < columns; c++) {
        work->columns[c] = column_in(work, c, 0);
        work->changing[c] = false;
    }
    work->loaded_stretch = 0;
    for (size_t k = 1; k < batch->stretch_count; k++) {
        if (memcmp(batch->rows, batch->rows + k * HZ_LANES, HZ_LANES * sizeof *batch->rows) == 0) continue;
        for (size_t c = 0; c < columns; c++)
            if (hz_any_lane(column_in(work, c, k) != work->columns[c])) work->changing[c] = true;
    }
}

static void stage_curve(hz_workspace *work, size_t curve) {
    hz_stage *stage = &work->stage;
    if (stage->curves[curve].staged || work->graph->curves[curve].knot_count == 0) return;
    stage->curves[curve].staged = true;
    stage->staged_curves[stage->staged_curve_count++] = curve;
}

static void stage_baseline(hz_workspace *work, hz_rate *rate) {
    hz_stage *stage = &work->stage;
    const hz_move *move = rate->move;
    const double *parameters = work->graph->parameters;
    hz_family family = move->baseline->family;
    rate->has_level = move->level_local != HZ_NONE;
    rate->level = hz_splat(rate->has_level ? parameters[move->level_local] : 0);
    rate->polynomial = !move->duration && (family == HZ_SPLINE || family == HZ_CONSTANT || family == HZ_PIECEWISE);
    stage_curve(work, move->curve);
    if (family != HZ_WEIBULL) return;
    double shape = exp(parameters[move->baseline->first_local]);
    stage->log_time = true;
    stage->least_power = fmin(stage->least_power, shape);
    stage->greatest_power = fmax(stage->greatest_power, shape);
}

static void stage_predictor(hz_workspace *work, hz_rate *rate) {
    const hz_graph *graph = work->graph;
    const hz_predictor *predictor = rate->move->predictor;
    hz_lanes level = rate->level;
    rate->timed_slots = false;
    for (size_t s = 0; s < predictor->slot_count; s++) {
        const hz_slot *slot = &predictor->slots[s];
        if (hz_slot_is_steady(work, slot)) {
            level += graph->parameters[predictor->first_local + s] * hz_slot_value(work, slot);
            rate->has_level = true;
            continue;
        }
        rate->timed_slots = true;
        if (slot->basis != HZ_NONE) stage_curve(work, hz_term_curve(graph, slot->term));
        if (slot->basis != HZ_NONE || graph->layout->columns[slot->column].calendar) rate->polynomial = false;
    }
    if (predictor->offset != HZ_NONE) {
        level +=
            gather(work->evaluation->offsets + predictor->offset, graph->layout->offset_count, work->batch->subjects);
        rate->has_level = true;
    }
    rate->level = level;
}

void hz_stage_enter(hz_workspace *work, size_t stretch, hz_states origins, hz_states targets) {
    const hz_graph *graph = work->graph;
    hz_stage *stage = &work->stage;
    for (size_t c = 0; stretch != work->loaded_stretch && c < graph->layout->column_count; c++)
        if (work->changing[c]) work->columns[c] = column_in(work, c, stretch);
    work->loaded_stretch = stretch;

    while (stage->staged_curve_count > 0)
        stage->curves[stage->staged_curves[--stage->staged_curve_count]].staged = false;
    stage->rate_count = 0;
    stage->log_time = false;
    stage->least_power = stage->greatest_power = 1;
    for (const hz_move *move = graph->moves; move < graph->moves + graph->move_count; move++) {
        if (!hz_holds_state(origins, move->from) || !hz_holds_state(targets, move->to)) continue;
        hz_rate *rate = &stage->rates[stage->rate_count++];
        rate->move = move;
        stage_baseline(work, rate);
        stage_predictor(work, rate);
    }
}

double hz_stage_locate(hz_workspace *work, double cursor) {
    hz_stage *stage = &work->stage;
    double knot = -INFINITY;
    for (size_t k = 0; k < stage->staged_curve_count; k++) {
        size_t c = stage->staged_curves[k];
        const hz_time_curve *curve = &work->graph->curves[c];
        size_t span = stage->curves[c].span = hz_span_of(curve->knots, curve->knot_count, cursor);
        if (span > 0 && curve->knots[span] > knot) knot = curve->knots[span];
    }
    return knot;
}
