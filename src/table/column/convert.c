#include "table/column/convert.h"

#include "base/arrays/arrays.h"
#include "table/limits.h"

#include <math.h>
#include <xxhash.h>

/* Several spellings may mean one level. */
enum { MOST_SPELLINGS = 4 * HZ_MAX_LEVELS };

/* Smaller numbers can be neither yyyymmdd nor Inf. */
static const double ordinary_size = 1e7;
/* 1000-01-01 and 2500-01-01: dates beyond these stand for "unknown" or "never". */
static const double earliest_date = -354285, latest_date = 193579;

static bool add_missing_code(hz_column_reader *reader, const char *spelling) {
    hz_slice text = hz_slice_of(spelling);
    /* 999 may stand for a missing income, and still be somebody's identifier. */
    if (reader->role == HZ_ROLE_KEY && strspn(spelling, "0123456789") == text.length) return true;
    for (size_t i = 0; i < reader->labels->codes.count; i++) {
        char code[HZ_SHOWN_SIZE];
        if (hz_slice_equal_ignoring_case(text, hz_slice_of(reader->labels->names.items[i])) &&
            !hz_missing_codes_add(&reader->missing_codes,
                                  hz_slice_show(hz_dictionary_key(&reader->labels->codes, i), code)))
            return false;
    }
    return hz_missing_codes_add(&reader->missing_codes, spelling);
}

bool hz_column_reader_init(hz_column_reader *reader, const char *name, hz_column_role role,
                           const hz_value_labels *labels, const hz_names *missing) {
    reader->name = name;
    reader->open_ended = role == HZ_ROLE_OPEN_TIME;
    reader->role = reader->open_ended ? HZ_ROLE_TIME : role;
    reader->labels = labels;
    reader->inferred.type = role == HZ_ROLE_KEY      ? HZ_TYPE_KEY
                            : role == HZ_ROLE_LEVELS ? HZ_TYPE_LEVELS
                            : role == HZ_ROLE_BIRTH  ? HZ_TYPE_DATE
                                                     : HZ_TYPE_NUMBER;
    hz_column_reader_rewind(reader);
    for (size_t i = 0; missing && i < missing->count; i++)
        if (!add_missing_code(reader, missing->items[i])) return false;
    return true;
}

void hz_column_reader_rewind(hz_column_reader *reader) {
    reader->evidence =
        (hz_type_evidence){.lowest_word = INFINITY, .highest_word = -INFINITY, .shortest_unpadded = SIZE_MAX};
    hz_dictionary_clear(&reader->levels);
    hz_dictionary_clear(&reader->spellings);
    hz_dictionary_clear(&reader->numerals);
}

void hz_column_reader_clear(hz_column_reader *reader) {
    hz_column_reader_rewind(reader);
    hz_missing_codes_clear(&reader->missing_codes);
    free(reader->meanings);
}

/* A cell, by its batch, column and row. */
typedef struct cell_position {
    hz_column_reader *reader;
    hz_raw_batch *batch;
    const hz_raw_column *column;
    size_t row;
} cell_position;

static const char *show(const cell_position *at, char shown[HZ_SHOWN_SIZE]) {
    char buffer[HZ_NUMBER_SIZE];
    return hz_slice_show(hz_raw_text(at->column, at->row, buffer), shown);
}

static double fault(const cell_position *at, const char *cause) {
    char shown[HZ_SHOWN_SIZE];
    hz_raw_batch_fault(at->batch, at->row, ", column %s: '%s' %s", at->reader->name, show(at, shown), cause);
    return NAN;
}

static hz_cell_class class_of(const hz_cell *cell) {
    switch (cell->kind) {
    case HZ_CELL_MISSING: return HZ_CLASS_NONE;
    case HZ_CELL_LOGICAL: return HZ_CLASS_LOGICAL;
    case HZ_CELL_WORD: return HZ_CLASS_WORD;
    case HZ_CELL_NUMBER:
        if (cell->number_form == HZ_NUMBER_UNCLEAR) return HZ_CLASS_UNCLEAR_NUMBER;
        if (isinf(cell->number)) return HZ_CLASS_NONE;
        return isnan(hz_days_from_yyyymmdd(cell->number)) ? HZ_CLASS_NUMBER : HZ_CLASS_YYYYMMDD;
    case HZ_CELL_DATE: break;
    }
    if (cell->date_form != HZ_DATE_WHOLE && cell->date_form != HZ_DATE_DOTTED) return HZ_CLASS_PART_DATE;
    if (isnan(cell->date.month_first)) return HZ_CLASS_DAY_FIRST;
    if (isnan(cell->date.day_first)) return HZ_CLASS_MONTH_FIRST;
    bool clear = cell->date.day_first == cell->date.month_first || cell->date_form == HZ_DATE_DOTTED;
    return clear ? HZ_CLASS_DATE : HZ_CLASS_EITHER_ORDER;
}

static hz_slice written(const cell_position *at) {
    return at->column->storage == HZ_STORED_TEXT ? at->column->texts[at->row] : hz_slice_of("");
}

/* The cell, or a missing one if it is one of data.missing. */
static hz_cell cell_at(const cell_position *at) {
    hz_cell cell = hz_raw_cell(at->column, at->row);
    const hz_missing_codes *missing_codes = &at->reader->missing_codes;
    bool stands_in = missing_codes->spellings.count > 0 && hz_missing_codes_match(missing_codes, written(at), &cell);
    return stands_in ? hz_cell_from_number(NAN) : cell;
}

static inline void note_padding(hz_type_evidence *evidence, hz_slice number) {
    if (number.length > 1 && number.start[0] == '0' && hz_is_digit(number.start[1]))
        evidence->longest_padded = hz_larger(evidence->longest_padded, number.length);
    else
        evidence->shortest_unpadded = hz_smaller(evidence->shortest_unpadded, number.length);
}

static hz_cell_class note(const cell_position *at, const hz_cell *cell) {
    hz_type_evidence *evidence = &at->reader->evidence;
    hz_cell_class cell_class = class_of(cell);
    if (evidence->counts[cell_class]++ == 0) {
        evidence->first[cell_class].place = at->batch->places[at->row];
        show(at, evidence->first[cell_class].text);
    }
    evidence->other_large += cell_class == HZ_CLASS_NUMBER && cell->number >= ordinary_size;
    if (cell_class == HZ_CLASS_WORD || cell_class == HZ_CLASS_PART_DATE) {
        double hash = (double)XXH3_64bits(written(at).start, written(at).length);
        evidence->lowest_word = fmin(evidence->lowest_word, hash);
        evidence->highest_word = fmax(evidence->highest_word, hash);
    }
    return cell_class;
}

/* A status may be coded 1 and 2 under the labels yes and no. */
static double as_status(const cell_position *at, const hz_cell *cell) {
    char buffer[HZ_NUMBER_SIZE];
    hz_slice text = hz_raw_text(at->column, at->row, buffer);
    const char *label = hz_value_labels_find(at->reader->labels, text);
    double answer = hz_read_yes_no(label ? hz_slice_of(label) : text);
    if (!isnan(answer)) return answer;
    if (isfinite(cell->number)) return cell->number;
    return fault(
        at,
        "is not a status. Write 0 or 1, TRUE or FALSE, or yes or no; if it means unknown, list it under data.missing.");
}

static double as_number(const cell_position *at, const hz_cell *cell) {
    hz_column_role role = at->reader->role;
    if (role == HZ_ROLE_STATUS) return as_status(at, cell);
    if (cell->kind == HZ_CELL_LOGICAL && at->reader->inferred.logical) return cell->number;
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

static double date_from_number(const cell_position *at, const hz_cell *cell) {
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

static double date_from_text(const cell_position *at, const hz_cell *cell) {
    if (cell->date_form == HZ_DATE_SHORT_YEAR)
        return fault(at, "has a year of two digits, which leaves the century open. Export dates with four.");
    if (cell->date_form == HZ_DATE_IMPOSSIBLE)
        return fault(at, "is not a day of the calendar. Correct it, or list it under data.missing.");
    if (cell->date_form == HZ_DATE_MONTH && at->reader->role != HZ_ROLE_BIRTH)
        return fault(at, "has no day, which only a date of birth may lack. Give the whole date.");
    double days = at->reader->inferred.order == HZ_DATES_MONTH_FIRST ? cell->date.month_first : cell->date.day_first;
    return isnan(days) ? fault(at, "is not a date in the order that data.date_order gives. Correct one of them.")
                       : days;
}

static double as_date(const cell_position *at, const hz_cell *cell) {
    double days = cell->kind == HZ_CELL_DATE ? date_from_text(at, cell) : date_from_number(at, cell);
    if (!isfinite(days) || (days >= earliest_date && days < latest_date)) return days;
    if (at->reader->open_ended) return NAN;
    return fault(at, "looks like a placeholder, not a real date. List it under data.missing, or correct it.");
}

static double convert_cell(const cell_position *at) {
    hz_cell cell = cell_at(at);
    if (cell.kind == HZ_CELL_MISSING) return NAN;
    note(at, &cell);
    return at->reader->inferred.type == HZ_TYPE_DATE ? as_date(at, &cell) : as_number(at, &cell);
}

static bool fits_name(const cell_position *at, hz_slice text) {
    _Static_assert(HZ_MAX_NAME_BYTES == 1000, "the fault names the limit");
    if (text.length <= HZ_MAX_NAME_BYTES) return true;
    fault(at, "is longer than the limit of 1000 bytes. Check the line's quotes, or shorten it.");
    return false;
}

static void note_numeral(const cell_position *at, hz_slice text) {
    char numeral[HZ_MAX_NAME_BYTES];
    if (at->column->storage != HZ_STORED_TEXT || at->reader->numerals.count > HZ_MAX_LEVELS) return;
    for (size_t i = 0; i < text.length; i++) numeral[i] = (char)(text.start[i] == ',' ? '.' : text.start[i]);
    at->batch->failed |= hz_dictionary_add(&at->reader->numerals, (hz_slice){numeral, text.length}) == HZ_NONE;
}

/* Once there are too many levels the read is bound to fail or be repeated, so further ones are not kept. */
static hz_spelling new_spelling(const cell_position *at, hz_slice text) {
    hz_column_reader *reader = at->reader;
    hz_cell cell = cell_at(at);
    hz_spelling meaning = {NAN, note(at, &cell)};
    if (cell.kind == HZ_CELL_MISSING || reader->levels.count > HZ_MAX_LEVELS) return meaning;
    char buffer[HZ_NUMBER_SIZE];
    bool numeric = cell.number_form == HZ_NUMBER_PLAIN && !hz_looks_like_code(text) && !reader->is_string;
    if (numeric) note_numeral(at, text);
    size_t level = hz_dictionary_add(&reader->levels, numeric ? hz_spell_number(cell.number, buffer) : text);
    at->batch->failed |= level == HZ_NONE;
    meaning.level = (double)level;
    return meaning;
}

static double use_spelling(hz_column_reader *reader, size_t spelling) {
    reader->evidence.counts[reader->meanings[spelling].cell_class]++;
    return reader->meanings[spelling].level;
}

/* `*known` receives the cell's spelling if that was met before, and otherwise HZ_NONE. */
static double convert_level(const cell_position *at, size_t *known) {
    hz_column_reader *reader = at->reader;
    char buffer[HZ_NUMBER_SIZE];
    hz_slice text = hz_raw_text(at->column, at->row, buffer);
    size_t count = reader->spellings.count;
    if ((*known = hz_dictionary_find(&reader->spellings, text)) != HZ_NONE) return use_spelling(reader, *known);
    if (!fits_name(at, text)) {
        hz_cell cell = cell_at(at);
        note(at, &cell); /* the evidence must not depend on the type, or the scans would alternate for ever */
        return NAN;
    }
    hz_spelling meaning = new_spelling(at, text);
    if (count < MOST_SPELLINGS && hz_reserve(&reader->meanings, &reader->meaning_capacity, count + 1, sizeof meaning) &&
        hz_dictionary_add(&reader->spellings, text) == count)
        reader->meanings[count] = meaning;
    return meaning.level;
}

/* Numbers that were met lately are not spelled again. */
static void convert_numbered_levels(cell_position at, double *values) {
    enum { SLOT_BITS = 8 };
    struct {
        uint64_t bits;
        size_t spelling;
    } slots[1 << SLOT_BITS];
    for (size_t slot = 0; slot < HZ_COUNT(slots); slot++) slots[slot].spelling = HZ_NONE;
    for (; at.row < at.batch->rows; at.row++) {
        uint64_t bits;
        memcpy(&bits, &values[at.row], sizeof bits);
        size_t slot = (size_t)((bits ^ bits >> 32) * 0x9E3779B97F4A7C15 >> (64 - SLOT_BITS));
        bool met = slots[slot].spelling != HZ_NONE && slots[slot].bits == bits;
        slots[slot].bits = bits;
        values[at.row] =
            met ? use_spelling(at.reader, slots[slot].spelling) : convert_level(&at, &slots[slot].spelling);
    }
}

static void convert_written_levels(cell_position at, double *values) {
    const hz_slice *texts = at.column->texts;
    for (size_t known = HZ_NONE; at.row < at.batch->rows; at.row++) {
        bool repeated = known != HZ_NONE && hz_slice_is(texts[at.row], texts[at.row - 1]);
        values[at.row] = repeated ? use_spelling(at.reader, known) : convert_level(&at, &known);
    }
}

static hz_slice convert_key(const cell_position *at) {
    char buffer[HZ_NUMBER_SIZE];
    hz_slice text = hz_raw_text(at->column, at->row, buffer);
    bool missing =
        at->reader->missing_codes.spellings.count > 0 ? cell_at(at).kind == HZ_CELL_MISSING : hz_spells_missing(text);
    if (missing || !fits_name(at, text)) return hz_slice_of("");
    bool in_buffer = at->column->storage != HZ_STORED_TEXT;
    if (!in_buffer) {
        hz_slice spelled = hz_spell_identifier(text, at->column->marks, buffer);
        in_buffer = spelled.start != text.start;
        text = spelled;
    }
    if (hz_slice_is_digits(text)) note_padding(&at->reader->evidence, text);
    return in_buffer ? hz_raw_batch_copy(at->batch, text) : text;
}

/* The loops that nearly every cell takes: ordinary numbers. */
static void convert_plain_texts(cell_position at, double *values) {
    int64_t numbers = 0;
    for (; at.row < at.batch->rows; at.row++) {
        hz_slice text = at.column->texts[at.row];
        double *value = &values[at.row];
        if (text.length == 0) {
            *value = NAN;
        } else if (hz_read_number(text, at.column->marks, value) == HZ_NUMBER_PLAIN && fabs(*value) < ordinary_size &&
                   !hz_missing_codes_hold(&at.reader->missing_codes, *value)) {
            numbers++;
            if (text.start[0] == '0') note_padding(&at.reader->evidence, text);
        } else {
            *value = convert_cell(&at);
        }
    }
    at.reader->evidence.counts[HZ_CLASS_NUMBER] += numbers;
}

/* False, with nothing done, if some cell may need more. */
static bool convert_ordinary_numbers(hz_column_reader *reader, double *values, size_t rows) {
    const hz_array_loops *arrays = hz_arrays();
    if (reader->missing_codes.spellings.count > 0) return false;
    size_t numbers = arrays->count_smaller(values, rows, ordinary_size);
    if (numbers < rows && numbers + arrays->count_missing(values, rows) < rows) return false;
    for (size_t row = 0; row < rows; row++) values[row] += 0;
    reader->evidence.counts[HZ_CLASS_NUMBER] += (int64_t)numbers;
    return true;
}

static void convert_plain_numbers(cell_position at, double *values) {
    if (convert_ordinary_numbers(at.reader, values, at.batch->rows)) return;
    int64_t numbers = 0;
    for (size_t row = 0, rows = at.batch->rows; row < rows; row++) {
        double size = fabs(values[row]);
        if (size >= ordinary_size || hz_missing_codes_hold(&at.reader->missing_codes, values[row])) {
            at.row = row;
            values[row] = convert_cell(&at);
        } else {
            values[row] += 0; /* -0 is 0, as in text */
            numbers += !isnan(size);
        }
    }
    at.reader->evidence.counts[HZ_CLASS_NUMBER] += numbers;
}

/* One file may hold the labels of which another holds the codes. A number is always a code. */
static void replace_labels(const hz_value_labels *labels, size_t rows, hz_raw_column *column) {
    for (size_t row = 0; row < rows; row++) {
        hz_slice text = column->texts[row], code = hz_value_labels_code(labels, text);
        if (code.start == text.start || hz_value_labels_find(labels, text)) continue;
        hz_cell_kind kind = hz_cell_from_text(text, column->marks).kind;
        if (kind != HZ_CELL_NUMBER && kind != HZ_CELL_MISSING) column->texts[row] = code;
    }
}

void hz_column_convert(hz_column_reader *reader, hz_raw_batch *batch, hz_raw_column *column) {
    if (column->storage == HZ_STORED_TEXT && reader->labels->codes.count > 0 && reader->role != HZ_ROLE_KEY)
        replace_labels(reader->labels, batch->rows, column);
    cell_position at = {reader, batch, column, 0};
    hz_column_type type = reader->inferred.type;
    bool plain = type == HZ_TYPE_NUMBER && (reader->role != HZ_ROLE_STATUS || reader->labels->codes.count == 0);
    if (plain && column->storage == HZ_STORED_TEXT) {
        convert_plain_texts(at, column->numbers);
    } else if (plain && column->storage == HZ_STORED_NUMBERS) {
        convert_plain_numbers(at, column->numbers);
    } else if (type == HZ_TYPE_KEY) {
        /* An identifier that is a number is spelled once for a run of its rows. */
        for (; at.row < batch->rows; at.row++) {
            bool repeated = column->storage == HZ_STORED_NUMBERS && at.row > 0 &&
                            column->numbers[at.row] == column->numbers[at.row - 1];
            column->texts[at.row] = repeated ? column->texts[at.row - 1] : convert_key(&at);
        }
    } else if (type == HZ_TYPE_LEVELS) {
        (column->storage == HZ_STORED_TEXT ? convert_written_levels : convert_numbered_levels)(at, column->numbers);
    } else {
        for (; at.row < batch->rows; at.row++) column->numbers[at.row] = convert_cell(&at);
    }
}
