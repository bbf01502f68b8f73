#include "table/source/record.h"

/* Finds the first of three bytes, a word at a time. The text ends with a line feed, which is one of them. */
static const char *find_stop(const char *at, const char *end, char separator) {
    const uint64_t ones = 0x0101010101010101, highs = 0x8080808080808080;
    for (uint64_t word; __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__ && end - at >= 8; at += 8) {
        memcpy(&word, at, sizeof word);
        uint64_t others = word ^ ones * (unsigned char)separator;
        uint64_t stops = (((others - ones) & ~others) | ((word - ones * ('\r' + 1)) & ~word)) & highs;
        if (stops == 0) continue;
        at += __builtin_ctzll(stops) / 8;
        break;
    }
    while (*at != separator && *at != '\n' && *at != '\r' && (*at != '\t' || separator != ' ')) at++;
    return at;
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
    return pass_line_end(splitter, find_stop(at, splitter->end, '\n'));
}

/* From an opening quote to the end of its field; NULL unless the record is still whole. */
static const char *pass_quoted(const hz_splitter *splitter, const char *at, hz_text_record *record) {
    int64_t lines = record->lines;
    for (at++;; at++) {
        at = find_stop(at, splitter->end, '"');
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
    const char *stop = find_stop(at, splitter->end, splitter->separator);
    if (record->lines == lines || skip_blanks(at, splitter->separator) >= stop) return stop;
    record->state = HZ_RECORD_BAD_QUOTE;
    return NULL;
}

hz_text_record hz_split_record(const hz_splitter *splitter, const char *at) {
    static const char end_of_file = '\x1A'; /* as DOS programs write it */
    const char separator = splitter->separator;
    hz_text_record record = {.state = HZ_RECORD_WHOLE, .lines = 1};
    for (;; at++) {
        const char *start = at = skip_blanks(at, separator);
        if (separator == ' ' && ends_line(*at)) break;
        at = *at == '"' ? pass_quoted(splitter, at, &record) : find_stop(at, splitter->end, separator);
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

static hz_slice undouble_quotes(hz_raw_batch *batch, hz_slice text) {
    char *single = hz_raw_batch_room(batch, text.length);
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
