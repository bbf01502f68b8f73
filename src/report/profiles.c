#include "report/profiles.h"

#include "predict/covariates/profile.h"

#include <math.h>
#include <string.h>
#include <strings.h>

/* As many as there are colours. */
enum { MOST_STRATA_SHOWN = 9 };

static bool knows(const hz_model *model, const char *name, size_t length) {
    for (; length > 0 && name[0] == ' '; length--) name++;
    while (length > 0 && name[length - 1] == ' ') length--;
    for (size_t v = 0; v < model->variable_count; v++) {
        const char *column = model->variables[v].column.name;
        if (strlen(column) == length && strncasecmp(column, name, length) == 0) return true;
    }
    return false;
}

/* Leaves out the settings that are meant for other fits. One that no fit knows stays, to be refused. A piece without
 * an equals sign continues a level that holds a comma. */
static void own_settings(const hz_report *report, const hz_model *model, hz_text *settings) {
    const char *at = hz_options_get(report->options, "at");
    bool kept = true;
    for (const char *piece = at, *end = at; end && *end; piece = end + 1) {
        end = strchrnul(piece, ',');
        size_t name = strcspn(piece, ",=");
        if (piece[name] == '=') {
            bool known = false;
            for (size_t i = 0; i < report->count; i++) known |= knows(report->fits[i].fit->model, piece, name);
            kept = !known || knows(model, piece, name);
        }
        if (kept) hz_text_printf(settings, "%s%.*s", settings->length > 0 ? "," : "", (int)(end - piece), piece);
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
        if (numeric && isnan(profile[v]) && (seen->low > 0 || seen->high < 0))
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
        own_settings(report, reported->fit->model, &settings);
        reported->settings = hz_text_take(&settings);
        double *profile = hz_profile_create(reported->fit->layout);
        hz_status status =
            reported->settings && profile ? add_profiles(report, reported, profile, error) : HZ_NO_MEMORY(error);
        free(profile);
        if (status != HZ_OK) return HZ_FAIL(error, status, "%s: %s", reported->label, error->message);
    }
    return HZ_OK;
}
