/* Features that do not go together, refused by name. */
#include "model/read/reader.h"

#include <string.h>

static bool is_death_of_the_ill(const hz_model *model, const hz_transition *transition) {
    if (model->states.count != 3 || model->transition_count != 3) return false;
    size_t healthy = 3 - transition->from - transition->to;
    return hz_model_transition(model, healthy, transition->from) != HZ_NONE &&
           hz_model_transition(model, healthy, transition->to) != HZ_NONE;
}

static bool moves_with_time(const hz_model *model, const hz_term *term) {
    for (size_t i = 0; i < term->variable_count; i++)
        if (model->variables[term->variables[i]].kind == HZ_VARIABLE_AFTER) return true;
    return term->kind == HZ_TERM_VARYING || term->kind == HZ_TERM_CALENDAR;
}

static hz_status check_duration(const hz_model *model, const hz_transition *transition, hz_error *error) {
    if (!is_death_of_the_ill(model, transition))
        return HZ_REFUSE_AT(error, model->path, transition->line,
                            "duration on %s is not supported. It goes only on the transition from illness to death of "
                            "an illness-death model with three states and three transitions. Elsewhere write "
                            "duration: {family: pspline}, or clock: reset.",
                            transition->name);
    for (size_t t = 0; t < model->term_count; t++) {
        const hz_term *term = &model->terms[t];
        if (moves_with_time(model, term))
            return HZ_REFUSE_AT(
                error, model->path, term->line,
                "duration together with %s is not supported: duration: true takes only covariates "
                "whose value and effect are constant in time. Remove one of the two, or write duration: "
                "{family: pspline}.",
                term->name);
    }
    return HZ_OK;
}

static const char *sole_variable(const hz_model *model, const hz_term *term) {
    return term->variable_count == 1 ? model->variables[term->variables[0]].name : NULL;
}

/* A smooth or varying effect holds the plain one; and calendar(x) - x is time, which these families already follow. */
static bool contains(const hz_model *model, const hz_term *term, const hz_term *plain) {
    const char *name = sole_variable(model, term), *plain_name = sole_variable(model, plain);
    if (term == plain || term->transition != plain->transition || plain->kind != HZ_TERM_LINEAR) return false;
    if (!name || !plain_name || strcmp(name, plain_name) != 0) return false;
    const hz_transition *transition = &model->transitions[term->transition];
    return term->kind != HZ_TERM_CALENDAR ||
           (!transition->reset && hz_family_absorbs_trend(model->baselines[transition->baseline].family));
}

/* Whether anything outside a transition can tell its coefficients from its baseline. */
static bool is_tied(const hz_model *model, size_t transition) {
    if (hz_model_shares_baseline(model, transition)) return true;
    for (size_t s = 0; s < model->setting_count; s++) {
        const hz_setting *setting = &model->settings[s];
        if (setting->kind == HZ_SETTING_SHARED && setting->shared_with == transition) return true;
        if (setting->kind != HZ_SETTING_INITIAL && setting->transition == transition) return true;
    }
    return false;
}

static hz_status check_random(const hz_model *model, const hz_term *term, hz_error *error) {
    if (model->smoothing == HZ_SMOOTHING_LCV)
        return HZ_REFUSE_AT(error, model->path, term->line,
                            "%s with 'smoothing: lcv' is not supported: its standard deviation is chosen together with "
                            "the kappas, by marginal likelihood. Remove the key smoothing.",
                            term->name);
    size_t length = strlen(term->name);
    for (size_t s = 0; s < model->setting_count; s++) {
        const hz_setting *setting = &model->settings[s];
        if (strncmp(setting->term, term->name, length) == 0 && setting->term[length] == '=')
            return HZ_REFUSE_AT(error, model->path, setting->line,
                                "%s for one level of %s is not supported. Name the whole term: its value is the "
                                "standard deviation.",
                                hz_setting_keys[setting->kind], term->name);
    }
    return HZ_OK;
}

static hz_status check_term(const hz_model *model, const hz_term *term, hz_error *error) {
    const hz_transition *transition = &model->transitions[term->transition];
    const char *name = sole_variable(model, term);
    if (((transition->duration || transition->smooth_duration) && strcmp(term->name, HZ_DURATION) == 0) ||
        (hz_model_owner(model, term->transition) != term->transition && strcmp(term->name, HZ_LOG_RATIO) == 0))
        return HZ_REFUSE_AT(error, model->path, term->line,
                            "%s has a coefficient of its own named %s. Rename the column.", transition->name,
                            term->name);
    size_t strata = model->baselines[transition->baseline].strata;
    if (name && strata != HZ_NONE && strcmp(name, model->variables[strata].name) == 0 &&
        !is_tied(model, term->transition))
        return HZ_REFUSE_AT(error, model->path, term->line,
                            "%s has %s both as its strata and as a covariate, but the strata's baselines already hold "
                            "that effect. Remove the covariate; for an effect of x in each stratum, write %s:x.",
                            transition->name, name, name);
    for (size_t t = 0; t < model->term_count; t++)
        if (contains(model, term, &model->terms[t]))
            return HZ_REFUSE_AT(error, model->path, term->line,
                                "%s has both %s and %s, which are collinear: their effects cannot be told apart. Keep "
                                "one.",
                                transition->name, term->name, model->terms[t].name);
    return term->kind == HZ_TERM_RANDOM ? check_random(model, term, error) : HZ_OK;
}

hz_status hz_check_combinations(const hz_model *model, hz_error *error) {
    HZ_TRY(hz_check_clocks(model, error));
    for (size_t k = 0; k < model->transition_count; k++)
        if (model->transitions[k].duration) HZ_TRY(check_duration(model, &model->transitions[k], error));
    for (size_t t = 0; t < model->term_count; t++) HZ_TRY(check_term(model, &model->terms[t], error));
    return HZ_OK;
}
