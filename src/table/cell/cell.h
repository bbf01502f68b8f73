/* What one cell holds, whatever its column is wanted for. */
#ifndef HZ_TABLE_CELL_CELL_H
#define HZ_TABLE_CELL_CELL_H

#include "table/cell/date.h"
#include "table/cell/number.h"

typedef enum hz_cell_kind {
    HZ_CELL_MISSING,
    HZ_CELL_NUMBER,  /* see number_form */
    HZ_CELL_DATE,    /* see date_form */
    HZ_CELL_LOGICAL, /* TRUE or FALSE */
    HZ_CELL_WORD
} hz_cell_kind;

typedef struct hz_cell {
    hz_cell_kind kind;
    hz_number_form number_form;
    hz_date_form date_form;
    double number; /* NaN unless it is a logical, or a number that has a value */
    hz_date date;
} hz_cell;

/* `text` is trimmed. */
hz_cell hz_cell_from_text(hz_slice text, hz_marks marks);
hz_cell hz_cell_from_number(double number);
hz_cell hz_cell_from_days(double days);

/* Empty, NA, "." and the like. */
bool hz_spells_missing(hz_slice text);

/* 1 for yes or true and 0 for no or false, in the languages of Western Europe; NaN for any other word. */
double hz_read_yes_no(hz_slice text);

/* The values of data.missing. Numbers and dates match by value, so that -9 is -9.0 in any format. Starts zeroed. */
typedef struct hz_missing_codes {
    hz_names spellings;
    hz_cell *cells;
    size_t capacity;
} hz_missing_codes;

bool hz_missing_codes_add(hz_missing_codes *missing_codes, const char *spelling);
bool hz_missing_codes_match(const hz_missing_codes *missing_codes, hz_slice text, const hz_cell *cell);
void hz_missing_codes_clear(hz_missing_codes *missing_codes);

static inline bool hz_missing_codes_hold(const hz_missing_codes *missing_codes, double number) {
    for (size_t i = 0; i < missing_codes->spellings.count; i++)
        if (hz_number_matches(number, missing_codes->cells[i].number)) return true;
    return false;
}

#endif
