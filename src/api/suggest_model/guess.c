#include "api/suggest_model/guess.h"

#include "cohort/input/keywords.h"

typedef enum contents {
    DATES,
    TIMES,
    NUMBERS_OR_DATES,
    SOME_TIMES,
    STATUSES,
    STATES,
    FEW_VALUES,
    MANY_VALUES
} contents;

/* The likeliest words come first. */
static const struct {
    contents holds;
    const char *words;
} clues[HZ_GUESS_COUNT] = {
    [HZ_GUESS_BIRTH] = {DATES, "birth dob born naiss ddn geburt"},
    [HZ_GUESS_DEAD] = {STATUSES, "dead death died deceased vital deces decede dcd tod verstorben"},
    [HZ_GUESS_ILL] = {STATUSES, "ill illness demen disease malad diagnos event case status id"},
    [HZ_GUESS_ID] = {MANY_VALUES, "id subject patient person ptnum pid eid lopnr ident"},
    [HZ_GUESS_STATE] = {FEW_VALUES, "state stage etat"},
    [HZ_GUESS_VISIT] = {TIMES, "time years visit date t age month day days"},
    [HZ_GUESS_DEATH_TIME] = {SOME_TIMES, "death dod died deces sterbe todes"},
    [HZ_GUESS_ENTRY] = {TIMES, "entry e enrol inclusion entree recruit baseline start t0"},
    [HZ_GUESS_AFTER] = {TIMES, "l healthy free sans sain last_visit last_well derniere_visite left lower last"},
    [HZ_GUESS_BY] = {TIMES, "r first diagnos onset right upper ill demen"},
    [HZ_GUESS_EXIT] = {TIMES, "exit t end stop death censor follow futime nouvelles sortie suivi fin deces time last"},
    [HZ_GUESS_START] = {NUMBERS_OR_DATES, "tstart start _t0 t0 begin time0 time1 entry enter debut from"},
    [HZ_GUESS_STOP] = {TIMES, "tstop stop _t t1 end time2 time1 exit fin to time t"},
    [HZ_GUESS_FROM] = {STATES, "from istate lex_cst from_state"},
    [HZ_GUESS_INTO] = {STATES, "to into to_state"},
    [HZ_GUESS_EVENT] = {STATES,
                        "event _d ev endpt endpoint lex_xst outcome failure fail status death dead died state"}};

static bool is_status(const hz_column_preview *column) {
    if (column->answers > 0 && column->answers + column->missing == column->rows) return true;
    return column->type == HZ_TYPE_NUMBER && column->distinct <= 2 && column->low >= 0 && column->high <= 1;
}

static bool holds(const hz_column_preview *column, contents kind) {
    bool status = is_status(column), times = column->type != HZ_TYPE_LEVELS && !status;
    switch (kind) {
    case DATES: return column->type == HZ_TYPE_DATE;
    case TIMES: return times;
    case NUMBERS_OR_DATES: return column->type != HZ_TYPE_LEVELS;
    case SOME_TIMES:
        return times && column->missing > 0 && (column->type == HZ_TYPE_DATE || column->distinct > HZ_MAX_STATES);
    case STATUSES: return status;
    case STATES: return column->type != HZ_TYPE_DATE && column->distinct <= HZ_MAX_STATES;
    case FEW_VALUES: return column->distinct >= 2 && column->distinct <= HZ_MAX_STATES;
    case MANY_VALUES: return !status && column->type != HZ_TYPE_DATE;
    }
    return false;
}

static bool is_taken(const hz_column_preview *column, const hz_column_preview *const *parts) {
    for (size_t part = 0; part < HZ_GUESS_COUNT; part++)
        if (parts[part] == column) return true;
    return false;
}

/* Columns are ranked by their words, then by their order. Chooses the first that ranks after `rejected`, if given. */
static void choose_after(const hz_column_preview *columns, size_t count, hz_guess part,
                         const hz_column_preview *rejected, const hz_column_preview **parts) {
    const hz_column_preview *best = NULL;
    size_t best_place = HZ_NONE, least_place = rejected ? hz_match_words(rejected->name, clues[part].words) : 0;
    for (const hz_column_preview *column = columns; column < columns + count; column++) {
        size_t place = hz_match_words(column->name, clues[part].words);
        if (rejected && (place < least_place || (place == least_place && column <= rejected))) continue;
        if (place >= best_place || !holds(column, clues[part].holds) || is_taken(column, parts)) continue;
        best = column;
        best_place = place;
    }
    parts[part] = best;
}

static void choose(const hz_column_preview *columns, size_t count, hz_guess part, const hz_column_preview **parts) {
    choose_after(columns, count, part, NULL, parts);
}

void hz_guess_parts(const hz_column_preview *columns, size_t count, const hz_column_preview *parts[HZ_GUESS_COUNT]) {
    for (hz_guess part = 0; part < HZ_GUESS_COUNT; part++) parts[part] = NULL;
    for (hz_guess part = 0; part <= HZ_GUESS_VISIT; part++) choose(columns, count, part, parts);
    /* A column called state may be a place: visits also need a subject, and either repeats or no status of death. */
    const hz_column_preview *id = parts[HZ_GUESS_ID];
    if (id && parts[HZ_GUESS_STATE] && parts[HZ_GUESS_VISIT] && (id->distinct < id->rows || !parts[HZ_GUESS_DEAD]))
        return;
    parts[HZ_GUESS_STATE] = parts[HZ_GUESS_VISIT] = NULL;
    if (!parts[HZ_GUESS_DEAD]) choose(columns, count, HZ_GUESS_DEATH_TIME, parts);
    for (hz_guess part = HZ_GUESS_ENTRY; part <= HZ_GUESS_EXIT; part++) choose(columns, count, part, parts);
}

void hz_guess_next_visit_time(const hz_column_preview *columns, size_t count,
                              const hz_column_preview *parts[HZ_GUESS_COUNT]) {
    choose_after(columns, count, HZ_GUESS_VISIT, parts[HZ_GUESS_VISIT], parts);
}

bool hz_guess_episodes(const hz_column_preview *columns, size_t count, const hz_column_preview *parts[HZ_GUESS_COUNT]) {
    static const hz_guess order[] = {HZ_GUESS_BIRTH, HZ_GUESS_ID,   HZ_GUESS_START, HZ_GUESS_STOP,
                                     HZ_GUESS_FROM,  HZ_GUESS_INTO, HZ_GUESS_EVENT};
    for (hz_guess part = 0; part < HZ_GUESS_COUNT; part++) parts[part] = NULL;
    for (size_t index = 0; index < HZ_COUNT(order); index++) choose(columns, count, order[index], parts);
    if (parts[HZ_GUESS_INTO] && !(parts[HZ_GUESS_EVENT] && is_status(parts[HZ_GUESS_EVENT]))) {
        parts[HZ_GUESS_EVENT] = parts[HZ_GUESS_INTO];
        parts[HZ_GUESS_INTO] = NULL;
    }
    return parts[HZ_GUESS_ID] && parts[HZ_GUESS_START] && parts[HZ_GUESS_STOP] && parts[HZ_GUESS_EVENT];
}
