/* The range of follow-up, and crude occurrences and exposures along it. Under left truncation a subject adds
 * exposure only from entry on. */
#include "cohort/ranges/path_iterator.h"
#include "parallel/collective.h"

#include <math.h>

enum { TYPICAL_TIME_BITS = 10 };
static const double shortest_span = 1e-15;
/* Entry is late if its mean is this far into the range of times. */
static const double late_share = 0.05;

typedef struct crude_sums {
    double first, width; /* of the bands */
    hz_sum events[HZ_MAX_TRANSITIONS][HZ_CRUDE_BANDS], exposure[HZ_MAX_STATES][HZ_CRUDE_BANDS];
    double mean_weight;
    hz_sum moments[2]; /* the sums of w and w^2 over the events, with w in units of that */
    hz_sum gaps[2];    /* the number of intervals in which the state is uncertain, and their length in bands */
} crude_sums;

static double position(const crude_sums *sums, double time) {
    return (time - sums->first) / sums->width;
}

static size_t band_of(const crude_sums *sums, double time) {
    return hz_smaller((size_t)position(sums, time), HZ_CRUDE_BANDS - 1);
}

static void add_stay(crude_sums *sums, size_t state, double from, double to, double weight) {
    for (size_t band = band_of(sums, from); band <= band_of(sums, to); band++) {
        double share = fmin(position(sums, to), (double)band + 1) - fmax(position(sums, from), (double)band);
        hz_sum_add(&sums->exposure[state][band], weight * share);
    }
}

static void add_path(crude_sums *sums, const hz_path_iterator *paths) {
    const hz_path_finder *finder = &paths->builder->finder;
    const hz_record *record = &paths->record;
    const hz_path_transition *step = finder->path;
    size_t state = hz_first_state(record->start);
    double time = record->entry;
    for (size_t index = 0; index <= record->count; index++) {
        bool last = index == record->count;
        if (!last && !hz_is_gap(&record->observations[index])) continue;
        double end = hz_record_time_before(record, index);
        for (; step < finder->path + finder->path_length && (last || step->time <= end); step++) {
            add_stay(sums, state, time, step->time, paths->weight);
            hz_sum_add(&sums->events[step->transition][band_of(sums, step->time)], paths->weight);
            hz_sum_add(&sums->moments[0], paths->weight / sums->mean_weight);
            hz_sum_add(&sums->moments[1], pow(paths->weight / sums->mean_weight, 2));
            state = finder->model->transitions[step->transition].to;
            time = step->time;
        }
        add_stay(sums, state, time, end, paths->weight);
        if (last) break;
        state = hz_first_state(record->observations[index].states);
        time = record->observations[index].time;
    }
}

static void add_gaps(crude_sums *sums, const hz_record *record) {
    for (size_t index = 0; index < record->count; index++) {
        const hz_observation *seen = &record->observations[index];
        if (!seen->during || hz_is_single(seen->during) || !hz_has_length(record, index)) continue;
        hz_sum_add(&sums->gaps[0], 1);
        hz_sum_add(&sums->gaps[1], (seen->time - hz_record_time_before(record, index)) / sums->width);
    }
}

static void total_bands(hz_context *context, hz_sum (*sums)[HZ_CRUDE_BANDS], size_t count, double unit,
                        double (*totals)[HZ_CRUDE_BANDS]) {
    hz_allreduce_sums(context, &sums[0][0], count * HZ_CRUDE_BANDS);
    for (size_t row = 0; row < count; row++)
        for (size_t band = 0; band < HZ_CRUDE_BANDS; band++) totals[row][band] = unit * hz_sum_value(&sums[row][band]);
}

static hz_status count_crudely(hz_cohort_builder *builder) {
    const hz_data_summary *data_summary = &builder->data_summary;
    crude_sums sums = {.first = data_summary->first_time,
                       .width = (data_summary->last_time - data_summary->first_time) / HZ_CRUDE_BANDS,
                       .mean_weight = builder->cohort->census.weight / (double)builder->cohort->census.subjects};
    hz_path_iterator paths = {.builder = builder, .stride = builder->stride};
    while (hz_path_iterator_next(&paths)) {
        add_path(&sums, &paths);
        add_gaps(&sums, &paths.record);
    }
    HZ_TRY(hz_agree_allocated(builder->context, !paths.failed));
    hz_crude *crude = &builder->cohort->crude;
    double stride = (double)builder->stride;
    total_bands(builder->context, sums.events, builder->model->transition_count, stride, crude->events);
    total_bands(builder->context, sums.exposure, builder->model->states.count, stride * sums.width, crude->exposure);
    hz_allreduce_sums(builder->context, sums.moments, HZ_COUNT(sums.moments));
    hz_allreduce_sums(builder->context, sums.gaps, HZ_COUNT(sums.gaps));
    crude->visit_gap = sums.width * hz_sum_value(&sums.gaps[1]) / fmax(hz_sum_value(&sums.gaps[0]), 1);
    double events = hz_sum_value(&sums.moments[0]);
    crude->event_weight = sums.mean_weight * (events > 0 ? hz_sum_value(&sums.moments[1]) / events : 1);
    return HZ_OK;
}

static double rounded(double value) {
    int exponent;
    double fraction = frexp(value, &exponent);
    return ldexp(round(ldexp(fraction, TYPICAL_TIME_BITS)), exponent - TYPICAL_TIME_BITS);
}

/* Late entrants are a selection of the less frail if the frailty acts on a transition from which there is no way back.
 */
static void note_selection_by_frailty(const hz_cohort_builder *builder) {
    const hz_model *model = builder->model;
    const hz_follow_up_totals *follow_up = &builder->follow_up;
    double delay = hz_sum_value(&follow_up->entries) / builder->cohort->census.weight - follow_up->first_time;
    if (model->data.from_first_state || delay < late_share * (follow_up->last_time - follow_up->first_time)) return;
    for (const hz_transition *one = model->transitions; one < model->transitions + model->transition_count; one++) {
        if (!one->frailty ||
            (hz_model_reachable(model, hz_state_bit(one->to), model->transient) & hz_state_bit(one->from)))
            continue;
        hz_log(
            builder->context, HZ_LOG_NOTE,
            "the frailty is taken to be alike in all who enter, early or late. If %s has left the late entrants less "
            "frail, give data.first_state_at.",
            one->name);
        return;
    }
}

hz_status hz_describe_follow_up(hz_cohort_builder *builder) {
    hz_data_summary *data_summary = &builder->data_summary;
    data_summary->first_time = builder->follow_up.first_time;
    data_summary->last_time = builder->follow_up.last_time;
    if (data_summary->last_time - data_summary->first_time < shortest_span)
        return HZ_REFUSE(&builder->context->error,
                         "%s: nobody is followed for any length of time. Check that the model names the right columns.",
                         hz_builder_data_name(builder));
    double typical = hz_sum_value(&builder->follow_up.exits) / builder->cohort->census.weight;
    data_summary->typical_time =
        rounded(typical > 0 || data_summary->last_time <= 0 ? typical : data_summary->last_time / 2);
    note_selection_by_frailty(builder);
    return count_crudely(builder);
}
