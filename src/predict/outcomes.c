#include "predict/outcomes.h"

#include <math.h>

enum { MOST_WINDOWS = 1024 };

/* Below this share of survivors, the steps no longer keep probabilities right in proportion. */
static const double fewest_alive = 1e-30;

size_t hz_outcomes_run(const hz_query *query, size_t first, size_t limit) {
    size_t count = 1;
    while (count < limit && first + count < query->row_count &&
           query->rows[first + count].window - query->rows[first].window < MOST_WINDOWS)
        count++;
    return count;
}

hz_outcomes *hz_outcomes_create(const hz_query *query, size_t first, size_t count) {
    hz_outcomes *outcomes = HZ_NEW(hz_outcomes, 1);
    if (!outcomes) return NULL;
    const hz_row *rows = query->rows + first;
    *outcomes = (hz_outcomes){query, rows, count, .values = HZ_NEW(hz_outcome, count)};
    outcomes->chain = hz_chain_create(query->fit->layout);
    outcomes->passages = hz_passages_create(query->fit->layout, rows[count - 1].window - rows[0].window + 1);
    if (!outcomes->values || !outcomes->chain || !outcomes->passages) {
        hz_outcomes_free(outcomes);
        return NULL;
    }
    for (size_t r = 0; r < count; r++) outcomes->needs_passages |= rows[r].quantity != HZ_INTENSITY;
    for (size_t e = 0; e < query->fit->model->data.event_count; e++)
        outcomes->free_of[e] = hz_free_of(query->fit->model, e);
    outcomes->windows = query->times.windows + rows[0].window;
    if (!isnan(outcomes->windows[0].from)) hz_outcomes_move(outcomes, outcomes->windows);
    return outcomes;
}

void hz_outcomes_free(hz_outcomes *outcomes) {
    if (!outcomes) return;
    hz_chain_free(outcomes->chain);
    hz_passages_free(outcomes->passages);
    free(outcomes->values);
    free(outcomes);
}

void hz_outcomes_move(hz_outcomes *outcomes, const hz_window *windows) {
    outcomes->windows = windows;
    hz_passages_plan(outcomes->passages, windows);
}

static double total_of(const hz_model *model, hz_states states, const double *by_state) {
    double sum = 0;
    for (size_t s = 0; s < model->states.count; s++)
        if (states & hz_state_bit(s)) sum += by_state[s];
    return sum;
}

static double intensity_at(hz_chain *chain, size_t transition, double time, double onset) {
    double rate;
    chain->onset = onset;
    hz_chain_enter(chain, time);
    hz_chain_intensities(chain, transition, &time, 1, &rate);
    return rate;
}

/* The flow into an event's states from the living states outside them. */
static double flow_into(const hz_outcomes *outcomes, hz_states into, const double *passage_row, double time) {
    const hz_model *model = outcomes->query->fit->model;
    double flow = 0;
    for (size_t k = 0; k < model->transition_count; k++) {
        const hz_transition *transition = &model->transitions[k];
        if ((into & hz_state_bit(transition->from)) || !(into & hz_state_bit(transition->to))) continue;
        double at_risk = passage_row[transition->duration ? outcomes->passages->shape.frailty : transition->from];
        if (at_risk != 0) flow += at_risk * intensity_at(outcomes->chain, k, time, time);
    }
    return flow;
}

static hz_outcome outcome_of(const hz_outcomes *outcomes, const hz_row *row) {
    const hz_model *model = outcomes->query->fit->model;
    hz_passage_shape shape = outcomes->passages->shape;
    size_t index = row->window - outcomes->rows[0].window;
    hz_window window = outcomes->windows[index];
    const double *passage = outcomes->passages->results + index * shape.size + row->start * shape.width;
    hz_outcome outcome = {.among = 1, .alive = total_of(model, model->living, passage)};
    switch (row->quantity) {
    case HZ_TRANSITIONS: outcome.amount = passage[shape.transitions + row->target]; break;
    case HZ_YEARS: outcome.amount = passage[shape.years + row->target]; break;
    case HZ_LIFE_EXPECTANCY: outcome.amount = total_of(model, model->living, passage + shape.years); break;
    case HZ_INCIDENCE:
        outcome.amount = flow_into(outcomes, model->data.events[row->target].into, passage, window.to);
        outcome.among = total_of(model, outcomes->free_of[row->target], passage);
        break;
    case HZ_INTENSITY:
        outcome.amount = intensity_at(outcomes->chain, row->target, window.to, window.from - outcomes->query->since);
        break;
    default: outcome.amount = passage[row->target];
    }
    if (row->quantity == HZ_PREVALENCE) outcome.among = outcome.alive;
    return outcome;
}

void hz_outcomes_compute(hz_outcomes *outcomes, const double *parameters, const double *profile) {
    hz_chain_set(outcomes->chain, parameters, profile);
    if (outcomes->needs_passages) hz_passages_solve(outcomes->passages, outcomes->chain, outcomes->query->since);
    for (size_t r = 0; r < outcomes->count; r++) outcomes->values[r] = outcome_of(outcomes, &outcomes->rows[r]);
}

double hz_outcome_value(hz_quantity quantity, hz_outcome outcome) {
    if (!(outcome.among > fewest_alive)) return NAN;
    /* Rounding can carry a value just past its range. */
    double value = outcome.amount / outcome.among;
    if (value > 1 && (quantity == HZ_PROBABILITY || quantity == HZ_PREVALENCE)) return 1;
    return value <= 0 ? 0 : value;
}

double hz_contrast(const hz_query *query, const double values[2]) {
    if (query->side_count == 1) return values[0];
    return query->ratio ? values[0] / values[1] : values[0] - values[1];
}
