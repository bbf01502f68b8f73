#include "table/source/text/record.h"

#include <endian.h>

/* As DOS programs write it. */
static const char end_of_file = '\x1A';

static uint64_t word_at(const char *at) {
    uint64_t word;
    memcpy(&word, at, sizeof word);
    return le64toh(word);
}

/* Sets the top bit of each byte of `word` that equals `c`: eight comparisons in one register (SWAR). */
static uint64_t matches(uint64_t word, char c) {
    const uint64_t ones = 0x0101010101010101, low_bits = 0x7F * ones, differences = word ^ ones * (unsigned char)c;
    return ~(((differences & low_bits) + low_bits) | differences | low_bits);
}

/* Finds a separator or a line end, a word at a time. The line feed after the text stops it. */
static inline const char *find_stop(const char *at, char separator) {
    for (;; at += sizeof(uint64_t)) {
        uint64_t word = word_at(at), stops = matches(word, separator) | matches(word, '\n') | matches(word, '\r');
        if (separator == ' ') stops |= matches(word, '\t');
        if (stops != 0) return at + __builtin_ctzll(stops) / 8;
    }
}

/* A bit for each separator among the first `length` bytes, at most 64. The product gathers a word's eight top bits. */
static uint64_t separator_bits(const char *at, size_t length, char separator) {
    uint64_t bits = 0;
    for (size_t i = 0; i < length; i += sizeof(uint64_t))
        bits |= (matches(word_at(at + i), separator) >> 7) * 0x0102040810204080 >> 56 << i;
    return length < 64 ? bits & ((UINT64_C(1) << length) - 1) : bits;
}

static const char *skip_blanks(const char *at, char separator) {
    while (*at == ' ' || (*at == '\t' && separator != '\t')) at++;
    return at;
}

static bool ends_line(char c) {
    return c == '\n' || c == '\r';
}

/* `at` is at a line end. */
static const char *pass_line_end(const hz_splitter *splitter, const char *at) {
    if (!splitter->final && at + (*at == '\r') >= splitter->end) return NULL;
    if (at == splitter->end) return at;
    return at + 1 + (at[0] == '\r' && at + 1 < splitter->end && at[1] == '\n');
}

const char *hz_next_line(const hz_splitter *splitter, const char *at) {
    return pass_line_end(splitter, find_stop(at, '\n'));
}

/* How a record's quotes are read, and what that showed. */
typedef struct quoting {
    bool backslashes;   /* \" is a quote within the field, as R's write.table has it; otherwise only "" is */
    bool met_backslash; /* a backslash stood before a quote */
    bool irregular;     /* text follows a closing quote, or a field ends with a quote that it did not start with */
} quoting;

/* From an opening quote to the end of its field; NULL unless the record is still whole. */
static const char *pass_quoted(const hz_splitter *splitter, const char *at, quoting *quotes, hz_text_record *record) {
    int64_t lines = record->lines;
    for (at++;; at++) {
        at = find_stop(at, '"');
        if (at == splitter->end) {
            record->state = splitter->final ? HZ_RECORD_BAD_QUOTE : HZ_RECORD_UNFINISHED;
            return NULL;
        }
        if (*at != '"') {
            record->lines += *at == '\n' || at[1] != '\n';
            continue;
        }
        bool escaped = at[-1] == '\\';
        quotes->met_backslash |= escaped;
        if (!(escaped && quotes->backslashes) && *++at != '"') break;
    }
    const char *stop = find_stop(at, splitter->separator);
    bool at_stop = skip_blanks(at, splitter->separator) >= stop;
    quotes->irregular |= !at_stop;
    if (record->lines == lines || at_stop) return stop;
    record->state = HZ_RECORD_BAD_QUOTE;
    return NULL;
}

/* Most lines have no quotes. The lengths of fields are too irregular to predict, so this takes no branch on them. */
static hz_text_record split_unquoted(const hz_splitter *splitter, const char *line, size_t length) {
    const char separator = splitter->separator;
    hz_slice *fields = splitter->fields;
    size_t last = 0, start = 0, capacity = splitter->capacity;
    for (size_t at = 0; at < length; at += 64)
        for (uint64_t bits = separator_bits(line + at, hz_smaller(length - at, 64), separator); bits;
             bits &= bits - 1) {
            size_t end = at + (size_t)__builtin_ctzll(bits);
            if (last < capacity) fields[last] = (hz_slice){line + start, end - start};
            last++;
            start = end + 1;
        }
    if (last < capacity) fields[last] = (hz_slice){line + start, length - start};
    hz_text_record record = {.next = pass_line_end(splitter, line + length), .count = last + 1, .lines = 1};
    for (; length > 0; length--) {
        char c = line[length - 1];
        if (c != separator && c != ' ' && c != '\t' && c != end_of_file) break;
        last -= c == separator;
    }
    record.needed = length > 0 ? last + 1 : 0;
    record.state = record.next ? HZ_RECORD_WHOLE : HZ_RECORD_UNFINISHED;
    return record;
}

static hz_text_record split_by_field(const hz_splitter *splitter, const char *at, quoting *quotes) {
    const char separator = splitter->separator;
    hz_text_record record = {.state = HZ_RECORD_WHOLE, .lines = 1};
    for (;; at++) {
        const char *start = at = skip_blanks(at, separator);
        if (separator == ' ' && ends_line(*at)) break;
        at = *at == '"' ? pass_quoted(splitter, at, quotes, &record) : find_stop(at, separator);
        if (!at) return record;
        size_t length = (size_t)(at - start);
        quotes->irregular |= length > 0 && *start != '"' && at[-1] == '"';
        if (record.count < splitter->capacity) splitter->fields[record.count] = (hz_slice){start, length};
        record.count++;
        if (length > (*start == '"' ? 2U : *start == end_of_file)) record.needed = record.count;
        if (ends_line(*at)) break;
    }
    if (!(record.next = pass_line_end(splitter, at))) record.state = HZ_RECORD_UNFINISHED;
    return record;
}

/* RFC 4180 comes first, so that "C:\data\" is a folder. Backslashes escape quotes only where that mends the record. */
static hz_text_record split_quoted(const hz_splitter *splitter, const char *at) {
    quoting plain = {0}, escaping = {.backslashes = true};
    hz_text_record record = split_by_field(splitter, at, &plain);
    if (!plain.met_backslash || (record.state == HZ_RECORD_WHOLE && record.lines == 1 && !plain.irregular))
        return record;
    record = split_by_field(splitter, at, &escaping);
    return record.state != HZ_RECORD_BAD_QUOTE && !escaping.irregular ? record : split_by_field(splitter, at, &plain);
}

hz_text_record hz_split_record(const hz_splitter *splitter, const char *at) {
    if (splitter->separator == ' ') return split_quoted(splitter, at);
    const char *stop = find_stop(at, '"');
    return *stop == '"' ? split_quoted(splitter, at) : split_unquoted(splitter, at, (size_t)(stop - at));
}

/* A line split at every separator, whether or not it is within quotes. */
typedef struct line_shape {
    size_t fields, values; /* the latter are numbers or dates */
    bool starts_with_value;
} line_shape;

static line_shape shape_of(const char *at, char separator) {
    line_shape shape = {0};
    for (const char *stop;; at = stop + 1) {
        at = skip_blanks(at, separator);
        if (separator == ' ' && ends_line(*at)) return shape;
        stop = find_stop(at, separator);
        hz_slice text = hz_slice_trim((hz_slice){at, (size_t)(stop - at)});
        hz_cell_kind kind = hz_cell_from_text(text, (hz_marks){0}).kind;
        bool value = kind == HZ_CELL_NUMBER || kind == HZ_CELL_DATE;
        if (shape.fields++ == 0) shape.starts_with_value = value;
        shape.values += value;
        if (ends_line(*stop)) return shape;
    }
}

bool hz_record_joins_rows(const hz_splitter *splitter, const char *at, const hz_text_record *record) {
    const char *last_line = at;
    for (int64_t line = 1; line < record->lines; line++) last_line = hz_next_line(splitter, last_line);
    line_shape first = shape_of(at, splitter->separator), last = shape_of(last_line, splitter->separator);
    return first.fields >= record->count && last.fields >= record->count && last.values > 0 &&
           2 * last.values >= first.values && first.starts_with_value == last.starts_with_value;
}

static bool has_only_doubled_quotes(hz_slice text) {
    for (size_t i = 0; i < text.length; i++)
        if (text.start[i] == '"' && (++i == text.length || text.start[i] != '"')) return false;
    return true;
}

static hz_slice unescape_quotes(hz_raw_batch *batch, hz_slice text) {
    char *plain = hz_raw_batch_allocate(batch, text.length), escape = has_only_doubled_quotes(text) ? '"' : '\\';
    if (!plain) return text;
    size_t length = 0;
    for (size_t i = 0; i < text.length; i++) {
        i += (text.start[i] == escape || text.start[i] == '"') && i + 1 < text.length && text.start[i + 1] == '"';
        plain[length++] = text.start[i];
    }
    return (hz_slice){plain, length};
}

hz_slice hz_field_text(hz_raw_batch *batch, hz_slice field) {
    field = hz_slice_trim(field);
    if (field.length < 2 || field.start[field.length - 1] != '"') return hz_raw_batch_clean(batch, field);
    /* ="007" is how an export keeps a spreadsheet from dropping the zeros. */
    size_t opening = field.length > 2 && field.start[0] == '=';
    if (field.start[opening] != '"') return hz_raw_batch_clean(batch, field);
    hz_slice inner = {field.start + opening + 1, field.length - opening - 2};
    return hz_raw_batch_clean(batch, memchr(inner.start, '"', inner.length) ? unescape_quotes(batch, inner) : inner);
}
