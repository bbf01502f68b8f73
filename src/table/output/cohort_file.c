#include "table/output/cohort_file.h"

#include "parallel/mpi_io_path.h"
#include "table/cohort_format.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>
#include <sys/mman.h>
#include <unistd.h>

enum { FEWEST_CHUNK_ROWS = 64, MOST_CHUNK_ROWS = 1 << 16, HEX_SIZE = 17 };
/* Generous bounds on what HDF5 needs besides the cells. */
enum { FILE_METADATA = 1 << 14, COLUMN_METADATA = 1 << 11, CHUNK_METADATA = 64, LABEL_METADATA = 1 << 12 };

struct hz_cohort_file {
    hz_context *context;
    const hz_shared_output *output;
    hz_mpi_io_path path; /* of the temporary file */
    const hz_stored_column *columns;
    size_t count;
    hz_names names; /* of the datasets */
    hid_t file, *datasets;
    hid_t *texts; /* by column: the bytes of a ragged one */
    uint64_t *checksums;
    int64_t rows, chunk_rows; /* the latter is 0 in a file that never grows */
    off_t reserved;
    hz_h5_error_handler reporter;
};

static hz_status written(const hz_cohort_file *file, bool done) {
    return done ? HZ_OK : hz_shared_output_failed(file->output, &file->context->error);
}

/* HDF5 cannot close a file after a failed write, and then crashes at exit; MPI-IO may not even report one. So the space
 * is claimed before they use it. Where the file system cannot do that, a size limit is still found. */
static bool reserve(const hz_cohort_file *file, off_t from, off_t to) {
    int descriptor = open(file->output->temporary, O_WRONLY | O_CLOEXEC);
    if (descriptor < 0) return false;
    bool reserved = to <= from || fallocate(descriptor, 0, from, to - from) == 0 ||
                    ((errno == EOPNOTSUPP || errno == ENOSYS) && ftruncate(descriptor, to) == 0);
    int cause = errno;
    close(descriptor);
    errno = cause;
    return reserved;
}

static off_t bytes_for(const hz_cohort_file *file, int64_t rows) {
    int64_t chunks = file->chunk_rows > 0 ? (rows + file->chunk_rows - 1) / file->chunk_rows : 0;
    off_t bytes = FILE_METADATA;
    for (size_t c = 0; c < file->count; c++)
        bytes += (chunks > 0 ? chunks * file->chunk_rows : rows) * (off_t)file->columns[c].width +
                 chunks * CHUNK_METADATA + COLUMN_METADATA + 4 * (off_t)strlen(file->names.items[c]);
    for (size_t c = 0; c < file->count; c++)
        bytes += file->columns[c].ragged ? file->columns[c].text_bytes + COLUMN_METADATA : 0;
    return bytes;
}

static hz_status reserve_rows(hz_cohort_file *file, int64_t rows) {
    off_t from = file->reserved;
    file->reserved = bytes_for(file, rows);
    return hz_agree(file->context, written(file, !hz_is_root(file->context) || reserve(file, from, file->reserved)));
}

/* If a write fails all the same, a single process can still let HDF5 finish, into memory. */
static bool close_file(hid_t file, bool serial) {
    bool flushed = H5Fflush(file, H5F_SCOPE_LOCAL) >= 0;
    int cause = errno;
    void *descriptor = NULL;
    if (!flushed && serial && H5Fget_vfd_handle(file, H5P_DEFAULT, &descriptor) >= 0) {
        int memory_file = memfd_create("hazfit", MFD_CLOEXEC);
        if (memory_file >= 0 && dup2(memory_file, *(int *)descriptor) >= 0) close(memory_file);
    }
    bool closed = hz_h5_close(file);
    if (!flushed) errno = cause;
    return flushed && closed;
}

/* HDF5 reserves "/" and ".", and wants distinct names; the attribute `name` keeps the true one. */
static bool name_datasets(hz_cohort_file *file) {
    hz_dictionary taken = {0};
    bool allocated = true;
    for (size_t c = 0; c < file->count && allocated; c++) {
        char *name = strcmp(file->columns[c].name, ".") == 0 ? strdup("_") : strdup(file->columns[c].name);
        for (char *slash = name; slash && (slash = strchr(slash, '/'));) *slash = '_';
        while (name && hz_dictionary_find(&taken, hz_slice_of(name)) != HZ_NONE) {
            char *longer = hz_format("%s_%zu", name, c + 1);
            free(name);
            name = longer;
        }
        allocated = name && hz_dictionary_add(&taken, hz_slice_of(name)) != HZ_NONE && hz_names_add(&file->names, name);
        free(name);
    }
    hz_dictionary_clear(&taken);
    return allocated;
}

static hz_status create_file(hz_cohort_file *file) {
    HZ_TRY(reserve_rows(file, 0));
    HZ_TRY(hz_agree(file->context, written(file, hz_mpi_io_path_open(&file->path, file->output->temporary))));
    hid_t creation = hz_h5_creation(H5P_FILE_CREATE), access = hz_cohort_access(file->context);
    /* Without a cache, a failed write shows at once. */
    H5Pset_cache(access, 0, 0, 0, 0);
    file->file = H5Fcreate(file->context->ranks > 1 ? file->path.name : file->output->temporary, H5F_ACC_TRUNC,
                           creation, access);
    hz_status status = written(file, file->file >= 0);
    hz_h5_close(access);
    hz_h5_close(creation);
    HZ_TRY(hz_agree(file->context, status));
    file->reserved = 0;
    return reserve_rows(file, 0);
}

static void free_file(hz_cohort_file *file) {
    if (!file) return;
    hz_mpi_io_path_close(&file->path);
    hz_names_clear(&file->names);
    free(file->datasets);
    free(file->texts);
    free(file->checksums);
    free(file);
}

hz_status hz_cohort_file_open(hz_context *context, const hz_shared_output *output, const hz_stored_column *columns,
                              size_t count, hz_cohort_file **opened) {
    hz_cohort_file *file = HZ_NEW(hz_cohort_file, 1);
    if (file)
        *file = (hz_cohort_file){.context = context,
                                 .output = output,
                                 .columns = columns,
                                 .count = count,
                                 .datasets = HZ_NEW(hid_t, count),
                                 .texts = HZ_NEW(hid_t, count),
                                 .checksums = HZ_NEW(uint64_t, count),
                                 .rows = -1};
    hz_status status =
        hz_agree_allocated(context, file && file->datasets && file->texts && file->checksums && name_datasets(file));
    *opened = status == HZ_OK ? file : NULL;
    if (status != HZ_OK) {
        free_file(file);
        return status;
    }
    file->reporter = hz_h5_silence();
    return create_file(file);
}

static hid_t type_of(const hz_stored_column *column) {
    if (column->ragged) return H5Tcopy(H5T_NATIVE_INT64);
    return column->storage == HZ_STORED_TEXT ? hz_h5_text_type(column->width) : H5Tcopy(H5T_NATIVE_DOUBLE);
}

static bool create_texts(hz_cohort_file *file, size_t c, hid_t creation) {
    char *path = hz_format("texts/%zu", c);
    hid_t links = H5Pcreate(H5P_LINK_CREATE),
          space = H5Screate_simple(1, &(hsize_t){(hsize_t)file->columns[c].text_bytes}, NULL);
    H5Pset_create_intermediate_group(links, 1);
    file->texts[c] =
        path ? H5Dcreate2(file->file, path, H5T_NATIVE_UINT8, space, links, creation, H5P_DEFAULT) : H5I_INVALID_HID;
    hz_h5_close(space);
    hz_h5_close(links);
    free(path);
    return file->texts[c] >= 0;
}

static bool create_datasets(hz_cohort_file *file, hsize_t rows) {
    hsize_t chunk = (hsize_t)file->chunk_rows, most = chunk > 0 ? H5S_UNLIMITED : rows;
    hid_t ordered = hz_h5_creation(H5P_GROUP_CREATE), creation = hz_h5_creation(H5P_DATASET_CREATE);
    hid_t links = H5Pcreate(H5P_LINK_CREATE), space = H5Screate_simple(1, &rows, &most);
    H5Pset_link_creation_order(ordered, H5P_CRT_ORDER_TRACKED | H5P_CRT_ORDER_INDEXED);
    H5Pset_char_encoding(links, H5T_CSET_UTF8);
    H5Pset_fill_time(creation, H5D_FILL_TIME_NEVER);
    H5Pset_alloc_time(creation, H5D_ALLOC_TIME_EARLY);
    if (chunk > 0) H5Pset_chunk(creation, 1, &chunk);
    hid_t group = H5Gcreate2(file->file, "columns", H5P_DEFAULT, ordered, H5P_DEFAULT);
    bool created = true;
    for (size_t c = 0; c < file->count; c++) {
        hid_t type = type_of(&file->columns[c]);
        file->datasets[c] = H5Dcreate2(group, file->names.items[c], type, space, links, creation, H5P_DEFAULT);
        created = hz_h5_close(type) && file->datasets[c] >= 0 && created;
        if (file->columns[c].ragged) created = create_texts(file, c, creation) && created;
    }
    hid_t used[] = {group, space, links, creation, ordered};
    for (size_t i = 0; i < HZ_COUNT(used); i++) hz_h5_close(used[i]);
    return created;
}

hz_status hz_cohort_file_grow(hz_cohort_file *file, int64_t rows, bool last) {
    bool first = file->rows < 0, grown = true;
    if (first && !last)
        file->chunk_rows = (int64_t)hz_smaller(hz_larger((size_t)rows, FEWEST_CHUNK_ROWS), MOST_CHUNK_ROWS);
    HZ_TRY(reserve_rows(file, rows));
    file->rows = rows;
    hsize_t extent = (hsize_t)rows;
    for (size_t c = 0; !first && c < file->count; c++) grown = H5Dset_extent(file->datasets[c], &extent) >= 0 && grown;
    return hz_agree(file->context, written(file, first ? create_datasets(file, extent) : grown));
}

hz_status hz_cohort_file_put(hz_cohort_file *file, size_t column, int64_t first, size_t count, const void *cells) {
    if (count == 0) return HZ_OK;
    file->checksums[column] += hz_cohort_checksum(cells, file->columns[column].width, first, count);
    hid_t type = type_of(&file->columns[column]);
    errno = 0;
    hz_status status = written(file, hz_h5_write_rows(file->datasets[column], type, first, count, cells));
    hz_h5_close(type);
    return status;
}

hz_status hz_cohort_file_put_bytes(hz_cohort_file *file, size_t column, int64_t first, hz_slice bytes) {
    if (bytes.length == 0) return HZ_OK;
    file->checksums[column] += hz_cohort_checksum(bytes.start, 1, first, bytes.length);
    errno = 0;
    return written(file, hz_h5_write_rows(file->texts[column], H5T_NATIVE_UINT8, first, bytes.length, bytes.start));
}

static bool put_checksum(hid_t object, const char *name, uint64_t checksum) {
    char digits[HEX_SIZE];
    (void)snprintf(digits, sizeof digits, "%016" PRIx64, checksum);
    return hz_h5_put_text(object, name, digits);
}

static bool put_labels(hid_t file, size_t index, const hz_value_labels *labels) {
    hz_names codes = {0};
    char *codes_path = hz_format("labels/%zu/codes", index);
    char *names_path = hz_format("labels/%zu/names", index);
    bool done = codes_path && names_path;
    for (size_t i = 0; i < labels->codes.count && done; i++) {
        hz_slice key = hz_dictionary_key(&labels->codes, i);
        char *code = strndup(key.start, key.length);
        done = code && hz_names_add(&codes, code);
        free(code);
    }
    done = done && hz_h5_write_names(file, codes_path, &codes) && hz_h5_write_names(file, names_path, &labels->names);
    hz_names_clear(&codes);
    free(codes_path);
    free(names_path);
    return done;
}

static bool describe_column(const hz_cohort_file *file, hid_t group, size_t c) {
    const hz_stored_column *column = &file->columns[c];
    hid_t dataset = H5Dopen2(group, file->names.items[c], H5P_DEFAULT);
    bool done = hz_h5_put_text(dataset, "name", column->name) && put_checksum(dataset, "checksum", file->checksums[c]);
    if (column->storage == HZ_STORED_DATES) done = done && hz_h5_put_text(dataset, "units", HZ_COHORT_DATE_UNITS);
    if (column->storage == HZ_STORED_TEXT)
        done = done && hz_h5_put_text(dataset, "decimal_mark", (const char[]){column->marks.decimal, '\0'}) &&
               hz_h5_put_integer(dataset, "thousands_grouped", column->marks.grouped);
    if (column->is_string) done = done && hz_h5_put_integer(dataset, "string", 1);
    if (column->ragged) done = done && hz_h5_put_integer(dataset, "texts", (int64_t)c);
    if (column->labels && column->labels->codes.count > 0)
        done = done && hz_h5_put_integer(dataset, "labels", (int64_t)c) && put_labels(file->file, c, column->labels);
    return hz_h5_close(dataset) && done;
}

static off_t names_bytes(const hz_names *names) {
    size_t width = HZ_NUMBER_SIZE;
    for (size_t i = 0; i < names->count; i++) width = hz_larger(width, strlen(names->items[i]));
    return names->count > 0 ? (off_t)(2 * width * names->count) + LABEL_METADATA : 0;
}

static bool describe(hz_cohort_file *file, const hz_names *inputs) {
    const char *command = file->context->command;
    off_t bytes = file->reserved + names_bytes(inputs) + (off_t)(command ? strlen(command) : 0);
    for (size_t c = 0; c < file->count; c++)
        bytes += file->columns[c].labels
                     ? names_bytes(&file->columns[c].labels->names) + (off_t)file->columns[c].labels->codes.bytes.length
                     : 0;
    if (!reserve(file, 0, bytes)) return false;
    hid_t access = hz_h5_access(), creation = hz_h5_creation(H5P_GROUP_CREATE);
    file->file = H5Fopen(file->output->temporary, H5F_ACC_RDWR, access);
    hid_t columns = H5Gopen2(file->file, "columns", H5P_DEFAULT);
    hid_t provenance = H5Gcreate2(file->file, "provenance", H5P_DEFAULT, creation, H5P_DEFAULT);
    bool ragged = false;
    for (size_t c = 0; c < file->count; c++) ragged |= file->columns[c].ragged;
    bool done = hz_h5_put_format(file->file, HZ_COHORT_KIND, ragged ? HZ_COHORT_VERSION : HZ_COHORT_PADDED_VERSION) &&
                hz_h5_put_integer(file->file, "rows", file->rows) &&
                hz_h5_put_provenance(provenance, command, file->context->ranks) &&
                put_checksum(provenance, "input_checksum",
                             hz_cohort_checksum(file->checksums, sizeof(uint64_t), 0, file->count)) &&
                hz_h5_write_names(provenance, "inputs", inputs);
    for (size_t c = 0; c < file->count && done; c++) done = describe_column(file, columns, c);
    hid_t used[] = {provenance, columns, creation, access};
    for (size_t i = 0; i < HZ_COUNT(used); i++) hz_h5_close(used[i]);
    return close_file(file->file, true) && done;
}

hz_status hz_cohort_file_close(hz_cohort_file *file, const hz_names *inputs, hz_status status) {
    if (!file) return status;
    hz_context *context = file->context;
    if (status == HZ_OK && file->rows < 0) status = hz_cohort_file_grow(file, 0, true);
    for (size_t c = 0; c < file->count; c++) {
        hz_h5_close(file->datasets[c]);
        hz_h5_close(file->texts[c]);
    }
    bool closed = file->file > 0 && close_file(file->file, context->ranks == 1);
    if (status == HZ_OK) status = hz_agree(context, written(file, closed));
    if (status == HZ_OK) {
        MPI_Allreduce(MPI_IN_PLACE, file->checksums, (int)file->count, MPI_UINT64_T, MPI_SUM, context->comm);
        status = hz_agree(context, written(file, !hz_is_root(context) || describe(file, inputs)));
    }
    hz_h5_restore(file->reporter);
    free_file(file);
    return status;
}
