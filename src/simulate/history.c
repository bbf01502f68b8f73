/* Draws one subject of a scenario. */
#include "simulate/generator.h"
#include "simulate/scenario.h"

/* Each subject and each cluster has one stream for each purpose, so that a change to the visits, say, leaves the
 * covariates as they were. */
typedef enum purpose { FOLLOW_UP, TRAITS, MOVES, CLUSTER_TRAITS, CLUSTER_MOVES, PURPOSES } purpose;

static hz_random stream(uint64_t seed, int64_t owner, purpose use) {
    return hz_random_stream(seed, (uint64_t)owner * PURPOSES + use);
}

static void draw_follow_up(const hz_scenario *scenario, hz_random *random) {
    const hz_timing *timing = &scenario->timing;
    const hz_model *model = scenario->model;
    hz_history *history = scenario->history;
    double time = hz_draw_between(random, timing->entry.low, timing->entry.high);
    history->end = fmin(time + hz_draw_between(random, timing->follow_up.low, timing->follow_up.high), timing->until);
    history->moves[0] = (hz_move){time, hz_draw_index(random, scenario->start, model->states.count)};
    history->move_count = 1;
    history->continuous = hz_draw_chance(random, model->scheme.continuous) && model->data.visits.continuous.name;
    /* A visit that falls on the end but for rounding takes place. */
    double slack = 1e-9 * timing->visit_gap.low;
    history->visit_count = 0;
    do {
        history->visits[history->visit_count++] = fmin(time, history->end);
        time += hz_draw_between(random, timing->visit_gap.low, timing->visit_gap.high);
    } while (time <= history->end + slack && history->visit_count <= HZ_MAX_VISITS &&
             !hz_draw_chance(random, model->scheme.dropout));
}

static void draw_traits(const hz_scenario *scenario, hz_random *own, hz_random *shared) {
    const hz_history *history = scenario->history;
    for (size_t visit = 0; visit < (scenario->traits.change ? history->visit_count : 1); visit++) {
        double *values = hz_traits_at(scenario, visit);
        for (size_t i = 0; i < scenario->traits.count; i++) {
            const hz_trait *trait = &scenario->traits.items[i];
            if (trait->is_time)
                values[i] = history->visits[visit];
            else if (visit == 0)
                values[i] = hz_trait_draw(trait, trait->law.per_cluster ? shared : own);
            else if (trait->law.redraw > 0 && hz_draw_chance(own, trait->law.redraw))
                values[i] = hz_trait_draw(trait, own);
            else
                values[i] = hz_traits_at(scenario, visit - 1)[i];
        }
    }
}

void hz_draw_circumstances(hz_scenario *scenario, uint64_t seed, int64_t subject) {
    int64_t cluster = scenario->history->cluster = subject / (int64_t)scenario->cluster_size;
    hz_random follow_up = stream(seed, subject, FOLLOW_UP), own = stream(seed, subject, TRAITS),
              shared = stream(seed, cluster, CLUSTER_TRAITS);
    draw_follow_up(scenario, &follow_up);
    draw_traits(scenario, &own, &shared);
}

static double cell_of(const hz_scenario *scenario, size_t variable, size_t visit) {
    size_t trait = scenario->traits.of_variable[variable];
    return hz_trait_cell(&scenario->traits.items[trait], hz_traits_at(scenario, visit)[trait]);
}

void hz_set_variables(hz_scenario *scenario, size_t visit, double time) {
    for (size_t v = 0; v < scenario->model->variable_count; v++) {
        hz_variable_kind kind = scenario->model->variables[v].kind;
        if (kind == HZ_VARIABLE_FACTOR)
            scenario->variables[v] = hz_traits_at(scenario, visit)[scenario->traits.of_variable[v]];
        else
            scenario->variables[v] = cell_of(scenario, v, visit);
        if (kind == HZ_VARIABLE_SWITCH) scenario->variables[v] = scenario->variables[v] <= time;
    }
}

/* The covariates of visit number `visit` hold until this time. */
static double next_change(const hz_scenario *scenario, size_t visit, double time) {
    const hz_history *history = scenario->history;
    double change = history->end;
    if (scenario->traits.change && visit + 1 < history->visit_count) change = history->visits[visit + 1];
    for (size_t v = 0; v < scenario->model->variable_count; v++)
        if (scenario->model->variables[v].kind == HZ_VARIABLE_SWITCH && cell_of(scenario, v, visit) > time)
            change = fmin(change, cell_of(scenario, v, visit));
    return change;
}

static hz_status draw_moves(const hz_scenario *scenario, double from, double to, hz_random *random, hz_error *error) {
    hz_history *history = scenario->history;
    for (;;) {
        hz_move next;
        HZ_TRY(hz_process_next(&scenario->process, history->moves[history->move_count - 1], from, to, random, &next,
                               error));
        if (next.state == HZ_NONE) return HZ_OK;
        if (history->move_count > HZ_MAX_MOVES)
            return HZ_REFUSE(
                error,
                "%s: a subject makes more transitions than the limit of %d. Check the initial values against "
                "the unit of time, or shorten simulate.follow_up.",
                scenario->model->path, HZ_MAX_MOVES);
        history->moves[history->move_count++] = next;
        from = next.time;
    }
}

hz_status hz_draw_history(hz_scenario *scenario, uint64_t seed, int64_t subject, hz_error *error) {
    const hz_history *history = scenario->history;
    hz_draw_circumstances(scenario, seed, subject);
    /* Members who take their cluster's random numbers fare alike, yet each follows the model exactly. */
    hz_random random = stream(seed, subject, MOVES);
    if (hz_draw_chance(&random, scenario->model->scheme.cluster_sharing))
        random = stream(seed, history->cluster, CLUSTER_MOVES);
    size_t visit = 0;
    double time = history->visits[0];
    while (time < history->end &&
           scenario->model->living & hz_state_bit(history->moves[history->move_count - 1].state)) {
        while (visit + 1 < history->visit_count && history->visits[visit + 1] <= time) visit++;
        double change = next_change(scenario, visit, time);
        hz_set_variables(scenario, visit, time);
        hz_process_set(&scenario->process, scenario->variable_rows);
        HZ_TRY(draw_moves(scenario, time, change, &random, error));
        time = change;
    }
    return HZ_OK;
}
