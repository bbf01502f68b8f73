/* The visits layout: one subject's rows to a record. */
#include "cohort/batcher.h"
#include "cohort/visit_rows.h"
#include "parallel/collective.h"

#include <inttypes.h>
#include <math.h>

typedef struct visit_reader {
    hz_intake *intake;
    const hz_visits *spec;
    hz_visit_rows visits;
    hz_batcher batcher;
    int64_t *patterns;  /* subjects, by [entry state][code of the last row] */
    int64_t straddling; /* subjects with rows both inside and outside the subgroup */

    /* The current subject's rows, in time order. Observation i is that of row i + 1. */
    size_t first, count;
    hz_observation *observations;
    hz_period *periods;
    size_t observation_capacity, period_capacity;
} visit_reader;

static hz_visit *visit_of(const visit_reader *reader, size_t index) {
    return hz_visit_at(&reader->visits, reader->visits.rows, reader->first + index);
}

static hz_states states_of(const visit_reader *reader, const hz_visit *visit) {
    return reader->spec->codes[visit->code].states;
}

static bool is_absorbed(const visit_reader *reader, const hz_visit *visit) {
    return !(states_of(reader, visit) & reader->intake->model->living);
}

static bool is_exact(const visit_reader *reader, const hz_visit *visit) {
    return !(states_of(reader, visit) & ~reader->spec->exact);
}

/* At one time: plain visits, then exact transitions between living states, then death. */
static uint64_t precedence(const visit_reader *reader, const hz_visit *visit) {
    if (visit->verdict != HZ_KEPT) return UINT64_MAX;
    uint64_t kind = is_absorbed(reader, visit) ? 2 : is_exact(reader, visit) || visit->watch == HZ_WATCH_CONTINUOUS;
    return kind << HZ_MAX_STATES | states_of(reader, visit);
}

static int compare_rows(const void *first, const void *second, void *state) {
    const visit_reader *reader = state;
    const hz_visit *one = first, *other = second;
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
static hz_verdict note_pair(const visit_reader *reader, hz_verdict rule, size_t index, const char *relation) {
    hz_intake *intake = reader->intake;
    const hz_visit *visit = visit_of(reader, index), *before = visit_of(reader, index - 1);
    if (!hz_verdicts_want(&intake->verdicts, rule, visit->place)) return rule;
    hz_text text = {0};
    hz_describe_states(intake->model, states_of(reader, visit), &text);
    hz_text_printf(&text, " at %.12g %s ", visit->time, relation);
    hz_describe_states(intake->model, states_of(reader, before), &text);
    hz_text_printf(&text, " at %.12g (", before->time);
    hz_table_describe_place(intake->source.table, before->place, &text);
    hz_verdicts_note(&intake->verdicts, rule, visit->place, "%s)", hz_text_view(&text));
    hz_text_clear(&text);
    return rule;
}

/* The column in which a row contradicts the one before, or HZ_NONE. */
static size_t contradiction(const visit_reader *reader, const hz_visit *visit, const hz_visit *before) {
    const hz_source *source = &reader->intake->source;
    const hz_visit_rows *visits = &reader->visits;
    if (hz_visit_weight(visits, visit) != hz_visit_weight(visits, before)) return source->weight;
    if (visits->origin != HZ_NONE && visit->values[visits->origin] != before->values[visits->origin])
        return source->origin;
    if (hz_visit_cluster(visits, visit) != hz_visit_cluster(visits, before)) return source->cluster;
    if (visit->time != before->time || precedence(reader, visit) != precedence(reader, before)) return HZ_NONE;
    for (size_t variable = 0; variable < reader->intake->model->variable_count; variable++) {
        double value = visit->values[variable], earlier = before->values[variable];
        if (value != earlier && !(isnan(value) && isnan(earlier))) return source->first_variable + variable;
    }
    return HZ_NONE;
}

static hz_verdict check_rows(const visit_reader *reader) {
    hz_intake *intake = reader->intake;
    for (size_t index = 0; index < reader->count; index++)
        if (visit_of(reader, index)->verdict != HZ_KEPT) return visit_of(reader, index)->verdict;
    for (size_t index = 1; index < reader->count; index++) {
        const hz_visit *visit = visit_of(reader, index), *before = visit_of(reader, index - 1);
        size_t column = contradiction(reader, visit, before);
        if (column != HZ_NONE)
            return hz_verdicts_note(&intake->verdicts, HZ_ROWS_DISAGREE, visit->place,
                                    "column %s differs from the row at time %.12g",
                                    hz_source_name(&intake->source, column), before->time);
        if (visit->watch == HZ_WATCH_UNSTATED)
            return hz_verdicts_note(&intake->verdicts, HZ_BAD_CONTINUOUS, visit->place, "column %s is missing",
                                    hz_source_name(&intake->source, intake->source.continuous));
        /* An absorbing state that is only seen at visits may be seen at several. */
        if (is_absorbed(reader, before) && visit->time > before->time &&
            (is_exact(reader, before) || !(states_of(reader, visit) & states_of(reader, before))))
            return note_pair(reader, HZ_AFTER_DEATH, index, "comes after");
    }
    return HZ_KEPT;
}

static hz_verdict observe(const visit_reader *reader) {
    hz_states all = reader->intake->tracer.graph.all, known = 0;
    for (size_t index = 1; index < reader->count; index++) {
        const hz_visit *visit = visit_of(reader, index);
        hz_states states = states_of(reader, visit), before = states_of(reader, visit_of(reader, index - 1));
        hz_observation *seen = &reader->observations[index - 1];
        *seen = (hz_observation){.time = visit->time, .during = all, .states = states};
        if (hz_is_single(before) || before == states) known = before;
        if (visit->watch == HZ_WATCH_CONTINUOUS) {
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

static hz_verdict make_record(const visit_reader *reader, hz_record *record) {
    hz_intake *intake = reader->intake;
    const hz_visit *first = visit_of(reader, 0);
    const char *code = reader->spec->codes[first->code].value;
    *record = (hz_record){first->time, states_of(reader, first), reader->observations, reader->count - 1};
    size_t unreached = hz_record_narrow(&intake->tracer.graph, record);
    if (unreached != HZ_NONE)
        return hz_has_length(record, unreached) ? note_pair(reader, HZ_IMPOSSIBLE, unreached + 1, "cannot follow")
                                                : note_pair(reader, HZ_TWO_STATES, unreached + 1, "conflicts with");
    if (is_absorbed(reader, first))
        return hz_verdicts_note(&intake->verdicts, HZ_ABSORBED_AT_ENTRY, first->place, "the first visit is in state %s",
                                code);
    if (!hz_is_single(record->start))
        return hz_verdicts_note(&intake->verdicts, HZ_UNKNOWN_ENTRY, first->place,
                                "the first visit has code %s, which stands for several states", code);
    hz_record_shorten(&intake->tracer.graph, record);
    return HZ_KEPT;
}

/* A switch is a fact about the subject, in whichever row it is recorded. */
static void share_switches(const visit_reader *reader) {
    const hz_model *model = reader->intake->model;
    for (size_t variable = 0; reader->batcher.switches && variable < model->variable_count; variable++) {
        if (model->variables[variable].kind != HZ_VARIABLE_SWITCH) continue;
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

static hz_verdict admit_subject(visit_reader *reader) {
    sort_rows(reader);
    const hz_visit *first = visit_of(reader, 0);
    reader->straddling += straddles_subgroup(reader);
    if (first->outside) return HZ_OUTSIDE_SUBGROUP;
    hz_subject subject = {.periods = reader->periods,
                          .weight = hz_visit_weight(&reader->visits, first),
                          .cluster = hz_visit_cluster(&reader->visits, first),
                          .place = first->place};
    hz_verdict verdict = check_rows(reader);
    if (verdict == HZ_KEPT) verdict = observe(reader);
    if (verdict == HZ_KEPT) verdict = make_record(reader, &subject.record);
    if (verdict != HZ_KEPT) return verdict;
    share_switches(reader);
    subject.period_count = list_periods(reader, &subject.record);
    verdict = hz_batcher_admit(&reader->batcher, &subject);
    if (verdict != HZ_KEPT) return verdict;
    reader->batcher.failed |= !hz_count_subjects(reader->intake, &subject.record, 1);
    if (subject.record.count > 0)
        reader->patterns[hz_first_state(subject.record.start) * reader->spec->code_count +
                         visit_of(reader, reader->count - 1)->code]++;
    return HZ_KEPT;
}

static bool tally_patterns(const visit_reader *reader) {
    const hz_model *model = reader->intake->model;
    bool added = true;
    for (size_t pattern = 0; added && pattern < model->states.count * reader->spec->code_count; pattern++) {
        if (reader->patterns[pattern] == 0) continue;
        hz_text label = {0};
        hz_text_printf(&label, "%s at entry; last seen ", model->states.items[pattern / reader->spec->code_count]);
        hz_describe_states(model, reader->spec->codes[pattern % reader->spec->code_count].states, &label);
        added = !label.failed &&
                hz_tally_add(&reader->intake->cohort->census.patterns, hz_text_view(&label), reader->patterns[pattern]);
        hz_text_clear(&label);
    }
    return added;
}

static hz_status batch_block(visit_reader *reader, size_t block) {
    hz_intake *intake = reader->intake;
    hz_visit_rows *visits = &reader->visits;
    if (!hz_visit_rows_open(visits, block)) return HZ_NO_MEMORY(&intake->context->error);
    for (size_t variable = 0; variable < intake->model->variable_count; variable++)
        reader->batcher.inputs[variable] = hz_visit_at(visits, visits->rows, 0)->values + variable;
    for (size_t subject = 0; subject < visits->subjects; subject++) {
        reader->first = visits->starts[subject];
        reader->count = visits->starts[subject + 1] - reader->first;
        if (!hz_reserve(&reader->observations, &reader->observation_capacity, reader->count, sizeof(hz_observation)) ||
            !hz_reserve(&reader->periods, &reader->period_capacity, reader->count, sizeof(hz_period)))
            return HZ_NO_MEMORY(&intake->context->error);
        intake->verdicts.counts[admit_subject(reader)]++;
    }
    return hz_batcher_finish(&reader->batcher, visits->first_block + (int64_t)block);
}

static hz_status batch_subjects(visit_reader *reader) {
    hz_intake *intake = reader->intake;
    hz_error *error = &intake->context->error;
    reader->patterns = HZ_NEW(int64_t, intake->model->states.count * reader->spec->code_count);
    if (!hz_batcher_init(&reader->batcher, intake) || !reader->patterns) return HZ_NO_MEMORY(error);
    reader->batcher.stride = reader->visits.row_size / sizeof(double);
    for (size_t block = 0; block < reader->visits.block_count; block++) HZ_TRY(batch_block(reader, block));
    return tally_patterns(reader) ? HZ_OK : HZ_NO_MEMORY(error);
}

hz_status hz_batch_visits(hz_intake *intake) {
    visit_reader reader = {.intake = intake, .spec = &intake->model->data.visits};
    hz_status status = hz_visit_rows_gather(intake, &reader.visits);
    if (status == HZ_OK) status = hz_agree(intake->context, batch_subjects(&reader));
    hz_total_counts(intake->context, &reader.straddling, 1);
    if (reader.straddling > 0)
        hz_log(intake->context, HZ_LOG_WARNING,
               "The columns of --where change between the visits of some subjects (%" PRId64 "). The first visit "
               "decides whether all of a subject's rows are used.",
               reader.straddling);
    hz_visit_rows_clear(&reader.visits);
    hz_batcher_clear(&reader.batcher);
    free(reader.patterns);
    free(reader.observations);
    free(reader.periods);
    return status;
}
