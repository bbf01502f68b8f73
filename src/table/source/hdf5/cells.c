/* From the cells of an HDF5 dataset to those of a batch. */
#include "table/source/hdf5/file.h"

#include <inttypes.h>
#include <math.h>
#include <stdio.h>

static bool is_missing(const hz_hdf5_column *column, int64_t cell) {
    return cell == INT64_MIN && !isnan(column->missing);
}

/* An identifier may be too long for a double, and then the batch gets the digits. */
static void take_integers(const hz_hdf5_column *column, const int64_t *cells, hz_raw_batch *batch,
                          hz_raw_column *into) {
    const int64_t largest = (int64_t)HZ_EXACT_INTEGERS, smallest = column->is_unsigned ? 0 : -largest;
    bool exact = true;
    for (size_t i = 0; i < batch->rows; i++) {
        bool missing = is_missing(column, cells[i]);
        exact &= missing || (cells[i] >= smallest && cells[i] <= largest);
        into->numbers[i] = missing ? NAN : (double)cells[i];
    }
    if (!exact) into->storage = HZ_STORED_TEXT;
    for (size_t i = 0; !exact && i < batch->rows; i++) {
        char digits[HZ_NUMBER_SIZE];
        (void)(column->is_unsigned ? snprintf(digits, sizeof digits, "%" PRIu64, (uint64_t)cells[i])
                                   : snprintf(digits, sizeof digits, "%" PRId64, cells[i]));
        into->texts[i] = hz_raw_batch_copy(batch, hz_slice_of(is_missing(column, cells[i]) ? "" : digits));
    }
}

/* A time stamp becomes its date, and a duration its length in days. */
static void take_times(const hz_hdf5_column *column, const int64_t *cells, size_t rows, hz_raw_column *into) {
    int64_t day = (int64_t)column->units_a_day;
    for (size_t i = 0; i < rows; i++) {
        int64_t days = cells[i] / day, rest = cells[i] % day;
        double part = into->storage == HZ_STORED_DATES ? -(double)(rest < 0) : (double)rest / column->units_a_day;
        into->numbers[i] = is_missing(column, cells[i]) ? NAN : (double)days + part;
    }
}

/* pandas codes a missing value as -1. */
static bool take_categories(const hz_names *categories, size_t rows, hz_raw_column *into) {
    for (size_t i = 0; i < rows; i++) {
        double code = into->numbers[i];
        if (!(code < (double)categories->count)) return false;
        into->texts[i] = hz_slice_of(code < 0 ? "" : categories->items[(size_t)code]);
    }
    return true;
}

static bool take_ragged_texts(const hz_hdf5_column *column, int64_t first, const int64_t *ends, hz_raw_batch *batch,
                              hz_raw_column *into, uint64_t *checksum) {
    int64_t start = 0;
    if (first > 0 && !hz_h5_read_rows(column->dataset, column->type, first - 1, 1, &start)) return false;
    int64_t end = start;
    for (size_t i = 0; i < batch->rows; end = ends[i++])
        if (end < 0 || ends[i] < end || ends[i] - end > HZ_MAX_CELL_BYTES) return false;
    size_t length = (size_t)(end - start);
    char *bytes = hz_raw_batch_allocate(batch, length);
    if (!bytes || (length > 0 && !hz_h5_read_rows(column->texts, H5T_NATIVE_UINT8, start, length, bytes))) return false;
    if (column->has_checksum) *checksum += hz_cohort_checksum(bytes, 1, start, length);
    end = start;
    for (size_t i = 0; i < batch->rows; end = ends[i++]) {
        const char *text = bytes + (end - start);
        into->texts[i] = hz_raw_batch_clean(batch, (hz_slice){text, strnlen(text, (size_t)(ends[i] - end))});
    }
    return true;
}

static void take_fixed_texts(size_t width, const char *cells, hz_raw_batch *batch, hz_raw_column *into) {
    for (size_t i = 0; i < batch->rows; i++, cells += width)
        into->texts[i] = i > 0 && memcmp(cells, cells - width, width) == 0
                             ? into->texts[i - 1]
                             : hz_raw_batch_clean(batch, (hz_slice){cells, strnlen(cells, width)});
}

static void take_variable_texts(char **cells, hz_raw_batch *batch, hz_raw_column *into) {
    for (size_t i = 0; i < batch->rows; i++) {
        into->texts[i] = hz_raw_batch_clean(batch, hz_raw_batch_copy(batch, hz_slice_of(cells[i] ? cells[i] : "")));
        H5free_memory(cells[i]);
    }
}

static bool read_element(const hz_hdf5_column *column, int64_t first, hz_raw_batch *batch, char *cells) {
    if (column->elements == 1) return hz_h5_read_rows(column->dataset, column->type, first, batch->rows, cells);
    char *arrays = hz_raw_batch_allocate(batch, batch->rows * column->elements * column->width);
    if (!arrays || !hz_h5_read_rows(column->dataset, column->type, first, batch->rows, arrays)) return false;
    for (size_t i = 0; i < batch->rows; i++)
        memcpy(cells + i * column->width, arrays + (i * column->elements + column->element) * column->width,
               column->width);
    return true;
}

bool hz_hdf5_read_cells(const hz_hdf5_column *column, int64_t first, hz_raw_batch *batch, hz_raw_column *into,
                        uint64_t *checksum) {
    void *cells =
        column->cells == HZ_HDF5_REALS ? into->numbers : hz_raw_batch_allocate(batch, batch->rows * column->width);
    if (!cells || !read_element(column, first, batch, cells)) return false;
    if (column->has_checksum) *checksum += hz_cohort_checksum(cells, column->width, first, batch->rows);
    switch (column->cells) {
    case HZ_HDF5_REALS:
        if (column->is_categorical) return take_categories(&column->categories, batch->rows, into);
        for (size_t i = 0; !isnan(column->missing) && i < batch->rows; i++)
            if (into->numbers[i] == column->missing) into->numbers[i] = NAN;
        break;
    case HZ_HDF5_INTEGERS:
        if (column->units_a_day > 0)
            take_times(column, cells, batch->rows, into);
        else
            take_integers(column, cells, batch, into);
        break;
    case HZ_HDF5_BITS:
        for (size_t i = 0; i < batch->rows; i++) into->numbers[i] = ((const uint8_t *)cells)[i];
        break;
    case HZ_HDF5_RAGGED_TEXTS: return take_ragged_texts(column, first, cells, batch, into, checksum);
    case HZ_HDF5_FIXED_TEXTS: take_fixed_texts(column->width, cells, batch, into); break;
    case HZ_HDF5_VARIABLE_TEXTS: take_variable_texts(cells, batch, into); break;
    }
    return true;
}
