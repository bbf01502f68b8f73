#include "cohort/layouts/split_events.h"

#include "cohort/layouts/event_cache.h"
#include "cohort/layouts/first_state.h"
#include "cohort/layouts/subject_reader.h"

/* A row's own values are its times, its `code` has a bit for each event that happened, and its `mark` says whether its
 * statuses could be read. */
typedef struct split_reader {
    hz_cohort_builder *builder;
    hz_event_cache cache;
    hz_subject_reader rows;
} split_reader;

static void read_row(void *state, size_t block, size_t index, hz_subject_row *into) {
    split_reader *reader = state;
    hz_event_row *row = &reader->cache.row;
    if (index == 0) hz_event_row_open(row, block);
    hz_outcomes outcomes = hz_event_row_outcomes(row, index);
    into->code = outcomes.had;
    into->mark = outcomes.known;
    if (into->outside || into->disposition != HZ_KEPT) return;
    hz_cached_pattern *cached = NULL;
    into->disposition = (uint8_t)hz_event_cache_read(&reader->cache, index, &cached);
    hz_close_interpretations(&reader->builder->interpretations, into->disposition == HZ_KEPT);
    memcpy(into->values + reader->rows.grouped.own, row->times, reader->cache.time_count * sizeof *row->times);
}

static hz_outcomes outcomes_of(const void *state) {
    const split_reader *reader = state;
    hz_outcomes outcomes = {0};
    for (size_t index = 0; index < reader->rows.count; index++) {
        outcomes.known |= hz_row_of(&reader->rows, index)->mark;
        outcomes.had |= hz_row_of(&reader->rows, index)->code;
    }
    return outcomes;
}

/* NULL when memory runs out. */
static hz_cached_pattern *pattern_of(split_reader *reader, size_t index) {
    const hz_subject_row *stored = hz_row_of(&reader->rows, index);
    hz_event_row *row = &reader->cache.row;
    memcpy(row->times, stored->values + reader->rows.grouped.own, reader->cache.time_count * sizeof *row->times);
    for (size_t event = 0; event < row->event_count; event++) row->happened[event] = stored->code >> event & 1;
    return hz_event_cache_find(&reader->cache);
}

/* Whether a row speaks of a time before its entry, as data.first_state_at allows a subject's first row to. */
static bool looks_back(const split_reader *reader, size_t index) {
    const hz_subject_row *row = hz_row_of(&reader->rows, index);
    for (size_t event = 0; event < reader->cache.row.event_count; event++)
        if (row->values[reader->rows.grouped.own + hz_after_time(event)] < row->time) return true;
    return false;
}

/* Whether each row but the last has no event, and one end for all events, which is no later than the next entry. */
static bool rows_are_successive(const split_reader *reader) {
    for (size_t index = 0; index + 1 < reader->rows.count; index++) {
        const hz_subject_row *row = hz_row_of(&reader->rows, index);
        const double *times = row->values + reader->rows.grouped.own, end = times[hz_after_time(0)];
        if (looks_back(reader, index + 1)) return false;
        if (row->code != 0 || end <= row->time || end > hz_row_of(&reader->rows, index + 1)->time) return false;
        for (size_t event = 1; event < reader->cache.row.event_count; event++)
            if (times[hz_after_time(event)] != end) return false;
    }
    return true;
}

/* Keeps the subject's first row in the input, and counts each of the others as an invalid subject. */
static void keep_first_row(split_reader *reader) {
    hz_subject_reader *rows = &reader->rows;
    hz_cohort_builder *builder = reader->builder;
    size_t first = 0;
    for (size_t index = 1; index < rows->count; index++)
        if (hz_row_of(rows, index)->place < hz_row_of(rows, first)->place) first = index;
    for (size_t index = 0; index < rows->count; index++) {
        const hz_subject_row *row = hz_row_of(rows, index);
        if (index == first) continue;
        hz_close_subject(builder,
                         hz_note_example(&builder->dispositions, HZ_REPEATED_IDENTIFIER, row->place,
                                         "an earlier row has the same %s, and the rows overlap or go on after an event",
                                         hz_input_name(&builder->input, builder->input.id)));
        hz_count_outcomes(&builder->outcomes, HZ_REPEATED_IDENTIFIER, (hz_outcomes){true, row->code}, 1);
    }
    rows->first += first;
    rows->count = 1;
}

/* Carries covariates forward, and returns the row of entry: the first that has them all, or else the very first. Only
 * those still in the first state have a later row, so with data.first_state_at it is always the first. */
static size_t complete_covariates(const split_reader *reader) {
    size_t entry = HZ_NONE;
    for (size_t index = 0; index < reader->rows.count; index++)
        if (hz_carry_forward(&reader->rows, index, index > 0 ? index - 1 : HZ_NONE) && entry == HZ_NONE) entry = index;
    if (entry == HZ_NONE || reader->builder->model->data.from_first_state) return 0;
    if (entry > 0) hz_note_interpretation(&reader->builder->interpretations, HZ_ENTRY_DELAYED);
    return entry;
}

static hz_disposition add_record(split_reader *reader, size_t entry) {
    hz_subject_reader *rows = &reader->rows;
    hz_record record = {hz_row_of(rows, entry)->time, hz_state_bit(0), rows->observations, 0, NULL};
    hz_cached_pattern *cached = NULL;
    for (size_t index = entry; index < rows->count; index++) {
        double start = hz_row_of(rows, index)->time;
        if (!(cached = pattern_of(reader, index))) return HZ_KEPT;
        if (index > entry) hz_note_interpretation(&reader->builder->interpretations, HZ_ROW_CONTINUES);
        if (index > entry && start > hz_record_time_before(&record, record.count) && cached->pattern.record.count > 0)
            record.observations[record.count++] = hz_gap_until(start, record.start);
        rows->periods[index - entry] = (hz_period){start, rows->first + index, 0};
        record.count += hz_event_record(cached, reader->cache.row.times, record.observations + record.count).count;
    }
    const hz_subject_row *first = hz_row_of(rows, entry);
    hz_disposition disposition = hz_start_events_in_first_state(reader->builder, &record, first->place);
    if (disposition != HZ_KEPT) return disposition;
    hz_record_shorten(&reader->builder->finder.graph, &record);
    disposition = hz_add_subject(rows, &record, first->time, rows->count - entry);
    if (disposition == HZ_KEPT && cached)
        rows->writer.failed |= !hz_count_pattern(reader->builder, cached, &record, first->time, 1);
    return disposition;
}

static hz_disposition add_subject(void *state) {
    split_reader *reader = state;
    if (!rows_are_successive(reader)) keep_first_row(reader);
    hz_disposition disposition = hz_check_subject_columns(&reader->rows);
    return disposition == HZ_KEPT ? add_record(reader, complete_covariates(reader)) : disposition;
}

hz_status hz_read_split_events(hz_cohort_builder *builder) {
    split_reader reader = {.builder = builder, .rows.builder = builder};
    hz_status status = hz_agree_allocated(builder->context, hz_event_cache_init(&reader.cache, builder));
    hz_long_layout layout = {.format = {.time = builder->input.entry,
                                        .own_values = reader.cache.time_count,
                                        .within_subgroup = true,
                                        .state = &reader,
                                        .read = read_row},
                             .outcomes = outcomes_of,
                             .add_subject = add_subject};
    if (status == HZ_OK) status = hz_read_subjects(&reader.rows, &layout);
    bool finished = hz_event_cache_finish(&reader.cache);
    return status == HZ_OK ? hz_agree_allocated(builder->context, finished) : status;
}
