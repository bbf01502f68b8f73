/* A model for start-stop rows, with the transitions that the data show. */
#include "api/suggest_model/proposal.h"
#include "api/suggest_model/sequences.h"
#include "cohort/input/keywords.h"
#include "model/model.h"

#include <string.h>

typedef struct episode_graph {
    const hz_sequences *sequences;
    bool by_transition;                /* every value is a state; otherwise some stand for no event */
    const char *values[HZ_MAX_STATES]; /* by state; NULL for a first state that no value names */
    size_t count;
    hz_states next[HZ_MAX_STATES], repeated; /* the latter are entered again without being left */
    bool too_many;
} episode_graph;

static bool is_no_event(const char *value) {
    return strcmp(value, "(s0)") == 0 || hz_match_words(value, "0 none no false censor") != HZ_NONE;
}

/* Finds the state, or adds it. */
static size_t state_of(episode_graph *graph, const char *value) {
    if (value && !graph->by_transition && is_no_event(value)) value = NULL;
    for (size_t state = 0; state < graph->count; state++)
        if (graph->values[state] == value ||
            (value && graph->values[state] && strcmp(graph->values[state], value) == 0))
            return state;
    graph->too_many |= graph->count == HZ_MAX_STATES;
    if (!graph->too_many) graph->values[graph->count++] = value;
    return graph->count - 1;
}

static void add_pairs(episode_graph *graph, size_t before, const char *origin) {
    const hz_names *values = &graph->sequences->values;
    for (size_t value = 0; value < values->count; value++) {
        if (graph->sequences->pairs[before][value] == 0) continue;
        size_t from = state_of(graph, origin);
        if (!graph->by_transition && is_no_event(values->items[value])) continue;
        size_t to = state_of(graph, values->items[value]);
        if (to == from)
            graph->repeated |= hz_state_bit(to);
        else
            graph->next[from] |= hz_state_bit(to);
    }
}

static episode_graph graph_of(const hz_sequences *sequences, bool by_transition) {
    episode_graph graph = {.sequences = sequences, .by_transition = by_transition};
    const hz_names *origins = sequences->origins.count > 0 ? &sequences->origins : &sequences->values;
    /* The state that no value names must come first. */
    for (size_t origin = 0; !by_transition && origin < sequences->origins.count; origin++)
        if (is_no_event(origins->items[origin])) state_of(&graph, NULL);
    add_pairs(&graph, HZ_BEFORE_ANY_VALUE, NULL);
    for (size_t origin = 0; origin < origins->count; origin++) add_pairs(&graph, origin, origins->items[origin]);
    return graph;
}

static void add_state(hz_text *text, const episode_graph *graph, size_t state) {
    const char *value = graph->values[state];
    if (!value)
        hz_text_add(text, "event_free");
    else if (hz_is_state_name(value))
        hz_text_add(text, value);
    else if (hz_is_plain_scalar(value))
        hz_text_printf(text, "state_%s", value);
    else
        hz_text_printf(text, "state%zu", state + 1);
}

static void add_code(hz_text *text, const char *value) {
    hz_text_add(text, "      ");
    hz_add_scalar(text, value);
    hz_text_add(text, ": ");
}

static void add_codes(hz_text *text, const episode_graph *graph) {
    const hz_names *lists[] = {&graph->sequences->values, &graph->sequences->origins, NULL};
    hz_text_add(text, "\n    codes:  # each value's state\n");
    for (size_t list = 0; !graph->by_transition && lists[list]; list++)
        for (size_t index = 0; index < lists[list]->count; index++) {
            const char *value = lists[list]->items[index];
            if (!is_no_event(value) || (list > 0 && hz_names_find(lists[0], value) != HZ_NONE)) continue;
            add_code(text, value);
            hz_text_add(text, "none\n");
        }
    for (size_t state = 0; state < graph->count; state++) {
        if (!graph->values[state]) continue;
        add_code(text, graph->values[state]);
        add_state(text, graph, state);
        hz_text_add(text, "\n");
    }
}

static void describe_episodes(hz_proposal *draft, const episode_graph *graph) {
    hz_text *text = &draft->text;
    hz_text_add(text, "\n# A state that nobody leaves is absorbing.\nstates: ");
    for (size_t state = 0; state < graph->count; state++) {
        hz_text_add(text, state ? ", " : "[");
        add_state(text, graph, state);
    }
    hz_text_add(text, "]\n");
    if (graph->repeated && !draft->parts[HZ_GUESS_FROM])
        hz_text_add(text, "# Some subjects have the same event twice. Give each recurrence a value and a state of its "
                          "own,\n# or keep only the rows up to the first.\n");
    hz_propose_part(draft, "\ndata:\n  id: ", HZ_GUESS_ID, "");
    hz_text_add(text, "\n");
    hz_propose_origin(draft);
    hz_propose_part(draft, "  episodes:  # every transition is at exactly the row's stop\n    start: ", HZ_GUESS_START,
                    "");
    hz_propose_part(draft, "\n    stop: ", HZ_GUESS_STOP, "");
    if (draft->parts[HZ_GUESS_FROM]) hz_propose_part(draft, "\n    from: ", HZ_GUESS_FROM, "");
    if (graph->by_transition) hz_propose_part(draft, "\n    into: ", HZ_GUESS_INTO, "");
    hz_propose_part(draft, graph->by_transition ? "\n    status: " : "\n    event: ", HZ_GUESS_EVENT, "");
    add_codes(text, graph);
    hz_propose_closing_keys(text);
    for (size_t from = 0; from < graph->count; from++)
        for (hz_states to = graph->next[from]; to; to &= to - 1) {
            hz_text_add(text, "  ");
            add_state(text, graph, from);
            hz_text_add(text, " -> ");
            add_state(text, graph, (size_t)__builtin_ctz(to));
            hz_text_add(text, ": {covariates: []}\n");
        }
}

hz_status hz_propose_episodes(hz_context *context, const hz_data *data, hz_proposal *draft, bool *proposed) {
    const hz_column_preview *const *parts = draft->parts;
    *proposed = false;
    if (!hz_guess_episodes(draft->columns, draft->count, draft->parts)) return HZ_OK;
    bool by_transition = parts[HZ_GUESS_INTO] != NULL;
    if (by_transition && !parts[HZ_GUESS_FROM]) return HZ_OK;
    hz_sequence_columns columns = {parts[HZ_GUESS_ID]->name, parts[HZ_GUESS_START]->name, parts[HZ_GUESS_STOP]->name,
                                   parts[by_transition ? HZ_GUESS_INTO : HZ_GUESS_EVENT]->name,
                                   parts[HZ_GUESS_FROM] ? parts[HZ_GUESS_FROM]->name : NULL};
    hz_sequences sequences;
    hz_status status = hz_sequences_read(context, data, columns, is_no_event, &sequences);
    if (status == HZ_OK && (sequences.successive > sequences.overlapping || (sequences.repeats && by_transition))) {
        episode_graph graph = graph_of(&sequences, by_transition);
        *proposed = graph.count >= 2 && !graph.too_many;
        if (*proposed) describe_episodes(draft, &graph);
    }
    hz_sequences_clear(&sequences);
    return status;
}
