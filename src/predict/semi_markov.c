/* Given the onset, the ill follow an ordinary survival model. For the healthy, those are integrated over the onset, on
 * the nodes of the steps that the healthy take. */
#include "predict/semi_markov.h"

#include <math.h>
#include <string.h>

typedef struct sweep {
    hz_passages *passages;
    hz_chain *chain;
    size_t healthy, ill, onset, dying;
    double *rows; /* for each time of the grid, the row of the healthy from the time that the sweep has come back to */
} sweep;

static size_t dying_transition(const hz_model *model) {
    size_t k = 0;
    while (!model->transitions[k].duration) k++;
    return k;
}

size_t hz_ill_state(const hz_model *model) {
    return model->transitions[dying_transition(model)].from;
}

/* Carries the ill on to `end`, and returns their row. */
static const double *follow_ill(const sweep *state, double end) {
    const hz_layout *layout = state->chain->layout;
    hz_stepper *stepper = state->passages->ill_stepper;
    hz_stepper_advance(stepper, state->chain, end);
    double *row = stepper->passage + state->ill * stepper->shape.width, alive = row[state->ill];
    double exponent = state->chain->local[layout->duration_local] * (end - state->chain->onset) / layout->time_scale;
    row[stepper->shape.frailty] = isfinite(end) && alive > 0 ? exp(log(alive) + exponent) : 0;
    return row;
}

/* Adds the future of those who fell ill in the step just taken, within interval `g` of the grid, up to the ends of
 * the windows that hold it. */
static void add_onsets(const sweep *state, size_t g) {
    const hz_passages *passages = state->passages;
    const hz_stepper *stepper = passages->stepper;
    const double *healthy = stepper->presence[state->healthy * stepper->model->states.count + state->healthy];
    for (size_t i = 0; i < HZ_NODES; i++) {
        double share = stepper->width * hz_radau_weights[i] * healthy[i] * stepper->rates[state->onset][i];
        hz_stepper_begin(passages->ill_stepper, state->chain->onset = stepper->times[i]);
        for (size_t end = g + 1; share > 0 && end < passages->grid_count; end++)
            if (passages->earliest[end] <= g)
                hz_row_add(state->rows + end * passages->shape.width, share, follow_ill(state, passages->grid[end]),
                           passages->shape.width);
    }
}

/* Where the ill die fast, those alive at `end` fell ill just before it: so steps close in on it by halves. */
static double next_stop(const sweep *state, double time, double end) {
    if (isinf(end)) return end;
    double rate, middle = time + (end - time) / 2;
    hz_chain_enter(state->chain, state->chain->onset = end);
    hz_chain_intensities(state->chain, state->dying, &end, 1, &rate);
    return rate * (end - time) > 2 && middle > time ? middle : end;
}

static void cross_interval(const sweep *state, size_t g, bool with_onsets) {
    hz_stepper *stepper = state->passages->stepper;
    double end = state->passages->grid[g + 1];
    hz_stepper_begin(stepper, state->passages->grid[g]);
    for (double stop = stepper->time; stop < end;) {
        stop = next_stop(state, stop, end);
        /* The newly ill take part only so that the steps suit their intensity too. */
        for (state->chain->onset = stepper->time; hz_stepper_step(stepper, state->chain, stop);) {
            if (with_onsets) add_onsets(state, g);
            state->chain->onset = stepper->time;
        }
    }
}

/* Extends the rows of the healthy back over interval `g`. */
static void step_back(const sweep *state, size_t g) {
    const hz_passages *passages = state->passages;
    const hz_model *model = passages->stepper->model;
    hz_passage_shape shape = passages->shape;
    cross_interval(state, g, false);
    const double *own = passages->stepper->passage + state->healthy * shape.width;
    for (size_t end = g + 1; end < passages->grid_count; end++) {
        double *row = state->rows + end * shape.width;
        for (size_t i = 0; i < shape.width; i++) row[i] = own[state->healthy] == 0 ? 0 : own[state->healthy] * row[i];
        row[shape.years + state->healthy] += own[shape.years + state->healthy];
        for (size_t k = 0; k < model->transition_count; k++) {
            if (model->transitions[k].from != state->healthy) continue;
            row[shape.transitions + k] += own[shape.transitions + k];
            if (k != state->onset) row[model->transitions[k].to] += own[shape.transitions + k];
        }
    }
    cross_interval(state, g, true);
}

static void solve_healthy(const sweep *state) {
    hz_passages *passages = state->passages;
    size_t width = passages->shape.width, w = passages->count;
    memset(state->rows, 0, passages->grid_count * width * sizeof(double));
    for (size_t g = passages->grid_count; g-- > 0;) {
        state->rows[g * width + state->healthy] = 1;
        if (g + 1 < passages->grid_count) step_back(state, g);
        for (; w > 0 && passages->firsts[w - 1] == g; w--)
            memcpy(passages->results + (w - 1) * passages->shape.size + state->healthy * width,
                   state->rows + passages->lasts[w - 1] * width, width * sizeof(double));
    }
}

void hz_semi_markov_solve(hz_passages *passages, hz_chain *chain, double since) {
    const hz_model *model = chain->layout->model;
    sweep state = {passages, chain, .ill = hz_ill_state(model), .dying = dying_transition(model),
                   .rows = passages->work};
    while (model->transitions[state.onset].to != state.ill) state.onset++;
    state.healthy = model->transitions[state.onset].from;
    solve_healthy(&state);
    size_t width = passages->shape.width;
    for (size_t w = 0; w < passages->count; w++) {
        double from = passages->grid[passages->firsts[w]];
        if (w == 0 || passages->firsts[w] != passages->firsts[w - 1]) hz_stepper_begin(passages->ill_stepper, from);
        chain->onset = from - since;
        memcpy(passages->results + w * passages->shape.size + state.ill * width,
               follow_ill(&state, passages->grid[passages->lasts[w]]), width * sizeof(double));
    }
}
