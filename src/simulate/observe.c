/* What is recorded of a true history, in either layout. When anyone looks never depends on what they would see, so the
 * likelihood may ignore it. */
#include "simulate/registrar.h"

/* Marks the cells of a new row; no time or status is ever this. */
static const double unset = -INFINITY;

static hz_move last_move(const hz_history *history) {
    return history->moves[history->move_count - 1];
}

static bool is_living(const hz_registrar *registrar, size_t state) {
    return registrar->scenario.model->living & hz_state_bit(state);
}

/* Infinite if never. */
static double first_time_in(const hz_history *history, hz_states states) {
    for (size_t m = 0; m < history->move_count; m++)
        if (states & hz_state_bit(history->moves[m].state)) return history->moves[m].time;
    return INFINITY;
}

static void put(double *row, size_t column, double value) {
    if (column != HZ_NONE) row[column] = value;
}

/* A new row with all but its times and states; NULL if memory ran out. */
static double *start_row(const hz_registrar *registrar, int64_t subject, size_t visit, hz_rows *rows) {
    const hz_scenario *scenario = &registrar->scenario;
    double *row = hz_rows_add(rows);
    if (!row) return NULL;
    for (size_t c = 0; c < registrar->first_trait; c++) row[c] = unset;
    put(row, registrar->id, (double)(subject + 1));
    put(row, registrar->cluster, (double)(scenario->history->cluster + 1));
    put(row, registrar->origin, 0);
    put(row, registrar->entry, scenario->history->visits[0]);
    double *cell = row + registrar->first_trait;
    for (size_t i = 0; i < scenario->traits.count; i++)
        if (!scenario->traits.items[i].is_time)
            *cell++ = hz_trait_cell(&scenario->traits.items[i], hz_traits_at(scenario, visit)[i]);
    for (size_t s = 1; s < scenario->model->states.count; s++) {
        double time = first_time_in(scenario->history, hz_state_bit(s));
        *cell++ = isinf(time) ? NAN : time;
    }
    return row;
}

static hz_status put_shared(const hz_registrar *registrar, double *row, size_t column, double value, hz_error *error) {
    if (column == HZ_NONE) return HZ_OK;
    bool agrees = row[column] == unset || row[column] == value || (isnan(row[column]) && isnan(value));
    row[column] = value;
    if (agrees) return HZ_OK;
    return HZ_REFUSE(error, "%s: the column %s would need two values for one subject. Give each event its own columns.",
                     registrar->scenario.model->path, registrar->columns[column].name);
}

/* Visits go on after a subject is absorbed only if it takes a visit to find that out. */
static double end_of_visits(const hz_registrar *registrar) {
    const hz_data_spec *data = &registrar->scenario.model->data;
    hz_move last = last_move(registrar->scenario.history);
    for (size_t e = 0; !is_living(registrar, last.state) && e < data->event_count; e++)
        if (data->events[e].at.name && data->events[e].into & hz_state_bit(last.state)) return last.time;
    return INFINITY;
}

static hz_status observe_event(const hz_registrar *registrar, size_t e, double *row, hz_error *error) {
    const hz_history *history = registrar->scenario.history;
    const hz_event_columns *columns = &registrar->events[e];
    double time = first_time_in(history, registrar->scenario.model->data.events[e].into);
    double gone = end_of_visits(registrar), not_yet = history->visits[0], seen = time;
    if (columns->at != HZ_NONE) {
        not_yet = fmin(time, fmin(gone, history->end));
    } else {
        size_t visit = 1;
        for (; visit < history->visit_count && history->visits[visit] < fmin(time, gone); visit++)
            not_yet = history->visits[visit];
        seen = visit < history->visit_count && history->visits[visit] < gone ? history->visits[visit] : INFINITY;
    }
    double recorded = isfinite(seen) ? seen : columns->status == HZ_NONE ? NAN : not_yet;
    HZ_TRY(put_shared(registrar, row, columns->status, isfinite(seen), error));
    HZ_TRY(put_shared(registrar, row, columns->after, not_yet, error));
    return put_shared(registrar, row, columns->at != HZ_NONE ? columns->at : columns->by, recorded, error);
}

static hz_status observe_events(const hz_registrar *registrar, int64_t subject, hz_rows *rows, hz_error *error) {
    double *row = start_row(registrar, subject, 0, rows);
    if (!row) return HZ_NO_MEMORY(error);
    for (size_t e = 0; e < registrar->scenario.model->data.event_count; e++)
        HZ_TRY(observe_event(registrar, e, row, error));
    return HZ_OK;
}

static hz_status add_visit(const hz_registrar *registrar, int64_t subject, size_t visit, double time, double state_cell,
                           hz_rows *rows, hz_error *error) {
    const hz_history *history = registrar->scenario.history;
    double *row = start_row(registrar, subject, visit, rows);
    if (!row) return HZ_NO_MEMORY(error);
    row[registrar->time] = time;
    row[registrar->state] = state_cell;
    put(row, registrar->continuous, history->continuous && time > history->visits[0]);
    return HZ_OK;
}

/* Exact times count only while their absence is recorded too: up to the end of follow-up if a row can say "still
 * alive", and otherwise up to the last visit. */
static hz_status observe_visits(const hz_registrar *registrar, int64_t subject, hz_rows *rows, hz_error *error) {
    const hz_history *history = registrar->scenario.history;
    hz_states exact = history->continuous ? ~(hz_states)0 : registrar->scenario.model->data.visits.exact;
    bool closes = (history->continuous || !isnan(registrar->alive_cell)) &&
                  history->end > history->visits[history->visit_count - 1];
    size_t move = 0;
    for (size_t visit = 0; visit < history->visit_count + closes; visit++) {
        bool closing = visit == history->visit_count;
        double time = closing ? history->end : history->visits[visit];
        while (move + 1 < history->move_count && history->moves[move + 1].time <= time) {
            hz_move made = history->moves[++move];
            if (!(exact & hz_state_bit(made.state))) continue;
            HZ_TRY(
                add_visit(registrar, subject, visit - 1, made.time, registrar->state_cells[made.state], rows, error));
            if (!is_living(registrar, made.state)) return HZ_OK;
        }
        size_t state = history->moves[move].state;
        double cell = closing && !history->continuous ? registrar->alive_cell : registrar->state_cells[state];
        HZ_TRY(add_visit(registrar, subject, visit - closing, time, cell, rows, error));
        if (!is_living(registrar, state)) break;
    }
    return HZ_OK;
}

hz_status hz_register_subject(void *state, uint64_t seed, int64_t subject, hz_rows *rows, hz_error *error) {
    hz_registrar *registrar = state;
    HZ_TRY(hz_draw_history(&registrar->scenario, seed, subject, error));
    return registrar->scenario.model->data.event_count > 0 ? observe_events(registrar, subject, rows, error)
                                                           : observe_visits(registrar, subject, rows, error);
}
