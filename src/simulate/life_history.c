/* Draws one subject of a scenario. */
#include "simulate/generator.h"
#include "simulate/scenario.h"

/* Each subject and each cluster has one stream for each purpose, so that a change to the visits, say, leaves the
 * covariates as they were. */
typedef enum purpose { FOLLOW_UP, COVARIATES, TRANSITIONS, CLUSTER_COVARIATES, CLUSTER_TRANSITIONS, PURPOSES } purpose;

enum { MOST_ATTEMPTS = 1000000 };

static hz_random stream(uint64_t seed, int64_t owner, purpose use) {
    return hz_random_stream(seed, (uint64_t)owner * PURPOSES + use);
}

static void draw_follow_up(const hz_scenario *scenario, hz_random *random) {
    const hz_timing *timing = &scenario->timing;
    const hz_model *model = scenario->model;
    hz_life_history *history = scenario->history;
    double time = hz_draw_between(random, timing->entry.low, timing->entry.high);
    if (scenario->given) time = scenario->given[scenario->covariates.count];
    history->end = fmin(time + hz_draw_between(random, timing->follow_up.low, timing->follow_up.high), timing->until);
    history->path[0] = (hz_state_entry){time, hz_draw_index(random, scenario->start, model->states.count)};
    history->path_length = 1;
    history->continuous =
        hz_draw_chance(random, model->simulation_spec.continuous) && model->data.visits.continuous.name;
    /* A visit that falls on the end but for rounding takes place. */
    double slack = 1e-9 * timing->visit_gap.low;
    history->visit_count = 0;
    do {
        history->visits[history->visit_count++] = fmin(time, history->end);
        time += hz_draw_between(random, timing->visit_gap.low, timing->visit_gap.high);
    } while (time <= history->end + slack && history->visit_count <= HZ_MAX_VISITS &&
             !hz_draw_chance(random, scenario->dropout));
}

static void draw_covariates(const hz_scenario *scenario, hz_random *own, hz_random *shared) {
    const hz_life_history *history = scenario->history;
    for (size_t visit = 0; visit < (scenario->covariates.change ? history->visit_count : 1); visit++) {
        double *values = hz_covariates_at(scenario, visit);
        for (size_t i = 0; i < scenario->covariates.count; i++) {
            const hz_simulated_covariate *covariate = &scenario->covariates.items[i];
            if (covariate->is_time)
                values[i] = history->visits[visit];
            else if (scenario->given)
                values[i] = scenario->given[i];
            else if (visit == 0)
                values[i] = hz_covariate_draw(covariate, covariate->law.per_cluster ? shared : own);
            else if (covariate->law.redraw > 0 && hz_draw_chance(own, covariate->law.redraw))
                values[i] = hz_covariate_draw(covariate, own);
            else
                values[i] = hz_covariates_at(scenario, visit - 1)[i];
        }
    }
}

void hz_draw_schedule_and_covariates(hz_scenario *scenario, uint64_t seed, int64_t subject) {
    int64_t cluster = scenario->history->cluster = subject / (int64_t)scenario->cluster_size;
    hz_random follow_up = stream(seed, subject, FOLLOW_UP), own = stream(seed, subject, COVARIATES),
              shared = stream(seed, cluster, CLUSTER_COVARIATES);
    draw_follow_up(scenario, &follow_up);
    scenario->history->errors = follow_up;
    draw_covariates(scenario, &own, &shared);
}

static double cell_of(const hz_scenario *scenario, size_t variable, size_t visit) {
    size_t covariate = scenario->covariates.of_variable[variable];
    return hz_covariate_cell(&scenario->covariates.items[covariate], hz_covariates_at(scenario, visit)[covariate]);
}

void hz_set_variables(hz_scenario *scenario, size_t visit, double time) {
    for (size_t v = 0; v < scenario->model->variable_count; v++) {
        hz_variable_kind kind = scenario->model->variables[v].kind;
        if (kind == HZ_VARIABLE_FACTOR)
            scenario->variables[v] = hz_covariates_at(scenario, visit)[scenario->covariates.of_variable[v]];
        else
            scenario->variables[v] = cell_of(scenario, v, visit);
        if (kind == HZ_VARIABLE_AFTER) scenario->variables[v] = scenario->variables[v] <= time;
    }
}

/* The covariates of visit number `visit` hold until this time. */
static double next_change(const hz_scenario *scenario, size_t visit, double time) {
    const hz_life_history *history = scenario->history;
    double change = history->end;
    if (scenario->covariates.change && visit + 1 < history->visit_count) change = history->visits[visit + 1];
    for (size_t v = 0; v < scenario->model->variable_count; v++)
        if (scenario->model->variables[v].kind == HZ_VARIABLE_AFTER && cell_of(scenario, v, visit) > time)
            change = fmin(change, cell_of(scenario, v, visit));
    return change;
}

static hz_status draw_transitions(const hz_scenario *scenario, double from, double to, hz_random *random,
                                  hz_error *error) {
    hz_life_history *history = scenario->history;
    for (;;) {
        hz_state_entry next;
        HZ_TRY(hz_process_next(&scenario->process, history->path[history->path_length - 1], from, to, random, &next,
                               error));
        if (next.state == HZ_NONE) return HZ_OK;
        if (history->path_length > HZ_MAX_PATH_LENGTH)
            return HZ_REFUSE(
                error,
                "%s: a subject makes more transitions than the limit of %d. Check the initial values against "
                "the unit of time, or shorten simulate.follow_up.",
                scenario->model->path, HZ_MAX_PATH_LENGTH);
        history->path[history->path_length++] = next;
        from = next.time;
    }
}

static bool is_alive(const hz_scenario *scenario) {
    const hz_life_history *history = scenario->history;
    return scenario->model->transient & hz_state_bit(history->path[history->path_length - 1].state);
}

/* Continues the path. Before entry the covariates are those of the first visit. */
static hz_status draw_path(hz_scenario *scenario, double time, double end, hz_random *random, hz_error *error) {
    const hz_life_history *history = scenario->history;
    for (size_t visit = 0; time < end && is_alive(scenario);) {
        while (visit + 1 < history->visit_count && history->visits[visit + 1] <= time) visit++;
        double change = fmin(next_change(scenario, visit, time), end);
        hz_set_variables(scenario, visit, time);
        hz_process_set(&scenario->process, scenario->variable_rows);
        HZ_TRY(draw_transitions(scenario, time, change, random, error));
        time = change;
    }
    return HZ_OK;
}

/* The frailty and the path from data.first_state_at to entry, given that the subject is alive then: by rejection
 * sampling. */
static hz_status draw_path_to_entry(hz_scenario *scenario, hz_random *random, hz_error *error) {
    hz_life_history *history = scenario->history;
    double start = scenario->model->data.first_state_at;
    for (int attempt = 0; attempt < MOST_ATTEMPTS; attempt++) {
        hz_process_draw_frailty(&scenario->process, random);
        history->path[0] = (hz_state_entry){start, 0};
        history->path_length = 1;
        HZ_TRY(draw_path(scenario, start, history->visits[0], random, error));
        if (is_alive(scenario)) return HZ_OK;
    }
    return HZ_REFUSE(error,
                     "%s: none of %d subjects drawn at data.first_state_at (%g) lives to enter at %g. Lower the "
                     "intensities of death, or let subjects enter earlier.",
                     scenario->model->path, MOST_ATTEMPTS, start, history->visits[0]);
}

hz_status hz_draw_history(hz_scenario *scenario, uint64_t seed, int64_t subject, hz_error *error) {
    hz_life_history *history = scenario->history;
    hz_process_draw_effects(&scenario->process, seed);
    hz_draw_schedule_and_covariates(scenario, seed, subject);
    /* Members who take their cluster's random numbers fare alike, yet each follows the model exactly. */
    hz_random random = stream(seed, subject, TRANSITIONS);
    if (hz_draw_chance(&random, scenario->model->simulation_spec.cluster_sharing))
        random = stream(seed, history->cluster, CLUSTER_TRANSITIONS);
    if (scenario->model->data.from_first_state)
        HZ_TRY(draw_path_to_entry(scenario, &random, error));
    else
        hz_process_draw_frailty(&scenario->process, &random);
    history->entry_step = history->path_length - 1;
    return draw_path(scenario, history->visits[0], history->end, &random, error);
}
