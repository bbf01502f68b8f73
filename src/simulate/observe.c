/* What is recorded of a true history: delayed entry, interval censoring by visits, and right censoring. Visit times
 * never depend on the state, so the observation process is non-informative and the likelihood may ignore it. */
#include "simulate/misclassification.h"
#include "simulate/observation_process.h"

/* Marks the cells of a new row; no time or status is ever this. */
static const double unset = -INFINITY;

static hz_state_entry last_entry(const hz_life_history *history) {
    return history->path[history->path_length - 1];
}

static bool is_living(const hz_observation_process *observer, size_t state) {
    return observer->scenario.model->transient & hz_state_bit(state);
}

/* Infinite if never. */
static double first_time_in(const hz_life_history *history, hz_states states) {
    for (size_t m = 0; m < history->path_length; m++)
        if (states & hz_state_bit(history->path[m].state)) return history->path[m].time;
    return INFINITY;
}

static void put(double *row, size_t column, double value) {
    if (column != HZ_NONE) row[column] = value;
}

/* A new row with all but its times and states; NULL if memory ran out. */
static double *start_row(const hz_observation_process *observer, int64_t subject, size_t visit,
                         hz_simulated_rows *rows) {
    const hz_scenario *scenario = &observer->scenario;
    double *row = hz_simulated_rows_add(rows);
    if (!row) return NULL;
    for (size_t c = 0; c < observer->first_covariate; c++) row[c] = unset;
    put(row, observer->id, (double)(subject + 1));
    put(row, observer->cluster, (double)(scenario->history->cluster + 1));
    put(row, observer->origin, 0);
    put(row, observer->entry, scenario->history->visits[0]);
    double *cell = row + observer->first_covariate;
    for (size_t i = 0; i < scenario->covariates.count; i++)
        if (hz_has_own_column(&scenario->covariates.items[i]))
            *cell++ = hz_covariate_cell(&scenario->covariates.items[i], hz_covariates_at(scenario, visit)[i]);
    for (size_t s = 1; s < scenario->model->states.count; s++) {
        double time = first_time_in(scenario->history, hz_state_bit(s));
        *cell++ = isinf(time) ? NAN : time;
    }
    return row;
}

static hz_status put_shared(const hz_observation_process *observer, double *row, size_t column, double value,
                            hz_error *error) {
    if (column == HZ_NONE) return HZ_OK;
    bool agrees = row[column] == unset || row[column] == value || (isnan(row[column]) && isnan(value));
    row[column] = value;
    if (agrees) return HZ_OK;
    return HZ_REFUSE(error, "%s: the column %s would need two values for one subject. Give each event its own columns.",
                     observer->scenario.model->path, observer->columns[column].name);
}

/* Visits go on after a subject is absorbed only if it takes a visit to find that out. */
static double end_of_visits(const hz_observation_process *observer) {
    const hz_data_spec *data = &observer->scenario.model->data;
    hz_state_entry last = last_entry(observer->scenario.history);
    for (size_t e = 0; !is_living(observer, last.state) && e < data->event_count; e++)
        if (data->events[e].at.name && data->events[e].into & hz_state_bit(last.state)) return last.time;
    return INFINITY;
}

static hz_status observe_event(const hz_observation_process *observer, size_t e, double *row, hz_error *error) {
    const hz_life_history *history = observer->scenario.history;
    const hz_event_output_columns *columns = &observer->events[e];
    double time = first_time_in(history, observer->scenario.model->data.events[e].into);
    double gone = end_of_visits(observer), not_yet = history->visits[0], seen = time;
    if (columns->at != HZ_NONE) {
        not_yet = fmin(time, fmin(gone, history->end));
    } else if (time < history->visits[0]) {
        not_yet = history->path[0].time;
        seen = history->visits[0];
    } else {
        size_t visit = 1;
        for (; visit < history->visit_count && history->visits[visit] < fmin(time, gone); visit++)
            not_yet = history->visits[visit];
        seen = visit < history->visit_count && history->visits[visit] < gone ? history->visits[visit] : INFINITY;
    }
    double recorded = isfinite(seen) ? seen : columns->status == HZ_NONE ? NAN : not_yet;
    HZ_TRY(put_shared(observer, row, columns->status, isfinite(seen), error));
    HZ_TRY(put_shared(observer, row, columns->after, not_yet, error));
    return put_shared(observer, row, columns->at != HZ_NONE ? columns->at : columns->by, recorded, error);
}

static hz_status observe_events(const hz_observation_process *observer, int64_t subject, hz_simulated_rows *rows,
                                hz_error *error) {
    double *row = start_row(observer, subject, 0, rows);
    if (!row) return HZ_NO_MEMORY(error);
    for (size_t e = 0; e < observer->scenario.model->data.event_count; e++)
        HZ_TRY(observe_event(observer, e, row, error));
    return HZ_OK;
}

static hz_status add_visit(const hz_observation_process *observer, int64_t subject, size_t visit, hz_state_entry truth,
                           double state_cell, hz_simulated_rows *rows, hz_error *error) {
    const hz_life_history *history = observer->scenario.history;
    double *row = start_row(observer, subject, visit, rows);
    if (!row) return HZ_NO_MEMORY(error);
    row[observer->time] = truth.time;
    row[observer->state] = state_cell;
    put(row, observer->continuous, history->continuous && truth.time > history->visits[0]);
    put(row, observer->confirmed, 0);
    put(row, observer->true_state, observer->state_cells[truth.state]);
    return HZ_OK;
}

/* Exact times count only while their absence is recorded too: up to the end of follow-up if a row can say "still
 * alive", and otherwise up to the last visit. */
static hz_status observe_visits(hz_observation_process *observer, int64_t subject, hz_simulated_rows *rows,
                                hz_error *error) {
    const hz_life_history *history = observer->scenario.history;
    hz_states exact = history->continuous ? ~(hz_states)0 : observer->scenario.model->data.visits.exact;
    bool closes = (history->continuous || !isnan(observer->alive_cell)) &&
                  history->end > history->visits[history->visit_count - 1];
    size_t step = history->entry_step;
    for (size_t visit = 0; visit < history->visit_count + closes; visit++) {
        bool closing = visit == history->visit_count;
        double time = closing ? history->end : history->visits[visit];
        while (step + 1 < history->path_length && history->path[step + 1].time <= time) {
            hz_state_entry made = history->path[++step];
            if (!(exact & hz_state_bit(made.state))) continue;
            HZ_TRY(add_visit(observer, subject, visit - 1, made, observer->state_cells[made.state], rows, error));
            if (!is_living(observer, made.state)) return HZ_OK;
        }
        hz_state_entry truth = {time, history->path[step].state};
        size_t state = closing ? truth.state : hz_draw_recorded_state(&observer->scenario, visit, truth.state);
        double cell = closing && !history->continuous ? observer->alive_cell : observer->state_cells[state];
        HZ_TRY(add_visit(observer, subject, visit - closing, truth, cell, rows, error));
        if (!is_living(observer, state)) break;
    }
    return HZ_OK;
}

/* The rows of one episode from `start` to `end`, whose state is HZ_NONE if nothing happened then. */
static hz_status add_episode(const hz_observation_process *observer, int64_t subject, size_t visit,
                             hz_state_entry start, hz_state_entry end, hz_simulated_rows *rows, hz_error *error) {
    const hz_model *model = observer->scenario.model;
    bool by_transition = observer->status != HZ_NONE;
    for (size_t k = 0; k < (by_transition ? model->transition_count : 1); k++) {
        if (by_transition && model->transitions[k].from != start.state) continue;
        size_t to = by_transition ? model->transitions[k].to : end.state;
        double *row = start_row(observer, subject, visit, rows);
        if (!row) return HZ_NO_MEMORY(error);
        row[observer->time] = start.time;
        row[observer->stop] = end.time;
        row[observer->state] = to == HZ_NONE ? observer->none_cell : observer->state_cells[to];
        put(row, observer->from, observer->state_cells[start.state]);
        put(row, observer->status, to == end.state);
    }
    return HZ_OK;
}

/* Every transition is seen at its time. An episode also ends at each visit, if covariates are drawn anew there. */
static hz_status observe_episodes(const hz_observation_process *observer, int64_t subject, hz_simulated_rows *rows,
                                  hz_error *error) {
    const hz_life_history *history = observer->scenario.history;
    size_t visits = observer->scenario.covariates.change ? history->visit_count : 1, visit = 0;
    size_t step = history->entry_step + 1;
    hz_state_entry now = {history->visits[0], history->path[history->entry_step].state};
    do {
        hz_state_entry end = {visit + 1 < visits ? history->visits[visit + 1] : history->end, HZ_NONE};
        if (step < history->path_length && history->path[step].time <= end.time) end = history->path[step++];
        HZ_TRY(add_episode(observer, subject, visit, now, end, rows, error));
        now = (hz_state_entry){end.time, end.state == HZ_NONE ? now.state : end.state};
        if (visit + 1 < visits && history->visits[visit + 1] <= now.time) visit++;
    } while (now.time < history->end && is_living(observer, now.state));
    return HZ_OK;
}

hz_status hz_observe_subject(void *state, uint64_t seed, int64_t subject, hz_simulated_rows *rows, hz_error *error) {
    hz_observation_process *observer = state;
    HZ_TRY(hz_draw_history(&observer->scenario, seed, subject, error));
    switch (observer->scenario.model->data.layout) {
    case HZ_LAYOUT_VISITS: return observe_visits(observer, subject, rows, error);
    case HZ_LAYOUT_EPISODES: return observe_episodes(observer, subject, rows, error);
    case HZ_LAYOUT_EVENTS: break;
    }
    return observe_events(observer, subject, rows, error);
}
