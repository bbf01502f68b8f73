#include "api/suggest_model/guess.h"

#include <ctype.h>
#include <string.h>

enum { SHORTEST_WORD = 3, SHORTEST_PART = 5, FOLDED_SIZE = 128 };

typedef enum contents { DATES, TIMES, SOME_TIMES, STATUSES, FEW_VALUES, MANY_VALUES } contents;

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
    [HZ_GUESS_EXIT] = {TIMES, "exit t end stop death censor follow futime nouvelles sortie suivi fin deces time last"}};

/* In small letters, without the accents of Latin-1, and with _ for any other character but a digit. */
static void fold(const char *name, char folded[FOLDED_SIZE]) {
    /* In UTF-8 those letters are C3 80 to C3 9F, and their small forms lie 32 further. */
    static const char unaccented[] = "aaaaaaaceeeeiiiidnooooo_ouuuuy_s";
    size_t length = 0;
    for (const unsigned char *at = (const unsigned char *)name; *at && length + 1 < FOLDED_SIZE; at++) {
        if (*at == 0xC3 && at[1])
            folded[length++] = unaccented[*++at % 32];
        else
            folded[length++] = (char)(*at < 0x80 && isalnum(*at) ? tolower(*at) : '_');
    }
    folded[length] = '\0';
}

static bool has_word(const char *name, const char *word, size_t length) {
    if (length < SHORTEST_WORD) return strlen(name) == length && strncmp(name, word, length) == 0;
    for (const char *at = name; *at; at++) {
        if (strncmp(at, word, length) != 0) continue;
        bool alone = (at == name || !isalpha((unsigned char)at[-1])) && !isalpha((unsigned char)at[length]);
        if (alone || length >= SHORTEST_PART) return true;
    }
    return false;
}

size_t hz_match_words(const char *name, const char *words) {
    char folded[FOLDED_SIZE] = {0};
    fold(name, folded);
    for (size_t place = 0; *words; place++) {
        size_t length = strcspn(words, " ");
        if (has_word(folded, words, length)) return place;
        words += length + (words[length] != '\0');
    }
    return HZ_NONE;
}

static bool is_status(const hz_column_preview *column) {
    if (column->answers > 0 && column->answers + column->missing == column->rows) return true;
    return column->type == HZ_TYPE_NUMBER && column->distinct <= 2 && column->low >= 0 && column->high <= 1;
}

static bool holds(const hz_column_preview *column, contents kind) {
    bool status = is_status(column), times = column->type != HZ_TYPE_LEVELS && !status;
    switch (kind) {
    case DATES: return column->type == HZ_TYPE_DATE;
    case TIMES: return times;
    case SOME_TIMES:
        return times && column->missing > 0 && (column->type == HZ_TYPE_DATE || column->distinct > HZ_MAX_STATES);
    case STATUSES: return status;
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

static void choose(const hz_column_preview *columns, size_t count, hz_guess part, const hz_column_preview **parts) {
    const hz_column_preview *best = NULL;
    size_t best_place = HZ_NONE;
    for (const hz_column_preview *column = columns; column < columns + count; column++) {
        size_t place = hz_match_words(column->name, clues[part].words);
        if (place >= best_place || !holds(column, clues[part].holds) || is_taken(column, parts)) continue;
        best = column;
        best_place = place;
    }
    parts[part] = best;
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
    for (hz_guess part = HZ_GUESS_ENTRY; part < HZ_GUESS_COUNT; part++) choose(columns, count, part, parts);
}
