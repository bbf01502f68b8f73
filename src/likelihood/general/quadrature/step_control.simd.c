#include "likelihood/general/quadrature/step_control.h"

enum { MOST_TRIALS = 2 * HZ_MAX_STIFFNESS };

/* A piece that starts at time 0 is followed back until every cumulative intensity has shrunk by exp(-DEPTH). */
static const double DEPTH = 30;
/* Over steps shorter than this share of their time, the rounding of the nodes' times would pass for quadrature
 * error. */
static const double RESOLUTION = 1e-9;
/* The probability of a state that is k transitions away grows as t^k, which fails the error test on a first step of
 * any length. Below this share of a piece the test is waived, since the step adds too little to matter. */
static const double FINEST_WIDTH = 1.0 / 64;

static void enter(hz_workspace *work, size_t stretch, bool instant) {
    const hz_stretch *sets = &work->batch->stretches[stretch];
    hz_select_transitions(work, stretch, instant ? sets->origins : sets->during,
                          instant ? sets->states : ~(hz_states)0);
}

void hz_step_control_start(hz_workspace *work, hz_step_control *control, size_t stretch, bool instant) {
    control->step =
        (hz_time_step){.covered = 1, .stretch = stretch, .node_count = instant ? 1 : HZ_STEP_NODES, .instant = instant};
    control->position = hz_stretch_start(work, stretch + 1);
    control->start = instant ? hz_splat(-INFINITY) : hz_stretch_start(work, stretch);
    control->pending = control->position > control->start;
    control->trials = 0;
    control->failed = false;
    if (hz_any_lane(control->pending)) enter(work, stretch, instant);
}

/* Moves to the latest span in which some lane has time left. */
static void begin_piece(hz_workspace *work, hz_step_control *control) {
    hz_active_transitions *active = &work->active;
    hz_time_step *step = &control->step;
    step->span_time = hz_lane_max(hz_select(control->pending, control->position, hz_splat(-INFINITY)));
    for (size_t lane = 0; work->graph->clocks && lane < HZ_LANES; lane++)
        if (control->pending[lane] && control->position[lane] == step->span_time)
            step->span_origin = active->duration_origin[lane];
    hz_lanes knot = hz_locate_spans(work, step, control->position);
    hz_mask in_span = control->pending & (control->position > knot);
    step->end = hz_select(in_span, control->position, hz_splat(step->span_time));
    if (step->instant) {
        step->extent = hz_where(in_span, hz_splat(1));
        control->pending &= ~in_span;
        return;
    }
    hz_lanes from = hz_select(in_span, hz_max(control->start, knot), step->end);
    control->position = hz_select(in_span, from, control->position);
    control->pending = control->position > control->start;
    step->covered = 0;
    step->width = 1;
    step->extent = step->end - from;
    control->finest = FINEST_WIDTH;
    if (active->log_time) {
        hz_lanes origin = hz_where(in_span, active->log_duration ? active->duration_origin : hz_splat(0));
        step->extent = hz_min(hz_where(in_span, hz_ln((step->end - origin) / hz_abs(from - origin))),
                              hz_splat(DEPTH / active->least_power));
        double growth = active->greatest_power * hz_lane_max(step->extent);
        /* On a longer step an intensity could underflow at every node, and so look smooth. */
        step->width = 1 / fmax(1, ceil(growth / HZ_STEP_CUMULATIVE));
        control->finest = fmin(FINEST_WIDTH, 1 / growth);
    }
    for (size_t r = 0; !active->polynomial && r < active->intensity_count; r++)
        active->intensities[r].later = hz_splat(0);
}

/* The largest lane, or NaN if any is. */
static double worst(hz_lanes values) {
    if (!hz_any_lane(~(values <= 0))) return 0;
    return hz_any_lane(~(values <= INFINITY)) ? NAN : hz_lane_max(values);
}

/* Equation (6) for the active intensities, in the worst lane. Polynomials are integrated exactly. */
static double error_of_intensities(const hz_workspace *work, const hz_time_step *step) {
    const hz_active_transitions *active = &work->active;
    const hz_collocation *rule = &work->graph->rule;
    hz_lanes squared = {0}, nan_if_infinite = {0};
    for (const hz_step_intensity *intensity = active->intensities;
         intensity < active->intensities + active->intensity_count; intensity++) {
        if (intensity->fixed->polynomial && !active->log_time) continue;
        hz_lanes integral = hz_weighted_sum(rule->weights, intensity->values);
        nan_if_infinite += 0 * integral;
        hz_lanes own = hz_quadrature_error(rule, intensity->values, integral);
        /* The absolute error is the integral times the estimate squared; it is compared with the piece's integral so
         * far. */
        squared = hz_max(squared, own * own * integral / (integral + intensity->later + DBL_MIN));
    }
    hz_lanes resolution = RESOLUTION * (active->log_time ? hz_splat(1) : hz_abs(step->end));
    return sqrt(worst(hz_where(step->width * step->extent > resolution, squared) + nan_if_infinite));
}

bool hz_step_control_accepts(hz_step_control *control, const hz_step_error *estimate) {
    double quadrature_error = control->step.width > control->finest ? worst(estimate->quadrature_error) : 0;
    if (quadrature_error > control->quadrature_error) control->quadrature_error = quadrature_error;
    /* Errors add up over the steps, so shorter steps are allowed less stiffness. */
    control->stiffness = worst(estimate->stiffness) * (1 - 0.025 * fmax(ilogb(control->step.width), -12));
    return control->stiffness <= 1 && control->quadrature_error <= 1;
}

/* Moves past the last proposal if it was accepted, and chooses the next width: the last one times
 *     min(4, 0.95 / max(stiffness, error^(1/7))),
 * shortened so that it divides what is left of the piece evenly. */
static void advance(hz_workspace *work, hz_step_control *control) {
    hz_active_transitions *active = &work->active;
    hz_time_step *step = &control->step;
    if (control->stiffness <= 1 && control->quadrature_error <= 1) {
        step->covered = step->width < 1 - step->covered ? step->covered + step->width : 1;
        if (step->covered == 1) return;
        for (hz_step_intensity *intensity = active->intensities;
             !active->polynomial && intensity < active->intensities + active->intensity_count; intensity++)
            intensity->later += hz_weighted_sum(work->graph->rule.weights, intensity->values);
    }
    double excess = fmax(control->stiffness, pow(control->quadrature_error, 1.0 / 7));
    double width = step->width * fmin(0.95 / excess, 4), left = 1 - step->covered;
    step->width = left / ceil(left / width);
    control->failed = !(control->stiffness <= HZ_MAX_STIFFNESS && control->quadrature_error < INFINITY) ||
                      ++control->trials > MOST_TRIALS;
}

bool hz_step_control_next(hz_workspace *work, hz_step_control *control) {
    do {
        if (control->step.covered < 1) advance(work, control);
        if (control->failed) return false;
        if (control->step.covered == 1) {
            if (!hz_any_lane(control->pending)) return false;
            begin_piece(work, control);
        }
        hz_evaluate_intensities(work, &control->step);
        control->stiffness = 0;
        control->quadrature_error =
            control->step.instant || work->active.polynomial ? 0 : error_of_intensities(work, &control->step);
    } while (!(control->quadrature_error <= 1));
    return true;
}

void hz_replay_step(hz_workspace *work, const hz_time_step *step, const hz_time_step *previous) {
    if (!previous || previous->stretch != step->stretch || previous->instant != step->instant)
        enter(work, step->stretch, step->instant);
    (void)hz_locate_spans(work, step, step->end);
    hz_evaluate_intensities(work, step);
}
