/* Chooses the columns and the state codes of a simulated cohort. */
#include "simulate/observation_process.h"

#include "simulate/misclassification.h"

#include <string.h>

/* Besides the covariates: eight named in `data`, the true state, four for each event, and a true time for each state.
 */
enum { MOST_OTHER_COLUMNS = 9 + 5 * HZ_MAX_STATES };

static size_t find_column(const hz_observation_process *observer, const char *name) {
    for (size_t c = 0; c < observer->column_count; c++)
        if (strcmp(observer->columns[c].name, name) == 0) return c;
    return HZ_NONE;
}

/* Takes over `name`. Text columns get the levels of `labels`, which may be NULL. */
static hz_status add_column(hz_observation_process *observer, char *name, const hz_simulated_levels *labels,
                            hz_error *error) {
    if (!name) return HZ_NO_MEMORY(error);
    bool taken = find_column(observer, name) != HZ_NONE;
    hz_column *column = &observer->columns[observer->column_count++];
    column->name = name;
    if (taken)
        return HZ_REFUSE(error, "%s: the column %s has two uses, which a simulation cannot both fill. Rename one.",
                         observer->scenario.model->path, name);
    if (!labels || labels->numbers || labels->sorted.count == 0) return HZ_OK;
    column->type = HZ_TYPE_LEVELS;
    return hz_names_copy(&column->levels, &labels->sorted) ? HZ_OK : HZ_NO_MEMORY(error);
}

static hz_status add_named(hz_observation_process *observer, const hz_column_name *name, size_t *place,
                           hz_error *error) {
    *place = name->name ? observer->column_count : HZ_NONE;
    return name->name ? add_column(observer, strdup(name->name), NULL, error) : HZ_OK;
}

/* Events may share a column, as competing risks share their time. */
static hz_status add_shared(hz_observation_process *observer, const hz_column_name *name, size_t first, size_t *place,
                            hz_error *error) {
    *place = name->name ? find_column(observer, name->name) : HZ_NONE;
    return *place != HZ_NONE && *place >= first ? HZ_OK : add_named(observer, name, place, error);
}

static hz_status add_event_columns(hz_observation_process *observer, hz_error *error) {
    const hz_data_spec *data = &observer->scenario.model->data;
    size_t first = observer->column_count;
    for (size_t e = 0; e < data->event_count; e++) {
        const hz_event_spec *event = &data->events[e];
        hz_event_output_columns *places = &observer->events[e];
        HZ_TRY(add_shared(observer, &event->status, first, &places->status, error));
        HZ_TRY(add_shared(observer, &event->after, first, &places->after, error));
        HZ_TRY(add_shared(observer, &event->by, first, &places->by, error));
        HZ_TRY(add_shared(observer, &event->at, first, &places->at, error));
    }
    return HZ_OK;
}

/* The cell of the code with the fewest states that holds all of `states`; NaN if there is none. */
static double narrowest_code(const hz_observation_process *observer, hz_states states, hz_states *meaning) {
    const hz_visits_spec *visits = &observer->scenario.model->data.visits;
    double cell = NAN;
    for (size_t c = 0; c < visits->code_count; c++) {
        hz_states coded = visits->codes[c].states;
        if ((coded & states) != states || (!isnan(cell) && __builtin_popcount(coded) >= __builtin_popcount(*meaning)))
            continue;
        cell = hz_simulated_level_cell(&observer->codes, observer->codes.levels[c]);
        *meaning = coded;
    }
    return cell;
}

static bool sort_codes(hz_observation_process *observer, const hz_state_code *codes, size_t count) {
    hz_names values = {0};
    bool listed = true;
    for (size_t c = 0; listed && c < count; c++) listed = hz_names_add(&values, codes[c].value);
    listed = listed && hz_simulated_levels_sort(&observer->codes, &values);
    hz_names_clear(&values);
    return listed;
}

static hz_status add_coded(hz_observation_process *observer, const hz_column_name *name, size_t *place,
                           hz_error *error) {
    *place = name->name ? observer->column_count : HZ_NONE;
    return name->name ? add_column(observer, strdup(name->name), &observer->codes, error) : HZ_OK;
}

static hz_status add_visit_columns(hz_observation_process *observer, hz_error *error) {
    const hz_model *model = observer->scenario.model;
    const hz_visits_spec *visits = &model->data.visits;
    if (!sort_codes(observer, visits->codes, visits->code_count)) return HZ_NO_MEMORY(error);
    hz_states meaning = 0;
    for (size_t s = 0; s < model->states.count; s++)
        if (isnan(observer->state_cells[s] = narrowest_code(observer, hz_state_bit(s), &meaning)))
            return HZ_REFUSE_AT(
                error, model->path, visits->state.line,
                "no code stands for the state '%s', so it cannot be written. Add one to data.visits.codes.",
                model->states.items[s]);
    observer->alive_cell = narrowest_code(observer, model->transient, &meaning);
    if (meaning != model->transient ||
        visits->exact != (hz_states)((UINT64_C(1) << model->states.count) - 1 - model->transient))
        observer->alive_cell = NAN;
    HZ_TRY(add_named(observer, &visits->time, &observer->time, error));
    HZ_TRY(add_coded(observer, &visits->state, &observer->state, error));
    observer->confirmed = HZ_NONE;
    if (visits->confirmed.name && hz_covariates_find(&observer->scenario.covariates, visits->confirmed.name) == HZ_NONE)
        HZ_TRY(add_named(observer, &visits->confirmed, &observer->confirmed, error));
    return add_named(observer, &visits->continuous, &observer->continuous, error);
}

/* The cell of the first code for `states`, which is one state or none; NaN if there is no such code. */
static double episode_cell(const hz_observation_process *observer, hz_states states) {
    const hz_episodes_spec *episodes = &observer->scenario.model->data.episodes;
    for (size_t c = 0; c < episodes->code_count; c++)
        if (episodes->codes[c].states == states)
            return hz_simulated_level_cell(&observer->codes, observer->codes.levels[c]);
    return NAN;
}

static hz_status choose_episode_cells(hz_observation_process *observer, hz_error *error) {
    const hz_model *model = observer->scenario.model;
    const hz_episodes_spec *episodes = &model->data.episodes;
    if (!sort_codes(observer, episodes->codes, episodes->code_count)) return HZ_NO_MEMORY(error);
    observer->none_cell = episode_cell(observer, 0);
    for (size_t s = 0; s < model->states.count; s++) observer->state_cells[s] = episode_cell(observer, hz_state_bit(s));
    const char *uncoded = episodes->event.name && isnan(observer->none_cell) ? "none" : NULL;
    for (size_t k = 0; k < model->transition_count; k++)
        if (isnan(observer->state_cells[model->transitions[k].to]))
            uncoded = model->states.items[model->transitions[k].to];
    /* In `from`, none stands for the first state. */
    if (isnan(observer->state_cells[0])) observer->state_cells[0] = observer->none_cell;
    for (size_t s = 0; episodes->from.name && s < model->states.count; s++)
        if (isnan(observer->state_cells[s])) uncoded = model->states.items[s];
    if (!uncoded) return HZ_OK;
    return HZ_REFUSE_AT(error, model->path, episodes->start.line,
                        "no code stands for '%s', so it cannot be written. Add one to data.episodes.codes.", uncoded);
}

static hz_status add_episode_columns(hz_observation_process *observer, hz_error *error) {
    const hz_episodes_spec *episodes = &observer->scenario.model->data.episodes;
    HZ_TRY(choose_episode_cells(observer, error));
    HZ_TRY(add_named(observer, &episodes->start, &observer->time, error));
    HZ_TRY(add_named(observer, &episodes->stop, &observer->stop, error));
    HZ_TRY(add_coded(observer, &episodes->from, &observer->from, error));
    HZ_TRY(add_coded(observer, episodes->event.name ? &episodes->event : &episodes->into, &observer->state, error));
    return add_named(observer, &episodes->status, &observer->status, error);
}

static hz_status add_layout_columns(hz_observation_process *observer, hz_error *error) {
    switch (observer->scenario.model->data.layout) {
    case HZ_LAYOUT_VISITS: return add_visit_columns(observer, error);
    case HZ_LAYOUT_EPISODES: return add_episode_columns(observer, error);
    case HZ_LAYOUT_EVENTS: break;
    }
    return add_event_columns(observer, error);
}

hz_status hz_observation_process_add_columns(hz_observation_process *observer, hz_error *error) {
    const hz_model *model = observer->scenario.model;
    const hz_data_spec *data = &model->data;
    const hz_simulated_covariates *covariates = &observer->scenario.covariates;
    if (!(observer->columns = HZ_NEW(hz_column, covariates->count + MOST_OTHER_COLUMNS))) return HZ_NO_MEMORY(error);
    HZ_TRY(add_named(observer, &data->id, &observer->id, error));
    observer->cluster = HZ_NONE;
    if (data->cluster.name && hz_covariates_find(covariates, data->cluster.name) == HZ_NONE)
        HZ_TRY(add_shared(observer, &data->cluster, 0, &observer->cluster, error));
    HZ_TRY(add_named(observer, data->birth.name ? &data->birth : &data->origin, &observer->origin, error));
    if (observer->origin != HZ_NONE) observer->columns[observer->origin].type = HZ_TYPE_DATE;
    HZ_TRY(add_named(observer, &data->entry, &observer->entry, error));
    HZ_TRY(add_layout_columns(observer, error));
    observer->first_covariate = observer->column_count;
    for (size_t i = 0; i < covariates->count; i++)
        if (hz_has_own_column(&covariates->items[i]))
            HZ_TRY(add_column(observer, strdup(covariates->items[i].law.column), &covariates->items[i].labels, error));
    observer->first_truth = observer->column_count;
    for (size_t s = 1; s < model->states.count; s++)
        HZ_TRY(add_column(observer, hz_format("true_%s", model->states.items[s]), NULL, error));
    observer->true_state = model->misclassification_count > 0 ? observer->column_count : HZ_NONE;
    if (observer->true_state == HZ_NONE) return HZ_OK;
    return add_column(observer, hz_format("true_%s", data->visits.state.name), &observer->codes, error);
}

hz_status hz_observation_process_create(const hz_model *model, hz_observation_process **observer, hz_error *error) {
    if (!(*observer = HZ_NEW(hz_observation_process, 1))) return HZ_NO_MEMORY(error);
    HZ_TRY(hz_check_error_probabilities(model, error));
    HZ_TRY(hz_scenario_init(&(*observer)->scenario, model, error));
    return hz_observation_process_add_columns(*observer, error);
}

void hz_observation_process_free(hz_observation_process *observer) {
    if (!observer) return;
    for (size_t c = 0; c < observer->column_count; c++) {
        free(observer->columns[c].name);
        hz_names_clear(&observer->columns[c].levels);
    }
    free(observer->columns);
    hz_simulated_levels_clear(&observer->codes);
    hz_scenario_clear(&observer->scenario);
    free(observer);
}

hz_generator hz_observation_process_generator(hz_observation_process *observer) {
    const hz_model *model = observer->scenario.model;
    const hz_timing *timing = &observer->scenario.timing;
    double visits = fmin(timing->follow_up.high / timing->visit_gap.low, HZ_MAX_VISITS);
    return (hz_generator){.columns = observer->columns,
                          .column_count = observer->column_count,
                          .truth_count = observer->column_count - observer->first_truth,
                          .typical_rows = model->data.layout == HZ_LAYOUT_EVENTS ? 1 : 2 + (size_t)visits,
                          .model_text = model->text,
                          .state = observer,
                          .draw = hz_observe_subject};
}
