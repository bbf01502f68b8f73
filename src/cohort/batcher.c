#include "cohort/batcher.h"

#include <math.h>

static const double oldest_age = 150, largest_time = 1e15;

bool hz_batcher_init(hz_batcher *batcher, hz_intake *intake) {
    const hz_model *model = intake->model;
    *batcher = (hz_batcher){.intake = intake,
                            .inputs = HZ_NEW(const double *, model->variable_count),
                            .stride = 1,
                            .earliest = intake->source.has_ages ? 0 : -largest_time,
                            .latest = intake->source.has_ages ? oldest_age : largest_time,
                            .block = {.entry = HZ_NEW(double, HZ_BLOCK_ROWS),
                                      .entry_state = HZ_NEW(uint8_t, HZ_BLOCK_ROWS),
                                      .first = HZ_NEW(uint32_t, HZ_BLOCK_ROWS + 1),
                                      .weights = HZ_NEW(double, HZ_BLOCK_ROWS),
                                      .clusters = HZ_NEW(uint64_t, HZ_BLOCK_ROWS)}};
    for (size_t index = 0; index < model->transition_count; index++) {
        const hz_transition *transition = &model->transitions[index];
        if (model->baselines[transition->baseline].family != HZ_WEIBULL) continue;
        batcher->weibull = true;
        batcher->weibull_targets[transition->from] |= hz_state_bit(transition->to);
    }
    for (size_t variable = 0; variable < model->variable_count; variable++)
        batcher->switches |= model->variables[variable].kind == HZ_VARIABLE_SWITCH;
    const hz_block *block = &batcher->block;
    return batcher->inputs && block->entry && block->entry_state && block->first && block->weights && block->clusters;
}

void hz_batcher_clear(hz_batcher *batcher) {
    hz_block_clear(&batcher->block, NULL);
    free(batcher->inputs);
    free(batcher->rows);
    *batcher = (hz_batcher){0};
}

static double input(const hz_batcher *batcher, size_t variable, size_t row) {
    return batcher->inputs[variable][row * batcher->stride];
}

static bool is_switch(const hz_batcher *batcher, size_t variable) {
    return batcher->intake->model->variables[variable].kind == HZ_VARIABLE_SWITCH;
}

static hz_verdict judge_times(const hz_batcher *batcher, const hz_subject *subject) {
    const hz_record *record = &subject->record;
    hz_verdicts *verdicts = &batcher->intake->verdicts;
    double last = hz_record_time_before(record, record->count);
    if (record->entry < batcher->earliest || last > batcher->latest)
        return hz_verdicts_note(verdicts, HZ_IMPLAUSIBLE_TIME, subject->place, "follow-up runs from %s %.10g to %.10g",
                                batcher->intake->source.has_ages ? "age" : "time", record->entry, last);
    if (!batcher->weibull || record->entry > 0) return HZ_KEPT;
    if (record->entry < 0)
        return hz_verdicts_note(verdicts, HZ_BEFORE_WEIBULL, subject->place, "entry is at %.10g", record->entry);
    for (const hz_observation *seen = record->observations; seen < record->observations + record->count; seen++)
        if (seen->time == 0 && (hz_adjacent(batcher->weibull_targets, seen->origins) & seen->states))
            return hz_verdicts_note(verdicts, HZ_BEFORE_WEIBULL, subject->place, "an event is at time 0");
    return HZ_KEPT;
}

static bool count_missing(const hz_batcher *batcher, const hz_subject *subject) {
    bool any = false;
    for (size_t variable = 0; variable < batcher->intake->model->variable_count; variable++)
        for (size_t period = 0; period < subject->period_count; period++)
            if (isnan(input(batcher, variable, subject->periods[period].row)) && !is_switch(batcher, variable)) {
                batcher->intake->missing[variable]++;
                any = true;
                break;
            }
    return any;
}

static bool same_covariates(const hz_batcher *batcher, size_t one, size_t other) {
    for (size_t variable = 0; variable < batcher->intake->model->variable_count; variable++)
        if (!is_switch(batcher, variable) && input(batcher, variable, one) != input(batcher, variable, other))
            return false;
    return true;
}

/* The period after `now` in which some covariate has another value; it starts at infinity if there is none. `cursor`
 * walks the subject's periods. */
static hz_period next_change(const hz_batcher *batcher, const hz_subject *subject, hz_period now, size_t *cursor) {
    const hz_period *periods = subject->periods;
    while (*cursor < subject->period_count &&
           (periods[*cursor].start <= now.start || same_covariates(batcher, periods[*cursor].row, now.row)))
        ++*cursor;
    hz_period next = *cursor < subject->period_count ? periods[*cursor] : (hz_period){INFINITY, now.row};
    for (size_t variable = 0; batcher->switches && variable < batcher->intake->model->variable_count; variable++) {
        double time = input(batcher, variable, now.row);
        if (is_switch(batcher, variable) && time > now.start && time < next.start) next = (hz_period){time, now.row};
    }
    return next;
}

/* Copies the observations to `into`, cutting stretches where a covariate changes. A transition at the very time of a
 * change still has the old values. */
static hz_observation *copy_with_changes(hz_batcher *batcher, const hz_subject *subject, hz_observation *into) {
    const hz_record *record = &subject->record;
    hz_block *block = &batcher->block;
    size_t cursor = 1;
    hz_period change = next_change(batcher, subject, subject->periods[0], &cursor);
    for (size_t index = 0; index < record->count; index++) {
        hz_observation seen = record->observations[index];
        for (; change.start < seen.time; change = next_change(batcher, subject, change, &cursor)) {
            if (change.start > hz_record_time_before(record, index))
                *into++ = (hz_observation){change.start, seen.during, 0, seen.during, (uint32_t)block->rows - 1};
            batcher->rows[block->rows++] = change;
        }
        seen.row = (uint32_t)block->rows - 1;
        *into++ = seen;
    }
    return into;
}

static bool make_room(hz_batcher *batcher, size_t observations, size_t rows) {
    hz_block *block = &batcher->block;
    if (observations <= batcher->observation_capacity && rows <= batcher->row_capacity) return true;
    return observations < UINT32_MAX && rows < UINT32_MAX &&
           hz_reserve(&block->observations, &batcher->observation_capacity, observations, sizeof(hz_observation)) &&
           hz_reserve(&batcher->rows, &batcher->row_capacity, rows, sizeof *batcher->rows);
}

static void append(hz_batcher *batcher, const hz_subject *subject) {
    const hz_record *record = &subject->record;
    hz_block *block = &batcher->block;
    size_t index = block->subjects, first = block->first[index];
    size_t changes = subject->period_count - 1 + (batcher->switches ? batcher->intake->model->variable_count : 0);
    if (!make_room(batcher, first + record->count + changes + 1, block->rows + changes + 1)) {
        batcher->failed = true;
        return;
    }
    hz_observation *into = block->observations + first;
    batcher->rows[block->rows++] = subject->periods[0];
    if (changes > 0) {
        into = copy_with_changes(batcher, subject, into);
    } else {
        for (size_t seen = 0; seen < record->count; seen++, into++) {
            *into = record->observations[seen];
            into->row = (uint32_t)block->rows - 1;
        }
    }
    block->entry[index] = record->entry;
    block->entry_state[index] = (uint8_t)hz_first_state(record->start);
    block->weights[index] = subject->weight;
    block->clusters[index] = subject->cluster;
    block->first[++block->subjects] = (uint32_t)(into - block->observations);
}

hz_verdict hz_batcher_admit(hz_batcher *batcher, const hz_subject *subject) {
    hz_verdict verdict = judge_times(batcher, subject);
    if (verdict != HZ_KEPT) return verdict;
    if (subject->weight == 0) return HZ_WEIGHT_ZERO;
    if (count_missing(batcher, subject)) return HZ_MISSING_COVARIATE;
    append(batcher, subject);
    return HZ_KEPT;
}

static void measure(const hz_block *block, hz_extent *extent) {
    double first = extent->first_time, last = extent->last_time, weight = 0, person_time = 0, entries = 0, exits = 0;
    for (size_t subject = 0; subject < block->subjects; subject++) {
        uint32_t end = block->first[subject + 1];
        double entry = block->entry[subject];
        double exit = end > block->first[subject] ? block->observations[end - 1].time : entry;
        first = entry < first ? entry : first;
        last = exit > last ? exit : last;
        weight += block->weights[subject];
        person_time += exit - entry;
        entries += block->weights[subject] * entry;
        exits += block->weights[subject] * exit;
    }
    extent->first_time = first;
    extent->last_time = last;
    hz_sum_add(&extent->weight, weight);
    hz_sum_add(&extent->person_time, person_time);
    hz_sum_add(&extent->entries, entries);
    hz_sum_add(&extent->exits, exits);
}

static bool copy_records(const hz_batcher *batcher, hz_block *copy) {
    const hz_data_spec *data = &batcher->intake->model->data;
    const hz_block *block = &batcher->block;
    size_t subjects = block->subjects;
    copy->observations = hz_duplicate(block->observations, block->first[subjects], sizeof *block->observations);
    copy->entry = hz_duplicate(block->entry, subjects, sizeof *block->entry);
    copy->entry_state = hz_duplicate(block->entry_state, subjects, sizeof *block->entry_state);
    copy->first = hz_duplicate(block->first, subjects + 1, sizeof *block->first);
    if (data->weight.name && !(copy->weights = hz_duplicate(block->weights, subjects, sizeof(double)))) return false;
    if (data->cluster.name && !(copy->clusters = hz_duplicate(block->clusters, subjects, sizeof(uint64_t))))
        return false;
    return copy->observations && copy->entry && copy->entry_state && copy->first;
}

static bool copy_variables(const hz_batcher *batcher, hz_batch *batch) {
    size_t count = batcher->intake->model->variable_count, rows = batcher->block.rows;
    if (!(batch->variables = HZ_NEW(double *, count))) return false;
    for (size_t variable = 0; variable < count; variable++) {
        double *values = batch->variables[variable] = hz_uninitialized(rows, sizeof *values);
        if (!values) return false;
        for (size_t row = 0; row < rows; row++) values[row] = input(batcher, variable, batcher->rows[row].row);
        if (!is_switch(batcher, variable)) continue;
        for (size_t row = 0; row < rows; row++) values[row] = batcher->rows[row].start >= values[row];
    }
    return true;
}

hz_status hz_batcher_finish(hz_batcher *batcher, int64_t number) {
    hz_intake *intake = batcher->intake;
    hz_block *block = &batcher->block;
    hz_error *error = &intake->context->error;
    if (batcher->failed) return HZ_NO_MEMORY(error);
    if (block->subjects == 0) return HZ_OK;
    if (!hz_reserve(&intake->batches, &intake->batch_capacity, intake->batch_count + 1, sizeof *intake->batches))
        return HZ_NO_MEMORY(error);
    hz_batch *batch = &intake->batches[intake->batch_count++];
    batch->block = (hz_block){.number = number, .subjects = block->subjects, .rows = block->rows};
    if (!copy_records(batcher, &batch->block) || !copy_variables(batcher, batch)) return HZ_NO_MEMORY(error);
    measure(block, &intake->extent);
    block->subjects = block->rows = 0;
    return HZ_OK;
}

static void count_transitions(int64_t *counts, hz_transitions transitions, int64_t count) {
    for (; transitions; transitions &= transitions - 1) counts[hz_first_transition(transitions)] += count;
}

bool hz_count_subjects(hz_intake *intake, const hz_record *record, int64_t count) {
    hz_census *census = &intake->cohort->census;
    hz_moves moves;
    if (!hz_moves_of(&intake->tracer, record, &moves)) return false;
    census->entered[hz_first_state(record->start)] += count;
    count_transitions(census->seen, moves.seen, count);
    count_transitions(census->possible, moves.possible, count);
    count_transitions(census->direct, moves.direct, count);
    if (record->count == 0) intake->unfollowed += count;
    return true;
}

void hz_batch_release_variables(hz_batch *batch, size_t variable_count) {
    for (size_t variable = 0; batch->variables && variable < variable_count; variable++)
        free(batch->variables[variable]);
    free(batch->variables);
    batch->variables = NULL;
}
