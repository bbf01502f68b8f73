/* Who was left out and why: the census, the warnings, and the message that invalid rows stop the run with. Warnings
 * are kept in the result, so only notes and refusals name a subject. */
#include "cohort/builder.h"
#include "parallel/collective.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>

enum { MOST_EXAMPLES = 10, IDENTIFIER_SIZE = 128 };
/* Below this, exact sums would lose their digits. */
static const double least_mean_weight = 1e-12;

typedef struct example_list {
    size_t count;
    hz_invalid_example examples[MOST_EXAMPLES];
    char subjects[MOST_EXAMPLES][IDENTIFIER_SIZE];
} example_list;

static const char *plural(int64_t count) {
    return count == 1 ? "" : "s";
}

static int compare_examples(const void *first, const void *second) {
    const hz_invalid_example *one = first, *other = second;
    if (one->place != other->place) return one->place < other->place ? -1 : 1;
    return (int)one->rule - (int)other->rule;
}

/* The first few, then the first of each other rule. An example is passed over if its subject was counted elsewhere. */
static void choose_examples(const hz_dispositions *dispositions, hz_invalid_example *all, size_t count,
                            example_list *list) {
    bool shown[HZ_DISPOSITION_COUNT] = {0};
    qsort(all, count, sizeof *all, compare_examples);
    for (size_t index = 0; index < count && list->count < MOST_EXAMPLES; index++) {
        hz_disposition rule = all[index].rule;
        if (dispositions->counts[rule] == 0 || (list->count >= HZ_EXAMPLES_SHOWN && shown[rule])) continue;
        list->examples[list->count++] = all[index];
        shown[rule] = true;
    }
}

static hz_status collect_examples(const hz_cohort_builder *builder, example_list *list) {
    hz_context *context = builder->context;
    const hz_dispositions *dispositions = &builder->dispositions;
    hz_invalid_example own[HZ_DISPOSITION_COUNT * HZ_EXAMPLES_SHOWN];
    size_t count = 0;
    for (size_t rule = 0; rule < HZ_DISPOSITION_COUNT; rule++)
        for (size_t index = 0; index < dispositions->example_counts[rule]; index++)
            own[count++] = dispositions->examples[rule][index];
    void *all = NULL;
    HZ_TRY(hz_gather(context, own, count, sizeof *own, &all, &count));
    choose_examples(dispositions, all, count, list);
    free(all);
    hz_broadcast(context, list, sizeof *list);
    for (size_t index = 0; index < list->count; index++)
        (void)snprintf(list->subjects[index], IDENTIFIER_SIZE, "%s",
                       hz_input_identifier(&builder->input, list->examples[index].place));
    MPI_Allreduce(MPI_IN_PLACE, list->subjects, sizeof list->subjects, MPI_BYTE, MPI_BOR, context->comm);
    return HZ_OK;
}

static void write_examples(const hz_cohort_builder *builder, const example_list *list, hz_text *text) {
    for (size_t index = 0; index < list->count; index++) {
        const hz_invalid_example *shown = &list->examples[index];
        hz_text_add(text, "\n  ");
        if (shown->rule == HZ_UNREADABLE) {
            hz_text_add(text, shown->text);
            continue;
        }
        hz_table_describe_place(builder->input.table, shown->place, text);
        if (*list->subjects[index]) hz_text_printf(text, ", subject %s", list->subjects[index]);
        hz_text_printf(text, ": %s.", shown->text);
    }
}

static void write_totals(const hz_dispositions *dispositions, bool remedies, hz_text *text) {
    for (hz_disposition rule = HZ_UNREADABLE; rule < HZ_DISPOSITION_COUNT; rule++)
        if (dispositions->counts[rule] > 0)
            hz_text_printf(text, "\n  %s: %" PRId64 "%s%s", hz_disposition_label(rule), dispositions->counts[rule],
                           remedies ? ". " : "", remedies ? hz_disposition_remedy(rule) : "");
}

static hz_disposition commonest_rule(const hz_dispositions *dispositions) {
    hz_disposition commonest = HZ_UNREADABLE;
    for (hz_disposition rule = HZ_UNREADABLE; rule < HZ_DISPOSITION_COUNT; rule++)
        if (dispositions->counts[rule] > dispositions->counts[commonest]) commonest = rule;
    return commonest;
}

/* `remedy` keeps the group's subjects. */
static void warn_of_bias(const hz_cohort_builder *builder, hz_subject_group group, const char *who,
                         const char *remedy) {
    hz_text difference = {0};
    if (hz_describe_outcome_difference(&builder->outcomes, builder->model, group, &difference))
        hz_log(builder->context, HZ_LOG_WARNING,
               "Leaving out the %s can bias the estimates, since they differ in outcome: %s. %s", who,
               hz_text_view(&difference), remedy);
    hz_text_clear(&difference);
}

static void warn_of_invalid(const hz_cohort_builder *builder, int64_t invalid, const hz_text *examples,
                            const hz_text *totals) {
    int64_t stray = builder->stray_lines;
    hz_log(builder->context, HZ_LOG_WARNING, "Left out %" PRId64 " invalid subject%s:%s", invalid, plural(invalid),
           hz_text_view(totals));
    hz_log(builder->context, HZ_LOG_NOTE, "The first invalid rows:%s", hz_text_view(examples));
    warn_of_bias(builder, HZ_GROUP_INVALID, "invalid subjects",
                 hz_disposition_remedy(commonest_rule(&builder->dispositions)));
    if (stray > 0)
        hz_log(builder->context, HZ_LOG_WARNING,
               "Left out %" PRId64
               " line%s that cannot be assigned to a subject. The other rows of the same person are "
               "still fitted, and may lack an event or a death. Mend the line%s, or remove the whole person.",
               stray, plural(stray), plural(stray));
}

static hz_status refuse_invalid(hz_cohort_builder *builder, int64_t invalid, const hz_text *examples,
                                const hz_text *totals) {
    hz_text difference = {0}, advice = {0};
    if (hz_describe_outcome_difference(&builder->outcomes, builder->model, HZ_GROUP_INVALID, &difference))
        hz_text_printf(&advice, "%s They differ in outcome: %s. So --drop-invalid can bias the estimates.",
                       hz_disposition_remedy(commonest_rule(&builder->dispositions)), hz_text_view(&difference));
    else
        hz_text_printf(&advice, "Correct the data, or leave %s out with --drop-invalid.", invalid == 1 ? "it" : "them");
    if (builder->stray_lines > 0)
        hz_text_add(&advice,
                    " A line that cannot be assigned to a subject would be left out alone, with the other rows "
                    "of that person still fitted.");
    hz_status status = hz_refuse_or_list(builder, "%s: %" PRId64 " invalid subject%s. %s%s\nTotals by rule:%s",
                                         hz_builder_data_name(builder), invalid, plural(invalid), hz_text_view(&advice),
                                         hz_text_view(examples), hz_text_view(totals));
    hz_text_clear(&difference);
    hz_text_clear(&advice);
    return status;
}

static hz_status report_invalid(hz_cohort_builder *builder, int64_t invalid) {
    example_list list = {0};
    HZ_TRY(collect_examples(builder, &list));
    hz_text examples = {0}, totals = {0};
    write_examples(builder, &list, &examples);
    write_totals(&builder->dispositions, !builder->options->drop_invalid, &totals);
    hz_status status = HZ_OK;
    if (builder->options->drop_invalid)
        warn_of_invalid(builder, invalid, &examples, &totals);
    else
        status = refuse_invalid(builder, invalid, &examples, &totals);
    hz_text_clear(&examples);
    hz_text_clear(&totals);
    return status;
}

static void write_tally(const hz_tally *tally, hz_text *text) {
    for (size_t index = 0; index < tally->labels.count; index++)
        hz_text_printf(text, "%s%s: %" PRId64, index ? ", " : "", tally->labels.items[index], tally->counts[index]);
}

static bool fill_tallies(hz_cohort_builder *builder) {
    hz_census *census = &builder->cohort->census;
    const hz_input *input = &builder->input;
    for (hz_disposition disposition = HZ_OUTSIDE_SUBGROUP; disposition < HZ_DISPOSITION_COUNT; disposition++) {
        int64_t count = builder->dispositions.counts[disposition];
        if (count > 0 && !hz_tally_add(&census->excluded, hz_disposition_label(disposition), count)) return false;
        if (disposition >= HZ_MISSING_COVARIATE) census->dropped += count;
    }
    for (size_t variable = 0; variable < builder->model->variable_count; variable++) {
        const char *name = hz_input_name(input, input->first_variable + variable);
        if (builder->missing[variable] > 0 && hz_names_find(&census->missing.labels, name) == HZ_NONE &&
            !hz_tally_add(&census->missing, name, builder->missing[variable]))
            return false;
    }
    return (builder->unfollowed == 0 || hz_tally_add(&census->patterns, "no follow-up", builder->unfollowed)) &&
           hz_names_copy(&census->detected, &input->table->detected) &&
           hz_names_copy(&census->files, &input->table->files);
}

static void total_follow_up(hz_context *context, hz_follow_up_totals *follow_up) {
    hz_allreduce_min(context, &follow_up->first_time, 1);
    hz_allreduce_max(context, &follow_up->last_time, 1);
    hz_allreduce_sums(context, &follow_up->weight, 1);
    hz_allreduce_sums(context, &follow_up->person_time, 1);
    hz_allreduce_sums(context, &follow_up->entries, 1);
    hz_allreduce_sums(context, &follow_up->exits, 1);
}

static hz_status complete_census(hz_cohort_builder *builder) {
    hz_context *context = builder->context;
    hz_census *census = &builder->cohort->census;
    hz_allreduce_counts(context, builder->dispositions.counts, HZ_DISPOSITION_COUNT);
    hz_allreduce_counts(context, builder->missing, builder->model->variable_count);
    hz_allreduce_counts(context, &builder->unfollowed, 1);
    hz_allreduce_counts(context, &builder->stray_lines, 1);
    hz_total_outcomes(context, &builder->outcomes);
    hz_allreduce_counts(context, census->direct, HZ_MAX_TRANSITIONS);
    hz_allreduce_counts(context, census->entered, HZ_MAX_STATES);
    hz_allreduce_counts(context, census->seen, HZ_MAX_TRANSITIONS);
    hz_allreduce_counts(context, census->possible, HZ_MAX_TRANSITIONS);
    total_follow_up(context, &builder->follow_up);
    census->rows = builder->input.table->rows;
    census->checksum = builder->input.table->checksum;
    census->subjects = builder->dispositions.counts[HZ_KEPT];
    census->weight = hz_sum_value(&builder->follow_up.weight);
    census->person_time = hz_sum_value(&builder->follow_up.person_time);
    HZ_TRY(hz_tally_total(context, &census->patterns));
    return hz_agree_allocated(context, fill_tallies(builder));
}

static void warn(const hz_cohort_builder *builder) {
    int64_t missing = builder->dispositions.counts[HZ_MISSING_COVARIATE], unfollowed = builder->unfollowed;
    if (missing > 0) {
        hz_text columns = {0};
        write_tally(&builder->cohort->census.missing, &columns);
        hz_log(builder->context, HZ_LOG_WARNING, "Left out %" PRId64 " subject%s with a missing covariate (%s).",
               missing, plural(missing), hz_text_view(&columns));
        hz_text_clear(&columns);
        warn_of_bias(builder, HZ_GROUP_MISSING_COVARIATE, "subjects with a missing covariate",
                     "To keep them, impute the missing values, or fit without that covariate.");
    }
    int64_t stateless = builder->dispositions.counts[HZ_MISSING_STATE];
    if (stateless > 0) {
        hz_log(builder->context, HZ_LOG_WARNING,
               "Left out %" PRId64 " subject%s whose state is missing at every visit alive.", stateless,
               plural(stateless));
        warn_of_bias(builder, HZ_GROUP_MISSING_STATE, "subjects without a state",
                     "To keep them, fill in the state at their first visit.");
    }
    if (unfollowed > 0)
        hz_log(builder->context, HZ_LOG_WARNING,
               "Counted %" PRId64 " subject%s with no follow-up after entry, who add%s nothing to the likelihood.",
               unfollowed, plural(unfollowed), unfollowed == 1 ? "s" : "");
}

static hz_status refuse_empty(const hz_cohort_builder *builder) {
    const hz_census *census = &builder->cohort->census;
    hz_text reasons = {0};
    write_tally(&census->excluded, &reasons);
    if (census->missing.labels.count > 0) hz_text_add(&reasons, "; missing in ");
    write_tally(&census->missing, &reasons);
    hz_error_set(&builder->context->error, "%s: no subject is left (%s). Check that the model names the right columns.",
                 hz_builder_data_name(builder), hz_text_view(&reasons));
    hz_text_clear(&reasons);
    return HZ_BAD_INPUT;
}

hz_status hz_account_for_exclusions(hz_cohort_builder *builder) {
    HZ_TRY(complete_census(builder));
    const hz_census *census = &builder->cohort->census;
    int64_t invalid = census->dropped - builder->dispositions.counts[HZ_MISSING_COVARIATE] -
                      builder->dispositions.counts[HZ_MISSING_STATE];
    if (invalid > 0) HZ_TRY(report_invalid(builder, invalid));
    if (census->subjects == 0) return refuse_empty(builder);
    if (census->weight < least_mean_weight * (double)census->subjects)
        return HZ_REFUSE(&builder->context->error, "%s: the weights in column %s average under %g. Scale them up.",
                         hz_builder_data_name(builder), hz_input_name(&builder->input, builder->input.weight),
                         least_mean_weight);
    warn(builder);
    return hz_report_interpretations(builder->context, &builder->interpretations, &builder->input,
                                     &builder->cohort->census.interpreted);
}
