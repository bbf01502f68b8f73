/* Lays out the parameters without data: levels, knots and means come from the covariates' distributions instead. */
#include "simulate/scenario.h"

#include <math.h>
#include <string.h>

/* Means at entry are taken over a pilot cohort, the same for every seed. */
enum { PILOT_SUBJECTS = 100000, PILOT_SEED = 0, UNSTATED_KNOTS = 4 };

static bool place_knots(const hz_curve_spec *curve, hz_range range, hz_numbers *knots) {
    knots->count = curve->listed.count ? curve->listed.count : curve->count ? curve->count : UNSTATED_KNOTS;
    if (!(knots->values = HZ_NEW(double, knots->count))) return false;
    for (size_t i = 0; i < knots->count; i++) {
        double share = (double)i / (double)(knots->count - 1);
        knots->values[i] = curve->listed.count ? curve->listed.values[i] : (1 - share) * range.low + share * range.high;
    }
    return true;
}

static bool place_cuts(const hz_numbers *cuts, hz_range range, hz_numbers *knots) {
    knots->count = cuts->count + 2;
    if (!(knots->values = HZ_NEW(double, knots->count))) return false;
    memcpy(knots->values + 1, cuts->values, cuts->count * sizeof(double));
    knots->values[0] = fmin(range.low, nextafter(cuts->values[0], -INFINITY));
    knots->values[cuts->count + 1] = fmax(range.high, nextafter(cuts->values[cuts->count - 1], INFINITY));
    return true;
}

static hz_status refuse_quantiles(const hz_model *model, size_t line, hz_error *error) {
    return HZ_REFUSE_AT(
        error, model->path, line,
        "simulating from knots at quantiles is not supported, as there are no data yet. List the knots.");
}

static hz_status choose_knots(const hz_scenario *scenario, hz_data_summary *data_summary, hz_error *error) {
    const hz_model *model = scenario->model;
    hz_range times = {data_summary->first_time, data_summary->last_time};
    hz_range durations = {0, times.high - times.low};
    bool placed = true;
    for (size_t k = 0; placed && k < model->transition_count; k++) {
        const hz_transition *transition = &model->transitions[k];
        data_summary->durations[k].longest = durations.high;
        if (!transition->smooth_duration) continue;
        if (transition->duration_curve.quantiles) return refuse_quantiles(model, transition->line, error);
        placed = place_knots(&transition->duration_curve, durations, &data_summary->durations[k].knots);
    }
    for (size_t b = 0; placed && b < model->baseline_count; b++) {
        const hz_baseline_spec *spec = &model->baselines[b];
        if (spec->curve.quantiles) return refuse_quantiles(model, spec->line, error);
        hz_range range = hz_baseline_is_reset(model, b) ? durations : times;
        if (hz_family_has_cuts(spec->family))
            placed = place_cuts(&spec->curve.listed, range, &data_summary->baseline_knots[b]);
        if (hz_family_has_spline(spec->family))
            placed = place_knots(&spec->curve, range, &data_summary->baseline_knots[b]);
    }
    for (size_t t = 0; placed && t < model->term_count; t++) {
        const hz_term *term = &model->terms[t];
        const hz_variable_summary *variable = &data_summary->variables[term->variables[0]];
        bool smooth = term->kind == HZ_TERM_SMOOTH;
        if (!smooth && term->kind != HZ_TERM_VARYING) continue;
        if (term->curve.quantiles) return refuse_quantiles(model, term->line, error);
        placed = place_knots(&term->curve, smooth ? (hz_range){variable->low, variable->high} : times,
                             &data_summary->term_knots[t]);
    }
    return placed ? HZ_OK : HZ_NO_MEMORY(error);
}

static hz_status describe_data(const hz_scenario *scenario, hz_data_summary *data_summary, hz_error *error) {
    const hz_model *model = scenario->model;
    data_summary->first_time = model->data.from_first_state ? model->data.first_state_at : scenario->timing.entry.low;
    data_summary->last_time = data_summary->typical_time = scenario->timing.until;
    for (size_t v = 0; v < model->variable_count; v++) {
        const hz_simulated_covariate *covariate = &scenario->covariates.items[scenario->covariates.of_variable[v]];
        hz_variable_kind kind = model->variables[v].kind;
        hz_range range = hz_covariate_range(covariate);
        data_summary->variables[v] = (hz_variable_summary){
            .low = range.low, .high = range.high, .changes = kind == HZ_VARIABLE_AFTER || covariate->law.redraw > 0};
        if ((kind == HZ_VARIABLE_FACTOR || !covariate->labels.numbers) &&
            !hz_names_copy(&data_summary->variables[v].levels, &covariate->labels.sorted))
            return HZ_NO_MEMORY(error);
    }
    return choose_knots(scenario, data_summary, error);
}

static void take_pilot_means(hz_scenario *scenario, double *means) {
    const hz_layout *layout = scenario->layout;
    for (int64_t subject = 0; subject < PILOT_SUBJECTS; subject++) {
        hz_draw_schedule_and_covariates(scenario, PILOT_SEED, subject);
        double entry = scenario->history->visits[0];
        hz_set_variables(scenario, 0, entry);
        for (size_t c = 0; c < layout->column_count; c++) {
            double value;
            hz_design_values(layout, c, scenario->variable_rows, 1, &value);
            means[c] += (value + (layout->columns[c].calendar ? entry - layout->time_centre : 0)) / PILOT_SUBJECTS;
        }
    }
}

static hz_status set_reference(hz_scenario *scenario, hz_error *error) {
    hz_layout *layout = scenario->layout;
    double *means = HZ_NEW(double, layout->column_count);
    if (!means) return HZ_NO_MEMORY(error);
    if (!scenario->model->reference_zero && layout->column_count > 0) take_pilot_means(scenario, means);
    for (size_t c = 0; c < layout->column_count; c++) layout->columns[c].reference = means[c];
    free(means);
    for (size_t f = 0; f < layout->wide_factor_count; f++) {
        const hz_wide_factor *factor = &layout->wide_factors[f];
        const double *cumulative =
            scenario->covariates.items[scenario->covariates.of_variable[factor->variable]].cumulative;
        for (size_t level = 0; level < factor->level_count; level++)
            factor->shares[level] = cumulative[level] - (level > 0 ? cumulative[level - 1] : 0);
    }
    return HZ_OK;
}

static hz_status allocate(hz_scenario *scenario, hz_error *error) {
    size_t count = scenario->model->variable_count, visits = scenario->covariates.change ? HZ_MAX_VISITS + 1 : 1;
    scenario->variables = HZ_NEW(double, count);
    scenario->variable_rows = HZ_NEW(const double *, count);
    scenario->history = HZ_NEW(hz_life_history, 1);
    if (!scenario->variables || !scenario->variable_rows || !scenario->history ||
        !(scenario->history->covariates = HZ_NEW(double, visits * scenario->covariates.count)))
        return HZ_NO_MEMORY(error);
    for (size_t v = 0; v < count; v++) scenario->variable_rows[v] = &scenario->variables[v];
    return HZ_OK;
}

hz_status hz_scenario_init(hz_scenario *scenario, const hz_model *model, hz_error *error) {
    const hz_data_spec *data = &model->data;
    bool own_clusters = data->cluster.name && data->id.name && strcmp(data->cluster.name, data->id.name) == 0;
    scenario->model = model;
    scenario->cluster_size = own_clusters ? 1 : model->simulation_spec.cluster_size;
    scenario->dropout = model->simulation_spec.dropout;
    double total = 0;
    for (size_t s = 0; s < model->states.count; s++) scenario->start[s] = total += model->simulation_spec.start[s];
    for (size_t s = 0; s < model->states.count; s++) scenario->start[s] /= total;
    HZ_TRY(hz_timing_choose(model, &scenario->timing, error));
    HZ_TRY(hz_covariates_choose(model, &scenario->timing, &scenario->covariates, error));
    HZ_TRY(allocate(scenario, error));

    hz_data_summary data_summary;
    HZ_TRY(hz_data_summary_init(&data_summary, model, error));
    hz_status status = describe_data(scenario, &data_summary, error);
    if (status == HZ_OK) status = hz_layout_create(model, &data_summary, &scenario->layout, error);
    hz_data_summary_clear(&data_summary);
    HZ_TRY(status);
    HZ_TRY(set_reference(scenario, error));
    return hz_process_init(&scenario->process, scenario->layout, NULL, error);
}

hz_status hz_scenario_init_fitted(hz_scenario *scenario, const hz_layout *layout, const double *parameters,
                                  hz_error *error) {
    scenario->cluster_size = 1;
    HZ_TRY(allocate(scenario, error));
    return hz_process_init(&scenario->process, layout, parameters, error);
}

void hz_scenario_clear(hz_scenario *scenario) {
    hz_process_clear(&scenario->process);
    hz_layout_free(scenario->layout);
    hz_covariates_clear(&scenario->covariates);
    if (scenario->history) free(scenario->history->covariates);
    free(scenario->history);
    free(scenario->variables);
    free(scenario->variable_rows);
    *scenario = (hz_scenario){0};
}
