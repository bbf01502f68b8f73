/* Every intensity is a spline or 1, times the exponential of a sum of terms. */
#include "likelihood/general/rates.h"

/* A rate while its terms are being listed. `count` is a constant wherever these functions are inlined. */
typedef struct builder {
    hz_lanes steady;          /* the part of the exponent that is constant over the step */
    hz_lanes timed[HZ_NODES]; /* and the rest, if `is_timed` */
    bool is_timed;
    hz_rate_term *next;
} builder;

/* De Boor's recurrence only adds and multiplies positive numbers, so it stays accurate where a spline vanishes. */
HZ_INLINE void evaluate_basis(const hz_cubic_span *span, const hz_lanes *times, size_t count,
                              hz_lanes basis[HZ_CUBIC][HZ_NODES]) {
    for (size_t i = 0; i < count; i++) {
        hz_lanes values[HZ_CUBIC] = {hz_splat(1)};
        for (size_t d = 0; d < HZ_CUBIC - 1; d++) {
            hz_lanes carry = {0};
            for (size_t k = 0; k <= d; k++) {
                hz_lanes share = values[k] * span->inverses[d][k];
                values[k] = carry + (span->above[k] - times[i]) * share;
                carry = (times[i] - span->below[d - k]) * share;
            }
            values[d + 1] = carry;
        }
        for (size_t k = 0; k < HZ_CUBIC; k++) basis[k][i] = values[k] * span->factors[k];
    }
}

HZ_INLINE void add_term(builder *rate, size_t key, const hz_lanes *shape) {
    rate->next->key = key;
    rate->next++->shape = shape;
}

HZ_INLINE void add_to_exponent(builder *rate, double factor, const hz_lanes *shape, size_t count) {
    rate->is_timed = true;
    for (size_t i = 0; i < count; i++) rate->timed[i] += factor * shape[i];
}

HZ_INLINE void add_timed_term(const hz_workspace *work, builder *rate, size_t local, const hz_lanes *shape,
                              size_t count) {
    add_term(rate, local, shape);
    add_to_exponent(rate, work->graph->parameters[local], shape, count);
}

/* A term whose shape is intercept + slope * (t - origin). */
HZ_INLINE void add_line(const hz_workspace *work, builder *rate, size_t local, hz_lanes intercept, double slope,
                        hz_lanes origin, size_t count) {
    hz_lanes *shape = rate->next->own_shape;
    for (size_t i = 0; i < count; i++) shape[i] = intercept + slope * (work->stage.times[i] - origin);
    add_timed_term(work, rate, local, shape, count);
}

/* Per unit of log time, the log intensity is p[1] + p[0] + exp(p[0]) log(t / centre). */
HZ_INLINE void add_weibull_shape(const hz_workspace *work, builder *rate, size_t local, size_t count) {
    double log_power = work->graph->parameters[local], power = exp(log_power);
    hz_lanes *shape = rate->next->own_shape;
    for (size_t i = 0; i < count; i++) shape[i] = 1 + power * work->stage.log_times[i];
    add_term(rate, local, shape);
    add_to_exponent(rate, 1, shape, count);
    rate->steady += log_power - 1;
}

/* Returns the constant factor that the family leaves out of its exponent. */
HZ_INLINE double add_baseline(const hz_workspace *work, const hz_move *move, builder *rate, size_t count) {
    const hz_baseline *baseline = move->baseline;
    const hz_curve_values *curve = &work->stage.curves[move->curve];
    size_t first = baseline->first_local;
    switch (baseline->family) {
    case HZ_SPLINE:
        for (size_t k = 0; k < HZ_CUBIC; k++) add_term(rate, first + curve->span + k, curve->basis[k]);
        return 1;
    case HZ_LOG_SPLINE:
        for (size_t k = 0; k < HZ_CUBIC; k++)
            add_timed_term(work, rate, first + curve->span + k, curve->basis[k], count);
        return 1;
    case HZ_WEIBULL: add_weibull_shape(work, rate, first, count); return 1;
    case HZ_GOMPERTZ:
        add_line(work, rate, first + 1, hz_splat(0), 1 / baseline->scale, hz_splat(baseline->centre), count);
        break;
    case HZ_PIECEWISE:
        add_term(rate, first + curve->span, work->stage.ones);
        rate->steady += work->graph->parameters[first + curve->span];
        break;
    case HZ_CONSTANT: break;
    }
    return 1 / baseline->scale;
}

HZ_INLINE void add_timed_slot(const hz_workspace *work, const hz_slot *slot, size_t local, builder *rate,
                              size_t count) {
    const hz_layout *layout = work->graph->layout;
    hz_lanes value = work->columns[slot->column], *shape = rate->next->own_shape;
    if (slot->basis != HZ_NONE) {
        const hz_curve_values *curve = &work->stage.curves[hz_term_curve(work->graph, slot->term)];
        if (slot->basis < curve->span || slot->basis >= curve->span + HZ_CUBIC) return;
        for (size_t i = 0; i < count; i++) shape[i] = value * curve->basis[slot->basis - curve->span][i];
        add_timed_term(work, rate, local, shape, count);
    } else if (layout->columns[slot->column].calendar) {
        add_line(work, rate, local, value, layout->columns[slot->column].drift, hz_splat(layout->time_centre), count);
    } else {
        hz_fill_lanes(shape, count, value);
        add_term(rate, local, shape);
        rate->steady += work->graph->parameters[local] * value;
    }
}

/* `lengths` turn an intensity into a rate per step. */
HZ_INLINE void evaluate_rate(hz_workspace *work, hz_rate *rate, const hz_lanes *lengths, size_t count) {
    const hz_graph *graph = work->graph;
    const hz_move *move = rate->move;
    hz_stage *stage = &work->stage;
    builder built;
    built.steady = rate->level;
    hz_fill_lanes(built.timed, count, hz_splat(0));
    built.is_timed = false;
    built.next = rate->terms = stage->terms + stage->term_count;

    double factor = add_baseline(work, move, &built, count);
    for (size_t s = 0; rate->timed_slots && s < move->predictor->slot_count; s++)
        if (!hz_slot_is_steady(work, &move->predictor->slots[s]))
            add_timed_slot(work, &move->predictor->slots[s], move->predictor->first_local + s, &built, count);
    if (move->duration)
        add_line(work, &built, graph->layout->duration_local, hz_splat(0), 1 / graph->layout->time_scale,
                 stage->duration_origin, count);
    if (rate->has_level) add_term(&built, graph->layout->local_count + (size_t)(move - graph->moves), stage->ones);
    rate->end = built.next;
    stage->term_count = (size_t)(built.next - stage->terms);

    bool spline = move->baseline->family == HZ_SPLINE;
    hz_lanes *exponential = spline ? rate->unit : rate->values;
    if (built.is_timed) {
        for (size_t i = 0; i < count; i++) exponential[i] = factor * lengths[i] * hz_exp(built.steady + built.timed[i]);
    } else {
        hz_lanes constant = factor * hz_exp(built.steady);
        for (size_t i = 0; i < count; i++) exponential[i] = constant * lengths[i];
    }
    rate->log_terms = spline ? rate->terms + HZ_CUBIC : rate->terms;
    if (!spline) return;
    const hz_curve_values *curve = &stage->curves[move->curve];
    const double *coefficients = graph->parameters + rate->terms->key;
    for (size_t i = 0; i < count; i++) {
        hz_lanes sum = coefficients[0] * curve->basis[0][i];
        for (size_t k = 1; k < HZ_CUBIC; k++) sum += coefficients[k] * curve->basis[k][i];
        rate->values[i] = sum * rate->unit[i];
    }
}

/* Sets the times of the nodes, and the derivatives of time and of log time in the step's own variable. */
HZ_INLINE void place_nodes(hz_workspace *work, const hz_step *step, size_t count, hz_lanes *lengths,
                           hz_lanes *log_lengths) {
    hz_stage *stage = &work->stage;
    hz_lanes log_end = stage->log_time ? hz_ln(step->end / work->graph->layout->time_centre) : hz_splat(0);
    if (count == 1) {
        stage->times[0] = step->end;
        stage->log_times[0] = log_end;
        lengths[0] = step->extent;
        log_lengths[0] = step->extent / step->end;
        return;
    }
    for (size_t i = 0; i < count; i++) {
        hz_lanes distance = (step->near + step->width * work->graph->rule.nodes[count - 1 - i]) * step->extent;
        lengths[i] = log_lengths[i] = step->width * step->extent;
        if (stage->log_time) {
            stage->log_times[i] = log_end - distance;
            stage->times[i] = step->end * hz_exp(-distance);
            lengths[i] *= stage->times[i];
        } else {
            stage->times[i] = step->end - distance;
        }
    }
}

HZ_INLINE void evaluate_stage(hz_workspace *work, const hz_step *step, size_t count) {
    hz_stage *stage = &work->stage;
    hz_lanes lengths[HZ_NODES], log_lengths[HZ_NODES];
    place_nodes(work, step, count, lengths, log_lengths);
    for (size_t k = 0; k < stage->staged_curve_count; k++) {
        size_t c = stage->staged_curves[k];
        const hz_cubic_span *spans = work->graph->curves[c].spans;
        if (spans) evaluate_basis(&spans[stage->curves[c].span], stage->times, count, stage->curves[c].basis);
    }
    stage->node_count = count;
    stage->term_count = 0;
    for (hz_rate *rate = stage->rates; rate < stage->rates + stage->rate_count; rate++)
        evaluate_rate(work, rate, rate->move->baseline->family == HZ_WEIBULL ? log_lengths : lengths, count);
}

void hz_stage_evaluate(hz_workspace *work, const hz_step *step) {
    if (step->instant)
        evaluate_stage(work, step, 1);
    else
        evaluate_stage(work, step, HZ_NODES);
}
