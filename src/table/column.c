#include "table/column.h"

#include "table/limits.h"

#include <math.h>
#include <xxhash.h>

/* Several spellings may mean one level. */
enum { MOST_SPELLINGS = 4 * HZ_MAX_LEVELS };

/* Smaller numbers can be neither yyyymmdd nor Inf. */
static const double ordinary_size = 1e7;
/* 1000-01-01 and 2500-01-01: dates beyond these stand for "unknown" or "never". */
static const double earliest_date = -354285, latest_date = 193579;

static bool add_placeholder(hz_column_reader *reader, const char *spelling) {
    hz_slice text = hz_slice_of(spelling);
    /* 999 may stand for a missing income, and still be somebody's identifier. */
    if (reader->role == HZ_ROLE_KEY && strspn(spelling, "0123456789") == text.length) return true;
    for (size_t i = 0; i < reader->labels->codes.count; i++) {
        char code[HZ_SHOWN_SIZE];
        if (hz_slice_alike(text, hz_slice_of(reader->labels->names.items[i])) &&
            !hz_placeholders_add(&reader->placeholders,
                                 hz_slice_show(hz_dictionary_key(&reader->labels->codes, i), code)))
            return false;
    }
    return hz_placeholders_add(&reader->placeholders, spelling);
}

bool hz_column_reader_init(hz_column_reader *reader, const char *name, hz_column_role role,
                           const hz_value_labels *labels, const hz_names *missing) {
    reader->name = name;
    reader->open_ended = role == HZ_ROLE_OPEN_TIME;
    reader->role = reader->open_ended ? HZ_ROLE_TIME : role;
    reader->labels = labels;
    reader->plan.type = role == HZ_ROLE_KEY      ? HZ_TYPE_KEY
                        : role == HZ_ROLE_LEVELS ? HZ_TYPE_LEVELS
                        : role == HZ_ROLE_BIRTH  ? HZ_TYPE_DATE
                                                 : HZ_TYPE_NUMBER;
    hz_column_reader_rewind(reader);
    for (size_t i = 0; missing && i < missing->count; i++)
        if (!add_placeholder(reader, missing->items[i])) return false;
    return true;
}

void hz_column_reader_rewind(hz_column_reader *reader) {
    reader->evidence = (hz_evidence){.lowest_word = INFINITY, .highest_word = -INFINITY};
    hz_dictionary_clear(&reader->levels);
    hz_dictionary_clear(&reader->spellings);
}

void hz_column_reader_clear(hz_column_reader *reader) {
    hz_column_reader_rewind(reader);
    hz_placeholders_clear(&reader->placeholders);
    free(reader->meanings);
}

/* One cell in its surroundings. */
typedef struct site {
    hz_column_reader *reader;
    hz_raw_batch *batch;
    const hz_raw_column *column;
    size_t row;
} site;

static const char *show(const site *at, char shown[HZ_SHOWN_SIZE]) {
    char buffer[HZ_NUMBER_SIZE];
    return hz_slice_show(hz_raw_text(at->column, at->row, buffer), shown);
}

static double fault(const site *at, const char *cause) {
    char shown[HZ_SHOWN_SIZE];
    hz_raw_batch_fault(at->batch, at->row, ", column %s: '%s' %s", at->reader->name, show(at, shown), cause);
    return NAN;
}

static hz_sign sign_of(const hz_cell *cell) {
    switch (cell->kind) {
    case HZ_CELL_MISSING: return HZ_SIGN_NONE;
    case HZ_CELL_LOGICAL: return HZ_SIGN_LOGICAL;
    case HZ_CELL_WORD: return HZ_SIGN_WORD;
    case HZ_CELL_NUMBER:
        if (cell->number_form == HZ_NUMBER_UNCLEAR) return HZ_SIGN_UNCLEAR_NUMBER;
        if (isinf(cell->number)) return HZ_SIGN_NONE;
        return isnan(hz_days_from_yyyymmdd(cell->number)) ? HZ_SIGN_NUMBER : HZ_SIGN_YYYYMMDD;
    case HZ_CELL_DATE: break;
    }
    if (cell->date_form != HZ_DATE_WHOLE && cell->date_form != HZ_DATE_DOTTED) return HZ_SIGN_PART_DATE;
    if (isnan(cell->date.month_first)) return HZ_SIGN_DAY_FIRST;
    if (isnan(cell->date.day_first)) return HZ_SIGN_MONTH_FIRST;
    bool clear = cell->date.day_first == cell->date.month_first || cell->date_form == HZ_DATE_DOTTED;
    return clear ? HZ_SIGN_DATE : HZ_SIGN_EITHER_ORDER;
}

static hz_slice written(const site *at) {
    return at->column->storage == HZ_STORED_TEXT ? at->column->texts[at->row] : hz_slice_of("");
}

/* The cell, or a missing one if it is a placeholder. */
static hz_cell cell_at(const site *at) {
    hz_cell cell = hz_raw_cell(at->column, at->row);
    const hz_placeholders *placeholders = &at->reader->placeholders;
    bool stands_in = placeholders->spellings.count > 0 && hz_placeholders_match(placeholders, written(at), &cell);
    return stands_in ? hz_cell_from_number(NAN) : cell;
}

static hz_sign note(const site *at, const hz_cell *cell) {
    hz_evidence *evidence = &at->reader->evidence;
    hz_sign sign = sign_of(cell);
    if (evidence->counts[sign]++ == 0) {
        evidence->first[sign].place = at->batch->places[at->row];
        show(at, evidence->first[sign].text);
    }
    if (sign == HZ_SIGN_WORD || sign == HZ_SIGN_PART_DATE) {
        double hash = (double)XXH3_64bits(written(at).start, written(at).length);
        evidence->lowest_word = fmin(evidence->lowest_word, hash);
        evidence->highest_word = fmax(evidence->highest_word, hash);
    }
    return sign;
}

/* A status may be coded 1 and 2 under the labels yes and no. */
static double as_status(const site *at, const hz_cell *cell) {
    char buffer[HZ_NUMBER_SIZE];
    hz_slice text = hz_raw_text(at->column, at->row, buffer);
    const char *label = hz_value_labels_find(at->reader->labels, text);
    double answer = hz_read_answer(label ? hz_slice_of(label) : text);
    if (!isnan(answer)) return answer;
    if (isfinite(cell->number)) return cell->number;
    return fault(
        at,
        "is not a status. Write 0 or 1, TRUE or FALSE, or yes or no; if it means unknown, list it under data.missing.");
}

static double as_number(const site *at, const hz_cell *cell) {
    hz_column_role role = at->reader->role;
    if (role == HZ_ROLE_STATUS) return as_status(at, cell);
    if (cell->kind == HZ_CELL_LOGICAL && at->reader->plan.logical) return cell->number;
    if (cell->kind != HZ_CELL_NUMBER && role == HZ_ROLE_COVARIATE)
        return fault(at, "is not a number, unlike the rest of the column. Correct it, list it under data.missing, or "
                         "write the covariate as factor(COLUMN) if its values are categories.");
    if (cell->kind != HZ_CELL_NUMBER) return fault(at, "is not a number. Correct it, or list it under data.missing.");
    if (cell->number_form == HZ_NUMBER_OTHER_MARK)
        return fault(at, "has another decimal mark than the rest. Correct it, or give --decimal point or comma.");
    if (isinf(cell->number) && role != HZ_ROLE_TIME)
        return fault(at, "is not a finite number. Correct it, or list it under data.missing.");
    return cell->number;
}

static double date_from_number(const site *at, const hz_cell *cell) {
    bool birth = at->reader->role == HZ_ROLE_BIRTH;
    if (isinf(cell->number) && at->reader->role == HZ_ROLE_TIME) return cell->number;
    double days = hz_days_from_yyyymmdd(cell->number);
    hz_date month; /* 12.1999; but 1999.12 would be a year with decimals */
    if (birth && isnan(days))
        days = !(cell->number > 13) && hz_read_date(written(at), &month) == HZ_DATE_MONTH
                   ? month.day_first
                   : hz_days_from_yyyymm(cell->number);
    if (!isnan(days)) return days;
    return fault(at, birth ? "is not a date. Give at least the year and the month, as in 1931-07, and export a count "
                             "of days in a date format; or list it under data.missing."
                           : "is not a date, unlike the rest of the column. Write it as 1999-12-31, or list it under "
                             "data.missing.");
}

static double date_from_text(const site *at, const hz_cell *cell) {
    if (cell->date_form == HZ_DATE_SHORT_YEAR)
        return fault(at, "has a year of two digits, which leaves the century open. Export dates with four.");
    if (cell->date_form == HZ_DATE_IMPOSSIBLE)
        return fault(at, "is not a day of the calendar. Correct it, or list it under data.missing.");
    if (cell->date_form == HZ_DATE_MONTH && at->reader->role != HZ_ROLE_BIRTH)
        return fault(at, "has no day, which only a date of birth may lack. Give the whole date.");
    double days = at->reader->plan.order == HZ_DATES_MONTH_FIRST ? cell->date.month_first : cell->date.day_first;
    return isnan(days) ? fault(at, "is not a date in the order that data.date_order gives. Correct one of them.")
                       : days;
}

static double as_date(const site *at, const hz_cell *cell) {
    double days = cell->kind == HZ_CELL_DATE ? date_from_text(at, cell) : date_from_number(at, cell);
    if (!isfinite(days) || (days >= earliest_date && days < latest_date)) return days;
    if (at->reader->open_ended) return NAN;
    return fault(at, "looks like a placeholder, not a real date. List it under data.missing, or correct it.");
}

static double convert_cell(const site *at) {
    hz_cell cell = cell_at(at);
    if (cell.kind == HZ_CELL_MISSING) return NAN;
    note(at, &cell);
    return at->reader->plan.type == HZ_TYPE_DATE ? as_date(at, &cell) : as_number(at, &cell);
}

static bool fits_name(const site *at, hz_slice text) {
    _Static_assert(HZ_MAX_NAME_BYTES == 1000, "the fault names the limit");
    if (text.length <= HZ_MAX_NAME_BYTES) return true;
    fault(at, "is longer than the limit of 1000 bytes. Check the line's quotes, or shorten it.");
    return false;
}

/* Once there are too many levels the read is bound to fail or be repeated, so further ones are not kept. */
static hz_spelling new_spelling(const site *at, hz_slice text) {
    hz_column_reader *reader = at->reader;
    hz_cell cell = cell_at(at);
    hz_spelling meaning = {NAN, note(at, &cell)};
    if (cell.kind == HZ_CELL_MISSING || reader->levels.count > HZ_MAX_LEVELS) return meaning;
    char buffer[HZ_NUMBER_SIZE];
    bool numeric = cell.number_form == HZ_NUMBER_PLAIN && !hz_looks_like_code(text);
    size_t level = hz_dictionary_add(&reader->levels, numeric ? hz_spell_number(cell.number, buffer) : text);
    at->batch->failed |= level == HZ_NONE;
    meaning.level = (double)level;
    return meaning;
}

static double convert_level(const site *at) {
    hz_column_reader *reader = at->reader;
    char buffer[HZ_NUMBER_SIZE];
    hz_slice text = hz_raw_text(at->column, at->row, buffer);
    size_t known = hz_dictionary_find(&reader->spellings, text), count = reader->spellings.count;
    if (known != HZ_NONE) {
        reader->evidence.counts[reader->meanings[known].sign]++;
        return reader->meanings[known].level;
    }
    if (!fits_name(at, text)) return NAN;
    hz_spelling meaning = new_spelling(at, text);
    if (count < MOST_SPELLINGS && hz_reserve(&reader->meanings, &reader->meaning_capacity, count + 1, sizeof meaning) &&
        hz_dictionary_add(&reader->spellings, text) == count)
        reader->meanings[count] = meaning;
    return meaning.level;
}

static hz_slice convert_key(const site *at) {
    char buffer[HZ_NUMBER_SIZE];
    hz_slice text = hz_raw_text(at->column, at->row, buffer);
    bool missing =
        at->reader->placeholders.spellings.count > 0 ? cell_at(at).kind == HZ_CELL_MISSING : hz_spells_missing(text);
    if (missing || !fits_name(at, text)) return hz_slice_of("");
    return at->column->storage == HZ_STORED_TEXT ? text : hz_raw_batch_keep(at->batch, text);
}

/* The two loops that nearly every cell takes: ordinary numbers. */
static void convert_plain_texts(site at, double *values) {
    int64_t numbers = 0;
    for (; at.row < at.batch->rows; at.row++) {
        hz_slice text = at.column->texts[at.row];
        double *value = &values[at.row];
        if (text.length == 0) {
            *value = NAN;
        } else if (hz_read_number(text, at.column->marks, value) == HZ_NUMBER_PLAIN && fabs(*value) < ordinary_size &&
                   !hz_placeholders_hold(&at.reader->placeholders, *value)) {
            numbers++;
        } else {
            *value = convert_cell(&at);
        }
    }
    at.reader->evidence.counts[HZ_SIGN_NUMBER] += numbers;
}

static void convert_plain_numbers(site at, double *values) {
    int64_t numbers = 0;
    for (size_t row = 0, rows = at.batch->rows; row < rows; row++) {
        double size = fabs(values[row]);
        if (size >= ordinary_size || hz_placeholders_hold(&at.reader->placeholders, values[row])) {
            at.row = row;
            values[row] = convert_cell(&at);
        } else {
            values[row] += 0; /* -0 is 0, as in text */
            numbers += !isnan(size);
        }
    }
    at.reader->evidence.counts[HZ_SIGN_NUMBER] += numbers;
}

void hz_column_convert(hz_column_reader *reader, hz_raw_batch *batch, hz_raw_column *column) {
    site at = {reader, batch, column, 0};
    hz_column_type type = reader->plan.type;
    bool plain = type == HZ_TYPE_NUMBER && (reader->role != HZ_ROLE_STATUS || reader->labels->codes.count == 0);
    if (plain && column->storage == HZ_STORED_TEXT) {
        convert_plain_texts(at, column->numbers);
    } else if (plain && column->storage == HZ_STORED_NUMBERS) {
        convert_plain_numbers(at, column->numbers);
    } else if (type == HZ_TYPE_KEY) {
        for (; at.row < batch->rows; at.row++) column->texts[at.row] = convert_key(&at);
    } else {
        for (; at.row < batch->rows; at.row++)
            column->numbers[at.row] = type == HZ_TYPE_LEVELS ? convert_level(&at) : convert_cell(&at);
    }
}
