#include "cohort/layouts/event_row.h"

#include "table/cell/date.h"
#include "table/years.h"

#include <float.h>
#include <stdio.h>

enum { SHOWN_DIGITS = 12 };

bool hz_event_row_init(hz_event_row *row, hz_cohort_builder *builder) {
    size_t count = builder->model->data.event_count;
    *row = (hz_event_row){.builder = builder,
                          .event_count = count,
                          .cells = HZ_NEW(hz_event_cells, count),
                          .happened = HZ_NEW(bool, count),
                          .times = HZ_NEW(double, 1 + 2 * count)};
    return row->cells && row->happened && row->times;
}

void hz_event_row_clear(hz_event_row *row) {
    free(row->cells);
    free(row->happened);
    free(row->times);
    *row = (hz_event_row){0};
}

static size_t either(size_t column, size_t otherwise) {
    return column != HZ_NONE ? column : otherwise;
}

void hz_event_row_open(hz_event_row *row, size_t block) {
    const hz_input *input = &row->builder->input;
    row->block = &input->table->blocks[block];
    row->entries = hz_input_values(input, block, input->entry);
    for (size_t event = 0; event < row->event_count; event++) {
        const hz_event_columns *columns = &input->events[event];
        row->cells[event] =
            (hz_event_cells){.status = hz_input_values(input, block, columns->status),
                             .after = hz_input_values(input, block, either(columns->after, columns->at)),
                             .by = hz_input_values(input, block, either(columns->by, columns->at)),
                             .exact = columns->at != HZ_NONE};
    }
}

static size_t event_of(size_t time) {
    return (time - 1) / 2;
}

/* The column that a time came from; HZ_NONE for entry at time 0. */
static size_t time_column(const hz_event_row *row, size_t time) {
    const hz_input *input = &row->builder->input;
    if (time == HZ_ENTRY_TIME) return input->entry;
    size_t event = event_of(time);
    const hz_event_columns *columns = &input->events[event];
    bool by = row->happened[event] && (time == hz_by_time(event) || row->cells[event].exact);
    return either(by ? columns->by : columns->after, columns->at);
}

static const char *time_name(const hz_event_row *row, size_t time) {
    size_t column = time_column(row, time);
    return column == HZ_NONE ? "entry" : hz_input_name(&row->builder->input, column);
}

/* As the file has it: a date is shown as one. */
static const char *show_time(const hz_event_row *row, size_t time, int digits, char buffer[HZ_NUMBER_SIZE]) {
    const hz_input *input = &row->builder->input;
    size_t column = time_column(row, time);
    if (column != HZ_NONE && input->table->columns[column].type == HZ_TYPE_DATE) {
        double origin = row->block->columns[input->origin].values[row->index];
        return hz_spell_date(hz_date_after(origin, row->times[time]), buffer).start;
    }
    (void)snprintf(buffer, HZ_NUMBER_SIZE, "%.*g", digits, row->times[time]);
    return buffer;
}

static hz_disposition note_status(const hz_event_row *row, size_t event, double status) {
    const hz_input *input = &row->builder->input;
    return hz_note_bad_status(&row->builder->dispositions, hz_table_place(row->block, row->index),
                              hz_input_name(input, input->events[event].status), status);
}

static bool is_prevalent(const hz_event_row *row, size_t event) {
    const hz_model *model = row->builder->model;
    return row->happened[event] && row->times[hz_by_time(event)] <= row->times[HZ_ENTRY_TIME] &&
           (model->data.events[event].into & model->transient);
}

/* Keeps a row's times from data.first_state_at on. An event dated at the very time of entry was found then. */
static hz_disposition bound_by_first_state(hz_event_row *row) {
    const hz_model *model = row->builder->model;
    double start = model->data.first_state_at, entry = row->times[HZ_ENTRY_TIME];
    for (size_t event = 0; event < row->event_count && entry >= start; event++) {
        if (!(model->data.events[event].into & model->transient)) continue;
        double *after = &row->times[hz_after_time(event)], *by = &row->times[hz_by_time(event)];
        char buffer[HZ_NUMBER_SIZE];
        if (row->happened[event] && *by <= start)
            return hz_note_example(
                &row->builder->dispositions, HZ_BEFORE_FIRST_STATE, hz_table_place(row->block, row->index),
                "event %s had happened by %s (%s), and data.first_state_at is %.12g", model->data.events[event].name,
                time_name(row, hz_by_time(event)), show_time(row, hz_by_time(event), SHOWN_DIGITS, buffer), start);
        if (row->happened[event] && *after == entry && *by == entry) {
            hz_note_interpretation(&row->builder->interpretations, HZ_FOUND_AT_ENTRY);
            *after = start;
        }
        *after = fmax(*after, start);
        *by = fmax(*by, start);
    }
    return HZ_KEPT;
}

/* Gives a meaning to the times that may be absent, and refuses the others. */
static hz_disposition complete_times(hz_event_row *row) {
    const hz_data_spec *data = &row->builder->model->data;
    double *times = row->times, last = -INFINITY;
    size_t count = 1 + 2 * row->event_count;
    for (size_t time = 1; time < count; time++)
        if (isfinite(times[time]) && times[time] > last) last = times[time];
    for (size_t event = 0; event < row->event_count; event++) {
        const hz_event_cells *cells = &row->cells[event];
        double *after = &times[hz_after_time(event)];
        /* A prevalent case was never seen free of the event. Without data.first_state_at it is refused as such. */
        if (is_prevalent(row, event) && !cells->exact && (isnan(*after) || *after == -INFINITY))
            *after = data->from_first_state ? data->first_state_at : times[hz_by_time(event)];
        if (!cells->exact && *after == -INFINITY) *after = times[HZ_ENTRY_TIME];
        /* An interval without a left end is left-censored, as in R's interval2. */
        if (row->happened[event] && isnan(*after) && isfinite(times[hz_by_time(event)])) {
            *after = times[HZ_ENTRY_TIME];
            hz_note_interpretation(&row->builder->interpretations, HZ_LEFT_CENSORED);
        }
        if (row->happened[event]) continue;
        /* A date that is absent, with no other column for the end of follow-up, holds until the row's last time. */
        if (!cells->status && cells->after == cells->by && isfinite(last)) *after = last;
        times[hz_by_time(event)] = *after;
    }
    for (size_t time = 0; time < count; time++)
        if (!isfinite(times[time]))
            return hz_note_example(&row->builder->dispositions, HZ_NO_TIME, hz_table_place(row->block, row->index),
                                   "column %s is %s%s", time_name(row, time),
                                   isnan(times[time]) ? "missing" : "infinite",
                                   time && row->happened[event_of(time)] ? ", though its event happened" : "");
    return HZ_KEPT;
}

hz_outcomes hz_event_row_outcomes(const hz_event_row *row, size_t index) {
    hz_outcomes outcomes = {.known = true};
    bool timed = false;
    for (size_t event = 0; event < row->event_count; event++) {
        const hz_event_cells *cells = &row->cells[event];
        double status = hz_event_status(cells, index);
        outcomes.known &= status == 0 || status == 1;
        outcomes.had |= (uint32_t)(status == 1) << event;
        timed |= cells->status || !isnan(cells->after[index]) || !isnan(cells->by[index]);
    }
    outcomes.known &= timed;
    return outcomes;
}

bool hz_event_row_censor_at_death(hz_event_row *row) {
    const hz_model *model = row->builder->model;
    double death = INFINITY;
    for (size_t event = 0; event < row->event_count; event++)
        if (row->happened[event] && !(model->data.events[event].into & model->transient))
            death = fmin(death, row->times[hz_by_time(event)]);
    bool changed = false;
    for (size_t event = 0; death >= row->times[HZ_ENTRY_TIME] && event < row->event_count; event++) {
        if (row->happened[event] || row->times[hz_after_time(event)] <= death) continue;
        row->times[hz_after_time(event)] = row->times[hz_by_time(event)] = death;
        changed = true;
    }
    if (changed) hz_note_interpretation(&row->builder->interpretations, HZ_CENSORED_AT_DEATH);
    return changed;
}

hz_disposition hz_event_row_read(hz_event_row *row, size_t index) {
    double total = row->times[HZ_ENTRY_TIME] = row->entries ? row->entries[index] : 0;
    row->index = index;
    for (size_t event = 0; event < row->event_count; event++) {
        const hz_event_cells *cells = &row->cells[event];
        double ends[2] = {cells->after[index], cells->by[index]};
        double status = hz_event_status(cells, index);
        if (status * (status - 1) != 0) return note_status(row, event, status);
        /* Indexed, since a branch on the status cannot be predicted. */
        bool happened = row->happened[event] = status > 0;
        total += row->times[hz_after_time(event)] = ends[happened & cells->exact];
        total += row->times[hz_by_time(event)] = ends[happened];
    }
    hz_disposition disposition = isfinite(total) ? HZ_KEPT : complete_times(row);
    bool bounded = disposition == HZ_KEPT && row->builder->model->data.from_first_state;
    return bounded ? bound_by_first_state(row) : disposition;
}

void hz_event_row_explain(const hz_event_row *row, const hz_event_pattern *pattern) {
    hz_dispositions *dispositions = &row->builder->dispositions;
    int64_t place = hz_table_place(row->block, row->index);
    if (!hz_wants_example(dispositions, pattern->disposition, place)) return;
    char buffer[HZ_NUMBER_SIZE], other_buffer[HZ_NUMBER_SIZE];
    const char *name = time_name(row, pattern->time);
    if (pattern->disposition == HZ_OUT_OF_ORDER) {
        double later = row->times[pattern->time];
        int digits = later - row->times[pattern->other_time] > 1e-9 * fabs(later) ? SHOWN_DIGITS : DBL_DECIMAL_DIG;
        hz_note_example(dispositions, pattern->disposition, place, "%s (%s) is after %s (%s)", name,
                        show_time(row, pattern->time, digits, buffer), time_name(row, pattern->other_time),
                        show_time(row, pattern->other_time, digits, other_buffer));
        return;
    }
    size_t event = event_of(pattern->time);
    const char *event_name = row->builder->model->data.events[event].name;
    const char *time = show_time(row, pattern->time, SHOWN_DIGITS, buffer);
    if (pattern->disposition == HZ_PREVALENT)
        hz_note_example(dispositions, pattern->disposition, place,
                        "event %s had happened by %s (%s), and entry is at %s", event_name, name, time,
                        show_time(row, HZ_ENTRY_TIME, SHOWN_DIGITS, other_buffer));
    else if (pattern->disposition == HZ_INEXPRESSIBLE)
        hz_note_example(dispositions, pattern->disposition, place,
                        "by %s (%s) the subject may be in a state that can be reached with or without event %s", name,
                        time, event_name);
    else
        hz_note_example(dispositions, pattern->disposition, place,
                        "no path through the model has event %s %s %s (%s) together with the other events", event_name,
                        pattern->time == hz_by_time(event) ? "by" : "absent until", name, time);
}
