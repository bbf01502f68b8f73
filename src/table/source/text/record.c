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

/* From an opening quote to the end of its field; NULL unless the record is still whole. */
static const char *pass_quoted(const hz_splitter *splitter, const char *at, hz_text_record *record) {
    int64_t lines = record->lines;
    for (at++;; at++) {
        at = find_stop(at, '"');
        if (at == splitter->end) {
            record->state = splitter->final ? HZ_RECORD_BAD_QUOTE : HZ_RECORD_UNFINISHED;
            return NULL;
        }
        if (*at != '"') {
            record->lines += *at == '\n' || at[1] != '\n';
        } else if (*++at != '"') {
            break;
        }
    }
    const char *stop = find_stop(at, splitter->separator);
    if (record->lines == lines || skip_blanks(at, splitter->separator) >= stop) return stop;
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

static hz_text_record split_by_field(const hz_splitter *splitter, const char *at) {
    const char separator = splitter->separator;
    hz_text_record record = {.state = HZ_RECORD_WHOLE, .lines = 1};
    for (;; at++) {
        const char *start = at = skip_blanks(at, separator);
        if (separator == ' ' && ends_line(*at)) break;
        at = *at == '"' ? pass_quoted(splitter, at, &record) : find_stop(at, separator);
        if (!at) return record;
        size_t length = (size_t)(at - start);
        if (record.count < splitter->capacity) splitter->fields[record.count] = (hz_slice){start, length};
        record.count++;
        if (length > (*start == '"' ? 2U : *start == end_of_file)) record.needed = record.count;
        if (ends_line(*at)) break;
    }
    if (!(record.next = pass_line_end(splitter, at))) record.state = HZ_RECORD_UNFINISHED;
    return record;
}

hz_text_record hz_split_record(const hz_splitter *splitter, const char *at) {
    if (splitter->separator == ' ') return split_by_field(splitter, at);
    const char *stop = find_stop(at, '"');
    return *stop == '"' ? split_by_field(splitter, at) : split_unquoted(splitter, at, (size_t)(stop - at));
}

static hz_slice undouble_quotes(hz_raw_batch *batch, hz_slice text) {
    char *single = hz_raw_batch_allocate(batch, text.length);
    if (!single) return text;
    size_t length = 0;
    for (size_t i = 0; i < text.length; i++) {
        single[length++] = text.start[i];
        i += text.start[i] == '"' && i + 1 < text.length && text.start[i + 1] == '"';
    }
    return (hz_slice){single, length};
}

hz_slice hz_field_text(hz_raw_batch *batch, hz_slice field) {
    field = hz_slice_trim(field);
    if (field.length < 2 || field.start[field.length - 1] != '"') return hz_raw_batch_clean(batch, field);
    /* ="007" is how an export keeps a spreadsheet from dropping the zeros. */
    size_t opening = field.length > 2 && field.start[0] == '=';
    if (field.start[opening] != '"') return hz_raw_batch_clean(batch, field);
    hz_slice inner = {field.start + opening + 1, field.length - opening - 2};
    return hz_raw_batch_clean(batch, memchr(inner.start, '"', inner.length) ? undouble_quotes(batch, inner) : inner);
}
