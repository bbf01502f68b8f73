#include "cohort/exclusions/outcomes.h"

#include "parallel/collective.h"

#include <float.h>
#include <inttypes.h>
#include <math.h>

/* Of all outcomes together, by Bonferroni's correction. */
static const double significance = 0.01;

void hz_count_outcomes(hz_outcome_counts *counts, hz_disposition disposition, hz_outcomes outcomes, int64_t subjects) {
    if (!outcomes.known || disposition == HZ_OUTSIDE_SUBGROUP || disposition == HZ_WEIGHT_ZERO) return;
    hz_subject_group group = disposition == HZ_KEPT                ? HZ_GROUP_KEPT
                             : disposition == HZ_MISSING_COVARIATE ? HZ_GROUP_MISSING_COVARIATE
                             : disposition == HZ_MISSING_STATE     ? HZ_GROUP_MISSING_STATE
                                                                   : HZ_GROUP_INVALID;
    counts->subjects[group] += subjects;
    if (outcomes.had) counts->had[group][HZ_ANY_OUTCOME] += subjects;
    for (uint32_t left = outcomes.had; left; left &= left - 1) counts->had[group][__builtin_ctz(left)] += subjects;
}

void hz_total_outcomes(hz_context *context, hz_outcome_counts *counts) {
    hz_allreduce_counts(context, counts->subjects, HZ_GROUP_COUNT);
    for (size_t group = 0; group < HZ_GROUP_COUNT; group++)
        hz_allreduce_counts(context, counts->had[group], HZ_ANY_OUTCOME + 1);
}

static double log_choose(int64_t size, int64_t chosen) {
    int sign;
    return lgamma_r((double)size + 1, &sign) - lgamma_r((double)chosen + 1, &sign) -
           lgamma_r((double)(size - chosen) + 1, &sign);
}

/* The chance of `had` or more in the first group, given the margins. The first proportion is the larger, so the terms
 * fall. */
static double upper_tail(int64_t had, int64_t size, int64_t other_had, int64_t other_size) {
    double term =
        exp(log_choose(size, had) + log_choose(other_size, other_had) - log_choose(size + other_size, had + other_had));
    double tail = 0;
    for (; term > DBL_EPSILON * tail; had++, other_had--) {
        tail += term;
        term *= (double)(size - had) / (double)(had + 1) * (double)other_had / (double)(other_size - other_had + 1);
    }
    return tail;
}

double hz_fisher_p_value(int64_t had, int64_t size, int64_t other_had, int64_t other_size) {
    bool larger = (double)had * (double)other_size >= (double)other_had * (double)size;
    return fmin(1, 2 * (larger ? upper_tail(had, size, other_had, other_size)
                               : upper_tail(size - had, size, other_size - other_had, other_size)));
}

static void describe_share(int64_t had, int64_t size, hz_text *text) {
    hz_text_printf(text, "%" PRId64 " of %" PRId64 " (%.3g%%)", had, size, 100 * (double)had / (double)size);
}

static void describe_outcome(const hz_model *model, size_t outcome, hz_text *text) {
    bool events = model->data.layout == HZ_LAYOUT_EVENTS;
    if (outcome == HZ_ANY_OUTCOME)
        hz_text_add(text, events ? "had an event" : "changed state");
    else if (events)
        hz_text_printf(text, "had event %s", model->data.events[outcome].name);
    else
        hz_text_printf(text, "reached state %s", model->states.items[outcome]);
}

bool hz_describe_outcome_difference(const hz_outcome_counts *counts, const hz_model *model, hz_subject_group group,
                                    hz_text *text) {
    const int64_t *had = counts->had[group], *kept_had = counts->had[HZ_GROUP_KEPT];
    int64_t size = counts->subjects[group], kept = counts->subjects[HZ_GROUP_KEPT];
    size_t clearest = HZ_NONE, tests = 0;
    double least = 1;
    for (size_t outcome = 0; size > 0 && kept > 0 && outcome <= HZ_ANY_OUTCOME; outcome++) {
        if (had[outcome] + kept_had[outcome] == 0) continue;
        double p_value = hz_fisher_p_value(had[outcome], size, kept_had[outcome], kept);
        tests++;
        if (p_value >= least) continue;
        least = p_value;
        clearest = outcome;
    }
    if (clearest == HZ_NONE || least * (double)tests >= significance) return false;
    describe_share(had[clearest], size, text);
    hz_text_add(text, " ");
    describe_outcome(model, clearest, text);
    hz_text_add(text, ", against ");
    describe_share(kept_had[clearest], kept, text);
    hz_text_add(text, " of those kept");
    return true;
}
