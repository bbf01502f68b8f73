/* The visits layout (panel data): one subject's rows to a record. The first visit is the delayed entry, and transitions
 * between visits are interval-censored, unless the state entered is `exact` or the row is marked continuous. */
#include "cohort/fitted/reload.h"
#include "cohort/layouts/first_state.h"
#include "cohort/layouts/recorded_states.h"
#include "cohort/layouts/state_codes.h"
#include "model/misclassification.h"

#include <math.h>

/* A row's `code` is one of the model's, or this. */
static const uint32_t no_state = UINT32_MAX;

/* A row's `mark`: how the subject was observed since the row before. */
enum { INTERMITTENT, CONTINUOUS, UNSTATED };

typedef struct visit_reader {
    hz_cohort_builder *builder;
    const hz_visits_spec *spec;
    hz_subject_reader rows;
    bool hidden;       /* the model has hidden states */
    size_t *codes;     /* by level of the state column */
    int64_t *patterns; /* subjects, by [entry state][code of the last visit] */

    /* The current subject's visits, which are the rows with a state, from its entry on. Observation i is that of visit
     * i + 1. */
    const size_t *visits;
    size_t count;
    size_t *stated, stated_capacity; /* all rows with a state; `visits` is the end of this list */
} visit_reader;

/* An exact state is true, and so is one that was reached under continuous observation. */
static void read_confirmation(const visit_reader *reader, const hz_cells *cells, size_t row, hz_subject_row *visit) {
    const hz_input *input = &reader->builder->input;
    double value = input->confirmed == HZ_NONE ? 0 : cells[input->confirmed].values[row];
    bool implied = visit->code == no_state || visit->mark == CONTINUOUS ||
                   !(reader->spec->codes[visit->code].states & ~reader->spec->exact);
    visit->confirmed = !reader->hidden || implied || value == 1;
    if (value == 0 || value == 1 || (implied && isnan(value)) || !hz_reject_row(visit, HZ_BAD_CONFIRMED)) return;
    char number[HZ_NUMBER_SIZE];
    hz_note_example(&reader->builder->dispositions, HZ_BAD_CONFIRMED, visit->place, "column %s is %s",
                    hz_input_name(input, input->confirmed), isnan(value) ? "missing" : hz_number_text(value, number));
}

static void read_visit(void *state, size_t block, size_t row, hz_subject_row *visit) {
    const visit_reader *reader = state;
    const hz_input *input = &reader->builder->input;
    hz_dispositions *dispositions = &reader->builder->dispositions;
    const hz_cells *cells = input->table->blocks[block].columns;
    double level = cells[input->state].values[row];
    double mark = input->continuous == HZ_NONE ? 0 : cells[input->continuous].values[row];
    size_t code = isnan(level) ? HZ_NONE : reader->codes[(size_t)level];
    visit->code = code == HZ_NONE ? no_state : (uint32_t)code;
    visit->mark = isnan(mark) ? UNSTATED : mark == 1 ? CONTINUOUS : INTERMITTENT;
    /* Reshaping a wide table leaves a row with neither time nor state for each visit that did not take place. */
    bool blank = isnan(level) && isnan(visit->time);
    if (!isfinite(visit->time) && !blank && hz_reject_row(visit, HZ_NO_TIME))
        hz_note_example(dispositions, HZ_NO_TIME, visit->place, "column %s is %s", hz_input_name(input, input->time),
                        isnan(visit->time) ? "missing" : "infinite");
    if (code == HZ_NONE && !isnan(level) && hz_reject_row(visit, HZ_UNKNOWN_STATE))
        hz_note_example(dispositions, HZ_UNKNOWN_STATE, visit->place, "column %s is '%.80s', which stands for no state",
                        hz_input_name(input, input->state),
                        input->table->columns[input->state].levels.items[(size_t)level]);
    if (visit->mark == INTERMITTENT && mark != 0 && hz_reject_row(visit, HZ_BAD_CONTINUOUS))
        hz_note_example(dispositions, HZ_BAD_CONTINUOUS, visit->place, "column %s is %g, not 0 or 1",
                        hz_input_name(input, input->continuous), mark);
    read_confirmation(reader, cells, row, visit);
}

static hz_subject_row *visit_of(const visit_reader *reader, size_t index) {
    return hz_row_of(&reader->rows, reader->visits[index]);
}

static hz_states recorded_in(const visit_reader *reader, const hz_subject_row *visit) {
    return reader->spec->codes[visit->code].states;
}

/* The true states that the row allows. */
static hz_states states_of(const visit_reader *reader, const hz_subject_row *visit) {
    hz_states recorded = recorded_in(reader, visit);
    return visit->confirmed ? recorded : hz_states_behind(reader->builder->model, recorded);
}

static bool is_absorbed(const visit_reader *reader, const hz_subject_row *visit) {
    return !(states_of(reader, visit) & reader->builder->model->transient);
}

static bool is_exact(const visit_reader *reader, const hz_subject_row *visit) {
    return !(states_of(reader, visit) & ~reader->spec->exact);
}

/* At one time: rows without a state, plain visits, then exact transitions between living states, then death. */
static uint64_t precedence(const visit_reader *reader, const hz_subject_row *visit) {
    if (visit->disposition != HZ_KEPT) return UINT64_MAX;
    if (visit->code == no_state) return 0;
    uint64_t kind = is_absorbed(reader, visit) ? 2 : is_exact(reader, visit) || visit->mark == CONTINUOUS;
    return kind << HZ_MAX_STATES | recorded_in(reader, visit);
}

static int compare_tied(const void *state, const hz_subject_row *one, const hz_subject_row *other) {
    uint64_t rank = precedence(state, one), other_rank = precedence(state, other);
    return (rank > other_rank) - (rank < other_rank);
}

/* The states in which the subject was seen, other than the first. */
static hz_outcomes outcomes_of(const void *state) {
    const visit_reader *reader = state;
    hz_states first = 0, seen = 0;
    for (size_t index = 0; index < reader->rows.count; index++) {
        const hz_subject_row *row = hz_row_of(&reader->rows, index);
        if (row->code == no_state) continue;
        hz_states states = recorded_in(reader, row);
        if (!first) first = states;
        if (hz_is_single(states)) seen |= states;
    }
    return (hz_outcomes){.known = first != 0, .had = seen & ~(first & reader->builder->model->transient)};
}

static bool list_visits(visit_reader *reader) {
    const hz_subject_reader *rows = &reader->rows;
    if (!hz_reserve(&reader->stated, &reader->stated_capacity, rows->count, sizeof *reader->stated)) return false;
    reader->visits = reader->stated;
    reader->count = 0;
    for (size_t index = 0; index < rows->count; index++)
        if (hz_row_of(rows, index)->code != no_state)
            reader->stated[reader->count++] = index;
        else
            hz_note_interpretation(&reader->builder->interpretations, HZ_VISIT_WITHOUT_STATE);
    return true;
}

/* The first visit is true unless the model says otherwise, and so is one from which observation is continuous. */
static void confirm_visits(const visit_reader *reader) {
    const hz_entry_spec *entry = &reader->builder->model->data.entry_state;
    if (reader->count > 0 && !entry->states && !entry->estimated) visit_of(reader, 0)->confirmed = true;
    for (size_t index = 1; index < reader->count; index++)
        if (visit_of(reader, index)->mark == CONTINUOUS) visit_of(reader, index - 1)->confirmed = true;
    hz_complete_visit_covariates(&reader->rows);
}

/* Notes "STATE at TIME `relation` STATE at TIME (the place of the row before)". */
static hz_disposition note_pair(const visit_reader *reader, hz_disposition rule, size_t index, const char *relation) {
    hz_cohort_builder *builder = reader->builder;
    const hz_subject_row *visit = visit_of(reader, index), *before = visit_of(reader, index - 1);
    if (!hz_wants_example(&builder->dispositions, rule, visit->place)) return rule;
    hz_text text = {0};
    hz_describe_states(builder->model, recorded_in(reader, visit), &text);
    hz_text_printf(&text, " at %.12g %s ", visit->time, relation);
    hz_describe_states(builder->model, recorded_in(reader, before), &text);
    hz_text_printf(&text, " at %.12g (", before->time);
    hz_table_describe_place(builder->input.table, before->place, &text);
    hz_note_example(&builder->dispositions, rule, visit->place, "%s)", hz_text_view(&text));
    hz_text_clear(&text);
    return rule;
}

/* The variable in which a visit contradicts the one before, or HZ_NONE. */
static size_t contradiction(const visit_reader *reader, const hz_subject_row *visit, const hz_subject_row *before) {
    if (visit->time != before->time || precedence(reader, visit) != precedence(reader, before)) return HZ_NONE;
    for (size_t variable = 0; variable < reader->builder->model->variable_count; variable++)
        if (!reader->builder->model->variables[variable].at_visit &&
            islessgreater(visit->values[variable], before->values[variable]))
            return variable;
    return HZ_NONE;
}

static hz_disposition check_visits(const visit_reader *reader) {
    hz_cohort_builder *builder = reader->builder;
    for (size_t index = 1; index < reader->count; index++) {
        const hz_subject_row *visit = visit_of(reader, index), *before = visit_of(reader, index - 1);
        size_t variable = contradiction(reader, visit, before);
        if (variable != HZ_NONE)
            return hz_note_disagreement(&reader->rows, reader->visits[index], reader->visits[index - 1],
                                        builder->input.first_variable + variable);
        if (visit->mark == UNSTATED)
            return hz_note_example(&builder->dispositions, HZ_BAD_CONTINUOUS, visit->place, "column %s is missing",
                                   hz_input_name(&builder->input, builder->input.continuous));
        /* An absorbing state that is only seen at visits may be seen at several. */
        if (is_absorbed(reader, before) && visit->time > before->time &&
            (is_exact(reader, before) || !(states_of(reader, visit) & states_of(reader, before))))
            return note_pair(reader, HZ_AFTER_DEATH, index, "comes after");
    }
    return HZ_KEPT;
}

static hz_disposition observe(const visit_reader *reader) {
    hz_states all = reader->builder->finder.graph.all, known = 0;
    for (size_t index = 1; index < reader->count; index++) {
        const hz_subject_row *visit = visit_of(reader, index);
        hz_states states = states_of(reader, visit), before = states_of(reader, visit_of(reader, index - 1));
        hz_observation *seen = &reader->rows.observations[index - 1];
        *seen = (hz_observation){.time = visit->time, .during = all, .states = states};
        if (hz_is_single(before) || before == states || (reader->hidden && !(before & known))) known = before;
        if (visit->mark == CONTINUOUS && reader->visits[index] > reader->visits[index - 1] + 1) {
            /* Without a change of state it is at least an ordinary visit. With one, either row may mark its time. */
            if (states != before)
                return hz_note_example(&reader->builder->dispositions, HZ_BAD_CONTINUOUS, visit->place,
                                       "the row is marked continuous, and the state is missing in the row before");
        } else if (visit->mark == CONTINUOUS) {
            if (!hz_is_single(before) || (states != before && (states & before)))
                return note_pair(reader, HZ_BAD_CONTINUOUS, index, "is marked continuous from");
            seen->during = before;
            seen->origins = before & ~states;
        } else if (is_exact(reader, visit) && states != known) {
            seen->origins = ~states;
        }
    }
    return HZ_KEPT;
}

/* Gives the first visit an observation, unless it has one from data.first_state_at, and each one what was recorded.
 * Direct paths start where the first visit says, if they can. */
static void add_recorded_states(const visit_reader *reader, hz_record *record) {
    const hz_subject_reader *rows = &reader->rows;
    record->recorded = rows->recorded;
    if (record->count == 0 && visit_of(reader, 0)->confirmed) return;
    if (!reader->builder->model->data.from_first_state) {
        memmove(record->observations + 1, record->observations, record->count++ * sizeof *record->observations);
        record->observations[0] =
            (hz_observation){.time = record->entry, .during = record->start, .states = record->start};
    }
    for (size_t index = 0; index < record->count; index++) {
        const hz_subject_row *visit = visit_of(reader, index);
        record->recorded[index] = visit->confirmed ? 0 : recorded_in(reader, visit);
        rows->visit_rows[index] = rows->first + reader->visits[index];
    }
    hz_states as_recorded = record->start & recorded_in(reader, visit_of(reader, 0));
    record->start = hz_state_bit(hz_first_state(as_recorded ? as_recorded : record->start));
}

static hz_disposition make_record(const visit_reader *reader, hz_record *record) {
    hz_cohort_builder *builder = reader->builder;
    const hz_subject_row *first = visit_of(reader, 0);
    const char *code = reader->spec->codes[first->code].value;
    *record = (hz_record){first->time, states_of(reader, first), reader->rows.observations, reader->count - 1, NULL};
    bool from_shares = !first->confirmed && builder->model->data.entry_state.states;
    if (from_shares) record->start &= builder->model->data.entry_state.states;
    if (!record->start && !is_absorbed(reader, first))
        return hz_note_example(&builder->dispositions, HZ_NO_SHARE, first->place, "the first visit has code %s", code);
    size_t unreached = hz_record_narrow(&builder->finder.graph, record);
    if (unreached != HZ_NONE && record->start)
        return hz_has_length(record, unreached) ? note_pair(reader, HZ_IMPOSSIBLE, unreached + 1, "cannot follow")
                                                : note_pair(reader, HZ_TWO_STATES, unreached + 1, "conflicts with");
    if (from_shares ? !record->start : is_absorbed(reader, first))
        return hz_note_example(&builder->dispositions, HZ_ABSORBED_AT_ENTRY, first->place,
                               "the first visit is in state %s", code);
    hz_disposition disposition = hz_start_in_first_state(builder, record, first->place);
    if (disposition != HZ_KEPT) return disposition;
    if (!from_shares && !hz_is_single(record->start))
        return hz_note_example(&builder->dispositions, HZ_UNKNOWN_ENTRY, first->place,
                               "the first visit has code %s, which stands for several states", code);
    if (reader->hidden)
        add_recorded_states(reader, record);
    else
        hz_record_shorten(&builder->finder.graph, record);
    return HZ_KEPT;
}

/* A row's covariates hold until the next row, so those at the end of follow-up are never needed. */
static size_t list_periods(const visit_reader *reader, const hz_record *record) {
    const hz_subject_reader *rows = &reader->rows;
    double end = hz_record_time_before(record, record->count);
    size_t count = 0;
    for (size_t index = reader->visits[0]; index < rows->count; index++) {
        double time = hz_row_of(rows, index)->time;
        if (count > 0 && !(time < end)) break;
        if (count > 0 && rows->periods[count - 1].start == time) count--;
        rows->periods[count++] = (hz_period){time, rows->first + index, HZ_AFTER_ALL_TRANSITIONS};
    }
    return count;
}

/* Carries covariates forward as far as row `last`. Returns the first row that has them all, or HZ_NONE. */
static size_t complete_covariates(const visit_reader *reader, size_t last) {
    size_t complete = HZ_NONE;
    for (size_t index = 0; index <= last; index++)
        if (hz_carry_forward(&reader->rows, index, index > 0 ? index - 1 : HZ_NONE) && complete == HZ_NONE)
            complete = index;
    return complete;
}

/* Moves the entry to the first visit from `time` on that has one known state and is before `end`, if there is one.
 * This is left truncation, and so unbiased; carrying a value back would give those who lived to be measured a time in
 * which they could not die. */
static bool delay_entry(visit_reader *reader, double time, double end) {
    for (size_t index = 1; index < reader->count && visit_of(reader, index)->time < end; index++) {
        hz_states states = states_of(reader, visit_of(reader, index));
        if (visit_of(reader, index)->time < time || !visit_of(reader, index)->confirmed || !hz_is_single(states) ||
            !(states & reader->rows.late_entry_states))
            continue;
        hz_note_interpretation(&reader->builder->interpretations, HZ_ENTRY_DELAYED);
        reader->visits += index;
        reader->count -= index;
        return true;
    }
    return false;
}

static hz_disposition record_visits(visit_reader *reader, hz_record *record) {
    hz_disposition disposition = observe(reader);
    if (disposition != HZ_KEPT) return disposition;
    const hz_fitted_cohort *fitted = reader->builder->fitted;
    const hz_subject_row *first = visit_of(reader, 0);
    if (fitted && fitted->visit_times)
        reader->rows.writer.failed |= !hz_visit_times_add(fitted->visit_times, first->subject, first->time,
                                                          reader->rows.observations, reader->count - 1);
    return make_record(reader, record);
}

static hz_disposition add_record(visit_reader *reader, hz_record record) {
    hz_subject_reader *rows = &reader->rows;
    size_t periods = list_periods(reader, &record);
    size_t complete = complete_covariates(reader, rows->periods[periods - 1].row - rows->first);
    if (complete != HZ_NONE && rows->first + complete > rows->periods[0].row &&
        delay_entry(reader, hz_row_of(rows, complete)->time, hz_record_time_before(&record, record.count))) {
        hz_disposition disposition = record_visits(reader, &record);
        if (disposition != HZ_KEPT) return disposition;
        periods = list_periods(reader, &record);
    }
    double entry = visit_of(reader, 0)->time;
    hz_disposition disposition = hz_add_subject(rows, &record, entry, periods);
    if (disposition != HZ_KEPT) return disposition;
    rows->writer.failed |= !hz_count_subjects(reader->builder, &record, entry, 1);
    if (record.count > 0)
        reader->patterns[hz_state_at_entry(&record, entry) * reader->spec->code_count +
                         visit_of(reader, reader->count - 1)->code]++;
    return HZ_KEPT;
}

static hz_disposition add_subject(void *state) {
    visit_reader *reader = state;
    if (!list_visits(reader)) {
        reader->rows.writer.failed = true;
        return HZ_KEPT;
    }
    if (reader->hidden) confirm_visits(reader);
    hz_disposition disposition = hz_check_subject_columns(&reader->rows);
    if (disposition == HZ_KEPT) disposition = check_visits(reader);
    if (disposition != HZ_KEPT) return disposition;
    if (reader->count == 0 || (reader->visits[0] > 0 && is_absorbed(reader, visit_of(reader, 0))))
        return HZ_MISSING_STATE;
    hz_record record;
    disposition = record_visits(reader, &record);
    return disposition == HZ_KEPT ? add_record(reader, record) : disposition;
}

static bool tally_patterns(const visit_reader *reader) {
    size_t codes = reader->spec->code_count;
    for (size_t pattern = 0; pattern < reader->builder->model->states.count * codes; pattern++)
        if (!hz_count_first_and_last(reader->builder, pattern / codes, reader->spec->codes[pattern % codes].states,
                                     reader->patterns[pattern]))
            return false;
    return true;
}

hz_status hz_read_visits_layout(hz_cohort_builder *builder) {
    hz_context *context = builder->context;
    const hz_input *input = &builder->input;
    const hz_visits_spec *spec = &builder->model->data.visits;
    visit_reader reader = {
        .builder = builder,
        .spec = spec,
        .rows.builder = builder,
        .hidden = hz_has_hidden_states(builder->model),
        .codes = hz_match_state_codes(context, spec->codes, spec->code_count, &input->table->columns[input->state]),
        .patterns = HZ_NEW(int64_t, builder->model->states.count * spec->code_count)};
    hz_long_layout layout = {.format = {.time = input->time, .state = &reader, .read = read_visit},
                             .compare_tied = compare_tied,
                             .outcomes = outcomes_of,
                             .add_subject = add_subject};
    hz_status status = hz_agree_allocated(context, reader.codes && reader.patterns);
    if (status == HZ_OK) status = hz_read_subjects(&reader.rows, &layout);
    if (status == HZ_OK) status = hz_agree_allocated(context, tally_patterns(&reader));
    free(reader.codes);
    free(reader.patterns);
    free(reader.stated);
    return status;
}
