/* Who was left out and why: the census, the warnings, and the message that invalid rows stop the run with. Warnings
 * are kept in the result, so only notes and refusals name a subject. */
#include "cohort/intake.h"
#include "parallel/collective.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>

enum { MOST_CASES = 10, IDENTIFIER_SIZE = 128 };
/* Below this, exact sums would lose their digits. */
static const double least_mean_weight = 1e-12;

typedef struct case_list {
    size_t count;
    hz_case cases[MOST_CASES];
    char subjects[MOST_CASES][IDENTIFIER_SIZE];
} case_list;

static const char *plural(int64_t count) {
    return count == 1 ? "" : "s";
}

static int compare_cases(const void *first, const void *second) {
    const hz_case *one = first, *other = second;
    if (one->place != other->place) return one->place < other->place ? -1 : 1;
    return (int)one->rule - (int)other->rule;
}

/* The first few, then the first of each other rule. A case is passed over if its subject was counted elsewhere. */
static void choose_cases(const hz_verdicts *verdicts, hz_case *all, size_t count, case_list *list) {
    bool shown[HZ_VERDICT_COUNT] = {0};
    qsort(all, count, sizeof *all, compare_cases);
    for (size_t index = 0; index < count && list->count < MOST_CASES; index++) {
        hz_verdict rule = all[index].rule;
        if (verdicts->counts[rule] == 0 || (list->count >= HZ_CASES_SHOWN && shown[rule])) continue;
        list->cases[list->count++] = all[index];
        shown[rule] = true;
    }
}

static hz_status collect_cases(const hz_intake *intake, case_list *list) {
    hz_context *context = intake->context;
    const hz_verdicts *verdicts = &intake->verdicts;
    hz_case own[HZ_VERDICT_COUNT * HZ_CASES_SHOWN];
    size_t count = 0;
    for (size_t rule = 0; rule < HZ_VERDICT_COUNT; rule++)
        for (size_t index = 0; index < verdicts->case_counts[rule]; index++)
            own[count++] = verdicts->cases[rule][index];
    void *all = NULL;
    HZ_TRY(hz_gather(context, own, count, sizeof *own, &all, &count));
    choose_cases(verdicts, all, count, list);
    free(all);
    hz_broadcast(context, list, sizeof *list);
    for (size_t index = 0; index < list->count; index++)
        (void)snprintf(list->subjects[index], IDENTIFIER_SIZE, "%s",
                       hz_source_identifier(&intake->source, list->cases[index].place));
    MPI_Allreduce(MPI_IN_PLACE, list->subjects, sizeof list->subjects, MPI_BYTE, MPI_BOR, context->comm);
    return HZ_OK;
}

static void write_cases(const hz_intake *intake, const case_list *list, hz_text *text) {
    for (size_t index = 0; index < list->count; index++) {
        const hz_case *shown = &list->cases[index];
        hz_text_add(text, "\n  ");
        if (shown->rule == HZ_UNREADABLE) {
            hz_text_add(text, shown->text);
            continue;
        }
        hz_table_describe_place(intake->source.table, shown->place, text);
        if (*list->subjects[index]) hz_text_printf(text, ", subject %s", list->subjects[index]);
        hz_text_printf(text, ": %s.", shown->text);
    }
}

static void write_totals(const hz_verdicts *verdicts, bool remedies, hz_text *text) {
    for (hz_verdict rule = HZ_UNREADABLE; rule < HZ_VERDICT_COUNT; rule++)
        if (verdicts->counts[rule] > 0)
            hz_text_printf(text, "\n  %s: %" PRId64 "%s%s", hz_verdict_label(rule), verdicts->counts[rule],
                           remedies ? ". " : "", remedies ? hz_verdict_remedy(rule) : "");
}

static hz_status report_invalid(hz_intake *intake, int64_t invalid) {
    case_list list = {0};
    HZ_TRY(collect_cases(intake, &list));
    hz_text cases = {0}, totals = {0};
    write_cases(intake, &list, &cases);
    write_totals(&intake->verdicts, !intake->options->drop_invalid, &totals);
    hz_status status = HZ_OK;
    if (intake->options->drop_invalid) {
        hz_log(intake->context, HZ_LOG_WARNING, "Left out %" PRId64 " invalid subject%s:%s", invalid, plural(invalid),
               hz_text_view(&totals));
        hz_log(intake->context, HZ_LOG_NOTE, "The first invalid rows:%s", hz_text_view(&cases));
    } else {
        status = hz_intake_object(intake,
                                  "%s: %" PRId64 " invalid subject%s. Correct the data, or leave %s out with "
                                  "--drop-invalid.%s\nTotals by rule:%s",
                                  hz_intake_data_name(intake), invalid, plural(invalid), invalid == 1 ? "it" : "them",
                                  hz_text_view(&cases), hz_text_view(&totals));
    }
    hz_text_clear(&cases);
    hz_text_clear(&totals);
    return status;
}

static void write_tally(const hz_tally *tally, hz_text *text) {
    for (size_t index = 0; index < tally->labels.count; index++)
        hz_text_printf(text, "%s%s: %" PRId64, index ? ", " : "", tally->labels.items[index], tally->counts[index]);
}

static bool fill_tallies(hz_intake *intake) {
    hz_census *census = &intake->cohort->census;
    const hz_source *source = &intake->source;
    for (hz_verdict verdict = HZ_OUTSIDE_SUBGROUP; verdict < HZ_VERDICT_COUNT; verdict++) {
        int64_t count = intake->verdicts.counts[verdict];
        if (count > 0 && !hz_tally_add(&census->excluded, hz_verdict_label(verdict), count)) return false;
        if (verdict >= HZ_MISSING_COVARIATE) census->dropped += count;
    }
    for (size_t variable = 0; variable < intake->model->variable_count; variable++) {
        const char *name = hz_source_name(source, source->first_variable + variable);
        if (intake->missing[variable] > 0 && hz_names_find(&census->missing.labels, name) == HZ_NONE &&
            !hz_tally_add(&census->missing, name, intake->missing[variable]))
            return false;
    }
    return (intake->unfollowed == 0 || hz_tally_add(&census->patterns, "no follow-up", intake->unfollowed)) &&
           hz_names_copy(&census->detected, &source->table->detected) &&
           hz_names_copy(&census->files, &source->table->files);
}

static void total_extent(hz_context *context, hz_extent *extent) {
    hz_minima(context, &extent->first_time, 1);
    hz_maxima(context, &extent->last_time, 1);
    hz_total_sums(context, &extent->weight, 1);
    hz_total_sums(context, &extent->person_time, 1);
    hz_total_sums(context, &extent->entries, 1);
    hz_total_sums(context, &extent->exits, 1);
}

static hz_status complete_census(hz_intake *intake) {
    hz_context *context = intake->context;
    hz_census *census = &intake->cohort->census;
    hz_total_counts(context, intake->verdicts.counts, HZ_VERDICT_COUNT);
    hz_total_counts(context, intake->missing, intake->model->variable_count);
    hz_total_counts(context, &intake->unfollowed, 1);
    hz_total_counts(context, census->direct, HZ_MAX_TRANSITIONS);
    hz_total_counts(context, census->entered, HZ_MAX_STATES);
    hz_total_counts(context, census->seen, HZ_MAX_TRANSITIONS);
    hz_total_counts(context, census->possible, HZ_MAX_TRANSITIONS);
    total_extent(context, &intake->extent);
    census->rows = intake->source.table->rows;
    census->checksum = intake->source.table->checksum;
    census->subjects = intake->verdicts.counts[HZ_KEPT];
    census->weight = hz_sum_value(&intake->extent.weight);
    census->person_time = hz_sum_value(&intake->extent.person_time);
    HZ_TRY(hz_tally_total(context, &census->patterns));
    return hz_agree_allocated(context, fill_tallies(intake));
}

static void warn(const hz_intake *intake) {
    int64_t missing = intake->verdicts.counts[HZ_MISSING_COVARIATE], unfollowed = intake->unfollowed;
    if (missing > 0) {
        hz_text columns = {0};
        write_tally(&intake->cohort->census.missing, &columns);
        hz_log(intake->context, HZ_LOG_WARNING, "Left out %" PRId64 " subject%s with a missing covariate (%s).",
               missing, plural(missing), hz_text_view(&columns));
        hz_text_clear(&columns);
    }
    if (unfollowed > 0)
        hz_log(intake->context, HZ_LOG_WARNING,
               "Counted %" PRId64 " subject%s with no follow-up after entry, who add%s nothing to the likelihood.",
               unfollowed, plural(unfollowed), unfollowed == 1 ? "s" : "");
}

static hz_status refuse_empty(const hz_intake *intake) {
    const hz_census *census = &intake->cohort->census;
    hz_text reasons = {0};
    write_tally(&census->excluded, &reasons);
    if (census->missing.labels.count > 0) hz_text_add(&reasons, "; missing in ");
    write_tally(&census->missing, &reasons);
    hz_error_set(&intake->context->error, "%s: no subject is left (%s). Check that the model names the right columns.",
                 hz_intake_data_name(intake), hz_text_view(&reasons));
    hz_text_clear(&reasons);
    return HZ_BAD_INPUT;
}

hz_status hz_settle_exclusions(hz_intake *intake) {
    HZ_TRY(complete_census(intake));
    const hz_census *census = &intake->cohort->census;
    int64_t invalid = census->dropped - intake->verdicts.counts[HZ_MISSING_COVARIATE];
    if (invalid > 0) HZ_TRY(report_invalid(intake, invalid));
    if (census->subjects == 0) return refuse_empty(intake);
    if (census->weight < least_mean_weight * (double)census->subjects)
        return HZ_REFUSE(&intake->context->error, "%s: the weights in column %s average under %g. Scale them up.",
                         hz_intake_data_name(intake), hz_source_name(&intake->source, intake->source.weight),
                         least_mean_weight);
    warn(intake);
    return HZ_OK;
}
