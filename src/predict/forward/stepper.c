#include "predict/forward/stepper.h"

#include <math.h>
#include <string.h>

/* With largest_exit, these limits keep a step's local error near 1e-9. */
static const double largest_change = 0.2;   /* of an intensity over a step, times the width */
static const double largest_quartic = 0.01; /* of an intensity, relative to its size */
static const double negligible = 1e-12;
static const double largest_intensity = 1e150;
static const double longest_horizon = 1e9; /* in units of the layout's time scale */
enum { MOST_TRIES = 200000 };

hz_solution_shape hz_solution_shape_of(const hz_model *model) {
    size_t states = model->states.count, flows = 2 * states + model->transition_count;
    size_t width = flows + (model->semi_markov ? model->transition_count : 0);
    return (hz_solution_shape){states, 2 * states, flows, width, states * width};
}

hz_stepper *hz_stepper_create(const hz_model *model, hz_states states) {
    hz_stepper *stepper = HZ_NEW(hz_stepper, 1);
    if (!stepper) return NULL;
    *stepper = (hz_stepper){.model = model, .states = states, .shape = hz_solution_shape_of(model)};
    stepper->radau = hz_radau_create(model, states);
    stepper->solution = HZ_NEW(double, stepper->shape.size);
    stepper->alphas = HZ_NEW(hz_stage_values, model->transition_count);
    stepper->occupancy = HZ_NEW(hz_stage_values, model->states.count * model->states.count);
    if (stepper->radau && stepper->solution && stepper->alphas && stepper->occupancy) return stepper;
    hz_stepper_free(stepper);
    return NULL;
}

void hz_stepper_free(hz_stepper *stepper) {
    if (!stepper) return;
    hz_radau_free(stepper->radau);
    free(stepper->solution);
    free(stepper->alphas);
    free(stepper->occupancy);
    free(stepper);
}

static bool follows(const hz_stepper *stepper, size_t state) {
    return (stepper->states & hz_state_bit(state)) != 0;
}

static double larger(double a, double b) {
    return a > b ? a : b;
}

void hz_stepper_begin(hz_stepper *stepper, double time) {
    stepper->start = stepper->time = time;
    stepper->proposal = INFINITY;
    stepper->tries = 0;
    memset(stepper->solution, 0, stepper->shape.size * sizeof(double));
    for (size_t s = 0; s < stepper->model->states.count; s++) {
        stepper->solution[s * stepper->shape.width + s] = 1;
        stepper->cumulative_exit[s] = 0;
    }
}

/* The limit on width * exit intensity for a state: 1 at first. As its cumulative exit intensity grows the state
 * empties, the fast transient is gone, and the limit grows too. It does so later towards a finite end, since prevalence
 * among few survivors needs a small relative error. */
static double largest_exit(double cumulative_exit, bool endless) {
    return larger(1, endless || cumulative_exit > 80 ? cumulative_exit / 4 : cumulative_exit / 16);
}

/* Evaluates the intensities for a step to `end`, and returns its width over the longest that the limits allow. */
static double step_excess(hz_stepper *stepper, const hz_intensity_matrix *intensities, double end, bool endless) {
    const hz_model *model = stepper->model;
    double width = stepper->width = end - stepper->time, exits[HZ_MAX_STATES], size = 0, change = 0, quartic = 0;
    for (size_t i = 0; i < HZ_RADAU_STAGES; i++) stepper->times[i] = stepper->time + width * hz_radau_nodes[i];
    stepper->times[HZ_RADAU_STAGES - 1] = end;
    hz_stage_values durations;
    for (size_t i = 0; i < HZ_RADAU_STAGES; i++) durations[i] = stepper->times[i] - stepper->entered;
    for (size_t s = 0; s < model->states.count; s++) exits[s] = 0;
    for (size_t k = 0; k < model->transition_count; k++) {
        size_t from = model->transitions[k].from;
        if (!follows(stepper, from)) continue;
        double *alphas = stepper->alphas[k], low = largest_intensity, high = 0;
        hz_intensities_at(intensities, k, stepper->times, durations, HZ_RADAU_STAGES, alphas);
        for (size_t i = 0; i < HZ_RADAU_STAGES; i++) {
            if (!(alphas[i] < largest_intensity)) alphas[i] = largest_intensity;
            low = alphas[i] < low ? alphas[i] : low;
            high = larger(high, alphas[i]);
        }
        double share = 1 / largest_exit(stepper->cumulative_exit[from], endless);
        size = larger(size, exits[from] += width * high * share);
        change = larger(change, width * (high - low) * share * share);
        /* A drawn spline has a corner where it is cut off at zero, which is not worth shorter steps. */
        if (low > 0 && width * high > negligible)
            quartic = larger(quartic, fabs(hz_radau_quartic(stepper->radau, alphas)) / high);
    }
    return larger(size, sqrt(larger(change / largest_change, sqrt(quartic / largest_quartic))));
}

/* Step control: a step with excess e > 1 is rejected, and the next width is 0.9 / e times its own, within 0.1 to 4. */
static void choose_step(hz_stepper *stepper, const hz_intensity_matrix *intensities, double limit, bool endless) {
    double shortest = larger(1e-13 * fabs(stepper->time), 1e-290), room = limit - stepper->time;
    if (isinf(room) && isinf(stepper->proposal)) stepper->proposal = intensities->layout->time_scale;
    for (double excess = INFINITY; excess > 1; stepper->tries++) {
        double width = larger(stepper->proposal, shortest);
        if (width < room && room < 2 * width) width = room / 2;
        excess = step_excess(stepper, intensities, width < room ? stepper->time + width : limit, endless);
        double growth = excess < 0.225 ? 4 : excess > 9 ? 0.1 : 0.9 / excess;
        /* A step that a knot cut short says little about the next. */
        stepper->proposal = width >= room && excess < 0.225 ? width : stepper->width * growth;
        if (width <= shortest) excess = 0;
    }
}

static void accumulate(hz_stepper *stepper) {
    const hz_model *model = stepper->model;
    size_t states = model->states.count;
    hz_stage_values weights;
    for (size_t i = 0; i < HZ_RADAU_STAGES; i++) weights[i] = stepper->width * hz_radau_weights[i];
    for (size_t k = 0; k < model->transition_count; k++) {
        size_t from = model->transitions[k].from, to = model->transitions[k].to;
        if (!follows(stepper, from)) continue;
        hz_stage_values hazards;
        for (size_t i = 0; i < HZ_RADAU_STAGES; i++)
            stepper->cumulative_exit[from] += hazards[i] = weights[i] * stepper->alphas[k][i];
        for (size_t start = 0; start < states; start++) {
            if (!follows(stepper, start)) continue;
            double *row = stepper->solution + start * stepper->shape.width, flow = 0;
            for (size_t i = 0; i < HZ_RADAU_STAGES; i++)
                flow += hazards[i] * stepper->occupancy[start * states + from][i];
            row[stepper->shape.transitions + k] += flow;
            if (!follows(stepper, to)) row[to] += flow;
        }
    }
    for (size_t start = 0; start < states; start++)
        for (size_t s = 0; follows(stepper, start) && s < states; s++) {
            if (!follows(stepper, s)) continue;
            double *row = stepper->solution + start * stepper->shape.width, years = 0;
            const double *occupancy = stepper->occupancy[start * states + s];
            for (size_t i = 0; i < HZ_RADAU_STAGES; i++) years += weights[i] * occupancy[i];
            row[stepper->shape.years + s] += years;
            row[s] = occupancy[HZ_RADAU_STAGES - 1];
        }
}

/* Whether an infinite end is as good as reached: nobody is left, or those who are will stay. */
static bool has_reached_limit(const hz_stepper *stepper, double scale) {
    double elapsed = (stepper->time - stepper->start) / scale, left = 0;
    for (size_t start = 0; start < stepper->model->states.count; start++)
        for (size_t s = 0; follows(stepper, start) && s < stepper->model->states.count; s++)
            if (follows(stepper, s)) left += fabs(stepper->solution[start * stepper->shape.width + s]);
    return left * (1 + elapsed) < negligible || elapsed > longest_horizon;
}

static void take_limit(hz_stepper *stepper) {
    const hz_model *model = stepper->model;
    for (size_t start = 0; start < model->states.count; start++) {
        double *row = stepper->solution + start * stepper->shape.width;
        for (size_t s = 0; follows(stepper, start) && s < model->states.count; s++) {
            if (!follows(stepper, s)) continue;
            if (row[s] < negligible)
                row[s] = 0;
            else
                row[stepper->shape.years + s] = INFINITY;
        }
        for (size_t k = 0; follows(stepper, start) && k < model->transition_count; k++) {
            size_t from = model->transitions[k].from;
            bool still_flowing = follows(stepper, from) && row[from] * stepper->alphas[k][0] * stepper->width > 1;
            if (still_flowing) row[stepper->shape.transitions + k] = INFINITY;
        }
    }
    stepper->time = INFINITY;
}

bool hz_stepper_step(hz_stepper *stepper, hz_intensity_matrix *intensities, double end) {
    if (stepper->time >= end) return false;
    if (stepper->tries > MOST_TRIES) {
        for (size_t i = 0; i < stepper->shape.size; i++) stepper->solution[i] = NAN;
        return false;
    }
    if (isinf(end) && has_reached_limit(stepper, intensities->layout->time_scale)) {
        take_limit(stepper);
        return false;
    }
    double knot = hz_intensity_matrix_seek(intensities, stepper->time);
    choose_step(stepper, intensities, knot < end ? knot : end, isinf(end));
    hz_radau_step(stepper->radau, stepper->width, stepper->alphas, stepper->solution, stepper->shape.width,
                  stepper->occupancy);
    accumulate(stepper);
    stepper->time = stepper->times[HZ_RADAU_STAGES - 1];
    if (stepper->time == knot) memset(stepper->cumulative_exit, 0, sizeof stepper->cumulative_exit);
    return true;
}

void hz_stepper_advance(hz_stepper *stepper, hz_intensity_matrix *intensities, double end) {
    while (hz_stepper_step(stepper, intensities, end)) continue;
}
