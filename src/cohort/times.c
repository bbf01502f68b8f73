/* The span of the data, and crude counts of events and exposure along it. */
#include "cohort/walk.h"
#include "parallel/collective.h"

#include <math.h>

enum { TYPICAL_TIME_BITS = 10 };
static const double shortest_span = 1e-15;

typedef struct crude_sums {
    double first, width; /* of the bands */
    hz_sum events[HZ_MAX_TRANSITIONS][HZ_CRUDE_BANDS], exposure[HZ_MAX_STATES][HZ_CRUDE_BANDS];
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

static void add_path(crude_sums *sums, const hz_walk *walk) {
    const hz_tracer *tracer = &walk->intake->tracer;
    size_t state = hz_first_state(walk->record.start);
    double time = walk->record.entry;
    for (const hz_move *move = tracer->path; move < tracer->path + tracer->path_length; move++) {
        add_stay(sums, state, time, move->time, walk->weight);
        hz_sum_add(&sums->events[move->transition][band_of(sums, move->time)], walk->weight);
        state = tracer->model->transitions[move->transition].to;
        time = move->time;
    }
    add_stay(sums, state, time, hz_record_time_before(&walk->record, walk->record.count), walk->weight);
}

static void total_bands(hz_context *context, hz_sum (*sums)[HZ_CRUDE_BANDS], size_t count, double unit,
                        double (*totals)[HZ_CRUDE_BANDS]) {
    hz_total_sums(context, &sums[0][0], count * HZ_CRUDE_BANDS);
    for (size_t row = 0; row < count; row++)
        for (size_t band = 0; band < HZ_CRUDE_BANDS; band++) totals[row][band] = unit * hz_sum_value(&sums[row][band]);
}

static hz_status count_crudely(hz_intake *intake) {
    const hz_survey *survey = &intake->survey;
    crude_sums sums = {.first = survey->first_time, .width = (survey->last_time - survey->first_time) / HZ_CRUDE_BANDS};
    hz_walk walk = {.intake = intake, .stride = intake->stride};
    while (hz_walk_next(&walk)) add_path(&sums, &walk);
    HZ_TRY(hz_agree_allocated(intake->context, !walk.failed));
    hz_crude *crude = &intake->cohort->crude;
    double stride = (double)intake->stride;
    total_bands(intake->context, sums.events, intake->model->transition_count, stride, crude->events);
    total_bands(intake->context, sums.exposure, intake->model->states.count, stride * sums.width, crude->exposure);
    return HZ_OK;
}

static double rounded(double value) {
    int exponent;
    double fraction = frexp(value, &exponent);
    return ldexp(round(ldexp(fraction, TYPICAL_TIME_BITS)), exponent - TYPICAL_TIME_BITS);
}

hz_status hz_survey_times(hz_intake *intake) {
    hz_survey *survey = &intake->survey;
    survey->first_time = intake->extent.first_time;
    survey->last_time = intake->extent.last_time;
    if (survey->last_time - survey->first_time < shortest_span)
        return HZ_REFUSE(&intake->context->error,
                         "%s: nobody is followed for any length of time. Check that the model names the right columns.",
                         hz_intake_data_name(intake));
    double typical = hz_sum_value(&intake->extent.exits) / intake->cohort->census.weight;
    survey->typical_time = rounded(typical > 0 || survey->last_time <= 0 ? typical : survey->last_time / 2);
    return count_crudely(intake);
}
