#include "table/cell/cell.h"

#include <math.h>

static const hz_cell missing = {.kind = HZ_CELL_MISSING, .number = NAN, .date = {NAN, NAN}};

bool hz_spells_missing(hz_slice text) {
    static const char *const exact[] = {"NA", "NaT", "<NA>", "\\N"};
    static const char *const any_case[] = {"NaN", "N/A", "#N/A", "NULL", "#NULL!", NULL};
    if (text.length == 0) return true;
    char first = text.start[0], last = text.start[text.length - 1];
    /* "." and the extended codes of Stata and SAS: .a to .z, and ._ */
    if (first == '.') return text.length == 1 || (text.length == 2 && last >= 'A' && last <= 'z');
    if ((first | ' ') != 'n' && first != '#' && first != '<' && first != '\\') return false;
    for (size_t i = 0; i < HZ_COUNT(exact); i++)
        if (hz_slice_equal(text, hz_slice_of(exact[i]))) return true;
    return hz_slice_among(text, any_case);
}

static double read_truth(hz_slice text, const char *const *true_words, const char *const *false_words) {
    return hz_slice_among(text, true_words) ? 1 : hz_slice_among(text, false_words) ? 0 : NAN;
}

double hz_read_yes_no(hz_slice text) {
    static const char *const yes[] = {"yes",  "y",  "true",    "t",       "oui", "vrai",      "ja",   "wahr", "waar",
                                      "sant", "si", "s\u00ED", "s\u00EC", "sim", "verdadero", "vero", NULL};
    static const char *const no[] = {"no",  "n",      "false", "f",   "non",    "faux",     "nein",  "falsch",
                                     "nee", "onwaar", "nej",   "nei", "falskt", "n\u00E3o", "falso", NULL};
    return read_truth(text, yes, no);
}

hz_cell hz_cell_from_text(hz_slice text, hz_marks marks) {
    static const char *const true_words[] = {"true", NULL}, *const false_words[] = {"false", NULL};
    hz_cell cell = missing;
    double number;
    if (hz_spells_missing(text)) return cell;
    if ((cell.number_form = hz_read_number(text, marks, &number)) != HZ_NUMBER_NONE) {
        cell.kind = HZ_CELL_NUMBER;
        if (cell.number_form == HZ_NUMBER_PLAIN || cell.number_form == HZ_NUMBER_GROUPED) cell.number = number;
    } else if ((cell.date_form = hz_read_date(text, &cell.date)) != HZ_DATE_NONE) {
        cell.kind = HZ_CELL_DATE;
    } else {
        cell.number = read_truth(text, true_words, false_words);
        cell.kind = isnan(cell.number) ? HZ_CELL_WORD : HZ_CELL_LOGICAL;
    }
    return cell;
}

hz_cell hz_cell_from_number(double number) {
    if (isnan(number)) return missing;
    return (hz_cell){.kind = HZ_CELL_NUMBER, .number_form = HZ_NUMBER_PLAIN, .number = number + 0, .date = {NAN, NAN}};
}

hz_cell hz_cell_from_days(double days) {
    if (!isfinite(days)) return hz_cell_from_number(days);
    days = floor(days) + 0;
    return (hz_cell){.kind = HZ_CELL_DATE, .date_form = HZ_DATE_WHOLE, .number = NAN, .date = {days, days}};
}

/* Gives a number such as 19000101 its date as well. */
static hz_date date_of(const hz_cell *cell) {
    if (cell->kind != HZ_CELL_NUMBER) return cell->date;
    double days = hz_days_from_yyyymmdd(cell->number);
    return (hz_date){days, days};
}

bool hz_missing_codes_add(hz_missing_codes *missing_codes, const char *spelling) {
    size_t count = missing_codes->spellings.count;
    if (!hz_reserve(&missing_codes->cells, &missing_codes->capacity, count + 1, sizeof(hz_cell))) return false;
    hz_cell *cell = &missing_codes->cells[count];
    *cell = hz_cell_from_text(hz_slice_of(spelling), (hz_marks){.decimal = '.'});
    if (cell->number_form == HZ_NUMBER_OTHER_MARK)
        *cell = hz_cell_from_text(hz_slice_of(spelling), (hz_marks){.decimal = ','});
    cell->date = date_of(cell);
    return hz_names_add(&missing_codes->spellings, spelling);
}

bool hz_missing_codes_match(const hz_missing_codes *missing_codes, hz_slice text, const hz_cell *cell) {
    hz_date date = date_of(cell);
    for (size_t i = 0; i < missing_codes->spellings.count; i++) {
        const hz_cell *missing_code = &missing_codes->cells[i];
        if (cell->kind == missing_code->kind && hz_number_matches(cell->number, missing_code->number)) return true;
        if (date.day_first == missing_code->date.day_first || date.month_first == missing_code->date.month_first)
            return true;
        if (text.length > 0 && hz_slice_equal_ignoring_case(text, hz_slice_of(missing_codes->spellings.items[i])))
            return true;
    }
    return false;
}

void hz_missing_codes_clear(hz_missing_codes *missing_codes) {
    hz_names_clear(&missing_codes->spellings);
    free(missing_codes->cells);
    *missing_codes = (hz_missing_codes){0};
}
