/* Delimited text. A rank reads the records that start in its range of bytes. A line end may lie inside quotes, so it
 * can only guess where the first one starts; afterwards each guess is checked against where the rank before it stopped.
 */
#include "parallel/collective.h"
#include "table/source/decompress.h"
#include "table/source/text/dialect.h"
#include "table/source/text/stream.h"

#include <math.h>

enum { SAMPLE_LINES = 32, DAMAGED_ZEROS = 256, TEXT_BYTES_A_CONTROL = 50, MOST_GUESSES = 100 };

typedef struct text_file {
    hz_dialect dialect;
    int64_t known_start; /* of this rank's first record, once a guess has been corrected */
    /* What the last scan did. */
    int64_t range_start, start, stop, lines;
    const char *fatal_fault; /* why it could not go past the line after those */
} text_file;

/* A window on the stream. */
typedef struct window {
    hz_stream *stream;
    char *buffer;
    size_t capacity;
    int64_t offset; /* of the buffer */
    const char *at;
    hz_splitter splitter;
    bool ascii;
    const char *zero; /* the first zero byte, or NULL */
} window;

static const char too_long[] = ": the line is longer than the limit of 4 MB, or a quote in it is never closed. "
                               "Correct the line, or export fewer columns.";
static const char bad_quote[] = ": a quote opens here and is not closed at the end of a field, so the rows after it "
                                "cannot be told apart. Correct the quotes; if the file is truncated, copy it again.";
static const char stray_quote[] =
    ": a quote opens here and closes on a later line, and the lines that it joins look like rows of their own, which "
    "would be lost. Remove the stray quotes, or export the file with every text in quotes.";
static const char zero_byte[] = ": holds a NUL byte, which text does not. Remove it, as with tr -d '\\000'.";
static const char zero_run[] = ": holds a run of zero bytes, so the file is corrupt. Copy or export it again.";
_Static_assert(HZ_MAX_LINE_BYTES == 4 << 20, "too_long names the limit");

static hz_status open_window(const hz_data_source *source, int64_t offset, window *w, hz_error *error) {
    if (!hz_reserve(&w->buffer, &w->capacity, HZ_TEXT_PADDING, 1)) return HZ_NO_MEMORY(error);
    w->at = w->splitter.end = w->buffer;
    HZ_TRY(hz_stream_open(source->path, source->name, source->data->options.encoding, &w->stream, error));
    return hz_stream_skip(w->stream, offset, &w->offset, error);
}

static void close_window(window *w) {
    hz_stream_close(w->stream);
    free(w->buffer);
    free(w->splitter.fields);
}

static size_t unread(const window *w) {
    return (size_t)(w->splitter.end - w->at);
}

static int64_t position(const window *w) {
    return w->offset + (w->at - w->buffer);
}

/* Keeps what is unread, and reads on. */
static hz_status slide(window *w, hz_error *error) {
    size_t kept = unread(w), got;
    w->offset = position(w);
    memmove(w->buffer, w->at, kept);
    if (!hz_reserve(&w->buffer, &w->capacity, kept + HZ_READ_BYTES + HZ_TEXT_PADDING, 1)) return HZ_NO_MEMORY(error);
    w->at = w->buffer;
    HZ_TRY(hz_stream_read(w->stream, w->buffer + kept, HZ_READ_BYTES, &got, error));
    memset(w->buffer + kept + got, '\n', HZ_TEXT_PADDING);
    w->splitter.end = w->buffer + kept + got;
    w->splitter.final = got < HZ_READ_BYTES;
    w->ascii = hz_slice_is_ascii((hz_slice){w->buffer, kept + got});
    w->zero = memchr(w->buffer, '\0', kept + got);
    return HZ_OK;
}

static bool holds_enough_lines(const window *w) {
    const char *at = w->at;
    for (int lines = 0; at && lines < SAMPLE_LINES; lines++) at = hz_next_line(&w->splitter, at);
    return at != NULL;
}

/* A failed disk or transfer leaves whole sectors of zeros; a database export leaves a few in its text. */
static const char *zero_fault(const window *w) {
    const char *at = w->zero;
    while (at < w->splitter.end && *at == '\0' && at - w->zero < DAMAGED_ZEROS) at++;
    return at - w->zero == DAMAGED_ZEROS ? zero_run : zero_byte;
}

/* For a sample that holds a zero byte. */
static hz_status refuse_binary(const hz_data_source *source, const window *w, hz_error *error) {
    size_t controls = 0;
    int64_t line = 1;
    for (const char *at = w->at; at < w->splitter.end; at++) {
        controls += *at > '\0' && *at < ' ' && *at != '\t' && *at != '\n' && *at != '\r';
        line += at < w->zero && (*at == '\n' || (*at == '\r' && at[1] != '\n'));
    }
    if (line > 1 && controls * TEXT_BYTES_A_CONTROL < unread(w))
        return hz_place_refuse(&source->data->paths, hz_line_place(source->number, line), zero_fault(w), error);
    return HZ_REFUSE(error,
                     "%s: holds NUL bytes, so it is not text, and it is in no other format that hazfit knows. Save the "
                     "table as CSV.",
                     source->name);
}

static hz_status read_start(hz_data_source *source, window *w, hz_error *error) {
    text_file *file = source->state;
    HZ_TRY(open_window(source, 0, w, error));
    do HZ_TRY(slide(w, error));
    while (!holds_enough_lines(w) && unread(w) <= HZ_MAX_LINE_BYTES);
    hz_text_add(&source->description, "delimited text");
    hz_stream_describe(w->stream, &source->description);
    hz_status status =
        w->zero ? refuse_binary(source, w, error)
                : hz_dialect_detect(source, (hz_slice){w->at, unread(w)}, w->splitter.final, &file->dialect, error);
    if (status != HZ_OK) HZ_TRY(hz_stream_verify(w->stream, error));
    return status;
}

static hz_status open_text(hz_data_source *source, hz_error *error) {
    if (!(source->state = HZ_NEW(text_file, 1))) return HZ_NO_MEMORY(error);
    window w = {0};
    hz_status status = read_start(source, &w, error);
    close_window(&w);
    return status;
}

static hz_status share_text(hz_context *context, hz_data_source *source) {
    const hz_dialect *dialect = &((text_file *)source->state)->dialect;
    window w = {0};
    hz_status status = hz_is_root(context) ? open_window(source, INT64_MAX, &w, &context->error) : HZ_OK;
    source->rows = (int64_t)ceil((double)(w.offset - dialect->data_start) / dialect->row_bytes);
    close_window(&w);
    hz_broadcast(context, &source->rows, sizeof source->rows);
    return hz_agree(context, status);
}

static int64_t offset_of(const hz_dialect *dialect, int64_t row) {
    return row == INT64_MAX ? row : dialect->data_start + (int64_t)((double)row * dialect->row_bytes);
}

static bool fits_header(const hz_data_source *source, const hz_text_record *record) {
    const text_file *file = source->state;
    return record->count >= source->field_count && record->needed <= file->dialect.most_fields;
}

/* From the byte before a range to the first line that looks like a row. */
static hz_status guess_start(const hz_data_source *source, window *w, hz_error *error) {
    for (int guesses = 0; guesses < MOST_GUESSES;) {
        const char *line = hz_next_line(&w->splitter, w->at);
        if (!line) {
            if (unread(w) > HZ_MAX_LINE_BYTES) break;
            HZ_TRY(slide(w, error));
            continue;
        }
        hz_text_record record = hz_split_record(&w->splitter, w->at = line);
        if (record.state == HZ_RECORD_UNFINISHED) break;
        if (record.state == HZ_RECORD_WHOLE && (record.needed == 0 || fits_header(source, &record))) break;
        guesses++;
    }
    return HZ_OK;
}

/* The first field is the only one whose column is certain. */
static void add_misfit(const hz_data_source *source, const window *w, const hz_text_record *record,
                       hz_raw_batch *batch) {
    const hz_dialect *dialect = &((const text_file *)source->state)->dialect;
    size_t row = batch->rows - 1;
    const char *plural = record->count == 1 ? "" : "s";
    if (dialect->fixed_width)
        hz_raw_batch_fault(
            batch, row,
            ": has %zu field%s where the header has %zu. The file seems to have columns of fixed width, which hazfit "
            "reads only if spaces part them and no cell is blank or has several words. Save the table as CSV.",
            record->count, plural, source->field_count);
    else
        hz_raw_batch_fault(
            batch, row,
            ": has %zu field%s where the header has %zu. Correct the line, and put quotes around text that "
            "holds the separator (%s); if the file is truncated, copy it again.",
            record->count, plural, source->field_count, hz_separator_name(dialect->separator));
    for (size_t c = 0; c < batch->column_count; c++)
        batch->columns[c].texts[row] =
            source->chosen[c] == 0 && record->count > 1 ? hz_field_text(batch, w->splitter.fields[0]) : hz_slice_of("");
}

static void add_row(const hz_data_source *source, const window *w, const hz_text_record *record, hz_raw_batch *batch) {
    const text_file *file = source->state;
    size_t row = batch->rows++;
    batch->places[row] = hz_line_place(source->number, file->dialect.header_lines + file->lines + 1);
    if (!fits_header(source, record)) {
        add_misfit(source, w, record, batch);
        return;
    }
    for (size_t c = 0; c < batch->column_count; c++) {
        hz_slice field = w->splitter.fields[source->chosen[c]];
        bool bare = field.length == 0 || (w->ascii && field.start[0] > ' ' && field.start[field.length - 1] > '"');
        batch->columns[c].texts[row] = bare ? field : hz_field_text(batch, field);
    }
}

/* A row that runs over several lines and does not fit has probably swallowed others, and must not be dropped as one. */
static const char *fatal_fault_of(const hz_data_source *source, const window *w, const hz_text_record *record) {
    if (record->state == HZ_RECORD_BAD_QUOTE) return bad_quote;
    if (record->state == HZ_RECORD_UNFINISHED) return unread(w) > HZ_MAX_LINE_BYTES ? too_long : NULL;
    if (record->next - w->at > HZ_MAX_LINE_BYTES) return too_long;
    if (w->zero && w->zero < record->next) return zero_fault(w);
    if (record->lines == 1 || record->needed == 0) return NULL;
    if (!fits_header(source, record)) return bad_quote;
    return hz_record_joins_rows(&w->splitter, w->at, record) ? stray_quote : NULL;
}

static hz_status read_records(hz_data_source *source, const hz_row_scan *scan, window *w, hz_error *error) {
    text_file *file = source->state;
    int64_t range_end = offset_of(&file->dialect, scan->last);
    while (position(w) < range_end && !(w->splitter.final && unread(w) == 0)) {
        hz_text_record record = hz_split_record(&w->splitter, w->at);
        if ((file->fatal_fault = fatal_fault_of(source, w, &record))) return hz_stream_verify(w->stream, error);
        if (record.state == HZ_RECORD_UNFINISHED) {
            HZ_TRY(hz_row_scan_deliver(scan, error));
            HZ_TRY(slide(w, error));
            continue;
        }
        if (record.needed > 0) add_row(source, w, &record, scan->batch);
        if (scan->batch->rows == scan->batch->capacity) HZ_TRY(hz_row_scan_deliver(scan, error));
        file->lines += record.lines;
        w->at = record.next;
    }
    return HZ_OK;
}

static hz_status read_range(hz_data_source *source, const hz_row_scan *scan, window *w, hz_error *error) {
    text_file *file = source->state;
    file->range_start = offset_of(&file->dialect, scan->first);
    bool guessing = scan->first > 0 && file->known_start == 0;
    int64_t offset = guessing ? file->range_start - 1 : scan->first > 0 ? file->known_start : file->range_start;
    w->splitter = (hz_splitter){.separator = file->dialect.separator, .capacity = source->field_count};
    if (!(w->splitter.fields = HZ_NEW(hz_slice, source->field_count))) return HZ_NO_MEMORY(error);
    HZ_TRY(open_window(source, offset, w, error));
    HZ_TRY(slide(w, error));
    if (guessing) HZ_TRY(guess_start(source, w, error));
    file->start = position(w);
    HZ_TRY(read_records(source, scan, w, error));
    file->stop = position(w);
    return hz_row_scan_deliver(scan, error);
}

static hz_status scan_text(hz_data_source *source, const hz_row_scan *scan, hz_error *error) {
    text_file *file = source->state;
    *file = (text_file){.dialect = file->dialect, .known_start = file->known_start};
    if (scan->first == scan->last) return HZ_OK;
    window w = {0};
    hz_status status = read_range(source, scan, &w, error);
    close_window(&w);
    return status;
}

/* The lowest rank in trouble decides: all before it read true records, so its own start is known for certain. */
static hz_status verify_text(hz_context *context, hz_data_source *source, bool *again) {
    text_file *file = source->state;
    int64_t stop_before = 0;
    MPI_Exscan(&file->stop, &stop_before, 1, MPI_INT64_T, MPI_MAX, context->comm);
    bool misplaced = !hz_is_root(context) && file->range_start > file->dialect.data_start && file->start != stop_before;
    if (misplaced && stop_before >= file->range_start) file->known_start = stop_before;
    source->place_offset = hz_exclusive_scan(context, file->lines);
    double first[] = {misplaced ? (double)context->rank : INFINITY,
                      file->fatal_fault ? (double)context->rank : INFINITY};
    hz_allreduce_min(context, first, HZ_COUNT(first));
    if (first[0] <= first[1]) {
        *again |= isfinite(first[0]);
        return HZ_OK;
    }
    int64_t place = hz_line_place(source->number, file->dialect.header_lines + source->place_offset + file->lines + 1);
    return hz_agree(context, file->fatal_fault
                                 ? hz_place_refuse(&source->data->paths, place, file->fatal_fault, &context->error)
                                 : HZ_OK);
}

const hz_reader hz_text_reader = {.open = open_text, .share = share_text, .scan = scan_text, .verify = verify_text};
