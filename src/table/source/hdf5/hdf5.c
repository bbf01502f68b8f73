/* Reads the rows of an HDF5 file. Several ranks read a cohort file through MPI-IO. They open other files each for
 * itself, since parallel HDF5 does not support all that those may hold, such as variable-length texts. */
#include "parallel/mpi_io_path.h"
#include "table/source/hdf5/file.h"

/* One chunk is kept, so that a compressed one is decompressed once. */
enum { CACHED_CHUNKS = 1, LARGEST_CACHED_CHUNK = 1 << 30 };
/* Beyond this many inputs each is open only while it is scanned, and by each rank for itself, to spare file
 * descriptors. */
enum { MOST_OPEN_FILES = 64 };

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

static hz_status open_alone(hz_data_source *source, hz_error *error) {
    hid_t access = hz_cohort_access(NULL);
    H5Pset_libver_bounds(access, H5F_LIBVER_EARLIEST, H5F_LIBVER_LATEST);
    return open_with(source, access, error);
}

static bool stays_open(const hz_data_source *source) {
    return source->data->paths.count <= MOST_OPEN_FILES;
}

static void close_file(const hz_data_source *source) {
    hz_hdf5_file *file = source->state;
    for (size_t i = 0; i < source->field_count; i++) {
        hz_h5_close(file->columns[i].dataset);
        hz_h5_close(file->columns[i].texts);
        file->columns[i].dataset = file->columns[i].texts = 0;
    }
    hz_h5_close(file->file);
    file->file = 0;
}

static hz_status open_hdf5(hz_data_source *source, hz_error *error) {
    if (!(source->state = HZ_NEW(hz_hdf5_file, 1))) return HZ_NO_MEMORY(error);
    hz_h5_error_handler reporter = hz_h5_silence();
    hz_status status = open_alone(source, error);
    if (status == HZ_OK) status = check_format(source, error);
    if (status == HZ_OK) status = hz_hdf5_list_columns(source, error);
    if (!stays_open(source)) close_file(source);
    hz_h5_restore(reporter);
    return status;
}

static hz_status share_hdf5(hz_context *context, hz_data_source *source) {
    hz_hdf5_file *file = source->state;
    bool parallel = file->is_cohort && stays_open(source) && hz_mpi_io_accepts(source->path);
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
    close_file(source);
    for (size_t i = 0; i < source->field_count; i++) {
        hz_h5_close(file->columns[i].type);
        hz_names_clear(&file->columns[i].categories);
        free(file->columns[i].texts_path);
        free(file->columns[i].path);
    }
    hz_h5_restore(reporter);
    free(file->columns);
    free(file->sums);
}

static void open_dataset(const hz_hdf5_file *file, hz_hdf5_column *column) {
    hid_t access = H5Pcreate(H5P_DATASET_ACCESS);
    H5Pset_chunk_cache(access, CACHED_CHUNKS, column->has_checksum ? 0 : LARGEST_CACHED_CHUNK, 1);
    column->dataset = H5Dopen2(file->file, column->path, access);
    if (column->texts_path) column->texts = H5Dopen2(file->file, column->texts_path, access);
    hz_h5_close(access);
}

static hz_status read_column(hz_data_source *source, size_t c, int64_t first, hz_raw_batch *batch, hz_error *error) {
    hz_hdf5_file *file = source->state;
    const hz_field *field = &source->fields[source->chosen[c]];
    hz_hdf5_column *column = &file->columns[source->chosen[c]];
    if (column->dataset == 0) open_dataset(file, column);
    batch->columns[c].storage = field->storage;
    if (hz_hdf5_read_cells(column, first, batch, &batch->columns[c], &file->sums[c])) return HZ_OK;
    if (batch->failed) return HZ_NO_MEMORY(error);
    return HZ_REFUSE(error,
                     "%s, column %s: cannot be read, so the HDF5 file is truncated or corrupt. Copy or make it again.",
                     source->name, field->name);
}

static hz_status read_rows(hz_data_source *source, const hz_row_scan *scan, hz_error *error) {
    const hz_hdf5_file *file = source->state;
    hz_raw_batch *batch = scan->batch;
    size_t row_bytes = 1;
    for (size_t c = 0; c < batch->column_count; c++)
        row_bytes += file->columns[source->chosen[c]].width * file->columns[source->chosen[c]].elements;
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
    if (scan->first == scan->last) return HZ_OK;
    hz_h5_error_handler reporter = hz_h5_silence();
    hz_status status = stays_open(source) ? HZ_OK : open_alone(source, error);
    if (status == HZ_OK) status = read_rows(source, scan, error);
    if (!stays_open(source)) close_file(source);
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

const hz_reader hz_hdf5_reader = {
    .open = open_hdf5, .share = share_hdf5, .scan = scan_hdf5, .verify = verify_hdf5, .close = close_hdf5};
