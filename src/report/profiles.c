#include "report/profiles.h"

#include "predict/covariates/profile.h"
#include "predict/covariates/settings.h"

#include <math.h>

/* As many as there are colours. */
enum { MOST_STRATA_SHOWN = 9 };

static hz_column_setting first_setting(const hz_fit *fit, const char *text) {
    return hz_first_setting(fit->model, &fit->layout->data_summary, text);
}

/* Leaves out the settings that are meant for other fits. One that no fit knows stays, to be refused. */
static void own_settings(const hz_report *report, const hz_fit *fit, hz_text *settings) {
    const char *text = hz_options_get(report->options, "at");
    while (text && *text) {
        hz_column_setting own = first_setting(fit, text), known = own;
        for (size_t i = 0; !known.column && i < report->count; i++) known = first_setting(report->fits[i].fit, text);
        const char *end = known.column ? known.end : own.end;
        if (own.column || !known.column)
            hz_text_printf(settings, "%s%.*s", settings->length > 0 ? "," : "", (int)(end - text), text);
        text = end + (*end != '\0');
    }
}

static bool is_open_stratum(const hz_model *model, const double *profile, size_t variable) {
    for (size_t b = 0; b < model->baseline_count; b++)
        if (model->baselines[b].strata == variable) return isnan(profile[variable]);
    return false;
}

/* Combination number `index` of the levels of the open strata. */
static bool add_profile(const hz_report *report, hz_reported_fit *reported, const double *profile, size_t index) {
    const hz_model *model = reported->fit->model;
    hz_text label = {0}, at = {0};
    hz_text_add(&at, reported->settings);
    if (report->count > 1) hz_text_add(&label, reported->label);
    for (size_t v = 0; v < model->variable_count; v++) {
        if (!is_open_stratum(model, profile, v)) continue;
        const hz_names *levels = &reported->fit->layout->data_summary.variables[v].levels;
        const char *column = model->variables[v].column.name, *level = levels->items[index % levels->count];
        hz_text_printf(&at, "%s%s=%s", at.length > 0 ? "," : "", column, level);
        hz_text_printf(&label, "%s%s=%s", label.length > 0 ? ", " : "", column, level);
        index /= levels->count;
    }
    bool added = !label.failed && !at.failed && hz_names_add(&reported->profiles, hz_text_view(&at)) &&
                 hz_names_add(&reported->profile_labels, label.length > 0 ? label.data : reported->label);
    hz_text_clear(&label);
    hz_text_clear(&at);
    return added;
}

static const char *unseen_reference(const hz_layout *layout, const double *profile) {
    for (size_t v = 0; layout->model->reference_zero && v < layout->model->variable_count; v++) {
        const hz_variable_summary *seen = &layout->data_summary.variables[v];
        bool numeric = seen->levels.count == 0 && layout->model->variables[v].kind == HZ_VARIABLE_PLAIN;
        if (numeric && !layout->model->variables[v].at_visit && isnan(profile[v]) && (seen->low > 0 || seen->high < 0))
            return layout->model->variables[v].column.name;
    }
    return NULL;
}

static const char *calendar_held(const hz_model *model, const double *profile) {
    for (const hz_term *term = model->terms; term < model->terms + model->term_count; term++)
        if (term->kind == HZ_TERM_CALENDAR && isnan(profile[term->variables[0]]))
            return model->variables[term->variables[0]].column.name;
    return NULL;
}

static hz_status add_profiles(const hz_report *report, hz_reported_fit *reported, double *profile, hz_error *error) {
    const hz_layout *layout = reported->fit->layout;
    HZ_TRY(hz_profile_parse(layout, reported->settings, "at", profile, error));
    reported->unseen_reference = unseen_reference(layout, profile);
    reported->calendar_held = calendar_held(layout->model, profile);
    size_t count = 1;
    for (size_t v = 0; v < layout->model->variable_count; v++)
        if (is_open_stratum(layout->model, profile, v)) count *= layout->data_summary.variables[v].levels.count;
    size_t shown = hz_smaller(count, MOST_STRATA_SHOWN);
    reported->strata_left_out = count - shown;
    for (size_t i = 0; i < shown; i++)
        if (!add_profile(report, reported, profile, i)) return HZ_NO_MEMORY(error);
    return HZ_OK;
}

hz_status hz_choose_profiles(hz_report *report, hz_error *error) {
    for (hz_reported_fit *reported = report->fits; reported < report->fits + report->count; reported++) {
        hz_text settings = {0};
        own_settings(report, reported->fit, &settings);
        reported->settings = hz_text_take(&settings);
        double *profile = hz_profile_create(reported->fit->layout);
        hz_status status =
            reported->settings && profile ? add_profiles(report, reported, profile, error) : HZ_NO_MEMORY(error);
        free(profile);
        if (status != HZ_OK) return HZ_FAIL(error, status, "%s: %s", reported->label, error->message);
    }
    return HZ_OK;
}
