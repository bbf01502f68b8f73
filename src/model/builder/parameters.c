/* Numbers the parameters: each baseline in each of its strata, the dense coefficients, the log odds of
 * hidden states, then the levels of wide factors. */
#include "model/builder/builder.h"

#include <math.h>
#include <string.h>

static size_t stratum_count(const hz_layout *layout, size_t baseline) {
    size_t strata = layout->model->baselines[baseline].strata;
    return strata == HZ_NONE ? 1 : hz_larger(layout->data_summary.variables[strata].levels.count, 1);
}

/* A cell's number has one digit for each stratifying variable. */
static hz_status count_cells(hz_layout_builder *builder) {
    hz_layout *layout = builder->layout;
    const hz_model *model = layout->model;
    if (!(layout->cell_strides = HZ_NEW(size_t, model->variable_count))) return HZ_NO_MEMORY(builder->error);
    layout->cell_count = 1;
    for (size_t b = 0; b < model->baseline_count; b++) {
        size_t strata = model->baselines[b].strata;
        if (strata == HZ_NONE || layout->cell_strides[strata] != 0) continue;
        const hz_column_name *column = &model->variables[strata].column;
        if (layout->data_summary.variables[strata].changes)
            return HZ_REFUSE_AT(
                builder->error, model->path, column->line,
                "strata that change within a subject's follow-up, as %s does, are not supported. Use it "
                "as a covariate, or use its value at entry.",
                column->name);
        layout->cell_strides[strata] = layout->cell_count;
        layout->cell_count *= stratum_count(layout, b);
        if (layout->cell_count > HZ_MAX_STRATA)
            return HZ_REFUSE_AT(builder->error, model->path, column->line,
                                "with %s there are %zu strata, and the limit is %d. Merge levels, or use factor(%s) as "
                                "a covariate.",
                                column->name, layout->cell_count, HZ_MAX_STRATA, column->name);
    }
    return HZ_OK;
}

static hz_status allocate(hz_layout_builder *builder) {
    hz_layout *layout = builder->layout;
    size_t dense = 0, wide = 0, curves = 0;
    for (size_t b = 0; b < layout->model->baseline_count; b++) {
        curves += stratum_count(layout, b);
        dense += stratum_count(layout, b) * layout->baselines[b].size;
    }
    for (size_t r = 0; r < layout->coefficient_count; r++) {
        if (builder->rows[r].representative == r) ++*(builder->rows[r].kind == HZ_PARAMETER_LEVEL ? &wide : &dense);
        curves += builder->rows[r].basis == 0;
    }
    for (size_t o = 0; o < layout->log_odds_count; o++) dense += 1 + layout->log_odds[o].column_count;
    dense += layout->frailty_local != HZ_NONE;
    if (dense > HZ_MAX_DENSE_PARAMETERS || dense + wide > HZ_MAX_PARAMETERS) return hz_refuse_parameter_count(builder);
    layout->dense_count = dense;
    layout->parameters = HZ_NEW(hz_parameter, dense + wide);
    layout->stratum_baselines = HZ_NEW(hz_stratum_baseline, curves);
    layout->penalties = HZ_NEW(hz_penalty, curves);
    layout->cell_parameters = HZ_NEW(size_t, layout->cell_count * layout->local_count);
    bool allocated = layout->parameters && layout->stratum_baselines && layout->penalties && layout->cell_parameters;
    return allocated ? HZ_OK : HZ_NO_MEMORY(builder->error);
}

static hz_status add_parameter(hz_layout_builder *builder, hz_parameter parameter) {
    builder->layout->parameters[builder->layout->parameter_count++] = parameter;
    return parameter.name ? HZ_OK : HZ_NO_MEMORY(builder->error);
}

static hz_status add_penalty(hz_layout_builder *builder, hz_penalty penalty) {
    builder->layout->penalties[builder->layout->penalty_count++] = penalty;
    return penalty.name ? HZ_OK : HZ_NO_MEMORY(builder->error);
}

static hz_status add_stratum(hz_layout_builder *builder, size_t b, size_t level, const char *name) {
    hz_layout *layout = builder->layout;
    const hz_baseline_spec *spec = &layout->model->baselines[b];
    size_t size = layout->baselines[b].size, first = layout->parameter_count, index = layout->stratum_baseline_count++;
    layout->stratum_baselines[index] = (hz_stratum_baseline){
        .baseline = b, .first_parameter = first, .level = spec->strata == HZ_NONE ? HZ_NONE : level};
    for (size_t j = 0; j < size; j++) {
        double initial = spec->initial.count ? spec->initial.values[(level * size + j) % spec->initial.count] : NAN;
        HZ_TRY(add_parameter(builder, (hz_parameter){.name = hz_format("%s: baseline[%zu]", name, j + 1),
                                                     .bounded = hz_family_is_bounded(spec->family),
                                                     .initial = initial,
                                                     .kind = HZ_PARAMETER_BASELINE,
                                                     .source = index}));
    }
    for (size_t cell = 0; cell < layout->cell_count; cell++) {
        if (spec->strata != HZ_NONE && cell / layout->cell_strides[spec->strata] % stratum_count(layout, b) != level)
            continue;
        size_t *map = layout->cell_parameters + cell * layout->local_count + layout->baselines[b].first_local;
        for (size_t j = 0; j < size; j++) map[j] = first + j;
    }
    if (!hz_family_has_spline(spec->family)) return HZ_OK;
    return add_penalty(builder, (hz_penalty){.name = strdup(name),
                                             .first_parameter = first,
                                             .size = size,
                                             .stratum_baseline = index,
                                             .term = HZ_NONE,
                                             .kappa = spec->curve.kappa});
}

static hz_status add_baseline(hz_layout_builder *builder, size_t b) {
    const hz_layout *layout = builder->layout;
    const hz_model *model = layout->model;
    const hz_baseline_spec *spec = &model->baselines[b];
    const char *owner = model->transitions[spec->owner].name;
    size_t size = layout->baselines[b].size, given = spec->initial.count;
    if (given != 0 && given != size && given != size * stratum_count(layout, b))
        return HZ_REFUSE_AT(builder->error, model->path, spec->line,
                            "the %s baseline of %s takes %zu initial values%s%s, and %zu are given.",
                            spec->family->name, owner, size,
                            hz_family_has_spline(spec->family) ? " (two more than its knots)" : "",
                            spec->strata == HZ_NONE ? "" : ", once or for each stratum", given);
    if (spec->strata == HZ_NONE) return add_stratum(builder, b, 0, owner);
    const hz_names *levels = &layout->data_summary.variables[spec->strata].levels;
    for (size_t level = 0; level < levels->count; level++) {
        char *name = hz_format("%s (%s=%s)", owner, model->variables[spec->strata].name, levels->items[level]);
        hz_status status = name ? add_stratum(builder, b, level, name) : HZ_NO_MEMORY(builder->error);
        free(name);
        HZ_TRY(status);
    }
    return HZ_OK;
}

/* A curve's first coefficient opens its penalty, and the others lengthen it. */
static hz_status penalize(hz_layout_builder *builder, size_t r) {
    hz_layout *layout = builder->layout;
    const hz_coefficient *coefficient = &layout->coefficients[r];
    if (builder->rows[r].basis > 0) {
        layout->penalties[layout->penalty_count - 1].size++;
        return HZ_OK;
    }
    const char *name = layout->parameters[coefficient->parameter].name;
    const hz_curve_spec *curve = coefficient->term == HZ_NONE
                                     ? &layout->model->transitions[coefficient->transition].duration_curve
                                     : &layout->model->terms[coefficient->term].curve;
    return add_penalty(builder, (hz_penalty){.name = strndup(name, strlen(name) - strlen("[1]")),
                                             .first_parameter = coefficient->parameter,
                                             .size = 1,
                                             .stratum_baseline = HZ_NONE,
                                             .term = coefficient->term,
                                             .kappa = curve->kappa});
}

static hz_status add_coefficient(hz_layout_builder *builder, size_t r) {
    hz_layout *layout = builder->layout;
    const hz_builder_row *row = &builder->rows[r];
    hz_coefficient *coefficient = &layout->coefficients[r];
    coefficient->parameter =
        row->representative == r ? layout->parameter_count : layout->coefficients[row->representative].parameter;
    if (row->kind == HZ_PARAMETER_LEVEL)
        layout->wide_terms[row->source].parameters[row->place] = coefficient->parameter;
    else
        for (size_t cell = 0; cell < layout->cell_count; cell++)
            layout->cell_parameters[cell * layout->local_count + row->place] = coefficient->parameter;
    if (row->representative != r) return HZ_OK;
    char *name = hz_format("%s: %s", layout->model->transitions[coefficient->transition].name, coefficient->name);
    HZ_TRY(
        add_parameter(builder, (hz_parameter){.name = name, .initial = NAN, .kind = row->kind, .source = row->source}));
    return row->basis == HZ_NONE ? HZ_OK : penalize(builder, r);
}

static hz_status add_frailty(hz_layout_builder *builder) {
    hz_layout *layout = builder->layout;
    const hz_frailty_spec *spec = &layout->model->frailty;
    layout->frailty_parameter = layout->frailty_local == HZ_NONE ? HZ_NONE : layout->parameter_count;
    if (layout->frailty_local == HZ_NONE) return HZ_OK;
    for (size_t cell = 0; cell < layout->cell_count; cell++)
        layout->cell_parameters[cell * layout->local_count + layout->frailty_local] = layout->frailty_parameter;
    return add_parameter(builder, (hz_parameter){.name = strdup("frailty: sd"),
                                                 .fixed = spec->fixed,
                                                 .initial = spec->sd,
                                                 .kind = HZ_PARAMETER_FRAILTY});
}

hz_status hz_build_parameters(hz_layout_builder *builder) {
    const hz_layout *layout = builder->layout;
    HZ_TRY(count_cells(builder));
    HZ_TRY(allocate(builder));
    for (size_t b = 0; b < layout->model->baseline_count; b++) HZ_TRY(add_baseline(builder, b));
    for (size_t r = 0; r < layout->coefficient_count; r++)
        if (builder->rows[r].kind != HZ_PARAMETER_LEVEL) HZ_TRY(add_coefficient(builder, r));
    HZ_TRY(hz_add_log_odds_parameters(builder));
    HZ_TRY(add_frailty(builder));
    for (size_t r = 0; r < layout->coefficient_count; r++)
        if (builder->rows[r].kind == HZ_PARAMETER_LEVEL) HZ_TRY(add_coefficient(builder, r));
    return HZ_OK;
}
