/* A model for one row per visit, with the states and transitions that the data show. */
#include "api/suggest_model/proposal.h"
#include "api/suggest_model/sequences.h"
#include "cohort/input/keywords.h"

#include <inttypes.h>

/* Numeric codes from here up usually mean "alive, state unknown". */
static const double first_unknown_code = 90;

typedef enum state_kind { HEALTHY, OTHER, DEAD, UNKNOWN } state_kind;

static state_kind kind_of(const char *value) {
    double number;
    if (hz_parse_number(value, &number)) return number >= first_unknown_code ? UNKNOWN : OTHER;
    if (hz_match_words(value, "unknown censor") != HZ_NONE) return UNKNOWN;
    if (hz_match_words(value, "dead death died deceased") != HZ_NONE) return DEAD;
    return hz_match_words(value, "healthy well free normal alive") != HZ_NONE ? HEALTHY : OTHER;
}

static bool is_unknown(const char *value) {
    return kind_of(value) == UNKNOWN;
}

/* The values of the column of states: first the transient states, from health on, then the absorbing ones, then those
 * that stand for any transient state. */
typedef struct state_order {
    const hz_sequences *sequences;
    size_t values[HZ_MOST_STATE_VALUES];
    size_t transient, states;
} state_order;

static const char *value_at(const state_order *order, size_t index) {
    return order->sequences->values.items[order->values[index]];
}

static int64_t pairs_of(const state_order *order, size_t from, size_t to) {
    return order->sequences->pairs[order->values[from]][order->values[to]];
}

static int64_t departures(const hz_sequences *sequences, size_t value) {
    int64_t count = 0;
    for (size_t to = 0; to < sequences->values.count; to++)
        if (to != value && !is_unknown(sequences->values.items[to])) count += sequences->pairs[value][to];
    return count;
}

/* Appends the states that somebody leaves, or the others, in order of severity. */
static void list_states(state_order *order, bool left) {
    const hz_names *values = &order->sequences->values;
    for (state_kind kind = HEALTHY; kind < UNKNOWN; kind++)
        for (size_t value = 0; value < values->count; value++)
            if (kind_of(values->items[value]) == kind && (departures(order->sequences, value) > 0) == left)
                order->values[order->states++] = value;
}

static state_order order_states(const hz_sequences *sequences) {
    state_order order = {.sequences = sequences};
    list_states(&order, true);
    order.transient = order.states;
    list_states(&order, false);
    size_t count = order.states;
    for (size_t value = 0; value < sequences->values.count; value++)
        if (is_unknown(sequences->values.items[value])) order.values[count++] = value;
    if (order.states < 2) order.states = count;
    /* Where no change of state is seen, only the order says which is the last. */
    if (order.transient == 0 && order.states > 0) order.transient = order.states - 1;
    return order;
}

static void add_state(hz_text *text, const state_order *order, size_t index) {
    if (hz_is_state_name(value_at(order, index)))
        hz_text_add(text, value_at(order, index));
    else
        hz_text_printf(text, "state_%zu", index + 1);
}

static void add_states(hz_text *text, const state_order *order, size_t count) {
    for (size_t index = 0; index < count; index++) {
        hz_text_add(text, index ? ", " : "[");
        add_state(text, order, index);
    }
    hz_text_add(text, "]");
}

static void add_transition(hz_text *text, const state_order *order, size_t from, size_t to) {
    hz_text_add(text, "  ");
    add_state(text, order, from);
    hz_text_add(text, " -> ");
    add_state(text, order, to);
    hz_text_add(text, ": {covariates: []}\n");
}

/* An absorbing state that somebody is in at two visits is found at visits, and not dated. */
static void add_exact_states(hz_text *text, const state_order *order) {
    hz_text_add(text, "    exact: [");
    for (size_t index = order->transient, listed = 0; index < order->states; index++) {
        if (pairs_of(order, index, index) > 0 && kind_of(value_at(order, index)) != DEAD) continue;
        hz_text_add(text, listed++ ? ", " : "");
        add_state(text, order, index);
    }
    hz_text_add(text, "]  # entered at exactly the row's time\n");
}

static void describe_visits(hz_proposal *draft, const state_order *order) {
    hz_text *text = &draft->text;
    hz_text_add(text, "\n# In order of severity. Those that nobody leaves come last, and are absorbing.\nstates: ");
    add_states(text, order, order->states);
    for (size_t index = 0; index < order->transient; index++) {
        int64_t count = departures(order->sequences, order->values[index]);
        if (count == 0 || kind_of(value_at(order, index)) != DEAD) continue;
        hz_text_add(text, "\n# Check the data: ");
        add_state(text, order, index);
        hz_text_printf(text, " is followed by another state in %" PRId64 " of the rows.", count);
    }
    hz_propose_part(draft, "\n\ndata:\n  id: ", HZ_GUESS_ID, "");
    hz_text_add(text, "\n");
    hz_propose_origin(draft);
    hz_propose_part(draft, "  visits:\n    time: ", HZ_GUESS_VISIT, "TIME_OF_VISIT");
    hz_propose_part(draft, "\n    state: ", HZ_GUESS_STATE, "");
    hz_text_add(text, "\n    codes:  # each value's state, or the states that it leaves open\n");
    for (size_t index = 0; index < order->sequences->values.count; index++) {
        hz_text_add(text, "      ");
        hz_add_scalar(text, value_at(order, index));
        hz_text_add(text, ": ");
        if (index < order->states)
            add_state(text, order, index);
        else
            add_states(text, order, order->transient);
        hz_text_add(text, "\n");
    }
    add_exact_states(text, order);
    hz_propose_closing_keys(text);
}

/* Whether somebody goes from one side to the other of the boundary below transient state `upper`. */
static bool is_crossed(const state_order *order, size_t upper, bool upwards) {
    for (size_t low = 0; low < upper; low++)
        for (size_t high = upper; high < order->transient; high++)
            if (upwards ? pairs_of(order, low, high) > 0 : pairs_of(order, high, low) > 0) return true;
    return false;
}

/* Transient states lead to their neighbours, and to absorbing states, where somebody goes that way. Without any change
 * of state to go by, they all progress. */
static void add_transitions(hz_text *text, const state_order *order) {
    bool unseen = departures(order->sequences, order->values[0]) == 0;
    for (size_t from = 0; from < order->transient; from++) {
        if (from > 0 && is_crossed(order, from, false)) add_transition(text, order, from, from - 1);
        if (from + 1 < order->transient && (unseen || is_crossed(order, from + 1, true)))
            add_transition(text, order, from, from + 1);
        for (size_t to = order->transient; to < order->states; to++)
            if (unseen || pairs_of(order, from, to) > 0) add_transition(text, order, from, to);
    }
}

/* Passes over columns that are constant within subjects, such as the age at entry. */
static hz_status read_visits(hz_context *context, const hz_data *data, hz_proposal *draft, hz_sequences *sequences) {
    for (;;) {
        const hz_column_preview *time = draft->parts[HZ_GUESS_VISIT];
        hz_sequence_columns columns = {.id = draft->parts[HZ_GUESS_ID]->name,
                                       .time = time ? time->name : NULL,
                                       .state = draft->parts[HZ_GUESS_STATE]->name};
        HZ_TRY(hz_sequences_read(context, data, columns, is_unknown, sequences));
        if (!sequences->repeats || sequences->successive > 0) return HZ_OK;
        hz_sequences_clear(sequences);
        hz_guess_next_visit_time(draft->columns, draft->count, draft->parts);
    }
}

hz_status hz_propose_visits(hz_context *context, const hz_data *data, hz_proposal *draft, bool *proposed) {
    hz_sequences sequences;
    hz_status status = read_visits(context, data, draft, &sequences);
    state_order order = {0};
    if (status == HZ_OK && sequences.values.count <= HZ_MOST_STATE_VALUES) order = order_states(&sequences);
    *proposed = order.states >= 2 && order.states <= HZ_MAX_STATES;
    if (*proposed) {
        describe_visits(draft, &order);
        add_transitions(&draft->text, &order);
    }
    hz_sequences_clear(&sequences);
    return status;
}
