#include "cohort/layouts/block_writer.h"

#include "cohort/exclusions/unknown_durations.h"
#include "cohort/layouts/recorded_states.h"

#include <math.h>

static const double oldest_age = 150, largest_time = 1e15;

bool hz_block_writer_init(hz_block_writer *writer, hz_cohort_builder *builder) {
    const hz_model *model = builder->model;
    *writer = (hz_block_writer){.builder = builder,
                                .inputs = HZ_NEW(const double *, model->variable_count),
                                .stride = 1,
                                .earliest = builder->input.has_ages ? 0 : -largest_time,
                                .latest = builder->input.has_ages ? oldest_age : largest_time,
                                .block = {.entry = HZ_NEW(double, HZ_BLOCK_ROWS),
                                          .alive_at = HZ_NEW(double, HZ_BLOCK_ROWS),
                                          .entry_state = HZ_NEW(uint8_t, HZ_BLOCK_ROWS),
                                          .first = HZ_NEW(uint32_t, HZ_BLOCK_ROWS + 1),
                                          .positions = HZ_NEW(uint16_t, HZ_BLOCK_ROWS),
                                          .weights = HZ_NEW(double, HZ_BLOCK_ROWS),
                                          .clusters = HZ_NEW(uint64_t, HZ_BLOCK_ROWS)}};
    for (size_t index = 0; index < model->transition_count; index++) {
        const hz_transition *transition = &model->transitions[index];
        writer->clocks |= transition->reset || transition->smooth_duration;
        if (transition->reset || !hz_family_has_log_time(model->baselines[transition->baseline].family)) continue;
        writer->weibull = true;
        writer->weibull_targets[transition->from] |= hz_state_bit(transition->to);
    }
    for (size_t variable = 0; variable < model->variable_count; variable++)
        writer->switches |= model->variables[variable].kind == HZ_VARIABLE_AFTER;
    const hz_block *block = &writer->block;
    return writer->inputs && block->entry && block->alive_at && block->entry_state && block->first &&
           block->positions && block->weights && block->clusters;
}

void hz_block_writer_clear(hz_block_writer *writer) {
    hz_block_clear(&writer->block, NULL);
    free(writer->inputs);
    free(writer->rows);
    free(writer->visit_rows);
    *writer = (hz_block_writer){0};
}

static double input_value(const hz_block_writer *writer, size_t variable, size_t row) {
    return writer->inputs[variable][row * writer->stride];
}

static bool is_switch(const hz_block_writer *writer, size_t variable) {
    return writer->builder->model->variables[variable].kind == HZ_VARIABLE_AFTER;
}

static hz_disposition check_times(const hz_block_writer *writer, const hz_subject *subject) {
    const hz_record *record = &subject->record;
    hz_dispositions *dispositions = &writer->builder->dispositions;
    double last = hz_record_time_before(record, record->count);
    if (record->entry < writer->earliest || last > writer->latest)
        return hz_note_example(dispositions, HZ_IMPLAUSIBLE_TIME, subject->place,
                               "follow-up runs from %s %.10g to %.10g",
                               writer->builder->input.has_ages ? "age" : "time", record->entry, last);
    hz_disposition timed = writer->clocks ? hz_check_durations(writer->builder, record, subject->place) : HZ_KEPT;
    if (timed != HZ_KEPT) return timed;
    if (!writer->weibull || record->entry > 0) return HZ_KEPT;
    if (record->entry < 0)
        return hz_note_example(dispositions, HZ_BEFORE_WEIBULL, subject->place, "entry is at %.10g", record->entry);
    for (const hz_observation *seen = record->observations; seen < record->observations + record->count; seen++)
        if (seen->time == 0 && (hz_adjacent(writer->weibull_targets, seen->origins) & seen->states))
            return hz_note_example(dispositions, HZ_BEFORE_WEIBULL, subject->place, "an event is at time 0");
    return HZ_KEPT;
}

static bool count_missing(const hz_block_writer *writer, const hz_subject *subject) {
    bool any = false;
    for (size_t variable = 0; variable < writer->builder->model->variable_count; variable++)
        for (size_t period = 0; period < subject->period_count; period++)
            if (isnan(input_value(writer, variable, subject->periods[period].row)) && !is_switch(writer, variable)) {
                writer->builder->missing[variable]++;
                any = true;
                break;
            }
    return any;
}

static bool same_covariates(const hz_block_writer *writer, size_t one, size_t other) {
    for (size_t variable = 0; variable < writer->builder->model->variable_count; variable++)
        if (!is_switch(writer, variable) && input_value(writer, variable, one) != input_value(writer, variable, other))
            return false;
    return true;
}

/* The period after `now` in which some covariate has another value; it starts at infinity if there is none. `cursor`
 * walks the subject's periods. */
static hz_period next_change(const hz_block_writer *writer, const hz_subject *subject, hz_period now, size_t *cursor) {
    const hz_period *periods = subject->periods;
    while (*cursor < subject->period_count && same_covariates(writer, periods[*cursor].row, now.row)) ++*cursor;
    hz_period next = *cursor < subject->period_count ? periods[*cursor] : (hz_period){INFINITY, now.row, 0};
    for (size_t variable = 0; writer->switches && variable < writer->builder->model->variable_count; variable++) {
        double time = input_value(writer, variable, now.row);
        if (is_switch(writer, variable) && time > now.start && time < next.start)
            next = (hz_period){time, now.row, HZ_AFTER_ALL_TRANSITIONS};
    }
    return next;
}

/* Copies the observations to `into`, cutting intervals where a covariate changes. */
static hz_observation *copy_with_changes(hz_block_writer *writer, const hz_subject *subject, hz_observation *into) {
    const hz_record *record = &subject->record;
    hz_block *block = &writer->block;
    size_t cursor = 1, tied = 0; /* transitions so far at the time of the observation */
    hz_period change = next_change(writer, subject, subject->periods[0], &cursor);
    for (size_t index = 0; index < record->count; index++) {
        hz_observation seen = record->observations[index];
        if (hz_has_length(record, index)) tied = 0;
        while (change.start < seen.time ||
               (seen.origins && change.start == seen.time && change.earlier_transitions <= tied)) {
            if (change.start > hz_record_time_before(record, index) && !hz_is_gap(&seen))
                *into++ = (hz_observation){change.start, seen.during, 0, seen.during, (uint32_t)block->rows - 1};
            writer->rows[block->rows++] = change;
            change = next_change(writer, subject, change, &cursor);
        }
        tied += seen.origins != 0;
        seen.row = (uint32_t)block->rows - 1;
        *into++ = seen;
    }
    return into;
}

bool hz_block_writer_reserve(hz_block_writer *writer, size_t observations, size_t rows) {
    hz_block *block = &writer->block;
    observations += block->first[block->subjects];
    rows += block->rows;
    if (observations <= writer->observation_capacity && rows <= writer->row_capacity) return true;
    return observations < UINT32_MAX && rows < UINT32_MAX &&
           hz_reserve(&block->observations, &writer->observation_capacity, observations, sizeof(hz_observation)) &&
           hz_reserve(&writer->rows, &writer->row_capacity, rows, sizeof *writer->rows);
}

static void append(hz_block_writer *writer, const hz_subject *subject) {
    const hz_record *record = &subject->record;
    hz_block *block = &writer->block;
    size_t index = block->subjects, first = block->first[index], first_row = block->rows;
    size_t changes = subject->period_count - 1 + (writer->switches ? writer->builder->model->variable_count : 0);
    if (!hz_block_writer_reserve(writer, record->count + changes + 1, changes + 1)) {
        writer->failed = true;
        return;
    }
    hz_observation *into = block->observations + first;
    writer->rows[block->rows++] = subject->periods[0];
    if (changes > 0) {
        into = copy_with_changes(writer, subject, into);
    } else {
        for (size_t seen = 0; seen < record->count; seen++, into++) {
            *into = record->observations[seen];
            into->row = (uint32_t)block->rows - 1;
        }
    }
    if (record->recorded &&
        !hz_write_recorded_states(writer, subject, (size_t)(into - block->observations) - first, first_row))
        writer->failed = true;
    writer->gap_time += subject->gap_time;
    block->entry[index] = record->entry;
    block->alive_at[index] = subject->entry;
    block->entry_state[index] = (uint8_t)hz_first_state(record->start);
    block->positions[index] = (uint16_t)subject->position;
    block->weights[index] = subject->weight;
    block->clusters[index] = subject->cluster;
    block->first[++block->subjects] = (uint32_t)(into - block->observations);
}

hz_disposition hz_block_writer_add(hz_block_writer *writer, const hz_subject *subject) {
    hz_disposition disposition = check_times(writer, subject);
    if (disposition != HZ_KEPT) return disposition;
    if (subject->weight == 0) return HZ_WEIGHT_ZERO;
    if (count_missing(writer, subject)) return HZ_MISSING_COVARIATE;
    append(writer, subject);
    return HZ_KEPT;
}

static void add_follow_up(const hz_block *block, hz_follow_up_totals *follow_up) {
    double first = follow_up->first_time, last = follow_up->last_time, weight = 0, person_time = 0, entries = 0,
           exits = 0;
    for (size_t subject = 0; subject < block->subjects; subject++) {
        uint32_t end = block->first[subject + 1];
        double entry = block->alive_at[subject], exit = entry;
        if (end > block->first[subject] && block->observations[end - 1].time > entry)
            exit = block->observations[end - 1].time;
        first = block->entry[subject] < first ? block->entry[subject] : first;
        last = exit > last ? exit : last;
        weight += block->weights[subject];
        person_time += exit - entry;
        entries += block->weights[subject] * entry;
        exits += block->weights[subject] * exit;
    }
    follow_up->first_time = first;
    follow_up->last_time = last;
    hz_sum_add(&follow_up->weight, weight);
    hz_sum_add(&follow_up->person_time, person_time);
    hz_sum_add(&follow_up->entries, entries);
    hz_sum_add(&follow_up->exits, exits);
}

static bool copy_records(const hz_block_writer *writer, hz_block *copy) {
    const hz_data_spec *data = &writer->builder->model->data;
    const hz_block *block = &writer->block;
    size_t subjects = block->subjects;
    copy->observations = hz_duplicate(block->observations, block->first[subjects], sizeof *block->observations);
    copy->entry = hz_duplicate(block->entry, subjects, sizeof *block->entry);
    copy->entry_state = hz_duplicate(block->entry_state, subjects, sizeof *block->entry_state);
    copy->first = hz_duplicate(block->first, subjects + 1, sizeof *block->first);
    copy->positions = hz_duplicate(block->positions, subjects, sizeof *block->positions);
    if (data->from_first_state && !(copy->alive_at = hz_duplicate(block->alive_at, subjects, sizeof(double))))
        return false;
    if (block->recorded && !(copy->recorded = hz_duplicate(block->recorded, block->first[subjects], sizeof(hz_states))))
        return false;
    if (data->weight.name && !(copy->weights = hz_duplicate(block->weights, subjects, sizeof(double)))) return false;
    if (data->cluster.name && !(copy->clusters = hz_duplicate(block->clusters, subjects, sizeof(uint64_t))))
        return false;
    return copy->observations && copy->entry && copy->entry_state && copy->first && copy->positions;
}

static void copy_values(const hz_block_writer *writer, size_t variable, size_t first, size_t end, double *values) {
    bool at_visit = writer->builder->model->variables[variable].at_visit;
    for (size_t row = first; row < end; row++)
        values[row] = input_value(writer, variable, at_visit ? writer->visit_rows[row] : writer->rows[row].row);
    if (is_switch(writer, variable))
        for (size_t row = first; row < end; row++) values[row] = writer->rows[row].start >= values[row];
}

/* A few rows at a time, whose inputs stay in the cache from one variable to the next. */
static bool copy_variables(const hz_block_writer *writer, hz_raw_block *raw) {
    enum { CHUNK_ROWS = 128 };
    size_t count = writer->builder->model->variable_count, rows = writer->block.rows;
    if (!(raw->variables = HZ_NEW(hz_runs, count))) return false;
    for (hz_runs *runs = raw->variables; runs < raw->variables + count; runs++) {
        *runs = (hz_runs){hz_uninitialized(rows, sizeof(double)), rows, NULL};
        if (!runs->values) return false;
    }
    for (size_t first = 0; first < rows; first += CHUNK_ROWS)
        for (size_t variable = 0; variable < count; variable++)
            copy_values(writer, variable, first, hz_smaller(first + CHUNK_ROWS, rows), raw->variables[variable].values);
    for (hz_runs *runs = raw->variables; rows > writer->block.subjects && runs < raw->variables + count; runs++)
        *runs = hz_runs_of(runs->values, rows);
    return true;
}

hz_status hz_block_writer_finish(hz_block_writer *writer, int64_t number) {
    hz_cohort_builder *builder = writer->builder;
    hz_block *block = &writer->block;
    hz_error *error = &builder->context->error;
    if (writer->failed) return HZ_NO_MEMORY(error);
    if (block->subjects == 0) return HZ_OK;
    if (!hz_reserve(&builder->raw_blocks, &builder->raw_block_capacity, builder->raw_block_count + 1,
                    sizeof *builder->raw_blocks))
        return HZ_NO_MEMORY(error);
    hz_raw_block *raw = &builder->raw_blocks[builder->raw_block_count++];
    raw->block = (hz_block){.number = number, .subjects = block->subjects, .rows = block->rows};
    if (!copy_records(writer, &raw->block) || !copy_variables(writer, raw)) return HZ_NO_MEMORY(error);
    add_follow_up(block, &builder->follow_up);
    hz_sum_add(&builder->follow_up.person_time, -writer->gap_time);
    writer->gap_time = 0;
    block->subjects = block->rows = 0;
    return HZ_OK;
}

static void count_transitions(int64_t *counts, hz_transition_set transitions, int64_t count) {
    for (; transitions; transitions &= transitions - 1) counts[hz_first_transition(transitions)] += count;
}

bool hz_count_subjects(hz_cohort_builder *builder, const hz_record *record, double entry, int64_t count) {
    hz_census *census = &builder->cohort->census;
    hz_transition_evidence evidence;
    if (!hz_transition_evidence_of(&builder->finder, record, &evidence)) return false;
    census->entered[hz_state_at_entry(record, entry)] += count;
    count_transitions(census->seen, evidence.seen, count);
    count_transitions(census->possible, evidence.possible, count);
    count_transitions(census->direct, evidence.direct, count);
    if (record->count == 0) builder->unfollowed += count;
    return true;
}

bool hz_count_first_and_last(hz_cohort_builder *builder, size_t first, hz_states last, int64_t count) {
    if (count == 0) return true;
    hz_text label = {0};
    hz_text_printf(&label, "%s at entry; last seen ", builder->model->states.items[first]);
    hz_describe_states(builder->model, last, &label);
    bool added = !label.failed && hz_tally_add(&builder->cohort->census.patterns, hz_text_view(&label), count);
    hz_text_clear(&label);
    return added;
}
