#include "table/output/writer.h"

#include "parallel/collective.h"
#include "table/output/cohort_file.h"

#include <errno.h>
#include <fcntl.h>
#include <math.h>
#include <unistd.h>

struct hz_writer {
    hz_context *context;
    const hz_column *columns;
    size_t column_count;
    const size_t *key_widths;
    hz_shared_output output;
    int64_t written; /* by all ranks: rows of a cohort file, bytes of CSV */
    /* A cohort file. */
    hz_stored_column *stored;
    hz_cohort_file *cohort;
    /* CSV. */
    int descriptor;
    hz_text lines;
};

static bool ends_with(const char *path, const char *suffix) {
    size_t length = strlen(path), tail = strlen(suffix);
    return length >= tail && hz_slice_equal_ignoring_case(hz_slice_of(path + length - tail), hz_slice_of(suffix));
}

static hz_status open_cohort(hz_writer *writer) {
    writer->stored = HZ_NEW(hz_stored_column, writer->column_count);
    HZ_TRY(hz_agree_allocated(writer->context, writer->stored != NULL));
    for (size_t c = 0; c < writer->column_count; c++) {
        const hz_column *column = &writer->columns[c];
        hz_stored_column *stored = &writer->stored[c];
        *stored = (hz_stored_column){.name = column->name, .width = sizeof(double), .marks.decimal = '.'};
        if (column->type == HZ_TYPE_DATE) stored->storage = HZ_STORED_DATES;
        if (column->type != HZ_TYPE_LEVELS && column->type != HZ_TYPE_KEY) continue;
        stored->storage = HZ_STORED_TEXT;
        stored->width = column->type == HZ_TYPE_KEY ? writer->key_widths[c] : 1;
        for (size_t i = 0; i < column->levels.count; i++)
            stored->width = hz_larger(stored->width, strlen(column->levels.items[i]));
    }
    return hz_cohort_file_open(writer->context, &writer->output, writer->stored, writer->column_count, &writer->cohort);
}

/* Appends every rank's lines, in rank order. */
static hz_status write_lines(hz_writer *writer) {
    hz_context *context = writer->context;
    hz_text *lines = &writer->lines;
    int64_t length = (int64_t)lines->length, offset = writer->written + hz_exclusive_scan(context, length);
    hz_allreduce_counts(context, &length, 1);
    writer->written += length;
    hz_status status = lines->failed ? HZ_NO_MEMORY(&context->error) : HZ_OK;
    for (size_t done = 0; status == HZ_OK && done < lines->length;) {
        ssize_t count = pwrite(writer->descriptor, lines->data + done, lines->length - done, offset + (int64_t)done);
        if (count >= 0) done += (size_t)count;
        if (count < 0 && errno != EINTR) status = hz_shared_output_failed(&writer->output, &context->error);
    }
    lines->length = 0;
    return hz_agree(context, status);
}

static hz_status open_csv(hz_writer *writer) {
    hz_context *context = writer->context;
    writer->descriptor = open(writer->output.temporary, O_WRONLY | O_CLOEXEC);
    HZ_TRY(
        hz_agree(context, writer->descriptor >= 0 ? HZ_OK : hz_shared_output_failed(&writer->output, &context->error)));
    for (size_t c = 0; c < writer->column_count && hz_is_root(context); c++) {
        hz_text_add_csv(&writer->lines, writer->columns[c].name);
        hz_text_add(&writer->lines, c + 1 < writer->column_count ? "," : "\n");
    }
    return write_lines(writer);
}

hz_status hz_writer_open(hz_context *context, const char *path, const hz_column *columns, size_t column_count,
                         const size_t *key_widths, const hz_names *inputs, hz_writer **opened) {
    hz_writer *writer = HZ_NEW(hz_writer, 1);
    *opened = NULL;
    hz_status status = hz_agree_allocated(context, writer != NULL);
    if (status != HZ_OK) {
        free(writer);
        return status;
    }
    *writer = (hz_writer){.context = context,
                          .columns = columns,
                          .column_count = column_count,
                          .key_widths = key_widths,
                          .descriptor = -1};
    status = hz_shared_output_open(context, path, inputs, &writer->output);
    if (status == HZ_OK)
        status = ends_with(path, ".h5") || ends_with(path, ".hdf5") ? open_cohort(writer) : open_csv(writer);
    if (status != HZ_OK) return hz_writer_close(writer, status);
    *opened = writer;
    return HZ_OK;
}

static hz_status put_column(hz_writer *writer, size_t c, const double *values, int64_t first, size_t rows) {
    const hz_column *column = &writer->columns[c];
    if (column->type != HZ_TYPE_LEVELS) return hz_cohort_file_put(writer->cohort, c, first, rows, values);
    size_t width = writer->stored[c].width;
    char *texts = hz_zeroed(rows, width);
    if (!texts) return HZ_NO_MEMORY(&writer->context->error);
    for (size_t row = 0; row < rows; row++)
        if (!isnan(values[row])) strncpy(texts + row * width, column->levels.items[(size_t)values[row]], width);
    hz_status status = hz_cohort_file_put(writer->cohort, c, first, rows, texts);
    free(texts);
    return status;
}

static hz_status append_cohort(hz_writer *writer, const double *const *values, const char *const *keys, size_t rows) {
    hz_context *context = writer->context;
    int64_t added = (int64_t)rows, first = writer->written + hz_exclusive_scan(context, added);
    hz_allreduce_counts(context, &added, 1);
    writer->written += added;
    hz_status status = hz_cohort_file_grow(writer->cohort, writer->written, false);
    for (size_t c = 0; c < writer->column_count && rows > 0 && status == HZ_OK; c++)
        status = writer->columns[c].type == HZ_TYPE_KEY ? hz_cohort_file_put(writer->cohort, c, first, rows, keys[c])
                                                        : put_column(writer, c, values[c], first, rows);
    return hz_agree(context, status);
}

/* A missing value is an empty field, which R, SAS and Stata all read as one. */
static void add_cell(hz_text *lines, const hz_column *column, double value) {
    char buffer[HZ_NUMBER_SIZE];
    if (isnan(value)) return;
    if (column->type == HZ_TYPE_LEVELS) {
        hz_text_add_csv(lines, column->levels.items[(size_t)value]);
        return;
    }
    hz_slice text = column->type == HZ_TYPE_DATE ? hz_spell_date(value, buffer) : hz_spell_number(value, buffer);
    hz_text_add_bytes(lines, text.start, text.length);
}

hz_status hz_writer_append(hz_writer *writer, const double *const *values, const char *const *keys, size_t rows) {
    if (writer->cohort) return append_cohort(writer, values, keys, rows);
    for (size_t row = 0; row < rows; row++)
        for (size_t c = 0; c < writer->column_count; c++) {
            if (writer->columns[c].type == HZ_TYPE_KEY)
                hz_text_add_csv(&writer->lines, keys[c] + row * writer->key_widths[c]);
            else
                add_cell(&writer->lines, &writer->columns[c], values[c][row]);
            hz_text_add_bytes(&writer->lines, c + 1 < writer->column_count ? "," : "\n", 1);
        }
    return write_lines(writer);
}

/* Each node must flush what it wrote before the root renames the file. */
static bool close_csv(const hz_writer *writer, bool keep) {
    bool flushed = !keep || fsync(writer->descriptor) == 0 || errno == EINVAL;
    return close(writer->descriptor) == 0 && flushed;
}

hz_status hz_writer_close(hz_writer *writer, hz_status status) {
    hz_context *context = writer->context;
    bool closed = writer->descriptor < 0 || close_csv(writer, status == HZ_OK);
    if (status == HZ_OK)
        status = hz_agree(context, closed ? HZ_OK : hz_shared_output_failed(&writer->output, &context->error));
    status = hz_cohort_file_close(writer->cohort, &(hz_names){0}, status);
    status = hz_shared_output_close(context, &writer->output, status);
    hz_text_clear(&writer->lines);
    free(writer->stored);
    free(writer);
    return status;
}
