/* Reads the rows of an HDF5 file. Several ranks read a cohort file through MPI-IO. They open other files each for
 * itself, since parallel HDF5 does not support all that those may hold, such as variable-length texts. */
#include "table/source/hdf5/file.h"

#include <inttypes.h>
#include <stdio.h>

/* One chunk is kept, so that a compressed one is decompressed once. */
enum { CACHED_CHUNKS = 1, LARGEST_CACHED_CHUNK = 1 << 30 };

/* When a later part of an object's header fails its checksum, HDF5 1.10 reports that once at most, and from then on
 * shows the header without that part. So a file with a cohort's provenance and no format is damaged, not foreign. */
static bool lost_format(hid_t file) {
    return H5Lexists(file, "provenance", H5P_DEFAULT) != 0 &&
           H5Aexists_by_name(file, "provenance", "hazfit_version", H5P_DEFAULT) != 0;
}

static hz_status check_format(hz_data_source *source, hz_error *error) {
    hz_hdf5_file *file = source->state;
    if (H5Aexists(file->file, "format") < 0) return hz_hdf5_damaged(source, error);
    char *format = hz_h5_get_text(file->file, "format");
    file->is_cohort = format && strncmp(format, "hazfit ", strlen("hazfit ")) == 0;
    free(format);
    if (!file->is_cohort && lost_format(file->file)) return hz_hdf5_damaged(source, error);
    hz_text_add(&source->description, file->is_cohort ? "hazfit cohort (HDF5)" : "HDF5 columns");
    return file->is_cohort
               ? hz_h5_check_format(file->file, source->name, HZ_COHORT_KIND, HZ_COHORT_VERSION, NULL, error)
               : HZ_OK;
}

static hz_status open_with(hz_data_source *source, hid_t access, hz_error *error) {
    hz_hdf5_file *file = source->state;
    file->file = H5Fopen(source->path, H5F_ACC_RDONLY, access);
    hz_h5_close(access);
    return file->file >= 0 ? HZ_OK : hz_hdf5_damaged(source, error);
}

static hz_status open_hdf5(hz_data_source *source, hz_error *error) {
    if (!(source->state = HZ_NEW(hz_hdf5_file, 1))) return HZ_NO_MEMORY(error);
    hz_h5_error_handler reporter = hz_h5_silence();
    hid_t access = hz_cohort_access(NULL);
    H5Pset_libver_bounds(access, H5F_LIBVER_EARLIEST, H5F_LIBVER_LATEST);
    hz_status status = open_with(source, access, error);
    if (status == HZ_OK) status = check_format(source, error);
    if (status == HZ_OK) status = hz_hdf5_list_columns(source, error);
    hz_h5_restore(reporter);
    return status;
}

static hz_status share_hdf5(hz_context *context, hz_data_source *source) {
    hz_hdf5_file *file = source->state;
    bool parallel = file->is_cohort;
    for (size_t i = 0; i < source->field_count; i++) parallel &= file->columns[i].cells != HZ_HDF5_VARIABLE_TEXTS;
    if (!parallel) return HZ_OK;
    hz_h5_error_handler reporter = hz_h5_silence();
    hz_h5_close(file->file);
    hz_status status = open_with(source, hz_cohort_access(context), &context->error);
    hz_h5_restore(reporter);
    return hz_agree(context, status);
}

static void close_hdf5(hz_data_source *source) {
    hz_hdf5_file *file = source->state;
    hz_h5_error_handler reporter = hz_h5_silence();
    for (size_t i = 0; i < source->field_count; i++) {
        hz_h5_close(file->columns[i].dataset);
        hz_h5_close(file->columns[i].type);
        free(file->columns[i].path);
    }
    hz_h5_close(file->file);
    hz_h5_restore(reporter);
    free(file->columns);
    free(file->sums);
}

static void open_dataset(const hz_hdf5_file *file, hz_hdf5_column *column) {
    hid_t access = H5Pcreate(H5P_DATASET_ACCESS);
    H5Pset_chunk_cache(access, CACHED_CHUNKS, column->has_checksum ? 0 : LARGEST_CACHED_CHUNK, 1);
    column->dataset = H5Dopen2(file->file, column->path, access);
    hz_h5_close(access);
}

/* An identifier may be too long for a double, and then the batch gets the digits. */
static void take_integers(const hz_hdf5_column *column, const int64_t *cells, hz_raw_batch *batch,
                          hz_raw_column *into) {
    const int64_t largest = (int64_t)HZ_EXACT_INTEGERS, smallest = column->is_unsigned ? 0 : -largest;
    bool exact = true;
    for (size_t i = 0; i < batch->rows; i++) {
        exact &= cells[i] >= smallest && cells[i] <= largest;
        into->numbers[i] = (double)cells[i];
    }
    if (!exact) into->storage = HZ_STORED_TEXT;
    for (size_t i = 0; !exact && i < batch->rows; i++) {
        char digits[HZ_NUMBER_SIZE];
        (void)(column->is_unsigned ? snprintf(digits, sizeof digits, "%" PRIu64, (uint64_t)cells[i])
                                   : snprintf(digits, sizeof digits, "%" PRId64, cells[i]));
        into->texts[i] = hz_raw_batch_copy(batch, hz_slice_of(digits));
    }
}

static void take_fixed_texts(size_t width, const char *cells, hz_raw_batch *batch, hz_raw_column *into) {
    for (size_t i = 0; i < batch->rows; i++, cells += width)
        into->texts[i] = hz_raw_batch_clean(batch, (hz_slice){cells, strnlen(cells, width)});
}

static void take_variable_texts(char **cells, hz_raw_batch *batch, hz_raw_column *into) {
    for (size_t i = 0; i < batch->rows; i++) {
        into->texts[i] = hz_raw_batch_clean(batch, hz_raw_batch_copy(batch, hz_slice_of(cells[i] ? cells[i] : "")));
        H5free_memory(cells[i]);
    }
}

static hz_status read_column(hz_data_source *source, size_t c, int64_t first, hz_raw_batch *batch, hz_error *error) {
    hz_hdf5_file *file = source->state;
    const hz_field *field = &source->fields[source->chosen[c]];
    hz_hdf5_column *column = &file->columns[source->chosen[c]];
    hz_raw_column *into = &batch->columns[c];
    void *cells =
        column->cells == HZ_HDF5_REALS ? into->numbers : hz_raw_batch_allocate(batch, batch->rows * column->width);
    if (!cells) return HZ_NO_MEMORY(error);
    if (column->dataset == 0) open_dataset(file, column);
    if (!hz_h5_read_rows(column->dataset, column->type, first, batch->rows, cells))
        return HZ_REFUSE(
            error, "%s, column %s: cannot be read, so the HDF5 file is truncated or corrupt. Copy or make it again.",
            source->name, field->name);
    if (column->has_checksum) file->sums[c] += hz_cohort_checksum(cells, column->width, first, batch->rows);
    into->storage = field->storage;
    switch (column->cells) {
    case HZ_HDF5_REALS: break;
    case HZ_HDF5_INTEGERS: take_integers(column, cells, batch, into); break;
    case HZ_HDF5_FIXED_TEXTS: take_fixed_texts(column->width, cells, batch, into); break;
    case HZ_HDF5_VARIABLE_TEXTS: take_variable_texts(cells, batch, into); break;
    }
    return HZ_OK;
}

static hz_status read_rows(hz_data_source *source, const hz_row_scan *scan, hz_error *error) {
    const hz_hdf5_file *file = source->state;
    hz_raw_batch *batch = scan->batch;
    size_t row_bytes = 1;
    for (size_t c = 0; c < batch->column_count; c++) row_bytes += file->columns[source->chosen[c]].width;
    int64_t step = (int64_t)hz_smaller(batch->capacity, HZ_BATCH_TEXT_BYTES / row_bytes + 1);
    int64_t end = scan->last < source->rows ? scan->last : source->rows;
    for (int64_t first = scan->first; first < end; first += step) {
        hz_row_scan_number_rows(source, scan, first, (size_t)(end - first < step ? end - first : step));
        for (size_t c = 0; c < batch->column_count; c++) HZ_TRY(read_column(source, c, first, batch, error));
        HZ_TRY(hz_row_scan_deliver(scan, error));
    }
    return HZ_OK;
}

static hz_status scan_hdf5(hz_data_source *source, const hz_row_scan *scan, hz_error *error) {
    hz_hdf5_file *file = source->state;
    free(file->sums);
    file->sum_count = scan->batch->column_count;
    if (!(file->sums = HZ_NEW(uint64_t, file->sum_count))) return HZ_NO_MEMORY(error);
    hz_h5_error_handler reporter = hz_h5_silence();
    hz_status status = read_rows(source, scan, error);
    hz_h5_restore(reporter);
    return status;
}

static hz_status verify_hdf5(hz_context *context, hz_data_source *source, bool *again) {
    (void)again;
    hz_hdf5_file *file = source->state;
    MPI_Allreduce(MPI_IN_PLACE, file->sums, (int)file->sum_count, MPI_UINT64_T, MPI_SUM, context->comm);
    for (size_t c = 0; c < file->sum_count; c++) {
        const hz_hdf5_column *column = &file->columns[source->chosen[c]];
        if (column->has_checksum && file->sums[c] != column->checksum)
            return HZ_REFUSE(&context->error,
                             "%s, column %s: does not match its checksum, so the file is corrupt or was edited. Copy "
                             "or import it again; after an edit that you meant, delete the attribute `checksum` of %s.",
                             source->name, source->fields[source->chosen[c]].name, column->path);
    }
    return HZ_OK;
}

const hz_reader hz_hdf5_reader = {open_hdf5, share_hdf5, scan_hdf5, verify_hdf5, close_hdf5};
