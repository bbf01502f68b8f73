/* The Viterbi algorithm with a cost of 1 for each transition. A backward pass finds c_k(s), the fewest transitions that
 * complete the record from state s in interval k. A forward pass then follows the transitions that lower c by 1. */
#include "cohort/direct_paths.h"

#include <string.h>
#include <xxhash.h>

enum { UNREACHABLE = INT32_MAX };
/* A wrong record costs more than a transition, so that paths follow the records unless others contradict them. */
enum { ERROR_COST = 2 };

hz_transition_set hz_transitions_with_term(const hz_model *model, size_t variable) {
    hz_transition_set using = 0;
    for (const hz_term *term = model->terms; term < model->terms + model->term_count; term++)
        for (size_t part = 0; part < term->variable_count; part++)
            if (term->variables[part] == variable) using |= hz_transition_bit(term->transition);
    return using;
}

void hz_path_finder_init(hz_path_finder *finder, const hz_model *model) {
    *finder = (hz_path_finder){.model = model, .graph = hz_adjacency_of(model)};
    for (size_t index = 0; index < model->transition_count; index++)
        finder->transitions[model->transitions[index].from][model->transitions[index].to] = (uint8_t)index;
}

void hz_path_finder_clear(hz_path_finder *finder) {
    free(finder->costs);
    free(finder->path);
    *finder = (hz_path_finder){0};
}

static hz_transition_set between(const hz_path_finder *finder, hz_states origins, hz_states targets) {
    hz_transition_set found = 0;
    for (; origins; origins &= origins - 1) {
        size_t from = hz_first_state(origins);
        for (hz_states to = finder->graph.next[from] & targets; to; to &= to - 1)
            found |= hz_transition_bit(finder->transitions[from][hz_first_state(to)]);
    }
    return found;
}

/* c_k by state, for k = `index`; zeros follow the last. */
static uint32_t *costs_in(const hz_path_finder *finder, size_t index) {
    return finder->costs + index * finder->model->states.count;
}

static uint32_t least_cost(const uint32_t *costs, hz_states states) {
    uint32_t least = UNREACHABLE;
    for (; states; states &= states - 1)
        if (costs[hz_first_state(states)] < least) least = costs[hz_first_state(states)];
    return least;
}

static hz_states states_with_cost(const uint32_t *costs, hz_states states, uint32_t cost) {
    hz_states found = 0;
    for (; states; states &= states - 1)
        if (costs[hz_first_state(states)] == cost) found |= hz_state_bit(hz_first_state(states));
    return found;
}

/* The cost of being in `state` as the interval ends. */
static uint32_t closing_cost(const hz_path_finder *finder, const hz_record *record, size_t index, size_t state) {
    const hz_observation *seen = &record->observations[index];
    const uint32_t *later = costs_in(finder, index + 1);
    if (hz_is_gap(seen)) return later[hz_first_state(seen->states)];
    if (!seen->origins && !(seen->states & hz_state_bit(state))) return UNREACHABLE;
    if (!seen->origins) {
        hz_states recorded = record->recorded ? record->recorded[index] : 0;
        return later[state] + (recorded && !(recorded & hz_state_bit(state)) ? ERROR_COST : 0);
    }
    if (!(seen->origins & hz_state_bit(state))) return UNREACHABLE;
    return least_cost(later, finder->graph.next[state] & seen->states) + 1;
}

static void count_fewest_transitions(hz_path_finder *finder, const hz_record *record, size_t index) {
    const hz_observation *seen = &record->observations[index];
    uint32_t *costs = costs_in(finder, index);
    for (size_t state = 0; state < finder->model->states.count; state++)
        costs[state] = closing_cost(finder, record, index, state);
    for (bool lowered = hz_has_length(record, index); lowered;) {
        lowered = false;
        for (hz_states left = seen->during; left; left &= left - 1) {
            size_t state = hz_first_state(left);
            uint32_t leaving = least_cost(costs, finder->graph.next[state] & seen->during) + 1;
            lowered |= leaving < costs[state];
            if (leaving < costs[state]) costs[state] = leaving;
        }
    }
}

/* Follows every direct path from `states` over an interval and its observation, and returns where they arrive. */
static hz_states follow_all(hz_path_finder *finder, const hz_record *record, size_t index, hz_states states) {
    const hz_observation *seen = &record->observations[index];
    const uint32_t *costs = costs_in(finder, index);
    if (hz_is_gap(seen)) return seen->states;
    hz_states open = hz_has_length(record, index) ? seen->during : 0, arrived = 0;
    for (hz_states done = 0; states & ~done;) {
        size_t state = hz_first_state(states & ~done);
        hz_states here = hz_state_bit(state), next = finder->graph.next[state];
        hz_states onward = states_with_cost(costs, next & open, costs[state] - 1), landing = 0;
        if (closing_cost(finder, record, index, state) == costs[state])
            landing = seen->origins
                          ? states_with_cost(costs_in(finder, index + 1), next & seen->states, costs[state] - 1)
                          : here;
        finder->direct |= between(finder, here, onward | landing);
        arrived |= landing;
        states |= onward;
        done |= here;
    }
    return arrived;
}

/* Appends a transition from `state` to the first of `targets`, which it returns. */
static size_t add_transition(hz_path_finder *finder, size_t state, hz_states targets, const hz_observation *seen) {
    size_t to = hz_first_state(targets);
    finder->path[finder->path_length++] =
        (hz_path_transition){.time = seen->time, .transition = finder->transitions[state][to]};
    return to;
}

/* Likewise for one path, which changes state as late as it can. */
static size_t follow_one(hz_path_finder *finder, const hz_record *record, size_t index, size_t state) {
    const hz_observation *seen = &record->observations[index];
    if (hz_is_gap(seen)) return hz_first_state(seen->states);
    const hz_states *next = finder->graph.next;
    const uint32_t *costs = costs_in(finder, index);
    size_t first = finder->path_length;
    while (closing_cost(finder, record, index, state) != costs[state])
        state =
            add_transition(finder, state, states_with_cost(costs, next[state] & seen->during, costs[state] - 1), seen);
    double start = hz_record_time_before(record, index), parts = (double)(finder->path_length - first + 1);
    for (size_t step = first; step < finder->path_length; step++)
        finder->path[step].time = start + (seen->time - start) * (double)(step - first + 1) / parts;
    if (!seen->origins) return state;
    return add_transition(finder, state,
                          states_with_cost(costs_in(finder, index + 1), next[state] & seen->states, costs[state] - 1),
                          seen);
}

bool hz_find_direct_paths(hz_path_finder *finder, const hz_record *record) {
    size_t states = finder->model->states.count, state = hz_first_state(record->start);
    if (!hz_reserve(&finder->costs, &finder->cost_capacity, (record->count + 1) * states, sizeof *finder->costs))
        return false;
    memset(costs_in(finder, record->count), 0, states * sizeof *finder->costs);
    for (size_t index = record->count; index-- > 0;) count_fewest_transitions(finder, record, index);
    if (!hz_reserve(&finder->path, &finder->path_capacity, finder->costs[state], sizeof *finder->path)) return false;
    finder->direct = 0;
    finder->path_length = 0;
    hz_states reached = record->start;
    for (size_t index = 0; index < record->count; index++) {
        reached = follow_all(finder, record, index, reached);
        state = follow_one(finder, record, index, state);
    }
    return true;
}

static hz_transition_set possible_in(const hz_path_finder *finder, const hz_record *record, size_t index) {
    const hz_observation *seen = &record->observations[index];
    return between(finder, seen->origins, seen->states) |
           (hz_has_length(record, index) ? between(finder, seen->during, seen->during) : 0);
}

static bool is_needed(hz_path_finder *finder, const hz_record *record, const hz_transition *transition) {
    finder->graph.next[transition->from] ^= hz_state_bit(transition->to);
    bool needed = !hz_record_allows(&finder->graph, record, record->count, 0);
    finder->graph.next[transition->from] ^= hz_state_bit(transition->to);
    return needed;
}

static bool work_out_evidence(hz_path_finder *finder, const hz_record *record, hz_transition_evidence *evidence) {
    if (!hz_find_direct_paths(finder, record)) return false;
    *evidence = (hz_transition_evidence){.direct = finder->direct};
    for (size_t index = 0; index < record->count; index++) evidence->possible |= possible_in(finder, record, index);
    for (hz_transition_set left = evidence->direct; left; left &= left - 1) {
        size_t transition = hz_first_transition(left);
        if (is_needed(finder, record, &finder->model->transitions[transition]))
            evidence->seen |= hz_transition_bit(transition);
    }
    return true;
}

bool hz_transition_evidence_of(hz_path_finder *finder, const hz_record *record, hz_transition_evidence *evidence) {
    uint64_t pattern = record->start;
    for (size_t index = 0; index < record->count; index++) {
        const hz_observation *seen = &record->observations[index];
        hz_states sets[] = {seen->during, seen->origins, seen->states, hz_has_length(record, index),
                            record->recorded ? record->recorded[index] : 0};
        pattern = XXH3_64bits_withSeed(sets, sizeof sets, pattern);
    }
    size_t slot = pattern % HZ_CACHED_PATTERNS;
    if (finder->cache[slot].pattern != pattern) {
        if (!work_out_evidence(finder, record, &finder->cache[slot].evidence)) return false;
        finder->cache[slot].pattern = pattern;
    }
    *evidence = finder->cache[slot].evidence;
    return true;
}

bool hz_direct_in_row(hz_path_finder *finder, const hz_record *record, size_t row, hz_transition_set *direct) {
    hz_transition_evidence evidence;
    if (!hz_transition_evidence_of(finder, record, &evidence)) return false;
    *direct = 0;
    for (size_t index = 0; index < record->count; index++)
        if (record->observations[index].row == row) *direct |= evidence.direct & possible_in(finder, record, index);
    return true;
}
