/* Tables that let R and Python use a result without knowing how parameters are laid out. */
#include "predict/covariates/profile.h"
#include "store/sections.h"

/* Columns are collected one cell at a time; putting one empties it. */
static void add_text(hz_archive *archive, hz_names *column, const char *text) {
    hz_archive_allocated(archive, hz_names_add(column, text));
}

static void put_texts(hz_archive *archive, const char *name, hz_names *column) {
    hz_archive_names(archive, name, column);
    hz_names_clear(column);
}

static void put_coefficients(hz_archive *archive, const hz_fit *fit) {
    size_t count = fit->layout->coefficient_count;
    hz_names transitions = {0}, terms = {0};
    double *estimates = HZ_NEW(double, count), *errors = HZ_NEW(double, count);
    int64_t *parameters = HZ_NEW(int64_t, count);
    for (size_t i = 0; hz_archive_allocated(archive, estimates && errors && parameters) && i < count; i++) {
        const hz_coefficient *coefficient = &fit->layout->coefficients[i];
        add_text(archive, &transitions, fit->model->transitions[coefficient->transition].name);
        add_text(archive, &terms, coefficient->name);
        estimates[i] = fit->reported[coefficient->parameter];
        errors[i] = fit->errors[coefficient->parameter];
        parameters[i] = (int64_t)coefficient->parameter;
    }
    hz_archive_enter(archive, "/coefficients");
    put_texts(archive, "transition", &transitions);
    put_texts(archive, "term", &terms);
    hz_archive_vector(archive, "estimate", H5T_NATIVE_DOUBLE, count, &estimates);
    hz_archive_vector(archive, "se", H5T_NATIVE_DOUBLE, count, &errors);
    hz_archive_counts(archive, "parameter", count, parameters);
    free(estimates);
    free(errors);
    free(parameters);
}

static void put_baselines(hz_archive *archive, const hz_layout *layout) {
    const hz_model *model = layout->model;
    size_t count = layout->stratum_baseline_count;
    hz_names transitions = {0}, strata = {0}, families = {0};
    int64_t *firsts = HZ_NEW(int64_t, count), *sizes = HZ_NEW(int64_t, count);
    hz_archive_enter(archive, "/baselines");
    for (size_t i = 0; hz_archive_allocated(archive, firsts && sizes) && i < count; i++) {
        const hz_stratum_baseline *stratum = &layout->stratum_baselines[i];
        const hz_baseline_spec *spec = &model->baselines[stratum->baseline];
        char name[HZ_ARCHIVE_NAME_SIZE];
        add_text(archive, &transitions, model->transitions[spec->owner].name);
        add_text(archive, &strata, hz_stratum_level(layout, stratum));
        add_text(archive, &families, spec->family->name);
        firsts[i] = (int64_t)stratum->first_parameter;
        sizes[i] = (int64_t)layout->baselines[stratum->baseline].size;
        hz_archive_numbers(archive, hz_archive_numbered("knots", i, name),
                           &layout->data_summary.baseline_knots[stratum->baseline]);
    }
    put_texts(archive, "transition", &transitions);
    put_texts(archive, "stratum", &strata);
    put_texts(archive, "family", &families);
    hz_archive_counts(archive, "first_parameter", count, firsts);
    hz_archive_counts(archive, "parameter_count", count, sizes);
    free(firsts);
    free(sizes);
}

static void put_hidden_states(hz_archive *archive, const hz_layout *layout) {
    hz_names truths = {0}, categories = {0};
    int64_t *parameters = HZ_NEW(int64_t, layout->log_odds_count);
    for (size_t o = 0; hz_archive_allocated(archive, parameters != NULL) && o < layout->log_odds_count; o++) {
        const hz_log_odds *odds = &layout->log_odds[o];
        bool share = odds->truth == HZ_AT_ENTRY;
        add_text(archive, &truths, layout->model->states.items[share ? odds->category : odds->truth]);
        add_text(archive, &categories, share ? "" : layout->model->states.items[odds->category]);
        parameters[o] = (int64_t)odds->first_parameter;
    }
    hz_archive_enter(archive, "/hidden_states");
    put_texts(archive, "true", &truths);
    put_texts(archive, "recorded", &categories);
    hz_archive_counts(archive, "parameter", layout->log_odds_count, parameters);
    free(parameters);
}

static void put_labels(hz_archive *archive, const hz_fit *fit) {
    hz_names column = {0};
    hz_archive_enter(archive, "/census");
    hz_archive_names(archive, "state", &fit->model->states);
    for (size_t i = 0; i < fit->model->transition_count; i++)
        add_text(archive, &column, fit->model->transitions[i].name);
    put_texts(archive, "transition", &column);
    hz_archive_enter(archive, "/penalties");
    for (size_t i = 0; i < fit->layout->penalty_count; i++) add_text(archive, &column, fit->layout->penalties[i].name);
    put_texts(archive, "name", &column);
}

static void put_scores(hz_archive *archive, const hz_fit *fit) {
    const hz_grid *grid = &fit->grid;
    hz_archive_enter(archive, "/fit");
    hz_archive_number(archive, "lcv", &(double){fit->estimate.loglik - fit->estimate.edf});
    if (grid->count == 0) return;
    double *scores = HZ_NEW(double, grid->count);
    if (hz_archive_allocated(archive, scores != NULL))
        for (size_t i = 0; i < grid->count; i++) scores[i] = grid->logliks[i] - grid->edfs[i];
    hz_archive_enter(archive, "/sweep");
    hz_archive_vector(archive, "lcv", H5T_NATIVE_DOUBLE, grid->count, &scores);
    free(scores);
}

static void put_curves(hz_archive *archive, hz_curves *curves) {
    size_t count = curves->transitions.count;
    hz_archive_enter(archive, "/curves");
    hz_archive_number(archive, "level", &(double){hz_curve_level});
    hz_archive_names(archive, "transition", &curves->transitions);
    hz_archive_names(archive, "stratum", &curves->strata);
    hz_archive_matrix(archive, "time", H5T_NATIVE_DOUBLE, count, HZ_CURVE_POINTS, &curves->times);
    hz_archive_matrix(archive, "intensity", H5T_NATIVE_DOUBLE, count, HZ_CURVE_POINTS, &curves->intensities);
    hz_archive_matrix(archive, "lower", H5T_NATIVE_DOUBLE, count, HZ_CURVE_POINTS, &curves->lower);
    hz_archive_matrix(archive, "upper", H5T_NATIVE_DOUBLE, count, HZ_CURVE_POINTS, &curves->upper);
}

void hz_archive_exported_tables(hz_archive *archive, const hz_fit *fit, hz_curves *curves) {
    put_coefficients(archive, fit);
    put_baselines(archive, fit->layout);
    if (fit->layout->log_odds_count > 0) put_hidden_states(archive, fit->layout);
    put_labels(archive, fit);
    put_scores(archive, fit);
    put_curves(archive, curves);
}
