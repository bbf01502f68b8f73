#include "report/predictions.h"
#include "report/sections/sections.h"
#include "report/time_scale.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

/* In a semi-Markov model the work grows as the square of the number of times. */
enum { TIMES = 61, SEMI_MARKOV_TIMES = 25, MOST_STARTS_STACKED = 6 };

typedef struct probability_charts {
    hz_chart stacks, prevalence, incidence;
    size_t living_keys, absorbing_keys;
} probability_charts;

static size_t state_key(probability_charts *charts, const hz_model *model, const char *state) {
    static const char *const greys[] = {"#d4d4d4", "#a8a8a8", "#7c7c7c", "#505050"};
    bool transient = model->transient & hz_state_bit(hz_names_find(&model->states, state));
    size_t *taken = transient ? &charts->living_keys : &charts->absorbing_keys, before = charts->stacks.key_count;
    size_t key =
        hz_chart_key(&charts->stacks, state, HZ_AREA, transient ? hz_palette(*taken) : greys[*taken % HZ_COUNT(greys)]);
    *taken += charts->stacks.key_count - before;
    return key;
}

/* Rows come by time, then by start, then by target. */
static void add_stacks(probability_charts *charts, const hz_report_profile *profile, const hz_prediction *prediction) {
    const hz_model *model = profile->model;
    bool all_starts = profile->alone && __builtin_popcount(model->transient) <= MOST_STARTS_STACKED;
    const hz_prediction_row *row, *previous = NULL;
    double below = 0;
    for (size_t i = 0; (row = hz_predicted_row(prediction, i)); i++, previous = row) {
        if (!previous || previous->to != row->to || strcmp(previous->start, row->start) != 0) below = 0;
        if (!all_starts && strcmp(row->start, model->states.items[profile->start]) != 0) continue;
        char *title = profile->alone ? hz_format("From %s at %g", row->start, row->from)
                                     : hz_format("%s: %s at %g", profile->label, row->start, row->from);
        size_t panel = hz_chart_panel(&charts->stacks, title, profile->reported->time_title, "Probability");
        free(title);
        double above = below + row->estimate;
        hz_chart_add(&charts->stacks, panel, state_key(charts, model, row->target),
                     (hz_chart_point){row->to, above, below, above, 0});
        below = above;
    }
}

static void add_prevalence_and_incidence(probability_charts *charts, const hz_report_profile *profile,
                                         const hz_prediction *prediction) {
    const hz_model *model = profile->model;
    hz_states start = hz_state_bit(profile->start),
              reached = hz_model_reachable(model, start, model->transient) & ~start;
    char y_title[64];
    (void)snprintf(y_title, sizeof y_title, "Incidence (per %s)", profile->reported->time_unit);
    const hz_prediction_row *row;
    for (size_t i = 0; (row = hz_predicted_row(prediction, i)); i++) {
        bool prevalence = strcmp(row->quantity, "prevalence") == 0;
        if (strcmp(row->start, model->states.items[profile->start]) != 0) continue;
        if (prevalence && !(reached & hz_state_bit(hz_names_find(&model->states, row->target)))) continue;
        hz_chart *chart = prevalence ? &charts->prevalence : &charts->incidence;
        double factor = prevalence ? 100 : 1;
        size_t panel =
            hz_chart_panel(chart, row->target, profile->reported->time_title, prevalence ? "Prevalence (%)" : y_title);
        hz_chart_add(chart, panel, hz_chart_key(chart, profile->label, HZ_LINE, NULL),
                     (hz_chart_point){row->to, factor * row->estimate, factor * row->lower, factor * row->upper, 0});
    }
}

static hz_status add_profile(hz_report *report, probability_charts *charts, const hz_report_profile *profile) {
    double first = profile->reported->first, times[TIMES];
    size_t count = profile->model->semi_markov ? SEMI_MARKOV_TIMES : TIMES;
    for (size_t i = 0; i < count; i++) times[i] = hz_drawn_time(report, profile->reported, i, count);
    hz_report_request request = {"probability", &first, times, 1, count, false};
    hz_prediction *prediction;
    HZ_TRY(hz_report_predict(report, profile, request, &prediction));
    add_stacks(charts, profile, prediction);
    hz_prediction_free(prediction);

    request.what = profile->model->data.event_count > 0 ? "prevalence,incidence" : "prevalence";
    request.intervals = true;
    HZ_TRY(hz_report_predict(report, profile, request, &prediction));
    add_prevalence_and_incidence(charts, profile, prediction);
    hz_prediction_free(prediction);
    return HZ_OK;
}

static const char *prevalence_caption(const hz_report *report) {
    for (size_t i = 0; i < report->count; i++)
        if (report->fits[i].fit->model->data.from_first_state)
            return "The share of the living who are in the state, with pointwise 95% bands. Everyone starts at the "
                   "first time, in the first state if the model has data.first_state_at, and otherwise in the state "
                   "that most subjects entered in.";
    return "The share of the living who are in the state, with pointwise 95% bands. Everyone starts at the first "
           "time, in the state that most subjects entered in.";
}

hz_status hz_show_probabilities(hz_report *report) {
    hz_page *page = &report->page;
    hz_page_section(page, "Probabilities");
    probability_charts charts = {.stacks.x_offset = report->time_offset,
                                 .prevalence = hz_chart_of_profiles(report),
                                 .incidence = hz_chart_of_profiles(report)};
    hz_status status = HZ_OK;
    hz_report_profile profile;
    for (size_t v = 0; status == HZ_OK && hz_report_profile_at(report, v, &profile); v++)
        status = add_profile(report, &charts, &profile);
    hz_page_chart(page,
                  (hz_caption){"probabilities", "Probability of being in each state", NULL,
                               "Stacked, for a subject in the panel's state at the first time."},
                  &charts.stacks, HZ_TIGHT);
    hz_page_chart(page, (hz_caption){"prevalence", "Prevalence", NULL, prevalence_caption(report)}, &charts.prevalence,
                  HZ_FROM_ZERO);
    hz_page_chart(page,
                  (hz_caption){"incidence", "Incidence of each event", NULL,
                               "Its rate among those alive and still free of it, whichever state they are in; with "
                               "pointwise 95% bands."},
                  &charts.incidence, HZ_FROM_ZERO);
    hz_chart_clear(&charts.stacks);
    hz_chart_clear(&charts.prevalence);
    hz_chart_clear(&charts.incidence);
    return status;
}
