/* A model file to start from. */
#include "base/options.h"
#include "cohort/cohort.h"
#include "cohort/guess.h"
#include "parallel/collective.h"
#include "report/words.h"

#include <ctype.h>
#include <hazfit/check.h>
#include <string.h>
#include <time.h>

enum { COLUMNS_SHOWN = 100, SECONDS_IN_DAY = 86400 };
/* Numeric codes from here up usually mean "alive, state unknown". */
static const double first_unknown_code = 90;

typedef struct proposal {
    hz_column_glimpse *columns;
    size_t count;
    const hz_column_glimpse *parts[HZ_GUESS_COUNT];
    hz_text text;
} proposal;

static bool is_plain(const char *name) {
    for (const char *at = name; *at; at++)
        if (!isalnum((unsigned char)*at) && *at != '_' && *at != '.') return false;
    return *name && strcasecmp(name, "null") != 0;
}

/* As a YAML scalar that stays on its line, and so is also safe in a comment. */
static void add_scalar(hz_text *text, const char *name) {
    static const char *const hazards[][2] = {{"\"", "\\\""}, {"\\", "\\\\"},    {"\n", "\\n"},    {"\r", "\\r"},
                                             {"\t", "\\t"},  {"\u2028", "\\L"}, {"\u2029", "\\P"}};
    hz_text printable = {0};
    hz_text_add_printable(&printable, name);
    text->failed |= printable.failed;
    hz_text_add(text, is_plain(name) ? "" : "\"");
    for (const char *at = hz_text_view(&printable); *at;) {
        size_t hazard = 0;
        while (hazard < HZ_COUNT(hazards) && strncmp(at, hazards[hazard][0], strlen(hazards[hazard][0])) != 0) hazard++;
        bool escaped = hazard < HZ_COUNT(hazards);
        hz_text_add_bytes(text, escaped ? hazards[hazard][1] : at, escaped ? strlen(hazards[hazard][1]) : 1);
        at += escaped ? strlen(hazards[hazard][0]) : 1;
    }
    hz_text_add(text, is_plain(name) ? "" : "\"");
    hz_text_clear(&printable);
}

/* Appends `before`, then the part's column or, without one, `placeholder`. */
static void add_part(proposal *draft, const char *before, hz_guess part, const char *placeholder) {
    hz_text_add(&draft->text, before);
    add_scalar(&draft->text, draft->parts[part] ? draft->parts[part]->name : placeholder);
}

static int year_of(double days) {
    time_t seconds = (time_t)days * SECONDS_IN_DAY;
    struct tm date = {0};
    gmtime_r(&seconds, &date);
    return date.tm_year + 1900;
}

static void add_columns(proposal *draft) {
    hz_text *text = &draft->text;
    hz_text_add(text,
                "# A model to start from. The part of each column is a guess from its name: read every line, and\n"
                "# replace any name in CAPITALS_AND_UNDERSCORES. Then run: hazfit check DATA -m THIS_FILE\n#\n"
                "# The columns, by their first rows:\n");
    for (size_t index = 0; index < hz_smaller(draft->count, COLUMNS_SHOWN); index++) {
        const hz_column_glimpse *column = &draft->columns[index];
        hz_text_add(text, "#   ");
        add_scalar(text, column->name);
        if (column->missing == column->rows)
            hz_text_add(text, ": empty");
        else if (column->type == HZ_TYPE_DATE)
            hz_text_printf(text, ": dates from %d to %d", year_of(column->low), year_of(column->high));
        else if (column->type == HZ_TYPE_NUMBER)
            hz_text_printf(text, ": numbers from %g to %g", column->low, column->high);
        else
            hz_text_printf(text, ": text with %zu value%s", column->distinct, column->distinct == 1 ? "" : "s");
        if (column->missing > 0 && column->missing < column->rows)
            hz_text_printf(text, ", %zu of %zu missing", column->missing, column->rows);
        hz_text_add(text, "\n");
    }
    if (draft->count > COLUMNS_SHOWN) hz_text_printf(text, "#   and %zu more\n", draft->count - COLUMNS_SHOWN);
}

static void add_time_origin(proposal *draft) {
    bool dated = false;
    for (hz_guess part = HZ_GUESS_VISIT; part < HZ_GUESS_COUNT; part++)
        dated |= draft->parts[part] && draft->parts[part]->type == HZ_TYPE_DATE;
    if (!dated) return;
    if (draft->parts[HZ_GUESS_BIRTH] || !draft->parts[HZ_GUESS_ENTRY]) {
        add_part(draft, "  # Dates become ages. `origin: COLUMN` instead gives years since that date.\n  birth: ",
                 HZ_GUESS_BIRTH, "DATE_OF_BIRTH");
    } else {
        add_part(draft, "  # Dates become years since this one. `birth: COLUMN` instead gives ages.\n  origin: ",
                 HZ_GUESS_ENTRY, "");
    }
    hz_text_add(&draft->text, "\n");
}

static void add_closing_keys(hz_text *text, const char *family) {
    hz_text_printf(text,
                   "  # missing: [-9, 1900-01-01]  # further codes for a missing value\n"
                   "  # weight: COLUMN\n"
                   "  # cluster: COLUMN            # gives robust standard errors\n\n"
                   "# spline, log_spline, weibull, gompertz, constant or piecewise. Splines choose their own knots and "
                   "kappa.\nbaseline: {family: %s}\n\n"
                   "# Covariates are columns. Text is categorical; write factor(COLUMN) for numeric codes.\n"
                   "transitions:\n",
                   family);
}

static void add_illness(proposal *draft) {
    const hz_column_glimpse *const *parts = draft->parts;
    hz_text_add(&draft->text,
                "    # Last seen healthy at `after`, and first seen ill at `by`. For exact times, use `at` "
                "instead.\n    - {into: ill");
    /* Without a status, an empty `by` must be what says that nothing happened. */
    if (parts[HZ_GUESS_ILL] || !parts[HZ_GUESS_BY] || parts[HZ_GUESS_BY]->missing == 0)
        add_part(draft, ", status: ", HZ_GUESS_ILL, "ILL_0_OR_1");
    add_part(draft, ", after: ", HZ_GUESS_AFTER, "LAST_SEEN_HEALTHY");
    add_part(draft, ", by: ", HZ_GUESS_BY, "FIRST_SEEN_ILL");
    hz_text_add(&draft->text, "}\n");
}

static void propose_events(proposal *draft) {
    const hz_column_glimpse *const *parts = draft->parts;
    hz_text *text = &draft->text;
    bool interval = parts[HZ_GUESS_AFTER] || parts[HZ_GUESS_BY], exit = parts[HZ_GUESS_DEAD] || parts[HZ_GUESS_EXIT];
    bool illness = interval || !exit, death = exit || !interval;
    hz_text_printf(text, "\nstates: [healthy%s%s]\n\ndata:\n", illness ? ", ill" : "", death ? ", dead" : "");
    if (parts[HZ_GUESS_ID]) {
        add_part(draft, "  id: ", HZ_GUESS_ID, "");
        hz_text_add(text, "\n");
    }
    add_time_origin(draft);
    add_part(draft, parts[HZ_GUESS_ENTRY] ? "  entry: " : "  # entry: ", HZ_GUESS_ENTRY, "COLUMN");
    hz_text_add(text, "  # when follow-up begins; without it, at time 0\n  events:\n");
    if (illness) add_illness(draft);
    if (death) {
        add_part(draft, "    # The time of death, or of the end of follow-up.\n    - {into: dead, status: ",
                 illness || parts[HZ_GUESS_DEAD] ? HZ_GUESS_DEAD : HZ_GUESS_ILL, "DEAD_0_OR_1");
        add_part(draft, ", at: ", HZ_GUESS_EXIT, "TIME_OF_EXIT");
        hz_text_add(text, "}\n");
    }
    add_closing_keys(text, "spline");
    if (illness) hz_text_add(text, "  healthy -> ill: {covariates: []}\n");
    if (death) hz_text_add(text, "  healthy -> dead: {covariates: []}\n");
    if (illness && death) hz_text_add(text, "  ill -> dead: {covariates: []}\n");
}

typedef enum standing { HEALTHY, OTHER, DEAD, UNKNOWN } standing;

static standing standing_of(const char *value) {
    double number;
    if (hz_parse_number(value, &number)) return number >= first_unknown_code ? UNKNOWN : OTHER;
    if (hz_match_words(value, "unknown censor") != HZ_NONE) return UNKNOWN;
    if (hz_match_words(value, "dead death died deceased") != HZ_NONE) return DEAD;
    return hz_match_words(value, "healthy well free normal alive") != HZ_NONE ? HEALTHY : OTHER;
}

/* States take the values' names where those are simple words. */
static void add_state(hz_text *text, const hz_names *values, size_t index) {
    const char *value = values->items[index];
    if (is_plain(value) && isalpha((unsigned char)*value))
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
static void describe_visits(proposal *draft, const hz_names *values, size_t states) {
    hz_text *text = &draft->text;
    hz_text_add(text, "\n# In order of severity; the last is taken to be death.\nstates: ");
    add_states(text, values, states);
    add_part(draft, "\n\ndata:\n  id: ", HZ_GUESS_ID, "");
    hz_text_add(text, "\n");
    add_time_origin(draft);
    add_part(draft, "  visits:\n    time: ", HZ_GUESS_VISIT, "");
    add_part(draft, "\n    state: ", HZ_GUESS_STATE, "");
    hz_text_add(text, "\n    codes:  # each value's state, or the states that it leaves open\n");
    for (size_t index = 0; index < values->count; index++) {
        hz_text_add(text, "      ");
        add_scalar(text, values->items[index]);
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
    add_closing_keys(text, "constant");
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

static void complete_visits(hz_context *context, const hz_data *data, proposal *draft, const hz_names *values,
                            size_t states) {
    hz_text trial = {0};
    describe_visits(draft, values, states);
    hz_text_add(&trial, hz_text_view(&draft->text));
    add_transitions(&trial, values, states, ~(hz_states)0);
    draft->text.failed = hz_any(context, draft->text.failed || trial.failed);
    if (!draft->text.failed) add_transitions(&draft->text, values, states, find_recoveries(context, data, trial.data));
    hz_text_clear(&trial);
}

static hz_status propose_visits(hz_context *context, const hz_data *data, proposal *draft) {
    hz_column_request column = {draft->parts[HZ_GUESS_STATE]->name, HZ_ROLE_LEVELS, "the guess at the states"};
    hz_table_request request = {.columns = &column, .column_count = 1, .mark_faults = true};
    hz_table *table;
    HZ_TRY(hz_table_read(context, data, &request, &table));
    const hz_names *levels = &table->columns[0].levels;
    hz_names values = {0};
    size_t states = 0;
    for (standing kind = HEALTHY; kind <= UNKNOWN; kind++) {
        if (kind == UNKNOWN) states = values.count;
        for (size_t level = 0; level < levels->count; level++)
            if (standing_of(levels->items[level]) == kind)
                draft->text.failed |= !hz_names_add(&values, levels->items[level]);
    }
    if (states < 2) states = values.count;
    if (!hz_any(context, draft->text.failed) && states >= 2 && states <= HZ_MAX_STATES)
        complete_visits(context, data, draft, &values, states);
    else
        propose_events(draft);
    hz_names_clear(&values);
    hz_table_free(table);
    return HZ_OK;
}

hz_status hz_suggest_model(hz_context *context, const hz_data *data, const hz_options *options, char **text) {
    static const char *const known[] = {NULL};
    *text = NULL;
    HZ_TRY(hz_agree(context, hz_options_check(options, known, &context->error)));
    proposal draft = {0};
    HZ_TRY(hz_data_glimpse(context, data, &draft.columns, &draft.count));
    hz_guess_parts(draft.columns, draft.count, draft.parts);
    add_columns(&draft);
    hz_status status = HZ_OK;
    if (draft.parts[HZ_GUESS_STATE])
        status = propose_visits(context, data, &draft);
    else
        propose_events(&draft);
    if (status == HZ_OK) status = hz_agree_allocated(context, !draft.text.failed);
    if (status == HZ_OK) *text = hz_text_take(&draft.text);
    hz_text_clear(&draft.text);
    hz_glimpse_free(draft.columns, draft.count);
    return status;
}
