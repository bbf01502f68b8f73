#include "cohort/record.h"

#include <string.h>

hz_adjacency hz_adjacency_of(const hz_model *model) {
    hz_adjacency graph = {0};
    for (size_t state = 0; state < model->states.count; state++) graph.all |= hz_state_bit(state);
    for (size_t index = 0; index < model->transition_count; index++) {
        const hz_transition *transition = &model->transitions[index];
        graph.next[transition->from] |= hz_state_bit(transition->to);
        graph.previous[transition->to] |= hz_state_bit(transition->from);
    }
    return graph;
}

hz_states hz_adjacent(const hz_states *neighbours, hz_states start) {
    hz_states reached = 0;
    for (; start; start &= start - 1) reached |= neighbours[hz_first_state(start)];
    return reached;
}

hz_states hz_reach(const hz_states *neighbours, hz_states start, hz_states within) {
    hz_states reached = start & within;
    for (hz_states fresh = reached; fresh; reached |= fresh) fresh = hz_adjacent(neighbours, fresh) & within & ~reached;
    return reached;
}

void hz_describe_states(const hz_model *model, hz_states states, hz_text *text) {
    for (hz_states left = states; left; left &= left - 1) {
        if (left != states) hz_text_add(text, " or ");
        hz_text_add(text, model->states.items[hz_first_state(left)]);
    }
}

hz_record hz_block_record(const hz_block *block, size_t subject) {
    return (hz_record){.entry = block->entry[subject],
                       .start = hz_state_bit(block->entry_state[subject]),
                       .observations = block->observations + block->first[subject],
                       .count = block->first[subject + 1] - block->first[subject],
                       .recorded = block->recorded ? block->recorded + block->first[subject] : NULL};
}

size_t hz_state_at_entry(const hz_record *record, double entry) {
    hz_states states = record->start;
    for (size_t index = 0; index < record->count && hz_record_time_before(record, index) < entry; index++) {
        const hz_observation *seen = &record->observations[index];
        states = seen->time > entry                     ? seen->during
                 : seen->time == entry && seen->origins ? seen->origins
                                                        : seen->states;
    }
    hz_states recorded = 0;
    for (size_t index = 0; record->recorded && index < record->count && !recorded; index++)
        if (record->observations[index].time == entry) recorded = record->recorded[index] & states;
    return hz_first_state(recorded ? recorded : states);
}

size_t hz_record_split(const hz_adjacency *graph, hz_record *record, double time) {
    size_t index = 0;
    while (index < record->count && record->observations[index].time < time) index++;
    hz_observation *next = &record->observations[index];
    if (index < record->count && next->time == time && !next->origins) return index;
    memmove(next + 1, next, (record->count - index) * sizeof *next);
    bool beyond = index == record->count++;
    hz_states during = beyond ? hz_reach(graph->next, next[-1].states, graph->all) : next->during;
    *next =
        (hz_observation){.time = time, .during = during, .states = during, .row = beyond ? next[-1].row : next->row};
    return index;
}

/* Observation `index`, cut down to what can be reached from `start` without entering `avoided`. */
static hz_observation advance(const hz_adjacency *graph, const hz_record *record, size_t index, hz_states start,
                              hz_states avoided) {
    hz_observation seen = record->observations[index];
    if (hz_is_gap(&seen)) return hz_gap_until(seen.time, seen.states & ~avoided);
    seen.during &= ~avoided;
    seen.during = hz_has_length(record, index) ? hz_reach(graph->next, start, seen.during) : start & seen.during;
    if (seen.origins) {
        seen.origins &= seen.during;
        seen.states &= hz_adjacent(graph->next, seen.origins) & ~avoided;
    } else {
        seen.states &= seen.during;
    }
    return seen;
}

bool hz_record_allows(const hz_adjacency *graph, const hz_record *record, size_t count, hz_states avoided) {
    hz_states reached = record->start & ~avoided;
    for (size_t index = 0; index < count && reached; index++)
        reached = advance(graph, record, index, reached, avoided).states;
    return reached != 0;
}

size_t hz_record_narrow(const hz_adjacency *graph, hz_record *record) {
    hz_states states = record->start;
    for (size_t index = 0; index < record->count; index++) {
        record->observations[index] = advance(graph, record, index, states, 0);
        states = record->observations[index].states;
        if (!states) return index;
    }
    for (size_t index = record->count; index-- > 0;) {
        hz_observation *seen = &record->observations[index];
        seen->states &= states;
        if (hz_is_gap(seen)) {
            states = graph->all;
            continue;
        }
        seen->origins &= hz_adjacent(graph->previous, seen->states);
        states = seen->origins ? seen->origins : seen->states;
        if (hz_has_length(record, index)) states = hz_reach(graph->previous, states, seen->during);
        seen->during = states;
    }
    record->start &= states;
    return HZ_NONE;
}

static bool excludes_nothing(const hz_observation *seen) {
    return !seen->origins && seen->states == seen->during;
}

void hz_record_shorten(const hz_adjacency *graph, hz_record *record) {
    hz_observation *kept = record->observations;
    size_t count = 0;
    double time = record->entry;
    for (size_t index = 0; index < record->count; index++) {
        hz_observation seen = kept[index];
        /* Narrowing has already carried such a mask back to the observation before. */
        if (!seen.origins && seen.time == time) continue;
        if (count > 0 && excludes_nothing(&kept[count - 1]) && kept[count - 1].during == seen.during) count--;
        kept[count++] = seen;
        time = seen.time;
    }
    /* A last interval in a set with no way out has probability one. */
    while (count > 0 && excludes_nothing(&kept[count - 1]) &&
           !(hz_adjacent(graph->next, kept[count - 1].during) & ~kept[count - 1].during))
        count--;
    record->count = count;
}
