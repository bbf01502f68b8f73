#include "table/source/text/dialect.h"

#include <inttypes.h>
#include <math.h>

enum { SAMPLED_ROWS = 200, FEWEST_FIXED_ROWS = 4, SHORTEST_FIXED_ROW = 12, FEWEST_IDENTIFIERS = 8 };

/* A row that is not empty. */
typedef struct row {
    const char *start;
    int64_t line;
    hz_text_record record;
    size_t words, values; /* its fields that hold text, and those that hold numbers or dates */
} row;

/* The start of the file, split by one separator. */
typedef struct trial_split {
    char separator;
    row rows[SAMPLED_ROWS];
    size_t count;
    size_t width;  /* the usual number of fields */
    size_t header; /* HZ_NONE if no row looks like one */
    double consistency;
} trial_split;

typedef struct detector {
    hz_data_source *source;
    hz_slice sample;
    hz_splitter splitter;
    hz_raw_batch *arena;
    trial_split best, trial;
} detector;

static hz_slice text_of(detector *d, size_t field) {
    return hz_field_text(d->arena, d->splitter.fields[field]);
}

static void count_cells(detector *d, row *r) {
    for (size_t i = 0; i < hz_smaller(r->record.needed, d->splitter.capacity); i++) {
        hz_cell_kind kind = hz_cell_from_text(text_of(d, i), (hz_marks){0}).kind;
        r->words += kind == HZ_CELL_WORD;
        r->values += kind != HZ_CELL_WORD && kind != HZ_CELL_MISSING;
    }
    hz_raw_batch_empty(d->arena);
}

static void list_rows(detector *d, trial_split *s) {
    int64_t line = 1;
    for (const char *at = d->sample.start; at < d->splitter.end && s->count < SAMPLED_ROWS;) {
        hz_text_record record = hz_split_record(&d->splitter, at);
        if (record.state != HZ_RECORD_WHOLE) return;
        if (record.needed > 0) {
            s->rows[s->count] = (row){.start = at, .line = line, .record = record};
            count_cells(d, &s->rows[s->count++]);
        }
        line += record.lines;
        at = record.next;
    }
}

static size_t rows_of_width(const trial_split *s, size_t width) {
    size_t count = 0;
    for (size_t i = 0; i < s->count; i++) count += s->rows[i].record.count == width;
    return count;
}

/* Among rows with numbers or dates, if there are any, so that a long title has no say. */
static size_t usual_width(const trial_split *s) {
    size_t width = 1, most = 0;
    for (size_t i = 0; i < s->count; i++) {
        size_t candidate = s->rows[i].record.count, votes = 0;
        for (size_t j = 0; j < s->count && candidate > 1; j++) {
            const row *r = &s->rows[j];
            if (r->record.count == candidate) votes += r->values * 4 >= candidate ? 8 : 1;
        }
        if (votes > 0 && votes >= most) {
            most = votes;
            width = candidate;
        }
    }
    return width;
}

/* R leaves its row names out of the header, and a spreadsheet pads a title with empty fields. */
static bool could_be_header(const trial_split *s, const row *r) {
    size_t filled = r->words + r->values, widest = 0;
    for (size_t i = 0; i < s->count; i++) widest = hz_larger(widest, s->rows[i].record.needed);
    bool full = 2 * filled + (r->record.needed == widest) > hz_smaller(s->width, widest);
    return r->record.count + 1 >= s->width && full && r->words > 0 && r->words >= r->values;
}

/* A title may happen to have as many fields as the table; then a better header follows it. */
static bool is_title(const trial_split *s, const row *r, const row *next) {
    if (next->values > 0 || s->rows[s->count - 1].values == 0 || !could_be_header(s, next)) return false;
    return s->separator == ' ' || r->start[0] == '#' || r->values > 0 || r->words < next->words ||
           r->record.needed > s->width;
}

static size_t find_header(const trial_split *s) {
    size_t header = HZ_NONE;
    for (size_t i = 0; i < s->count; i++) {
        const row *r = &s->rows[i];
        if (header == HZ_NONE ? could_be_header(s, r) : is_title(s, &s->rows[header], r)) {
            header = i;
        } else if (r->record.count == s->width && (header != HZ_NONE || r->values > r->words + 1)) {
            break;
        }
    }
    return header;
}

/* The right separator gives rows of one width, whose fields are mostly numbers and dates, under a header:
 *   consistency = share of rows of the usual width + share of cells that are numbers or dates + 1/2 for a header. */
static double consistency(const trial_split *s) {
    double values = 0, filled = 1;
    for (size_t i = 0; i < s->count; i++) {
        values += (double)s->rows[i].values;
        filled += (double)(s->rows[i].values + s->rows[i].words);
    }
    if (s->width == 1 || s->count == 0) return 0;
    return (double)rows_of_width(s, s->width) / (double)s->count + values / filled + (s->header != HZ_NONE) / 2.0;
}

static void choose_separator(detector *d) {
    static const char by_preference[] = "\t;|, ";
    const char given[] = {d->source->data->options.separator, '\0'};
    double preference_penalty = 0;
    d->best.consistency = -INFINITY;
    for (const char *separator = given[0] ? given : by_preference; *separator; separator++) {
        trial_split *s = &d->trial;
        s->separator = d->splitter.separator = *separator;
        s->count = 0;
        list_rows(d, s);
        s->width = usual_width(s);
        s->header = find_header(s);
        s->consistency = consistency(s) - preference_penalty;
        if (s->consistency > d->best.consistency) d->best = *s;
        preference_penalty += 0.02;
    }
    d->splitter.separator = d->best.separator;
}

typedef enum row_names { NO_ROW_NAMES, QUOTED_ROW_NAMES, UNQUOTED_ROW_NAMES, DOUBTFUL_ROW_NAMES } row_names;

/* Whether the last two fields of the row that was just split may be one cell: "Doe, J", "secondary school", or a date
 * and its time. */
static bool ends_with_split_cell(detector *d, size_t count) {
    hz_slice last = d->splitter.fields[count - 1];
    if (d->splitter.separator == '\t' || hz_cell_from_text(text_of(d, count - 1), (hz_marks){0}).kind != HZ_CELL_WORD)
        return false;
    bool spaced = d->splitter.separator != ' ' && (last.start[0] == ' ' || last.start[-1] == ' ');
    hz_cell_kind before = hz_cell_from_text(text_of(d, count - 2), (hz_marks){0}).kind;
    return spaced || before == HZ_CELL_WORD || before == HZ_CELL_DATE;
}

/* A header that is one name short lacks that of R's row names, unless the rows merely end with a separator, or their
 * last cell holds one. Row names are distinct, and every row has one. R quotes them by default, and identifiers in
 * ascending order often follow them. */
static row_names find_row_names(detector *d) {
    const trial_split *s = &d->best;
    const row *header = &s->rows[s->header];
    if (header->record.count + 1 != s->width || s->header + 1 == s->count) return NO_ROW_NAMES;
    hz_dictionary seen = {0};
    size_t rows = 0, short_rows = 0, quoted = 0, ascending = 0, split = 0;
    double first = NAN, last = -INFINITY;
    bool last_used = strncmp(header[1].start, "\"1\"", 3) == 0;
    for (const row *r = header + 1; r < s->rows + s->count; r++) {
        hz_text_record record = hz_split_record(&d->splitter, r->start);
        short_rows += record.count + 1 == s->width;
        if (record.count != s->width) continue;
        const hz_slice *fields = d->splitter.fields;
        last_used |= record.needed == s->width;
        d->arena->failed |= hz_dictionary_add(&seen, fields[0]) == HZ_NONE;
        quoted += fields[0].start[0] == '"';
        double second = hz_slice_is_digits(fields[1]) ? hz_cell_from_text(fields[1], (hz_marks){0}).number : NAN;
        ascending += second >= last;
        last = second;
        if (rows == 0) first = second;
        split += s->width <= d->splitter.capacity && ends_with_split_cell(d, s->width);
        rows++;
    }
    bool distinct = seen.count == rows;
    hz_dictionary_clear(&seen);
    if (!last_used || !distinct) return NO_ROW_NAMES;
    if (quoted == rows) return QUOTED_ROW_NAMES;
    if (ascending == rows && last - first >= FEWEST_IDENTIFIERS && rows >= FEWEST_IDENTIFIERS)
        return UNQUOTED_ROW_NAMES;
    return short_rows > 1 ? NO_ROW_NAMES : 2 * split > rows ? DOUBTFUL_ROW_NAMES : UNQUOTED_ROW_NAMES;
}

static hz_status add_row_names(detector *d, row_names names, hz_error *error) {
    hz_data_source *source = d->source;
    const trial_split *s = &d->best;
    if (names == DOUBTFUL_ROW_NAMES)
        return HZ_REFUSE(
            error,
            "%s, line %" PRId64
            ": has %zu fields where the header has %zu. Either the last column holds the separator (%s), or the first "
            "has row names. Put quotes around the last column's text, or add a name for the first to the header.",
            source->name, s->rows[s->header + 1].line, s->width, s->width - 1, hz_separator_name(s->separator));
    if (names == UNQUOTED_ROW_NAMES)
        HZ_TRY(hz_source_announce(source, error,
                                  "the header is one name short, so the first field of each row is taken for a row "
                                  "name, as R writes them. If another column lacks its name, add it."));
    hz_field *field;
    return hz_add_field(source, hz_slice_of("row_names"), &field, error);
}

static size_t longest_run_of_spaces(const char *at, const char *end) {
    size_t longest = 0;
    for (size_t run = 0; at < end; at++) longest = hz_larger(longest, run = *at == ' ' ? run + 1 : 0);
    return longest;
}

/* Whether the rows from number `first` on have one length, and no separator but spaces that pad them. */
static bool has_fixed_width(const trial_split *s, size_t first) {
    if (s->count < first + FEWEST_FIXED_ROWS || (s->separator != ' ' && s->width > 1)) return false;
    const row *start = &s->rows[first], *last = &s->rows[s->count - 1];
    ptrdiff_t length = start->record.next - start->start;
    for (const row *r = start; r < last; r++)
        if (r->record.next - r->start != length) return false;
    return s->width == 1 ? length > SHORTEST_FIXED_ROW : longest_run_of_spaces(start->start, last->start) > 1;
}

static hz_status read_header(detector *d, hz_dialect *dialect, hz_error *error) {
    hz_data_source *source = d->source;
    const row *header = &d->best.rows[d->best.header];
    hz_field *field;
    row_names names = find_row_names(d);
    if (names != NO_ROW_NAMES) HZ_TRY(add_row_names(d, names, error));
    hz_split_record(&d->splitter, header->start);
    for (size_t i = 0; i < hz_smaller(header->record.needed, d->splitter.capacity); i++) {
        hz_slice name = text_of(d, i);
        HZ_TRY(hz_add_field(source, i == 0 && name.length == 0 ? hz_slice_of("row_names") : name, &field, error));
    }
    source->recoded = d->arena->recoded;
    for (size_t i = 0; i < source->field_count; i++) source->fields[i].storage = HZ_STORED_TEXT;
    dialect->separator = d->best.separator;
    dialect->data_start = header->record.next - d->sample.start;
    dialect->header_lines = header->line + header->record.lines - 1;
    dialect->most_fields = header->record.count + (names != NO_ROW_NAMES);
    dialect->fixed_width = has_fixed_width(&d->best, d->best.header + 1);
    source->guessed = d->best.header > 0;
    hz_text_printf(&source->description, ", separator: %s", hz_separator_name(dialect->separator));
    if (header->line > 1) hz_text_printf(&source->description, ", header on line %" PRId64, header->line);
    if (names != NO_ROW_NAMES) hz_text_add(&source->description, ", row names");
    return HZ_OK;
}

/* The numbers of a column that can be read in only one way: with a point [0], or with a comma [1]. */
typedef struct votes {
    size_t count[2];
    bool grouped[2];
    size_t quoted, unquoted; /* of all its numbers, but those whose comma may have needed the quotes */
} votes;

/* Counts a number that can be read with only one of the marks. */
static void vote(hz_slice text, votes *column, votes *file) {
    if (!memchr(text.start, '.', text.length) && !memchr(text.start, ',', text.length)) return;
    double value;
    hz_number_form point = hz_read_number(text, (hz_marks){'.', true}, &value);
    hz_number_form comma = hz_read_number(text, (hz_marks){',', true}, &value);
    if ((point == HZ_NUMBER_OTHER_MARK) == (comma == HZ_NUMBER_OTHER_MARK)) return;
    size_t mark = point == HZ_NUMBER_OTHER_MARK;
    column->count[mark]++;
    file->count[mark]++;
    column->grouped[mark] |= (mark ? comma : point) == HZ_NUMBER_GROUPED;
}

static void count_quoting(hz_slice field, hz_slice text, votes *column, votes *file) {
    double value;
    if (column->unquoted > 0 || hz_read_number(text, (hz_marks){.decimal = '.'}, &value) != HZ_NUMBER_PLAIN) return;
    bool quoted = field.start[0] == '"' || field.start[0] == '=';
    column->quoted += quoted;
    column->unquoted += !quoted;
    file->unquoted += !quoted;
}

static hz_marks majority_marks(const votes *cast, char otherwise) {
    if (cast->count[0] + cast->count[1] == 0) return (hz_marks){.decimal = otherwise};
    size_t mark = cast->count[1] > cast->count[0];
    return (hz_marks){mark ? ',' : '.', cast->grouped[mark] && cast->count[1 - mark] == 0};
}

/* Each column has the mark that its own numbers show, or else the file's. Semicolons are the custom where decimals have
 * a comma, so with them a point is not taken for granted. */
static hz_status detect_marks(detector *d, hz_dialect *dialect, hz_error *error) {
    hz_data_source *source = d->source;
    votes file = {0}, *columns = HZ_NEW(votes, source->field_count);
    if (!columns) return HZ_NO_MEMORY(error);
    const char *first = d->sample.start + dialect->data_start, *at = first;
    size_t rows = 0;
    for (hz_text_record record; at < d->splitter.end; at = record.next, rows++) {
        if ((record = hz_split_record(&d->splitter, at)).state != HZ_RECORD_WHOLE) break;
        if (record.count < source->field_count || record.needed > dialect->most_fields) continue;
        for (size_t i = 0; i < source->field_count; i++) {
            hz_slice text = text_of(d, i);
            vote(text, &columns[i], &file);
            count_quoting(d->splitter.fields[i], text, &columns[i], &file);
        }
        hz_raw_batch_empty(d->arena);
    }
    dialect->row_bytes = rows > 0 ? (double)(at - first) / (double)rows : 1;
    char given = source->data->options.decimal,
         usual = majority_marks(&file, dialect->separator == ';' ? '\0' : '.').decimal;
    for (size_t i = 0; i < source->field_count && !given; i++)
        source->fields[i].marks = majority_marks(&columns[i], usual);
    /* R and pandas quote a column of codes, and no other numbers. */
    for (size_t i = 0; i < source->field_count; i++)
        source->fields[i].is_string =
            columns[i].quoted > 0 && columns[i].unquoted + columns[i].count[1] == 0 && file.unquoted > 0;
    source->guessed |= !given && usual == ',';
    if ((given ? given : usual) == ',') hz_text_add(&source->description, ", decimal commas");
    free(columns);
    return HZ_OK;
}

static hz_status refuse_headless(const detector *d, hz_error *error) {
    const char *name = d->source->name;
    if (hz_slice_trim(d->sample).length == 0) return HZ_REFUSE(error, "%s: is empty. Export the data again.", name);
    if (has_fixed_width(&d->best, 0))
        return HZ_REFUSE(error,
                         "%s: seems to have columns of fixed width and no header, which hazfit does not read. Read it "
                         "with its layout in your statistical package, and save it as CSV.",
                         name);
    if (d->best.count > 0)
        return HZ_REFUSE(error,
                         "%s: no header was found (separator: %s). Put a row of column names above the data, "
                         "or give --separator.",
                         name, hz_separator_name(d->best.separator));
    return HZ_REFUSE(error,
                     "%s: its first line has no fields, leaves a quote open, or is longer than the limit of %d MB. "
                     "Check that the file is a table.",
                     name, HZ_MAX_LINE_BYTES >> 20);
}

static hz_status detect(detector *d, hz_dialect *dialect, hz_error *error) {
    choose_separator(d);
    if (d->best.header == HZ_NONE || (d->best.width == 1 && has_fixed_width(&d->best, 0)))
        return refuse_headless(d, error);
    d->arena->recoded = false;
    HZ_TRY(read_header(d, dialect, error));
    HZ_TRY(detect_marks(d, dialect, error));
    return d->arena->failed ? HZ_NO_MEMORY(error) : HZ_OK;
}

hz_status hz_dialect_detect(hz_data_source *source, hz_slice sample, bool whole, hz_dialect *dialect, hz_error *error) {
    size_t capacity = hz_smaller(sample.length, HZ_MAX_COLUMNS) + 1;
    hz_slice *fields = hz_uninitialized(capacity, sizeof(hz_slice));
    detector d = {
        .source = source,
        .sample = sample,
        .splitter = {.end = sample.start + sample.length, .final = whole, .fields = fields, .capacity = capacity},
        .arena = hz_raw_batch_create(0, 0)};
    hz_status status = fields && d.arena ? detect(&d, dialect, error) : HZ_NO_MEMORY(error);
    hz_raw_batch_free(d.arena);
    free(fields);
    return status;
}
