/* A model and the summary of its data to a layout: the checks, the baselines, and the order of the other steps. */
#include "model/builder/builder.h"

#include "model/frailty.h"

#include <string.h>

/* The unit of working time is this share of the data's range: about a standard deviation of the event times. */
static const double range_share = 0.25;

static hz_status lay_out_baselines(hz_layout *layout, hz_error *error) {
    const hz_model *model = layout->model;
    if (!(layout->baselines = HZ_NEW(hz_baseline, model->baseline_count))) return HZ_NO_MEMORY(error);
    for (size_t b = 0; b < model->baseline_count; b++) {
        const hz_baseline_spec *spec = &model->baselines[b];
        const hz_numbers *knots = &layout->data_summary.baseline_knots[b];
        const char *owner = model->transitions[spec->owner].name;
        bool reset = hz_baseline_is_reset(model, b);
        /* Working durations are in the same share of their range, which is also about a typical one. */
        double unit = range_share * layout->data_summary.durations[spec->owner].longest;
        if (hz_family_has_log_time(spec->family) && !reset && layout->data_summary.first_time < 0)
            return HZ_REFUSE_AT(error, model->path, spec->line,
                                "the %s baseline of %s starts at time 0, and the data at %g. Move the origin of "
                                "time, or choose another family.",
                                spec->family->name, owner, layout->data_summary.first_time);
        if (hz_family_has_knots(spec->family) && knots->count < 2)
            return HZ_REFUSE_AT(error, model->path, spec->line, "the baseline of %s has fewer than two knots.", owner);
        layout->baselines[b] = (hz_baseline){.family = spec->family,
                                             .size = hz_family_size(spec->family, knots->count),
                                             .knots = knots->values,
                                             .knot_count = knots->count,
                                             .centre = reset ? unit : layout->time_centre,
                                             .scale = reset ? unit : layout->time_scale,
                                             .first_local = layout->local_count};
        layout->local_count += layout->baselines[b].size;
    }
    return HZ_OK;
}

static bool has_factor_form(const hz_model *model, const hz_variable *variable) {
    for (size_t v = 0; v < model->variable_count; v++)
        if (model->variables[v].kind == HZ_VARIABLE_FACTOR && strcmp(model->variables[v].name, variable->name) == 0)
            return true;
    return false;
}

static hz_status check_base(const hz_layout *layout, size_t v, hz_error *error) {
    const hz_variable *variable = &layout->model->variables[v];
    const hz_names *levels = &layout->data_summary.variables[v].levels;
    if (!variable->base) return HZ_OK;
    if (levels->count == 0 && has_factor_form(layout->model, variable)) return HZ_OK;
    if (levels->count == 0)
        return HZ_REFUSE_AT(error, layout->model->path, variable->column.line,
                            "%s has a base level, but is numeric. Write factor(%s) to make it categorical.",
                            variable->name, variable->name);
    if (hz_base_level(variable, levels) != HZ_NONE) return HZ_OK;
    return HZ_REFUSE_AT(error, layout->model->path, variable->column.line,
                        "no subject has '%.200s', the base level of %s. Did you mean '%s'?", variable->base,
                        variable->name, hz_nearest(variable->base, (const char *const *)levels->items, levels->count));
}

static hz_status check_data_summary(const hz_layout *layout, hz_error *error) {
    const hz_model *model = layout->model;
    bool duration = false;
    for (size_t k = 0; k < model->transition_count; k++) duration = duration || model->transitions[k].duration;
    for (size_t v = 0; v < model->variable_count; v++) {
        HZ_TRY(check_base(layout, v, error));
        if (duration && layout->data_summary.variables[v].changes)
            return HZ_REFUSE_AT(error, model->path, model->variables[v].column.line,
                                "duration together with a covariate that changes over time, as %s does, is not "
                                "supported. Use its value at entry, or write duration: {family: pspline}.",
                                model->variables[v].name);
    }
    for (size_t t = 0; t < model->term_count; t++) {
        const hz_term *term = &model->terms[t];
        if ((term->kind == HZ_TERM_SMOOTH || term->kind == HZ_TERM_VARYING) &&
            layout->data_summary.term_knots[t].count < 2)
            return HZ_REFUSE_AT(error, model->path, term->line, "%s has fewer than two knots.", term->name);
    }
    return HZ_OK;
}

static hz_status lay_out(hz_layout_builder *builder) {
    hz_layout *layout = builder->layout;
    double range = layout->data_summary.last_time - layout->data_summary.first_time;
    layout->time_scale = range > 0 ? range_share * range : 1;
    layout->time_centre = layout->data_summary.typical_time;
    layout->duration_local = HZ_NONE;
    HZ_TRY(check_data_summary(layout, builder->error));
    HZ_TRY(lay_out_baselines(layout, builder->error));
    HZ_TRY(hz_build_design(builder));
    HZ_TRY(hz_build_log_odds(builder));
    layout->frailty_local = hz_has_frailty(layout->model) ? layout->local_count++ : HZ_NONE;
    HZ_TRY(hz_build_sharing(builder));
    HZ_TRY(hz_build_parameters(builder));
    HZ_TRY(hz_build_random_effects(builder));
    return hz_build_values(builder);
}

hz_status hz_layout_create(const hz_model *model, hz_data_summary *data_summary, hz_layout **layout, hz_error *error) {
    *layout = NULL;
    hz_layout_builder builder = {.layout = HZ_NEW(hz_layout, 1), .error = error};
    if (!builder.layout) {
        hz_data_summary_clear(data_summary);
        return HZ_NO_MEMORY(error);
    }
    builder.layout->model = model;
    builder.layout->data_summary = *data_summary;
    builder.layout->predictor_count = model->transition_count;
    *data_summary = (hz_data_summary){0};
    hz_status status = lay_out(&builder);
    free(builder.rows);
    if (status == HZ_OK)
        *layout = builder.layout;
    else
        hz_layout_free(builder.layout);
    return status;
}
