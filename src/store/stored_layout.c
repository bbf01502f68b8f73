/* What a layout is rebuilt from: the model's text, the summary of the data and the moments of the design. */
#include "store/sections.h"

#include <math.h>
#include <string.h>

/* Adopts a failure of the model's code, whose message is about the stored model and not about this file. */
static void adopt(hz_archive *archive, hz_status status) {
    if (status == HZ_BAD_INPUT)
        hz_error_set(archive->error, "%s: is damaged: its model cannot be rebuilt (%s)", archive->path,
                     archive->error->message);
    archive->status = status;
}

static void transfer_model(hz_archive *archive, hz_fit *fit) {
    char *path = archive->reading ? NULL : fit->model->path, *text = archive->reading ? NULL : fit->model->text;
    hz_archive_enter(archive, "/provenance");
    hz_archive_text(archive, "model_path", &path);
    hz_archive_document(archive, "model_text", &text);
    if (!archive->reading) return;
    if (hz_archive_ok(archive)) adopt(archive, hz_model_parse(text, path, &fit->model, archive->error));
    free(path);
    free(text);
}

static void transfer_knots(hz_archive *archive, const char *name, bool needed, hz_numbers *knots) {
    hz_archive_numbers(archive, name, knots);
    if (!archive->reading || !hz_archive_ok(archive)) return;
    bool sound = knots->count <= HZ_MAX_KNOTS + 2 && (!needed || knots->count >= 2);
    for (size_t i = 0; sound && i < knots->count; i++)
        sound = isfinite(knots->values[i]) && (i == 0 || knots->values[i] >= knots->values[i - 1]);
    hz_archive_require(archive, sound, name);
}

static void transfer_variable(hz_archive *archive, size_t number, hz_variable_summary *variable) {
    char group[HZ_ARCHIVE_NAME_SIZE];
    hz_archive_enter(archive, hz_archive_numbered("/working/variables", number, group));
    hz_archive_number(archive, "low", &variable->low);
    hz_archive_number(archive, "high", &variable->high);
    hz_archive_flag(archive, "changes", &variable->changes);
    hz_archive_names(archive, "levels", &variable->levels);
    hz_archive_require(archive, variable->levels.count <= HZ_MAX_LEVELS, "levels");
}

static void transfer_durations(hz_archive *archive, const hz_model *model, hz_data_summary *data_summary) {
    char name[HZ_ARCHIVE_NAME_SIZE];
    double written[HZ_MAX_TRANSITIONS], *longest = archive->reading ? NULL : written;
    for (size_t k = 0; k < model->transition_count; k++) written[k] = data_summary->durations[k].longest;
    hz_archive_vector(archive, "longest_durations", H5T_NATIVE_DOUBLE, model->transition_count, &longest);
    for (size_t k = 0; hz_archive_ok(archive) && longest && k < model->transition_count; k++) {
        hz_duration_summary *durations = &data_summary->durations[k];
        if (!hz_depends_on_duration(&model->transitions[k])) continue;
        durations->longest = longest[k];
        hz_archive_require(archive, longest[k] > 0 && isfinite(longest[k]), "longest_durations");
        if (!model->transitions[k].smooth_duration) continue;
        transfer_knots(archive, hz_archive_numbered("duration_knots", k, name), true, &durations->knots);
        hz_archive_require(archive, durations->knots.count <= HZ_MAX_KNOTS, name);
    }
    if (longest != written) free(longest);
}

static void transfer_data_summary(hz_archive *archive, const hz_model *model, hz_data_summary *data_summary) {
    char name[HZ_ARCHIVE_NAME_SIZE];
    hz_archive_enter(archive, "/working");
    hz_archive_number(archive, "first_time", &data_summary->first_time);
    hz_archive_number(archive, "last_time", &data_summary->last_time);
    hz_archive_number(archive, "typical_time", &data_summary->typical_time);
    for (size_t b = 0; b < model->baseline_count; b++) {
        bool needed = hz_family_has_knots(model->baselines[b].family);
        transfer_knots(archive, hz_archive_numbered("baseline_knots", b, name), needed,
                       &data_summary->baseline_knots[b]);
    }
    for (size_t t = 0; t < model->term_count; t++)
        if (model->terms[t].kind == HZ_TERM_SMOOTH || model->terms[t].kind == HZ_TERM_VARYING)
            transfer_knots(archive, hz_archive_numbered("term_knots", t, name), true, &data_summary->term_knots[t]);
    if (hz_model_has_clocks(model)) transfer_durations(archive, model, data_summary);
    hz_archive_enter(archive, "/working/variables");
    for (size_t v = 0; v < model->variable_count; v++) transfer_variable(archive, v, &data_summary->variables[v]);
}

static void rebuild_layout(hz_archive *archive, hz_fit *fit) {
    hz_data_summary data_summary = {0};
    adopt(archive, hz_data_summary_init(&data_summary, fit->model, archive->error));
    if (hz_archive_ok(archive)) transfer_data_summary(archive, fit->model, &data_summary);
    if (hz_archive_ok(archive))
        adopt(archive, hz_layout_create(fit->model, &data_summary, &fit->layout, archive->error));
    else
        hz_data_summary_clear(&data_summary);
}

static void write_moments(hz_archive *archive, const hz_layout *layout) {
    char name[HZ_ARCHIVE_NAME_SIZE];
    double *means = HZ_NEW(double, layout->column_count), *deviations = HZ_NEW(double, layout->column_count);
    if (hz_archive_allocated(archive, means && deviations))
        for (size_t c = 0; c < layout->column_count; c++) {
            means[c] = layout->columns[c].mean;
            deviations[c] = layout->columns[c].deviation;
        }
    hz_archive_vector(archive, "column_means", H5T_NATIVE_DOUBLE, layout->column_count, &means);
    hz_archive_vector(archive, "column_deviations", H5T_NATIVE_DOUBLE, layout->column_count, &deviations);
    for (size_t f = 0; f < layout->wide_factor_count; f++)
        hz_archive_vector(archive, hz_archive_numbered("level_shares", f, name), H5T_NATIVE_DOUBLE,
                          layout->wide_factors[f].level_count, &layout->wide_factors[f].shares);
    free(means);
    free(deviations);
}

static void read_moments(hz_archive *archive, hz_layout *layout) {
    char name[HZ_ARCHIVE_NAME_SIZE];
    double *means = NULL, *deviations = NULL, **shares = HZ_NEW(double *, layout->wide_factor_count);
    if (!hz_archive_allocated(archive, shares != NULL)) {
        free(shares);
        return;
    }
    hz_archive_vector(archive, "column_means", H5T_NATIVE_DOUBLE, layout->column_count, &means);
    hz_archive_vector(archive, "column_deviations", H5T_NATIVE_DOUBLE, layout->column_count, &deviations);
    for (size_t f = 0; f < layout->wide_factor_count; f++)
        hz_archive_vector(archive, hz_archive_numbered("level_shares", f, name), H5T_NATIVE_DOUBLE,
                          layout->wide_factors[f].level_count, &shares[f]);
    if (hz_archive_ok(archive)) hz_layout_set_moments(layout, means, deviations, (const double *const *)shares);
    for (size_t f = 0; f < layout->wide_factor_count; f++) free(shares[f]);
    free(shares);
    free(means);
    free(deviations);
}

/* Stored numbers are matched to parameters by position, so a rebuilt layout must have the names that were stored. */
static void transfer_parameter_names(hz_archive *archive, const hz_layout *layout) {
    hz_names names = {0};
    for (size_t i = 0; !archive->reading && i < layout->parameter_count; i++)
        hz_archive_allocated(archive, hz_names_add(&names, layout->parameters[i].name));
    hz_archive_enter(archive, "/parameters");
    hz_archive_names(archive, "name", &names);
    bool same = names.count == layout->parameter_count;
    for (size_t i = 0; same && i < names.count; i++) same = strcmp(names.items[i], layout->parameters[i].name) == 0;
    hz_archive_require(archive, same, "name");
    hz_names_clear(&names);
}

void hz_archive_layout(hz_archive *archive, hz_fit *fit) {
    transfer_model(archive, fit);
    if (!hz_archive_ok(archive)) return;
    if (archive->reading)
        rebuild_layout(archive, fit);
    else
        transfer_data_summary(archive, fit->model, &fit->layout->data_summary);
    if (!hz_archive_ok(archive)) return;
    hz_archive_enter(archive, "/working");
    if (archive->reading)
        read_moments(archive, fit->layout);
    else
        write_moments(archive, fit->layout);
    transfer_parameter_names(archive, fit->layout);
}
