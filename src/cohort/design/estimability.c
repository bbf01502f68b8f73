/* Transitions and levels without events, whose maximum likelihood estimate is an intensity of 0. */
#include "cohort/builder.h"
#include "model/prior.h"

/* Whether the data tell when a subject is in the state. Otherwise direct paths say little of its transitions. */
static bool is_observable(const hz_model *model, size_t state) {
    const hz_visits_spec *visits = &model->data.visits;
    for (size_t code = 0; code < visits->code_count; code++)
        if (visits->codes[code].states == hz_state_bit(state)) return true;
    return model->data.layout != HZ_LAYOUT_VISITS;
}

static bool has_fixed_ratio(const hz_layout *layout, size_t transition) {
    return hz_model_owner(layout->model, transition) != transition &&
           layout->parameters[hz_slot_parameter(layout, transition, 0)].fixed;
}

/* Whether some transition into the state is seen, which shows that the data can record it. */
static bool is_entered(const hz_cohort *cohort, size_t state) {
    const hz_model *model = cohort->layout->model;
    for (size_t index = 0; index < model->transition_count; index++)
        if (model->transitions[index].to == state && cohort->census.direct[index] > 0) return true;
    return false;
}

static hz_status check_transition(hz_cohort_builder *builder, size_t index) {
    const hz_model *model = builder->model;
    const hz_transition *transition = &model->transitions[index];
    if (builder->cohort->census.direct[index] > 0 || has_fixed_ratio(builder->cohort->layout, index)) return HZ_OK;
    bool possible = builder->cohort->census.possible[index] > 0;
    if (possible && (hz_model_shares_baseline(model, index) || !is_observable(model, transition->from) ||
                     !is_observable(model, transition->to)))
        return HZ_OK;
    /* A prior says that sparse data are expected, so the other transitions are still estimated. */
    if (possible && transition->prior_sd > 0 && is_entered(builder->cohort, transition->to)) {
        hz_log(builder->context, HZ_LOG_WARNING,
               "nobody is seen to make the transition %s. Its estimates rest on the prior, and on what may have "
               "happened between visits. Check the coding of the data.",
               transition->name);
        return HZ_OK;
    }
    return hz_refuse_or_list(builder,
                             "%s, line %zu: nobody in %s %s the transition %s, so it has no events to estimate its "
                             "intensity from. Check the coding of the data, or remove the transition%s.",
                             model->path, transition->line, hz_builder_data_name(builder),
                             possible ? "is seen to make" : "makes", transition->name,
                             possible ? ", or tie it to another with same_as" : "");
}

/* A shared parameter has events if any of its transitions has. */
static void note_level(const hz_cohort_builder *builder, size_t variable, size_t level, size_t transition,
                       size_t parameter, bool *eventful) {
    eventful[parameter] |= (builder->level_events[variable][level] & hz_transition_bit(transition)) != 0;
    builder->cohort->eventless[parameter] =
        !eventful[parameter] && !builder->cohort->layout->parameters[parameter].fixed;
}

static void mark_eventless(const hz_cohort_builder *builder, bool *eventful) {
    const hz_layout *layout = builder->cohort->layout;
    for (size_t transition = 0; transition < layout->predictor_count; transition++) {
        const hz_predictor *predictor = &layout->predictors[transition];
        for (size_t slot = 0; slot < predictor->slot_count && builder->cohort->census.direct[transition] > 0; slot++) {
            if (predictor->slots[slot].column == HZ_NONE) continue;
            const hz_design_column *column = &layout->columns[predictor->slots[slot].column];
            if (column->part_count == 1 && column->parts[0].kind == HZ_PART_LEVEL && !column->varying)
                note_level(builder, column->parts[0].variable, column->parts[0].index, transition,
                           hz_slot_parameter(layout, transition, slot), eventful);
        }
    }
    for (const hz_wide_term *term = layout->wide_terms; term < layout->wide_terms + layout->wide_term_count; term++) {
        const hz_wide_factor *factor = &layout->wide_factors[term->factor];
        if (term->random != HZ_NONE) continue;
        for (size_t level = 0; level < factor->level_count && builder->cohort->census.direct[term->transition] > 0;
             level++)
            if (term->parameters[level] != HZ_NONE)
                note_level(builder, factor->variable, level, term->transition, term->parameters[level], eventful);
    }
}

static void warn_of_eventless_base(const hz_cohort_builder *builder, const hz_term *term) {
    size_t variable = term->variables[0];
    const hz_variable *spec = &builder->model->variables[variable];
    const hz_names *levels = &builder->cohort->layout->data_summary.variables[variable].levels;
    if (builder->model->transitions[term->transition].prior_sd > 0) return;
    if (term->kind == HZ_TERM_RANDOM || term->variable_count > 1 || levels->count < 2 ||
        builder->cohort->census.direct[term->transition] == 0)
        return;
    size_t base = hz_base_level(spec, levels);
    if (builder->level_events[variable][base] & hz_transition_bit(term->transition)) return;
    hz_log(builder->context, HZ_LOG_WARNING,
           "The base level %s=%s has no events on %s, so the other levels' ratios to it may be infinite. Choose "
           "another with `base`, or merge levels.",
           spec->name, levels->items[base], builder->model->transitions[term->transition].name);
}

hz_status hz_check_estimability(hz_cohort_builder *builder) {
    hz_cohort *cohort = builder->cohort;
    const hz_model *model = builder->model;
    cohort->eventless = HZ_NEW(bool, cohort->layout->parameter_count);
    bool *eventful = HZ_NEW(bool, cohort->layout->parameter_count);
    double *prior_sds = hz_prior_sds(cohort->layout);
    hz_status status = hz_agree_allocated(builder->context, cohort->eventless && eventful && prior_sds);
    if (status == HZ_OK && !builder->options->evaluate_only) mark_eventless(builder, eventful);
    for (size_t j = 0; status == HZ_OK && j < cohort->layout->parameter_count; j++)
        cohort->eventless[j] &= prior_sds[j] == 0;
    free(prior_sds);
    free(eventful);
    if (status != HZ_OK || builder->options->evaluate_only) return status;
    for (size_t index = 0; index < model->transition_count; index++) HZ_TRY(check_transition(builder, index));
    for (size_t index = 0; index < model->term_count; index++) warn_of_eventless_base(builder, &model->terms[index]);
    return HZ_OK;
}
