/* The visits layout (panel data): one subject's rows to a record. The first visit is the delayed entry, and transitions
 * between visits are interval-censored, unless the state entered is `exact` or the row is marked continuous. */
#include "cohort/layouts/block_writer.h"
#include "cohort/layouts/subject_rows.h"
#include "parallel/collective.h"

#include <inttypes.h>
#include <math.h>

typedef struct visit_reader {
    hz_cohort_builder *builder;
    const hz_visits_spec *spec;
    hz_grouped_rows visits;
    hz_block_writer writer;
    int64_t *patterns;  /* subjects, by [entry state][code of the last row] */
    int64_t straddling; /* subjects with rows both inside and outside the subgroup */

    /* The current subject's rows, in time order. Observation i is that of row i + 1. */
    size_t first, count;
    hz_observation *observations;
    hz_period *periods;
    size_t observation_capacity, period_capacity;
} visit_reader;

static hz_subject_row *visit_of(const visit_reader *reader, size_t index) {
    return hz_grouped_row(&reader->visits, reader->visits.rows, reader->first + index);
}

static hz_states states_of(const visit_reader *reader, const hz_subject_row *visit) {
    return reader->spec->codes[visit->code].states;
}

static bool is_absorbed(const visit_reader *reader, const hz_subject_row *visit) {
    return !(states_of(reader, visit) & reader->builder->model->transient);
}

static bool is_exact(const visit_reader *reader, const hz_subject_row *visit) {
    return !(states_of(reader, visit) & ~reader->spec->exact);
}

/* At one time: plain visits, then exact transitions between living states, then death. */
static uint64_t precedence(const visit_reader *reader, const hz_subject_row *visit) {
    if (visit->disposition != HZ_KEPT) return UINT64_MAX;
    uint64_t kind =
        is_absorbed(reader, visit) ? 2 : is_exact(reader, visit) || visit->monitoring == HZ_MONITORING_CONTINUOUS;
    return kind << HZ_MAX_STATES | states_of(reader, visit);
}

static int compare_rows(const void *first, const void *second, void *state) {
    const visit_reader *reader = state;
    const hz_subject_row *one = first, *other = second;
    double time = isnan(one->time) ? INFINITY : one->time, other_time = isnan(other->time) ? INFINITY : other->time;
    if (time != other_time) return time < other_time ? -1 : 1;
    uint64_t rank = precedence(reader, one), other_rank = precedence(reader, other);
    if (rank != other_rank) return rank < other_rank ? -1 : 1;
    return (one->place > other->place) - (one->place < other->place);
}

static void sort_rows(visit_reader *reader) {
    size_t sorted = 1;
    while (sorted < reader->count && visit_of(reader, sorted - 1)->time < visit_of(reader, sorted)->time) sorted++;
    if (sorted < reader->count)
        qsort_r(visit_of(reader, 0), reader->count, reader->visits.row_size, compare_rows, reader);
}

/* Notes "STATE at TIME `relation` STATE at TIME (the place of the row before)". */
static hz_disposition note_pair(const visit_reader *reader, hz_disposition rule, size_t index, const char *relation) {
    hz_cohort_builder *builder = reader->builder;
    const hz_subject_row *visit = visit_of(reader, index), *before = visit_of(reader, index - 1);
    if (!hz_wants_example(&builder->dispositions, rule, visit->place)) return rule;
    hz_text text = {0};
    hz_describe_states(builder->model, states_of(reader, visit), &text);
    hz_text_printf(&text, " at %.12g %s ", visit->time, relation);
    hz_describe_states(builder->model, states_of(reader, before), &text);
    hz_text_printf(&text, " at %.12g (", before->time);
    hz_table_describe_place(builder->input.table, before->place, &text);
    hz_note_example(&builder->dispositions, rule, visit->place, "%s)", hz_text_view(&text));
    hz_text_clear(&text);
    return rule;
}

/* The column in which a row contradicts the one before, or HZ_NONE. */
static size_t contradiction(const visit_reader *reader, const hz_subject_row *visit, const hz_subject_row *before) {
    const hz_input *input = &reader->builder->input;
    const hz_grouped_rows *visits = &reader->visits;
    if (hz_row_weight(visits, visit) != hz_row_weight(visits, before)) return input->weight;
    if (visits->origin != HZ_NONE && visit->values[visits->origin] != before->values[visits->origin])
        return input->origin;
    if (hz_row_cluster(visits, visit) != hz_row_cluster(visits, before)) return input->cluster;
    if (visit->time != before->time || precedence(reader, visit) != precedence(reader, before)) return HZ_NONE;
    for (size_t variable = 0; variable < reader->builder->model->variable_count; variable++) {
        double value = visit->values[variable], earlier = before->values[variable];
        if (value != earlier && !(isnan(value) && isnan(earlier))) return input->first_variable + variable;
    }
    return HZ_NONE;
}

static hz_disposition check_rows(const visit_reader *reader) {
    hz_cohort_builder *builder = reader->builder;
    for (size_t index = 0; index < reader->count; index++)
        if (visit_of(reader, index)->disposition != HZ_KEPT) return visit_of(reader, index)->disposition;
    for (size_t index = 1; index < reader->count; index++) {
        const hz_subject_row *visit = visit_of(reader, index), *before = visit_of(reader, index - 1);
        size_t column = contradiction(reader, visit, before);
        if (column != HZ_NONE)
            return hz_note_example(&builder->dispositions, HZ_ROWS_DISAGREE, visit->place,
                                   "column %s differs from the row at time %.12g",
                                   hz_input_name(&builder->input, column), before->time);
        if (visit->monitoring == HZ_MONITORING_UNSTATED)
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
        hz_observation *seen = &reader->observations[index - 1];
        *seen = (hz_observation){.time = visit->time, .during = all, .states = states};
        if (hz_is_single(before) || before == states) known = before;
        if (visit->monitoring == HZ_MONITORING_CONTINUOUS) {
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

static hz_disposition make_record(const visit_reader *reader, hz_record *record) {
    hz_cohort_builder *builder = reader->builder;
    const hz_subject_row *first = visit_of(reader, 0);
    const char *code = reader->spec->codes[first->code].value;
    *record = (hz_record){first->time, states_of(reader, first), reader->observations, reader->count - 1};
    size_t unreached = hz_record_narrow(&builder->finder.graph, record);
    if (unreached != HZ_NONE)
        return hz_has_length(record, unreached) ? note_pair(reader, HZ_IMPOSSIBLE, unreached + 1, "cannot follow")
                                                : note_pair(reader, HZ_TWO_STATES, unreached + 1, "conflicts with");
    if (is_absorbed(reader, first))
        return hz_note_example(&builder->dispositions, HZ_ABSORBED_AT_ENTRY, first->place,
                               "the first visit is in state %s", code);
    if (!hz_is_single(record->start))
        return hz_note_example(&builder->dispositions, HZ_UNKNOWN_ENTRY, first->place,
                               "the first visit has code %s, which stands for several states", code);
    hz_record_shorten(&builder->finder.graph, record);
    return HZ_KEPT;
}

/* A switch is a fact about the subject, in whichever row it is recorded. */
static void share_switches(const visit_reader *reader) {
    const hz_model *model = reader->builder->model;
    for (size_t variable = 0; reader->writer.switches && variable < model->variable_count; variable++) {
        if (model->variables[variable].kind != HZ_VARIABLE_AFTER) continue;
        double earliest = NAN;
        for (size_t index = 0; index < reader->count; index++)
            earliest = fmin(earliest, visit_of(reader, index)->values[variable]);
        for (size_t index = 0; index < reader->count; index++) visit_of(reader, index)->values[variable] = earliest;
    }
}

/* A row's covariates hold until the next row, so those at the end of follow-up are never needed. */
static size_t list_periods(const visit_reader *reader, const hz_record *record) {
    double end = hz_record_time_before(record, record->count);
    size_t count = 0;
    for (size_t index = 0; index < reader->count; index++) {
        double time = visit_of(reader, index)->time;
        if (index > 0 && time >= end) break;
        if (count > 0 && reader->periods[count - 1].start == time) count--;
        reader->periods[count++] = (hz_period){time, reader->first + index};
    }
    return count;
}

static bool straddles_subgroup(const visit_reader *reader) {
    for (size_t index = 1; index < reader->count; index++)
        if (visit_of(reader, index)->outside != visit_of(reader, 0)->outside) return true;
    return false;
}

static hz_disposition admit_subject(visit_reader *reader) {
    sort_rows(reader);
    const hz_subject_row *first = visit_of(reader, 0);
    reader->straddling += straddles_subgroup(reader);
    if (first->outside) return HZ_OUTSIDE_SUBGROUP;
    hz_subject subject = {.periods = reader->periods,
                          .weight = hz_row_weight(&reader->visits, first),
                          .cluster = hz_row_cluster(&reader->visits, first),
                          .place = first->place};
    hz_disposition disposition = check_rows(reader);
    if (disposition == HZ_KEPT) disposition = observe(reader);
    if (disposition == HZ_KEPT) disposition = make_record(reader, &subject.record);
    if (disposition != HZ_KEPT) return disposition;
    share_switches(reader);
    subject.period_count = list_periods(reader, &subject.record);
    disposition = hz_block_writer_add(&reader->writer, &subject);
    if (disposition != HZ_KEPT) return disposition;
    reader->writer.failed |= !hz_count_subjects(reader->builder, &subject.record, 1);
    if (subject.record.count > 0)
        reader->patterns[hz_first_state(subject.record.start) * reader->spec->code_count +
                         visit_of(reader, reader->count - 1)->code]++;
    return HZ_KEPT;
}

static bool tally_patterns(const visit_reader *reader) {
    const hz_model *model = reader->builder->model;
    bool added = true;
    for (size_t pattern = 0; added && pattern < model->states.count * reader->spec->code_count; pattern++) {
        if (reader->patterns[pattern] == 0) continue;
        hz_text label = {0};
        hz_text_printf(&label, "%s at entry; last seen ", model->states.items[pattern / reader->spec->code_count]);
        hz_describe_states(model, reader->spec->codes[pattern % reader->spec->code_count].states, &label);
        added = !label.failed && hz_tally_add(&reader->builder->cohort->census.patterns, hz_text_view(&label),
                                              reader->patterns[pattern]);
        hz_text_clear(&label);
    }
    return added;
}

static hz_status read_block(visit_reader *reader, size_t block) {
    hz_cohort_builder *builder = reader->builder;
    hz_grouped_rows *visits = &reader->visits;
    if (!hz_grouped_rows_open(visits, block)) return HZ_NO_MEMORY(&builder->context->error);
    for (size_t variable = 0; variable < builder->model->variable_count; variable++)
        reader->writer.inputs[variable] = hz_grouped_row(visits, visits->rows, 0)->values + variable;
    for (size_t subject = 0; subject < visits->subjects; subject++) {
        reader->first = visits->starts[subject];
        reader->count = visits->starts[subject + 1] - reader->first;
        if (!hz_reserve(&reader->observations, &reader->observation_capacity, reader->count, sizeof(hz_observation)) ||
            !hz_reserve(&reader->periods, &reader->period_capacity, reader->count, sizeof(hz_period)))
            return HZ_NO_MEMORY(&builder->context->error);
        builder->dispositions.counts[admit_subject(reader)]++;
    }
    return hz_block_writer_finish(&reader->writer, visits->first_block + (int64_t)block);
}

static hz_status read_subjects(visit_reader *reader) {
    hz_cohort_builder *builder = reader->builder;
    hz_error *error = &builder->context->error;
    reader->patterns = HZ_NEW(int64_t, builder->model->states.count * reader->spec->code_count);
    if (!hz_block_writer_init(&reader->writer, builder) || !reader->patterns) return HZ_NO_MEMORY(error);
    reader->writer.stride = reader->visits.row_size / sizeof(double);
    for (size_t block = 0; block < reader->visits.block_count; block++) HZ_TRY(read_block(reader, block));
    return tally_patterns(reader) ? HZ_OK : HZ_NO_MEMORY(error);
}

hz_status hz_read_visits_layout(hz_cohort_builder *builder) {
    visit_reader reader = {.builder = builder, .spec = &builder->model->data.visits};
    hz_status status = hz_grouped_rows_gather(builder, &reader.visits);
    if (status == HZ_OK) status = hz_agree(builder->context, read_subjects(&reader));
    hz_allreduce_counts(builder->context, &reader.straddling, 1);
    if (reader.straddling > 0)
        hz_log(builder->context, HZ_LOG_WARNING,
               "The columns of --where change between the visits of some subjects (%" PRId64 "). The first visit "
               "decides whether all of a subject's rows are used.",
               reader.straddling);
    hz_grouped_rows_clear(&reader.visits);
    hz_block_writer_clear(&reader.writer);
    free(reader.patterns);
    free(reader.observations);
    free(reader.periods);
    return status;
}
