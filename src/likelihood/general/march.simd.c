#include "likelihood/general/march.h"

enum { MOST_TRIALS = 2 * HZ_MOST_LOAD };

/* A piece that starts at time 0 is followed back until every cumulative intensity has shrunk by exp(-DEPTH). */
static const double DEPTH = 30;
/* Over steps that are shorter than this share of their time, the rounding of the nodes' times passes for roughness. */
static const double RESOLUTION = 1e-9;
/* The probability of a state that is k transitions away grows as t^k, which looks rough on a first step of any length.
 * On this share of a piece it no longer matters. */
static const double FINEST_WIDTH = 1.0 / 64;

static void enter(hz_workspace *work, size_t stretch, bool instant) {
    const hz_stretch *sets = &work->batch->stretches[stretch];
    hz_stage_enter(work, stretch, instant ? sets->origins : sets->during, instant ? sets->states : ~(hz_states)0);
}

void hz_march_start(hz_workspace *work, hz_march *march, size_t stretch, bool instant) {
    march->step = (hz_step){.near = 1, .stretch = stretch, .instant = instant};
    march->position = hz_stretch_start(work, stretch + 1);
    march->start = instant ? hz_splat(-INFINITY) : hz_stretch_start(work, stretch);
    march->pending = march->position > march->start;
    march->trials = 0;
    march->failed = false;
    if (hz_any_lane(march->pending)) enter(work, stretch, instant);
}

/* Moves to the latest span in which some lane has time left. */
static void begin_piece(hz_workspace *work, hz_march *march) {
    hz_stage *stage = &work->stage;
    hz_step *step = &march->step;
    step->cursor = hz_lane_max(hz_select(march->pending, march->position, hz_splat(-INFINITY)));
    hz_lanes knot = hz_splat(hz_stage_locate(work, step->cursor));
    hz_mask active = march->pending & (march->position > knot);
    step->end = hz_select(active, march->position, hz_splat(step->cursor));
    if (step->instant) {
        step->extent = hz_where(active, hz_splat(1));
        march->pending &= ~active;
        return;
    }
    hz_lanes from = hz_select(active, hz_max(march->start, knot), step->end);
    march->position = hz_select(active, from, march->position);
    march->pending = march->position > march->start;
    step->near = 0;
    step->width = 1;
    step->extent = step->end - from;
    march->finest = FINEST_WIDTH;
    if (stage->log_time) {
        step->extent = hz_min(hz_ln(step->end / hz_abs(from)), hz_splat(DEPTH / stage->least_power));
        double growth = stage->greatest_power * hz_lane_max(step->extent);
        /* On a longer step an intensity could underflow at every node, and so look smooth. */
        step->width = 1 / fmax(1, ceil(growth / HZ_STEP_INTENSITY));
        march->finest = fmin(FINEST_WIDTH, 1 / growth);
    }
    for (size_t r = 0; r < stage->rate_count; r++) stage->rates[r].later = hz_splat(0);
}

/* The largest lane, or NaN if any is. */
static double worst(hz_lanes values) {
    if (!hz_any_lane(~(values <= 0))) return 0;
    return hz_any_lane(~(values <= INFINITY)) ? NAN : hz_lane_max(values);
}

static double roughness_of_rates(const hz_workspace *work, const hz_step *step) {
    const hz_stage *stage = &work->stage;
    const hz_collocation *rule = &work->graph->rule;
    hz_lanes squared = {0}, poison = {0};
    for (const hz_rate *rate = stage->rates; rate < stage->rates + stage->rate_count; rate++) {
        if (rate->polynomial && !stage->log_time) continue;
        hz_lanes integral = hz_weigh(rule->weights, rate->values);
        poison += 0 * integral;
        hz_lanes own = hz_roughness(rule, rate->values, integral);
        /* The error is the integral times the square of its roughness, and matters beside the later part too. */
        squared = hz_max(squared, own * own * integral / (integral + rate->later + DBL_MIN));
    }
    hz_lanes resolution = RESOLUTION * (stage->log_time ? hz_splat(1) : hz_abs(step->end));
    return sqrt(worst(hz_where(step->width * step->extent > resolution, squared) + poison));
}

bool hz_march_judge(hz_march *march, const hz_strain *strain) {
    double roughness = march->step.width > march->finest ? worst(strain->roughness) : 0;
    if (roughness > march->roughness) march->roughness = roughness;
    /* Errors add up over the steps, so the more there are, the lighter each must be. */
    march->load = worst(strain->load) * (1 - 0.025 * fmax(ilogb(march->step.width), -12));
    return march->load <= 1 && march->roughness <= 1;
}

/* Moves past the last proposal if it was accepted. Divides what is left of the piece evenly into steps that should
 * just be accepted. */
static void advance(hz_workspace *work, hz_march *march) {
    hz_stage *stage = &work->stage;
    hz_step *step = &march->step;
    if (march->load <= 1 && march->roughness <= 1) {
        step->near = step->width < 1 - step->near ? step->near + step->width : 1;
        if (step->near == 1) return;
        for (hz_rate *rate = stage->rates; rate < stage->rates + stage->rate_count; rate++)
            rate->later += hz_weigh(work->graph->rule.weights, rate->values);
    }
    double excess = fmax(march->load, pow(march->roughness, 1.0 / 7));
    double width = step->width * fmin(0.95 / excess, 4), left = 1 - step->near;
    step->width = left / ceil(left / width);
    march->failed = !(march->load <= HZ_MOST_LOAD && march->roughness < INFINITY) || ++march->trials > MOST_TRIALS;
}

bool hz_march_next(hz_workspace *work, hz_march *march) {
    do {
        if (march->step.near < 1) advance(work, march);
        if (march->failed) return false;
        if (march->step.near == 1) {
            if (!hz_any_lane(march->pending)) return false;
            begin_piece(work, march);
        }
        hz_stage_evaluate(work, &march->step);
        march->load = 0;
        march->roughness = march->step.instant ? 0 : roughness_of_rates(work, &march->step);
    } while (!(march->roughness <= 1));
    return true;
}

void hz_march_revisit(hz_workspace *work, const hz_step *step, const hz_step *previous) {
    if (!previous || previous->stretch != step->stretch || previous->instant != step->instant)
        enter(work, step->stretch, step->instant);
    hz_stage_locate(work, step->cursor);
    hz_stage_evaluate(work, step);
}
