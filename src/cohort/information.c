/* Transitions and levels about which the data say nothing. */
#include "cohort/intake.h"

/* Whether the data tell when a subject is in the state. Otherwise direct paths say little of its transitions. */
static bool is_observable(const hz_model *model, size_t state) {
    const hz_visits *visits = &model->data.visits;
    for (size_t code = 0; code < visits->code_count; code++)
        if (visits->codes[code].states == hz_state_bit(state)) return true;
    return !visits->time.name;
}

static bool has_fixed_ratio(const hz_layout *layout, size_t transition) {
    return hz_model_owner(layout->model, transition) != transition &&
           layout->parameters[hz_slot_parameter(layout, transition, 0)].fixed;
}

static hz_status check_transition(hz_intake *intake, size_t index) {
    const hz_model *model = intake->model;
    const hz_transition *transition = &model->transitions[index];
    if (intake->cohort->census.direct[index] > 0 || has_fixed_ratio(intake->cohort->layout, index)) return HZ_OK;
    bool possible = intake->cohort->census.possible[index] > 0;
    if (possible && (hz_model_shares_baseline(model, index) || !is_observable(model, transition->from) ||
                     !is_observable(model, transition->to)))
        return HZ_OK;
    return hz_intake_object(intake,
                            "%s, line %zu: nobody in %s %s the transition %s, so it has no events to estimate its "
                            "intensity from. Check the coding of the data, or remove the transition%s.",
                            model->path, transition->line, hz_intake_data_name(intake),
                            possible ? "is seen to make" : "makes", transition->name,
                            possible ? ", or tie it to another with same_as" : "");
}

/* A shared parameter has events if any of its transitions has. */
static void note_level(const hz_intake *intake, size_t variable, size_t level, size_t transition, size_t parameter,
                       bool *eventful) {
    eventful[parameter] |= (intake->level_events[variable][level] & hz_transition_bit(transition)) != 0;
    intake->cohort->eventless[parameter] = !eventful[parameter] && !intake->cohort->layout->parameters[parameter].fixed;
}

static void mark_eventless(const hz_intake *intake, bool *eventful) {
    const hz_layout *layout = intake->cohort->layout;
    for (size_t transition = 0; transition < layout->predictor_count; transition++) {
        const hz_predictor *predictor = &layout->predictors[transition];
        for (size_t slot = 0; slot < predictor->slot_count && intake->cohort->census.direct[transition] > 0; slot++) {
            if (predictor->slots[slot].column == HZ_NONE) continue;
            const hz_design_column *column = &layout->columns[predictor->slots[slot].column];
            if (column->part_count == 1 && column->parts[0].kind == HZ_PART_LEVEL && !column->varying)
                note_level(intake, column->parts[0].variable, column->parts[0].index, transition,
                           hz_slot_parameter(layout, transition, slot), eventful);
        }
    }
    for (const hz_wide_term *term = layout->wide_terms; term < layout->wide_terms + layout->wide_term_count; term++) {
        const hz_wide_factor *factor = &layout->wide_factors[term->factor];
        for (size_t level = 0; level < factor->level_count && intake->cohort->census.direct[term->transition] > 0;
             level++)
            if (term->parameters[level] != HZ_NONE)
                note_level(intake, factor->variable, level, term->transition, term->parameters[level], eventful);
    }
}

static void warn_of_barren_base(const hz_intake *intake, const hz_term *term) {
    size_t variable = term->variables[0];
    const hz_variable *spec = &intake->model->variables[variable];
    const hz_names *levels = &intake->cohort->layout->survey.variables[variable].levels;
    if (term->variable_count > 1 || levels->count < 2 || intake->cohort->census.direct[term->transition] == 0) return;
    size_t base = hz_base_level(spec, levels);
    if (intake->level_events[variable][base] & hz_transition_bit(term->transition)) return;
    hz_log(intake->context, HZ_LOG_WARNING,
           "The base level %s=%s has no events on %s, so the other levels' ratios to it may be infinite. Choose "
           "another with `base`, or merge levels.",
           spec->name, levels->items[base], intake->model->transitions[term->transition].name);
}

hz_status hz_check_information(hz_intake *intake) {
    hz_cohort *cohort = intake->cohort;
    const hz_model *model = intake->model;
    cohort->eventless = HZ_NEW(bool, cohort->layout->parameter_count);
    bool *eventful = HZ_NEW(bool, cohort->layout->parameter_count);
    hz_status status = hz_agree_allocated(intake->context, cohort->eventless && eventful);
    if (status == HZ_OK && !intake->options->evaluate_only) mark_eventless(intake, eventful);
    free(eventful);
    if (status != HZ_OK || intake->options->evaluate_only) return status;
    for (size_t index = 0; index < model->transition_count; index++) HZ_TRY(check_transition(intake, index));
    for (size_t index = 0; index < model->term_count; index++) warn_of_barren_base(intake, &model->terms[index]);
    return HZ_OK;
}
