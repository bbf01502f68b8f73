/* Matches `shared`, `initial` and `fixed` with the rows of the table of coefficients. */
#include "model/drafting.h"

#include <math.h>
#include <string.h>

/* Searches from `*row` round, so that names in their natural order are found at once. */
static bool find_row(const hz_draft *draft, size_t transition, const char *name, size_t *row) {
    size_t first = draft->first_row[transition], count = draft->first_row[transition + 1] - first;
    size_t start = *row >= first && *row < first + count ? *row - first : 0;
    for (size_t i = 0; i < count; i++) {
        *row = first + (start + i) % count;
        if (strcmp(draft->layout->coefficients[*row].name, name) == 0) return true;
    }
    return false;
}

static hz_status refuse_name(const hz_draft *draft, const hz_setting *setting, size_t transition, const char *name) {
    const hz_model *model = draft->layout->model;
    const char *nearest = NULL;
    for (size_t r = draft->first_row[transition]; r < draft->first_row[transition + 1]; r++) {
        const char *pair[] = {draft->layout->coefficients[r].name, nearest};
        nearest = hz_nearest(name, pair, nearest ? 2 : 1);
    }
    return HZ_REFUSE_AT(draft->error, model->path, setting->line,
                        "%s names '%.200s', which is not a coefficient of %s. %s%s%s", hz_setting_keys[setting->kind],
                        name, model->transitions[transition].name,
                        nearest ? "Add it to the covariates, or did you mean '" : "Add it to the covariates.",
                        nearest ? nearest : "", nearest ? "'?" : "");
}

static size_t leader_of(const hz_draft *draft, size_t row) {
    while (draft->rows[row].leader != row) row = draft->rows[row].leader;
    return row;
}

static hz_status share(hz_draft *draft, const hz_setting *setting) {
    const hz_layout *layout = draft->layout;
    bool matched = false;
    size_t partner = 0;
    for (size_t r = draft->first_row[setting->transition]; r < draft->first_row[setting->transition + 1]; r++) {
        const hz_coefficient *row = &layout->coefficients[r];
        if (strcmp(row->name, setting->term) != 0 &&
            (row->term == HZ_NONE || strcmp(layout->model->terms[row->term].name, setting->term) != 0))
            continue;
        if (draft->rows[r].basis != HZ_NONE)
            return HZ_REFUSE_AT(draft->error, layout->model->path, setting->line,
                                "sharing %s is not supported. Give each transition its own curve.", setting->term);
        if (!find_row(draft, setting->shared_with, row->name, &partner) ||
            draft->rows[partner].kind != draft->rows[r].kind)
            return refuse_name(draft, setting, setting->shared_with, row->name);
        size_t one = leader_of(draft, r), other = leader_of(draft, partner);
        draft->rows[hz_larger(one, other)].leader = hz_smaller(one, other);
        matched = true;
    }
    return matched ? HZ_OK : refuse_name(draft, setting, setting->transition, setting->term);
}

hz_status hz_draft_sharing(hz_draft *draft) {
    const hz_model *model = draft->layout->model;
    for (size_t s = 0; s < model->setting_count; s++)
        if (model->settings[s].kind == HZ_SETTING_SHARED) HZ_TRY(share(draft, &model->settings[s]));
    return HZ_OK;
}

static hz_status give_value(hz_draft *draft, const hz_setting *setting, size_t *row) {
    const hz_layout *layout = draft->layout;
    if (!find_row(draft, setting->transition, setting->term, row))
        return refuse_name(draft, setting, setting->transition, setting->term);
    hz_parameter *parameter = &layout->parameters[layout->coefficients[*row].parameter];
    if (!isnan(parameter->initial) && parameter->initial != setting->value)
        return HZ_REFUSE_AT(draft->error, layout->model->path, setting->line,
                            "%s is given two values, %g and %g. Keep one.", parameter->name, parameter->initial,
                            setting->value);
    parameter->initial = setting->value;
    parameter->fixed = parameter->fixed || setting->kind == HZ_SETTING_FIXED;
    return HZ_OK;
}

static hz_status check_whole_curves(const hz_draft *draft) {
    const hz_layout *layout = draft->layout;
    for (size_t p = 0; p < layout->penalty_count; p++) {
        const hz_penalty *penalty = &layout->penalties[p];
        size_t given = 0;
        for (size_t j = 0; j < penalty->size; j++)
            if (!isnan(layout->parameters[penalty->first_parameter + j].initial)) given++;
        if (penalty->term != HZ_NONE && given != 0 && given != penalty->size)
            return HZ_REFUSE_AT(draft->error, layout->model->path, layout->model->terms[penalty->term].line,
                                "%s has %zu coefficients, and %zu have values. Give all or none.", penalty->name,
                                penalty->size, given);
    }
    return HZ_OK;
}

/* A log ratio compares two transitions at the reference covariates. To be held fixed, or equal to another, it must be
 * the working parameter itself: so the covariates of both are centred at the reference and nowhere else. */
static hz_status anchor(hz_draft *draft, size_t transition, const hz_setting *setting) {
    hz_layout *layout = draft->layout;
    const hz_model *model = layout->model;
    const size_t pair[] = {transition, hz_model_owner(model, transition)};
    for (size_t i = 0; i < HZ_COUNT(pair); i++) {
        const hz_predictor *predictor = &layout->predictors[pair[i]];
        if (predictor->offset != HZ_NONE && !model->reference_zero)
            return HZ_REFUSE_AT(draft->error, model->path, setting->line,
                                "a %s log_ratio together with a factor of many levels on %s is not supported under "
                                "'reference: mean'. Set 'reference: zero'.",
                                hz_setting_keys[setting->kind], model->transitions[pair[i]].name);
        for (size_t s = 0; s < predictor->slot_count; s++)
            if (predictor->slots[s].column != HZ_NONE) layout->columns[predictor->slots[s].column].anchored = true;
    }
    return HZ_OK;
}

hz_status hz_draft_values(hz_draft *draft) {
    const hz_model *model = draft->layout->model;
    size_t row = 0;
    for (size_t s = 0; s < model->setting_count; s++) {
        const hz_setting *setting = &model->settings[s];
        if (setting->kind != HZ_SETTING_SHARED) HZ_TRY(give_value(draft, setting, &row));
        if (setting->kind == HZ_SETTING_INITIAL || strcmp(setting->term, HZ_LOG_RATIO) != 0) continue;
        HZ_TRY(anchor(draft, setting->transition, setting));
        if (setting->kind == HZ_SETTING_SHARED) HZ_TRY(anchor(draft, setting->shared_with, setting));
    }
    return check_whole_curves(draft);
}
