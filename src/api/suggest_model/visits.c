/* A model for one row per visit, with the states and recoveries that the data show. */
#include "api/suggest_model/proposal.h"
#include "cohort/cohort.h"
#include "parallel/collective.h"

#include <ctype.h>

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

/* States take the values' names where those are simple words. */
static void add_state(hz_text *text, const hz_names *values, size_t index) {
    const char *value = values->items[index];
    if (hz_is_plain_scalar(value) && isalpha((unsigned char)*value))
        hz_text_add(text, value);
    else
        hz_text_printf(text, "state_%zu", index + 1);
}

static void add_states(hz_text *text, const hz_names *values, size_t count) {
    for (size_t index = 0; index < count; index++) {
        hz_text_add(text, index ? ", " : "[");
        add_state(text, values, index);
    }
    hz_text_add(text, "]");
}

static void add_transition(hz_text *text, const hz_names *values, size_t from, size_t to) {
    hz_text_add(text, "  ");
    add_state(text, values, from);
    hz_text_add(text, " -> ");
    add_state(text, values, to);
    hz_text_add(text, ": {covariates: []}\n");
}

/* The first `states` values are states, from health to death; the others stand for any living one. */
static void describe_visits(hz_proposal *draft, const hz_names *values, size_t states) {
    hz_text *text = &draft->text;
    hz_text_add(text, "\n# In order of severity; the last is taken to be death.\nstates: ");
    add_states(text, values, states);
    hz_propose_part(draft, "\n\ndata:\n  id: ", HZ_GUESS_ID, "");
    hz_text_add(text, "\n");
    hz_propose_origin(draft);
    hz_propose_part(draft, "  visits:\n    time: ", HZ_GUESS_VISIT, "");
    hz_propose_part(draft, "\n    state: ", HZ_GUESS_STATE, "");
    hz_text_add(text, "\n    codes:  # each value's state, or the states that it leaves open\n");
    for (size_t index = 0; index < values->count; index++) {
        hz_text_add(text, "      ");
        hz_add_scalar(text, values->items[index]);
        hz_text_add(text, ": ");
        if (index < states)
            add_state(text, values, index);
        else
            add_states(text, values, states - 1);
        hz_text_add(text, "\n");
    }
    hz_text_add(text, "    exact: [");
    add_state(text, values, states - 1);
    hz_text_add(text, "]  # entered at exactly the row's time\n");
    hz_propose_closing_keys(text, "constant");
}

/* Each state leads to the next and to death, and those in `recovering` also to the one before. */
static void add_transitions(hz_text *text, const hz_names *values, size_t states, hz_states recovering) {
    for (size_t from = 0; from + 1 < states; from++) {
        if (from > 0 && (recovering & hz_state_bit(from))) add_transition(text, values, from, from - 1);
        if (from + 2 < states) add_transition(text, values, from, from + 1);
        add_transition(text, values, from, states - 1);
    }
}

/* Reads the data quietly under a model with every way back, to see which of them subjects take. None, if the guesses
 * do not fit the data: `check` will then say why. */
static hz_states find_recoveries(hz_context *context, const hz_data *data, const char *trial) {
    const hz_cohort_options lenient = {.drop_invalid = true, .evaluate_only = true};
    hz_log_function *log = context->log;
    hz_model *model = NULL;
    hz_cohort *cohort = NULL;
    hz_states recovering = 0;
    context->log = NULL;
    if (hz_model_from_text(context, trial, &model) == HZ_OK &&
        hz_cohort_build(context, model, data, &lenient, &cohort) == HZ_OK)
        for (size_t index = 0; index < model->transition_count; index++)
            if (model->transitions[index].to < model->transitions[index].from && cohort->census.seen[index] > 0)
                recovering |= hz_state_bit(model->transitions[index].from);
    context->log = log;
    hz_cohort_free(cohort);
    hz_model_free(model);
    return recovering;
}

static void complete_visits(hz_context *context, const hz_data *data, hz_proposal *draft, const hz_names *values,
                            size_t states) {
    hz_text trial = {0};
    describe_visits(draft, values, states);
    hz_text_add(&trial, hz_text_view(&draft->text));
    add_transitions(&trial, values, states, ~(hz_states)0);
    draft->text.failed = hz_any(context, draft->text.failed || trial.failed);
    if (!draft->text.failed) add_transitions(&draft->text, values, states, find_recoveries(context, data, trial.data));
    hz_text_clear(&trial);
}

hz_status hz_propose_visits(hz_context *context, const hz_data *data, hz_proposal *draft, bool *proposed) {
    hz_column_request column = {draft->parts[HZ_GUESS_STATE]->name, HZ_ROLE_LEVELS, "the guess at the states"};
    hz_table_request request = {.columns = &column, .column_count = 1, .mark_faults = true};
    hz_table *table;
    HZ_TRY(hz_table_read(context, data, &request, &table));
    const hz_names *levels = &table->columns[0].levels;
    hz_names values = {0};
    size_t states = 0;
    for (state_kind kind = HEALTHY; kind <= UNKNOWN; kind++) {
        if (kind == UNKNOWN) states = values.count;
        for (size_t level = 0; level < levels->count; level++)
            if (kind_of(levels->items[level]) == kind)
                draft->text.failed |= !hz_names_add(&values, levels->items[level]);
    }
    if (states < 2) states = values.count;
    *proposed = !hz_any(context, draft->text.failed) && states >= 2 && states <= HZ_MAX_STATES;
    if (*proposed) complete_visits(context, data, draft, &values, states);
    hz_names_clear(&values);
    hz_table_free(table);
    return HZ_OK;
}
