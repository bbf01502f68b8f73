#include "cohort/moves.h"

#include <string.h>
#include <xxhash.h>

enum { UNREACHABLE = INT32_MAX };

void hz_tracer_init(hz_tracer *tracer, const hz_model *model) {
    *tracer = (hz_tracer){.model = model, .graph = hz_links_of(model)};
    for (size_t index = 0; index < model->transition_count; index++)
        tracer->transitions[model->transitions[index].from][model->transitions[index].to] = (uint8_t)index;
}

void hz_tracer_clear(hz_tracer *tracer) {
    free(tracer->costs);
    free(tracer->path);
    *tracer = (hz_tracer){0};
}

static hz_transitions between(const hz_tracer *tracer, hz_states origins, hz_states targets) {
    hz_transitions found = 0;
    for (; origins; origins &= origins - 1) {
        size_t from = hz_first_state(origins);
        for (hz_states to = tracer->graph.next[from] & targets; to; to &= to - 1)
            found |= hz_transition_bit(tracer->transitions[from][hz_first_state(to)]);
    }
    return found;
}

/* By state, the fewest transitions that complete the record from within stretch `index`; zeros follow the last. */
static uint32_t *costs_in(const hz_tracer *tracer, size_t index) {
    return tracer->costs + index * tracer->model->states.count;
}

static uint32_t cheapest(const uint32_t *costs, hz_states states) {
    uint32_t least = UNREACHABLE;
    for (; states; states &= states - 1)
        if (costs[hz_first_state(states)] < least) least = costs[hz_first_state(states)];
    return least;
}

static hz_states costing(const uint32_t *costs, hz_states states, uint32_t cost) {
    hz_states found = 0;
    for (; states; states &= states - 1)
        if (costs[hz_first_state(states)] == cost) found |= hz_state_bit(hz_first_state(states));
    return found;
}

/* The cost of being in `state` as the stretch ends. */
static uint32_t closing_cost(const hz_tracer *tracer, const hz_observation *seen, size_t index, size_t state) {
    const uint32_t *later = costs_in(tracer, index + 1);
    if (!seen->origins) return seen->states & hz_state_bit(state) ? later[state] : UNREACHABLE;
    if (!(seen->origins & hz_state_bit(state))) return UNREACHABLE;
    return cheapest(later, tracer->graph.next[state] & seen->states) + 1;
}

static void price_stretch(hz_tracer *tracer, const hz_record *record, size_t index) {
    const hz_observation *seen = &record->observations[index];
    uint32_t *costs = costs_in(tracer, index);
    for (size_t state = 0; state < tracer->model->states.count; state++)
        costs[state] = closing_cost(tracer, seen, index, state);
    for (bool lowered = hz_has_length(record, index); lowered;) {
        lowered = false;
        for (hz_states left = seen->during; left; left &= left - 1) {
            size_t state = hz_first_state(left);
            uint32_t moving = cheapest(costs, tracer->graph.next[state] & seen->during) + 1;
            lowered |= moving < costs[state];
            if (moving < costs[state]) costs[state] = moving;
        }
    }
}

/* Follows every direct path from `states` over a stretch and its observation, and returns where they arrive. */
static hz_states follow_all(hz_tracer *tracer, const hz_record *record, size_t index, hz_states states) {
    const hz_observation *seen = &record->observations[index];
    const uint32_t *costs = costs_in(tracer, index);
    hz_states open = hz_has_length(record, index) ? seen->during : 0, arrived = 0;
    for (hz_states done = 0; states & ~done;) {
        size_t state = hz_first_state(states & ~done);
        hz_states here = hz_state_bit(state), next = tracer->graph.next[state];
        hz_states onward = costing(costs, next & open, costs[state] - 1), landing = 0;
        if (closing_cost(tracer, seen, index, state) == costs[state])
            landing =
                seen->origins ? costing(costs_in(tracer, index + 1), next & seen->states, costs[state] - 1) : here;
        tracer->direct |= between(tracer, here, onward | landing);
        arrived |= landing;
        states |= onward;
        done |= here;
    }
    return arrived;
}

/* Appends a move from `state` to the first of `targets`, which it returns. */
static size_t add_move(hz_tracer *tracer, size_t state, hz_states targets, const hz_observation *seen) {
    size_t to = hz_first_state(targets);
    tracer->path[tracer->path_length++] = (hz_move){.time = seen->time, .transition = tracer->transitions[state][to]};
    return to;
}

/* Likewise for one path, which moves only when it must. */
static size_t follow_one(hz_tracer *tracer, const hz_record *record, size_t index, size_t state) {
    const hz_observation *seen = &record->observations[index];
    const hz_states *next = tracer->graph.next;
    const uint32_t *costs = costs_in(tracer, index);
    size_t first = tracer->path_length;
    while (closing_cost(tracer, seen, index, state) != costs[state])
        state = add_move(tracer, state, costing(costs, next[state] & seen->during, costs[state] - 1), seen);
    double start = hz_record_time_before(record, index), parts = (double)(tracer->path_length - first + 1);
    for (size_t move = first; move < tracer->path_length; move++)
        tracer->path[move].time = start + (seen->time - start) * (double)(move - first + 1) / parts;
    if (!seen->origins) return state;
    return add_move(tracer, state, costing(costs_in(tracer, index + 1), next[state] & seen->states, costs[state] - 1),
                    seen);
}

bool hz_trace(hz_tracer *tracer, const hz_record *record) {
    size_t states = tracer->model->states.count, state = hz_first_state(record->start);
    if (!hz_reserve(&tracer->costs, &tracer->cost_capacity, (record->count + 1) * states, sizeof *tracer->costs))
        return false;
    memset(costs_in(tracer, record->count), 0, states * sizeof *tracer->costs);
    for (size_t index = record->count; index-- > 0;) price_stretch(tracer, record, index);
    if (!hz_reserve(&tracer->path, &tracer->path_capacity, tracer->costs[state], sizeof *tracer->path)) return false;
    tracer->direct = 0;
    tracer->path_length = 0;
    hz_states reached = record->start;
    for (size_t index = 0; index < record->count; index++) {
        reached = follow_all(tracer, record, index, reached);
        state = follow_one(tracer, record, index, state);
    }
    return true;
}

static hz_transitions possible_in(const hz_tracer *tracer, const hz_record *record, size_t index) {
    const hz_observation *seen = &record->observations[index];
    return between(tracer, seen->origins, seen->states) |
           (hz_has_length(record, index) ? between(tracer, seen->during, seen->during) : 0);
}

static bool is_needed(hz_tracer *tracer, const hz_record *record, const hz_transition *transition) {
    tracer->graph.next[transition->from] ^= hz_state_bit(transition->to);
    bool needed = !hz_record_allows(&tracer->graph, record, record->count, 0);
    tracer->graph.next[transition->from] ^= hz_state_bit(transition->to);
    return needed;
}

static bool work_out_moves(hz_tracer *tracer, const hz_record *record, hz_moves *moves) {
    if (!hz_trace(tracer, record)) return false;
    *moves = (hz_moves){.direct = tracer->direct};
    for (size_t index = 0; index < record->count; index++) moves->possible |= possible_in(tracer, record, index);
    for (hz_transitions left = moves->direct; left; left &= left - 1) {
        size_t transition = hz_first_transition(left);
        if (is_needed(tracer, record, &tracer->model->transitions[transition]))
            moves->seen |= hz_transition_bit(transition);
    }
    return true;
}

bool hz_moves_of(hz_tracer *tracer, const hz_record *record, hz_moves *moves) {
    uint64_t form = record->start;
    for (size_t index = 0; index < record->count; index++) {
        const hz_observation *seen = &record->observations[index];
        hz_states sets[] = {seen->during, seen->origins, seen->states, hz_has_length(record, index)};
        form = XXH3_64bits_withSeed(sets, sizeof sets, form);
    }
    size_t slot = form % HZ_REMEMBERED_FORMS;
    if (tracer->remembered[slot].form != form) {
        if (!work_out_moves(tracer, record, &tracer->remembered[slot].moves)) return false;
        tracer->remembered[slot].form = form;
    }
    *moves = tracer->remembered[slot].moves;
    return true;
}

bool hz_direct_in_row(hz_tracer *tracer, const hz_record *record, size_t row, hz_transitions *direct) {
    hz_moves moves;
    if (!hz_moves_of(tracer, record, &moves)) return false;
    *direct = 0;
    for (size_t index = 0; index < record->count; index++)
        if (record->observations[index].row == row) *direct |= moves.direct & possible_in(tracer, record, index);
    return true;
}
