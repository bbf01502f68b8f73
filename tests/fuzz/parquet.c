/* The Parquet reader: any file is refused by name, or gives the same cells whether it is read whole or in two parts. */
#include "fuzz.h"

#include "table/source/parquet/parquet.h"

#include <stdio.h>
#include <sys/mman.h>
#include <unistd.h>
#include <xxhash.h>

/* A few bytes can rightly stand for a billion nulls, so only the first rows are read. */
enum { MOST_ROWS = 300, MOST_COLUMNS = 4, BATCH_ROWS = 7 };

typedef struct digest {
    int64_t rows;
    uint64_t hash;
} digest;

static hz_status add_batch(void *state, hz_raw_batch *batch, hz_error *error) {
    (void)error;
    digest *d = state;
    for (size_t row = 0; row < batch->rows; row++) {
        EXPECT(batch->places[row] == hz_row_place(0, ++d->rows));
        for (size_t c = 0; c < batch->column_count; c++) {
            char buffer[HZ_NUMBER_SIZE];
            hz_slice text = hz_raw_text(&batch->columns[c], row, buffer);
            EXPECT(hz_slice_is_utf8(text) && !memchr(text.start, '\0', text.length));
            d->hash = XXH3_64bits_withSeed(text.start, text.length, d->hash);
        }
    }
    return HZ_OK;
}

static bool succeeded(hz_status status, const hz_data_source *source, const hz_error *error) {
    EXPECT(status == HZ_OK || (status == HZ_BAD_INPUT && strstr(error->message, source->name)));
    return status == HZ_OK;
}

static bool read_rows(hz_data_source *source, size_t column_count, int64_t first, int64_t last, digest *d) {
    hz_error error;
    hz_row_scan scan = {.first = first, .last = last, .consume = add_batch, .state = d};
    EXPECT((scan.batch = hz_raw_batch_create(column_count, BATCH_ROWS)));
    hz_status status = hz_parquet_reader.scan(source, &scan, &error);
    hz_raw_batch_free(scan.batch);
    return succeeded(status, source, &error);
}

static void compare_readings(hz_data_source *source) {
    size_t count = 0;
    for (size_t i = 0; i < source->field_count && count < MOST_COLUMNS; i++)
        if (!source->fields[i].unusable) source->chosen[count++] = i;
    if (count == 0) return;
    int64_t rows = source->rows < MOST_ROWS ? source->rows : MOST_ROWS, middle = rows * 2 / 3;
    digest whole = {0}, parts = {0};
    bool read = read_rows(source, count, 0, rows, &whole);
    EXPECT(read == (read_rows(source, count, 0, middle, &parts) && read_rows(source, count, middle, rows, &parts)));
    EXPECT(!read || (whole.rows == rows && parts.rows == rows && whole.hash == parts.hash));
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t length) {
    static int file;
    static char path[64];
    if (!*path) (void)snprintf(path, sizeof path, "/proc/self/fd/%d", file = memfd_create("table", 0));
    EXPECT(pwrite(file, bytes, length, 0) == (ssize_t)length && ftruncate(file, (off_t)length) == 0);
    hz_error error;
    hz_data_source source = {.data = &(hz_data){0}, .name = path, .path = path, .chosen = (size_t[MOST_COLUMNS]){0}};
    if (succeeded(hz_parquet_reader.open(&source, &error), &source, &error)) compare_readings(&source);
    hz_parquet_reader.close(&source);
    for (size_t i = 0; i < source.field_count; i++) {
        free(source.fields[i].name);
        free(source.fields[i].unusable);
        hz_value_labels_clear(&source.fields[i].labels);
    }
    hz_text_clear(&source.description);
    hz_names_clear(&source.warnings);
    free(source.fields);
    free(source.state);
    return 0;
}
