/* Matches `shared`, `initial` and `fixed` with the rows of the table of coefficients. */
#include "model/builder/builder.h"
#include "model/duration.h"

#include <math.h>
#include <string.h>

/* Searches cyclically from `*row`, so that names in their natural order are found at once. */
static bool find_row(const hz_layout_builder *builder, size_t transition, const char *name, size_t *row) {
    size_t first = builder->first_row[transition], count = builder->first_row[transition + 1] - first;
    size_t start = *row >= first && *row < first + count ? *row - first : 0;
    for (size_t i = 0; i < count; i++) {
        *row = first + (start + i) % count;
        if (strcmp(builder->layout->coefficients[*row].name, name) == 0) return true;
    }
    return false;
}

static hz_status refuse_name(const hz_layout_builder *builder, const hz_setting *setting, size_t transition,
                             const char *name) {
    const hz_model *model = builder->layout->model;
    const char *nearest = NULL;
    for (size_t r = builder->first_row[transition]; r < builder->first_row[transition + 1]; r++) {
        const char *pair[] = {builder->layout->coefficients[r].name, nearest};
        nearest = hz_nearest(name, pair, nearest ? 2 : 1);
    }
    return HZ_REFUSE_AT(builder->error, model->path, setting->line,
                        "%s names '%.200s', which is not a coefficient of %s. %s%s%s", hz_setting_keys[setting->kind],
                        name, model->transitions[transition].name,
                        nearest ? "Add it to the covariates, or did you mean '" : "Add it to the covariates.",
                        nearest ? nearest : "", nearest ? "'?" : "");
}

/* Shared rows form disjoint sets (union-find), each represented by its first row. */
static size_t representative_of(const hz_layout_builder *builder, size_t row) {
    while (builder->rows[row].representative != row) row = builder->rows[row].representative;
    return row;
}

static hz_status share(hz_layout_builder *builder, const hz_setting *setting) {
    const hz_layout *layout = builder->layout;
    bool matched = false;
    size_t partner = 0;
    for (size_t r = builder->first_row[setting->transition]; r < builder->first_row[setting->transition + 1]; r++) {
        const hz_coefficient *row = &layout->coefficients[r];
        if (strcmp(row->name, setting->term) != 0 &&
            (row->term == HZ_NONE || strcmp(layout->model->terms[row->term].name, setting->term) != 0))
            continue;
        if (builder->rows[r].basis != HZ_NONE)
            return HZ_REFUSE_AT(builder->error, layout->model->path, setting->line,
                                "sharing %s is not supported. Give each transition its own curve.", setting->term);
        if (!find_row(builder, setting->shared_with, row->name, &partner) ||
            builder->rows[partner].kind != builder->rows[r].kind)
            return refuse_name(builder, setting, setting->shared_with, row->name);
        size_t one = representative_of(builder, r), other = representative_of(builder, partner);
        builder->rows[hz_larger(one, other)].representative = hz_smaller(one, other);
        matched = true;
    }
    return matched ? HZ_OK : refuse_name(builder, setting, setting->transition, setting->term);
}

hz_status hz_build_sharing(hz_layout_builder *builder) {
    const hz_model *model = builder->layout->model;
    for (size_t s = 0; s < model->setting_count; s++)
        if (model->settings[s].kind == HZ_SETTING_SHARED) HZ_TRY(share(builder, &model->settings[s]));
    return HZ_OK;
}

static hz_status give_value(hz_layout_builder *builder, const hz_setting *setting, size_t *row) {
    const hz_layout *layout = builder->layout;
    bool given;
    HZ_TRY(hz_give_random_value(builder, setting, &given));
    if (given) return HZ_OK;
    if (!find_row(builder, setting->transition, setting->term, row))
        return refuse_name(builder, setting, setting->transition, setting->term);
    hz_parameter *parameter = &layout->parameters[layout->coefficients[*row].parameter];
    if (!isnan(parameter->initial) && parameter->initial != setting->value)
        return HZ_REFUSE_AT(builder->error, layout->model->path, setting->line,
                            "%s is given two values, %g and %g. Keep one.", parameter->name, parameter->initial,
                            setting->value);
    parameter->initial = setting->value;
    parameter->fixed = parameter->fixed || setting->kind == HZ_SETTING_FIXED;
    return HZ_OK;
}

static hz_status check_whole_curves(const hz_layout_builder *builder) {
    const hz_layout *layout = builder->layout;
    for (size_t p = 0; p < layout->penalty_count; p++) {
        const hz_penalty *penalty = &layout->penalties[p];
        size_t given = 0;
        for (size_t j = 0; j < penalty->size; j++)
            if (!isnan(layout->parameters[penalty->first_parameter + j].initial)) given++;
        if (penalty->stratum_baseline != HZ_NONE || given == 0 || given == penalty->size) continue;
        size_t line = penalty->term != HZ_NONE
                          ? layout->model->terms[penalty->term].line
                          : layout->model->transitions[hz_penalized_duration(layout, penalty)].line;
        return HZ_REFUSE_AT(builder->error, layout->model->path, line,
                            "%s has %zu coefficients, and %zu have values. Give all or none.", penalty->name,
                            penalty->size, given);
    }
    return HZ_OK;
}

static bool has_fixed_wide_term(const hz_layout *layout, size_t transition) {
    for (size_t w = 0; w < layout->wide_term_count; w++)
        if (layout->wide_terms[w].transition == transition && layout->wide_terms[w].random == HZ_NONE) return true;
    return false;
}

/* A log ratio compares two transitions at the reference covariates. To be held fixed, or equal to another, it must be
 * the working parameter itself: so the covariates of both are centred at the reference and nowhere else. */
static hz_status centre_at_reference(hz_layout_builder *builder, size_t transition, const hz_setting *setting) {
    hz_layout *layout = builder->layout;
    const hz_model *model = layout->model;
    const size_t pair[] = {transition, hz_model_owner(model, transition)};
    for (size_t i = 0; i < HZ_COUNT(pair); i++) {
        const hz_predictor *predictor = &layout->predictors[pair[i]];
        if (has_fixed_wide_term(layout, pair[i]) && !model->reference_zero)
            return HZ_REFUSE_AT(builder->error, model->path, setting->line,
                                "a %s log_ratio together with a factor of many levels on %s is not supported under "
                                "'reference: mean'. Set 'reference: zero'.",
                                hz_setting_keys[setting->kind], model->transitions[pair[i]].name);
        for (size_t s = 0; s < predictor->slot_count; s++)
            if (predictor->slots[s].column != HZ_NONE)
                layout->columns[predictor->slots[s].column].centred_at_reference = true;
    }
    return HZ_OK;
}

hz_status hz_build_values(hz_layout_builder *builder) {
    const hz_model *model = builder->layout->model;
    size_t row = 0;
    for (size_t s = 0; s < model->setting_count; s++) {
        const hz_setting *setting = &model->settings[s];
        if (setting->kind != HZ_SETTING_SHARED) HZ_TRY(give_value(builder, setting, &row));
        if (setting->kind == HZ_SETTING_INITIAL || strcmp(setting->term, HZ_LOG_RATIO) != 0) continue;
        HZ_TRY(centre_at_reference(builder, setting->transition, setting));
        if (setting->kind == HZ_SETTING_SHARED) HZ_TRY(centre_at_reference(builder, setting->shared_with, setting));
    }
    return check_whole_curves(builder);
}
