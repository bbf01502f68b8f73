#include "predict/query.h"

#include "base/options.h"
#include "predict/covariates/profile.h"
#include "predict/covariates/settings.h"
#include "predict/intervals/no_events.h"
#include "predict/since.h"

#include <math.h>
#include <string.h>

enum { DEFAULT_DRAWS = 2000 };

static const double noticeable_share = 0.01;

const char *const hz_quantity_names[HZ_QUANTITY_COUNT] = {"probability", "transitions", "years",    "life_expectancy",
                                                          "prevalence",  "incidence",   "intensity"};

const char *hz_row_target(const hz_model *model, const hz_query_row *row) {
    switch (row->quantity) {
    case HZ_TRANSITIONS:
    case HZ_INTENSITY: return model->transitions[row->target].name;
    case HZ_INCIDENCE: return model->data.events[row->target].name;
    case HZ_LIFE_EXPECTANCY: return "";
    default: return model->states.items[row->target];
    }
}

hz_states hz_free_of(const hz_model *model, size_t event) {
    return model->transient & ~hz_model_reachable(model, model->data.events[event].into, model->transient);
}

bool hz_is_cut_short(const hz_query *query, hz_quantity quantity, double to, double alive) {
    if (to != query->times.range.last || quantity == HZ_PROBABILITY || quantity >= HZ_PREVALENCE) return false;
    return isinf(to) ? alive > 0 : alive >= noticeable_share;
}

/* The names listed in every value of an option, as bits by their position among `names`. */
static hz_status read_set(const hz_options *options, const char *flag, const char *const *names, size_t count,
                          uint32_t *set, hz_error *error) {
    if (hz_options_get(options, flag)) *set = 0;
    const char *text;
    for (size_t n = 0; (text = hz_option_nth(options, flag, n)); n++)
        for (const char *item = text; item; item = strchr(item, ',') ? strchr(item, ',') + 1 : NULL) {
            item += strspn(item, " ");
            size_t length = strcspn(item, ","), found = 0;
            while (found < count && (strlen(names[found]) != length || strncmp(names[found], item, length) != 0))
                found++;
            if (found == count) {
                hz_error_set(error, "--%s: '%.*s' is not known. Choose from:", flag, (int)length, item);
                for (size_t i = 0; i < count; i++)
                    hz_error_set(error, "%s %s%s", error->message, names[i], i + 1 < count ? "," : ".");
                return HZ_BAD_INPUT;
            }
            *set |= (uint32_t)1 << found;
        }
    return HZ_OK;
}

static size_t target_count(const hz_model *model, hz_quantity quantity) {
    switch (quantity) {
    case HZ_TRANSITIONS:
    case HZ_INTENSITY: return model->transition_count;
    case HZ_INCIDENCE: return model->data.event_count;
    case HZ_LIFE_EXPECTANCY: return 1;
    default: return model->states.count;
    }
}

static bool has_meaning(const hz_model *model, hz_query_row row) {
    switch (row.quantity) {
    case HZ_YEARS:
    case HZ_PREVALENCE: return (model->transient & hz_state_bit(row.target)) != 0;
    case HZ_INTENSITY: return model->transitions[row.target].from == row.start;
    case HZ_INCIDENCE:
        return (hz_model_reachable(model, hz_state_bit(row.start), model->transient) & hz_free_of(model, row.target)) !=
               0;
    default: return true;
    }
}

/* Appends the rows of one quantity over one window. */
static hz_status add_rows(hz_query *query, size_t *capacity, hz_query_row row, hz_states starts, hz_error *error) {
    const hz_model *model = query->model;
    for (row.start = 0; row.start < model->states.count; row.start++)
        for (row.target = 0; row.target < target_count(model, row.quantity); row.target++) {
            if (!(starts & hz_state_bit(row.start)) || !has_meaning(model, row)) continue;
            if (query->row_count == HZ_MOST_ROWS)
                return HZ_REFUSE(error, "the prediction has more than %d rows. Narrow --from, --to or --what.",
                                 HZ_MOST_ROWS);
            if (!hz_reserve(&query->rows, capacity, query->row_count + 1, sizeof row)) return HZ_NO_MEMORY(error);
            query->rows[query->row_count++] = row;
        }
    return HZ_OK;
}

static hz_status check_absorbed(const hz_model *model, hz_error *error) {
    for (size_t s = 0; s < model->states.count; s++)
        if (!(hz_model_reachable(model, hz_state_bit(s), ~(hz_states)0) & ~model->transient))
            return HZ_REFUSE(error, "no path leads from '%s' to an absorbing state, so there is no horizon. Give --to.",
                             model->states.items[s]);
    return HZ_OK;
}

static hz_status list_rows(hz_context *context, const hz_options *options, hz_query *query) {
    const hz_model *model = query->model;
    hz_error *error = &context->error;
    uint32_t wanted = ~(uint32_t)0, starts = model->transient;
    HZ_TRY(read_set(options, "what", hz_quantity_names, HZ_QUANTITY_COUNT, &wanted, error));
    HZ_TRY(read_set(options, "start", (const char *const *)model->states.items, model->states.count, &starts, error));
    if (starts & ~model->transient)
        return HZ_REFUSE(error, "--start: nothing happens after '%s'. Choose a living state.",
                         model->states.items[__builtin_ctz(starts & ~model->transient)]);
    bool endless = isinf(query->times.windows[query->times.window_count - 1].to);
    bool left_out = endless && wanted >> HZ_PREVALENCE;
    if (endless) HZ_TRY(check_absorbed(model, error));
    size_t capacity = 0;
    for (uint32_t w = 0; w < query->times.window_count; w++)
        for (hz_quantity q = 0; q < (isinf(query->times.windows[w].to) ? HZ_PREVALENCE : HZ_QUANTITY_COUNT); q++)
            if (wanted >> q & 1) HZ_TRY(add_rows(query, &capacity, (hz_query_row){q, .window = w}, starts, error));
    const char *instant = "prevalence, incidence and intensity hold at a time";
    if (query->row_count == 0 && left_out)
        return HZ_REFUSE(error, "%s, and the horizon is infinite. Give --to.", instant);
    if (query->row_count == 0)
        return HZ_REFUSE(error, "there is no incidence: %s. Ask for intensity or transitions.",
                         model->data.event_count ? "nobody in that state can be free of an event"
                                                 : "the model has no data.events");
    if (left_out && query->fit)
        hz_log(context, HZ_LOG_NOTE, "%s, and are left out at the infinite horizon. Give --to.", instant);
    return HZ_OK;
}

static hz_status read_side(const hz_options *options, const char *flag, hz_query *query, size_t side, hz_error *error) {
    const hz_layout *layout = query->fit ? query->fit->layout : NULL;
    if (layout && !(query->sides[side] = hz_profile_create(layout))) return HZ_NO_MEMORY(error);
    const char *text;
    for (size_t n = 0; (text = hz_option_nth(options, flag, n)); n++)
        HZ_TRY(layout ? hz_profile_parse(layout, text, flag, query->sides[side], error)
                      : hz_settings_check(query->model, text, flag, error));
    if (layout) hz_profile_override(layout, query->sides[0], query->sides[side], query->sides[side]);
    return HZ_OK;
}

static hz_status read_sides(const hz_options *options, hz_query *query, hz_error *error) {
    static const char *const contrasts[] = {"difference", "ratio", NULL};
    query->side_count = hz_options_get(options, "versus") ? 2 : 1;
    HZ_TRY(read_side(options, "at", query, 0, error));
    if (query->side_count == 2) HZ_TRY(read_side(options, "versus", query, 1, error));
    size_t contrast = 0;
    HZ_TRY(hz_option_choice(options, "contrast", contrasts, &contrast, error));
    query->ratio = contrast == 1;
    if (query->side_count == 1 && hz_options_get(options, "contrast"))
        return HZ_REFUSE(error, "--contrast needs a second profile. Give --versus COLUMN=VALUE.");
    return HZ_OK;
}

static void warn_of_eventless(hz_context *context, const hz_fit *fit) {
    size_t level = hz_first_eventless_level(fit);
    if (level != HZ_NONE)
        hz_log(context, HZ_LOG_WARNING,
               "parameters without events, such as '%s', are not drawn: intervals that rest on them are too narrow.",
               fit->layout->parameters[level].name);
}

static hz_status read_intervals(hz_context *context, const hz_options *options, hz_query *query) {
    static const char *const bands[] = {"draws", "bayesian", NULL};
    hz_error *error = &context->error;
    size_t band = 0;
    HZ_TRY(hz_option_integer(options, "draws", 0, HZ_MOST_DRAWS, &query->draws, error));
    HZ_TRY(hz_option_integer(options, "seed", 0, INT64_MAX, &query->seed, error));
    HZ_TRY(hz_option_number(options, "level", &query->level, error));
    HZ_TRY(hz_option_choice(options, "bands", bands, &band, error));
    query->bayesian = band == 1;
    if (!(query->level > 0 && query->level < 1))
        return HZ_REFUSE(error, "--level: '%s' is not between 0 and 1. For 95%% intervals give 0.95.",
                         hz_options_get(options, "level"));
    if (query->bayesian && !hz_is_median_frailty(&query->frailty))
        return HZ_REFUSE(error, "--bands bayesian is for the median frailty only. Leave out --bands, to use draws.");
    if (query->bayesian && query->side_count > 1)
        return HZ_REFUSE(error, "--bands bayesian with --versus is not supported. Leave out --bands, to use draws.");
    return HZ_OK;
}

static hz_status check_covariance(hz_context *context, const hz_options *options, hz_query *query) {
    hz_error *error = &context->error;
    bool asked = query->bayesian || (query->draws > 0 && hz_options_get(options, "draws"));
    const hz_estimate *estimate = &query->fit->estimate;
    if (asked && estimate->covariance.size == 0)
        return HZ_REFUSE(error, "the fit has no covariance matrix, so there are no intervals. Give --draws 0 and no "
                                "--bands, or fit the model to convergence.");
    if (!asked && query->draws > 0 && (estimate->covariance.size == 0 || !estimate->converged)) {
        hz_log(context, HZ_LOG_WARNING, "there are no intervals, as with --draws 0: the fit has no sound covariance.");
        query->draws = 0;
    }
    if (query->draws > 0 || query->bayesian) warn_of_eventless(context, query->fit);
    double fewest = ceil(2 / (1 - query->level) - 1 - 1e-6);
    if (query->draws > 0 && (double)query->draws < fewest)
        hz_log(context, HZ_LOG_WARNING, "a level of %g needs at least %.0f draws: these intervals are too narrow.",
               query->level, fewest);
    return HZ_OK;
}

static hz_status read_options(hz_context *context, const hz_options *options, hz_purpose purpose, hz_query *query) {
    static const char *const of_table[] = {"from",  "to",    "within", "at",    "versus", "contrast", "what", "start",
                                           "since", "draws", "seed",   "level", "bands",  "frailty",  NULL};
    static const char *const of_subjects[] = {"from",  "to",   "within",  "at",    "what", "start",
                                              "since", "keep", "frailty", "draws", NULL};
    HZ_TRY(hz_options_check(options, purpose == HZ_TABLE ? of_table : of_subjects, &context->error));
    query->level = 0.95;
    query->draws = purpose == HZ_TABLE ? DEFAULT_DRAWS : 0;
    query->seed = 1;
    HZ_TRY(hz_times_read(query->fit ? query->fit->layout : NULL, options, purpose == HZ_SUBJECTS_FROM_COLUMN,
                         &query->times, &context->error));
    HZ_TRY(read_sides(options, query, &context->error));
    HZ_TRY(list_rows(context, options, query));
    HZ_TRY(hz_since_read(context, options, query));
    HZ_TRY(hz_frailty_mixture_read(context, query->model, query->fit, options, &query->frailty));
    HZ_TRY(read_intervals(context, options, query));
    if (purpose != HZ_TABLE && query->draws > 0)
        return HZ_REFUSE(&context->error, "--draws with --subjects is not supported. For intervals, use --profiles.");
    return HZ_OK;
}

hz_status hz_refuse_level_average(const hz_query *query, const char *flag, hz_error *error) {
    for (size_t side = 0; side < query->side_count; side++) {
        size_t variable = hz_averaged_variable(query->fit->layout, query->sides[side]);
        if (variable == HZ_NONE) continue;
        const char *column = query->model->variables[variable].column.name;
        return HZ_REFUSE(error,
                         "%s=average with %s is not supported. Give %s=median or a level; or leave %s out, and a "
                         "cohort's rows keep their own.",
                         column, flag, column, column);
    }
    return HZ_OK;
}

static hz_status read_for_fit(hz_context *context, const hz_options *options, hz_purpose purpose, hz_query *query) {
    const hz_estimate *estimate = &query->fit->estimate;
    HZ_TRY(read_options(context, options, purpose, query));
    if (purpose != HZ_TABLE || query->bayesian)
        HZ_TRY(
            hz_refuse_level_average(query, purpose != HZ_TABLE ? "--subjects" : "--bands bayesian", &context->error));
    HZ_TRY(check_covariance(context, options, query));
    hz_times_note_extension(context, &query->times);
    hz_note_long_durations(context, query);
    for (size_t side = 0; side < query->side_count; side++)
        hz_profile_warn_outside(context, query->fit->layout, query->sides[side], side > 0 ? query->sides[0] : NULL);
    if (!estimate->converged)
        hz_log(context, HZ_LOG_WARNING, "the fit did not converge: these predictions are at its %s values.",
               estimate->iterations == 0 ? "initial" : "last");
    return HZ_OK;
}

hz_status hz_query_read(hz_context *context, const hz_fit *fit, const hz_options *options, hz_purpose purpose,
                        hz_query *query) {
    *query = (hz_query){.fit = fit, .model = fit->model};
    return hz_agree(context, read_for_fit(context, options, purpose, query));
}

hz_status hz_query_check(hz_context *context, const hz_model *model, const hz_options *options, hz_purpose purpose) {
    hz_query query = {.model = model};
    hz_status status = read_options(context, options, purpose, &query);
    hz_query_clear(&query);
    return hz_agree(context, status);
}

void hz_query_clear(hz_query *query) {
    hz_times_clear(&query->times);
    free(query->rows);
    free(query->sides[0]);
    free(query->sides[1]);
    *query = (hz_query){0};
}
