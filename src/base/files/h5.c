#include "base/files/h5.h"

#include "base/clock.h"

#include <inttypes.h>
#include <string.h>

enum { CHUNK_BYTES = 1 << 24, LONGEST_TEXT = 1 << 28 };

static const char format_prefix[] = "hazfit ";

hz_h5_error_handler hz_h5_silence(void) {
    hz_h5_error_handler handler = {0};
    H5Eget_auto2(H5E_DEFAULT, &handler.report, &handler.state);
    H5Eset_auto2(H5E_DEFAULT, NULL, NULL);
    return handler;
}

void hz_h5_restore(hz_h5_error_handler handler) {
    H5Eclear2(H5E_DEFAULT);
    H5Eset_auto2(H5E_DEFAULT, handler.report, handler.state);
}

bool hz_h5_close(hid_t id) {
    if (id <= 0) return false;
    return (H5Iget_type(id) == H5I_FILE ? H5Fclose(id) : H5Idec_ref(id)) >= 0;
}

hid_t hz_h5_access(void) {
    hid_t access = H5Pcreate(H5P_FILE_ACCESS);
    H5Pset_libver_bounds(access, H5F_LIBVER_V110, H5F_LIBVER_V110);
#if H5_VERSION_GE(1, 12, 1) || (H5_VERSION_GE(1, 10, 7) && !H5_VERSION_GE(1, 11, 0))
    H5Pset_file_locking(access, false, true);
#endif
    return access;
}

hid_t hz_h5_creation(hid_t kind) {
    hid_t creation = H5Pcreate(kind);
    H5Pset_obj_track_times(creation, false);
    return creation;
}

hid_t hz_h5_text_type(size_t width) {
    hid_t type = H5Tcopy(H5T_C_S1);
    H5Tset_size(type, hz_larger(width, 1));
    H5Tset_strpad(type, H5T_STR_NULLPAD);
    H5Tset_cset(type, H5T_CSET_UTF8);
    return type;
}

static bool put_attribute(hid_t object, const char *name, hid_t type, const void *value) {
    hid_t space = H5Screate(H5S_SCALAR), attribute = H5Acreate2(object, name, type, space, H5P_DEFAULT, H5P_DEFAULT);
    bool written = H5Awrite(attribute, type, value) >= 0;
    hz_h5_close(space);
    return hz_h5_close(attribute) && written;
}

bool hz_h5_put_text(hid_t object, const char *name, const char *text) {
    hid_t type = hz_h5_text_type(strlen(text));
    bool written = put_attribute(object, name, type, text);
    hz_h5_close(type);
    return written;
}

bool hz_h5_put_integer(hid_t object, const char *name, int64_t value) {
    return put_attribute(object, name, H5T_NATIVE_INT64, &value);
}

bool hz_h5_put_number(hid_t object, const char *name, double value) {
    return put_attribute(object, name, H5T_NATIVE_DOUBLE, &value);
}

/* The attribute, if it holds one value. */
static hid_t open_single(hid_t object, const char *name) {
    if (H5Aexists(object, name) <= 0) return H5I_INVALID_HID;
    hid_t attribute = H5Aopen(object, name, H5P_DEFAULT), space = H5Aget_space(attribute);
    bool single = H5Sget_simple_extent_npoints(space) == 1;
    hz_h5_close(space);
    if (single) return attribute;
    hz_h5_close(attribute);
    return H5I_INVALID_HID;
}

static char *read_text(hid_t attribute, hid_t type) {
    char *text = NULL;
    if (H5Tis_variable_str(type) > 0) {
        char *held = NULL;
        if (H5Aread(attribute, type, &held) >= 0) text = strdup(held ? held : "");
        H5free_memory(held);
        return text;
    }
    size_t width = H5Tget_size(type);
    if (width > LONGEST_TEXT || !(text = HZ_NEW(char, width + 1))) return NULL;
    if (H5Aread(attribute, type, text) >= 0) return text;
    free(text);
    return NULL;
}

char *hz_h5_get_text(hid_t object, const char *name) {
    hid_t attribute = open_single(object, name), type = H5Aget_type(attribute);
    char *text = H5Tget_class(type) == H5T_STRING ? read_text(attribute, type) : NULL;
    hz_h5_close(type);
    hz_h5_close(attribute);
    return text;
}

static bool get_attribute(hid_t object, const char *name, hid_t type, void *value) {
    hid_t attribute = open_single(object, name);
    bool read = H5Aread(attribute, type, value) >= 0;
    hz_h5_close(attribute);
    return read;
}

bool hz_h5_get_integer(hid_t object, const char *name, int64_t *value) {
    return get_attribute(object, name, H5T_NATIVE_INT64, value);
}

bool hz_h5_get_number(hid_t object, const char *name, double *value) {
    return get_attribute(object, name, H5T_NATIVE_DOUBLE, value);
}

bool hz_h5_write_array(hid_t group, const char *name, hid_t type, int rank, const size_t *shape, const void *values) {
    hsize_t extent[HZ_H5_MAX_RANK] = {0}, chunk[HZ_H5_MAX_RANK] = {0};
    size_t row_bytes = H5Tget_size(type);
    for (int i = 0; i < rank; i++) chunk[i] = extent[i] = shape[i];
    for (int i = 1; i < rank; i++) row_bytes *= shape[i];
    bool empty = row_bytes == 0 || shape[0] == 0;
    hid_t creation = hz_h5_creation(H5P_DATASET_CREATE), links = H5Pcreate(H5P_LINK_CREATE);
    H5Pset_create_intermediate_group(links, true);
    if (!empty) {
        chunk[0] = hz_smaller(shape[0], CHUNK_BYTES / row_bytes + 1);
        H5Pset_chunk(creation, rank, chunk);
        H5Pset_fletcher32(creation);
    }
    hid_t space = H5Screate_simple(rank, extent, NULL);
    hid_t dataset = H5Dcreate2(group, name, type, space, links, creation, H5P_DEFAULT);
    bool written = empty || H5Dwrite(dataset, type, H5S_ALL, H5S_ALL, H5P_DEFAULT, values) >= 0;
    hz_h5_close(space);
    hz_h5_close(links);
    hz_h5_close(creation);
    return hz_h5_close(dataset) && written;
}

bool hz_h5_write_names(hid_t group, const char *name, const hz_names *names) {
    size_t width = 1;
    for (size_t i = 0; i < names->count; i++) width = hz_larger(width, strlen(names->items[i]));
    char *padded = hz_zeroed(names->count, width);
    if (!padded) return false;
    for (size_t i = 0; i < names->count; i++) strncpy(padded + i * width, names->items[i], width);
    hid_t type = hz_h5_text_type(width);
    bool written = hz_h5_write_array(group, name, type, 1, &names->count, padded);
    hz_h5_close(type);
    free(padded);
    return written;
}

static bool shape_of(hid_t dataset, int rank, size_t *shape) {
    hsize_t extent[HZ_H5_MAX_RANK] = {0};
    hid_t space = H5Dget_space(dataset);
    bool fits = H5Sget_simple_extent_ndims(space) == rank && H5Sget_simple_extent_dims(space, extent, NULL) == rank;
    for (int i = 0; i < rank; i++) shape[i] = extent[i];
    hz_h5_close(space);
    return fits;
}

bool hz_h5_shape(hid_t group, const char *name, int rank, size_t *shape) {
    hid_t dataset = H5Dopen2(group, name, H5P_DEFAULT);
    bool fits = shape_of(dataset, rank, shape);
    hz_h5_close(dataset);
    return fits;
}

bool hz_h5_read_array(hid_t group, const char *name, hid_t type, int rank, const size_t *shape, void *values) {
    size_t found[HZ_H5_MAX_RANK] = {0};
    hid_t dataset = H5Dopen2(group, name, H5P_DEFAULT);
    bool read = shape_of(dataset, rank, found) && memcmp(found, shape, (size_t)rank * sizeof *shape) == 0 &&
                H5Dread(dataset, type, H5S_ALL, H5S_ALL, H5P_DEFAULT, values) >= 0;
    hz_h5_close(dataset);
    return read;
}

static bool read_padded(hid_t dataset, hid_t type, size_t count, hz_names *names) {
    size_t width = H5Tget_size(type);
    if (width == 0 || count > LONGEST_TEXT / width) return false;
    char *padded = hz_zeroed(count, width), *name = HZ_NEW(char, width + 1);
    bool read = padded && name && H5Dread(dataset, type, H5S_ALL, H5S_ALL, H5P_DEFAULT, padded) >= 0;
    for (size_t i = 0; read && i < count; i++) read = hz_names_add(names, memcpy(name, padded + i * width, width));
    free(padded);
    free(name);
    return read;
}

bool hz_h5_read_names(hid_t group, const char *name, hz_names *names) {
    size_t count;
    hid_t dataset = H5Dopen2(group, name, H5P_DEFAULT), type = H5Dget_type(dataset);
    bool read = shape_of(dataset, 1, &count) && H5Tget_class(type) == H5T_STRING && H5Tis_variable_str(type) == 0 &&
                read_padded(dataset, type, count, names);
    hz_h5_close(type);
    hz_h5_close(dataset);
    return read;
}

bool hz_h5_put_format(hid_t file, const char *kind, int version) {
    char *format = hz_format("%s%s", format_prefix, kind);
    bool written =
        format && hz_h5_put_text(file, "format", format) && hz_h5_put_integer(file, "format_version", version);
    free(format);
    return written;
}

static hz_status check_kind(const char *format, const char *path, const char *kind, hz_error *error) {
    if (!format || strncmp(format, format_prefix, strlen(format_prefix)) != 0)
        return HZ_REFUSE(error, "%s: is not a hazfit %s file, or is damaged. Check the file's name.", path, kind);
    if (strcmp(format + strlen(format_prefix), kind) != 0)
        return HZ_REFUSE(error, "%s: is a %.40s file, not a hazfit %s file. Check the file's name.", path, format,
                         kind);
    return HZ_OK;
}

hz_status hz_h5_check_format(hid_t file, const char *path, const char *kind, int newest, int *version,
                             hz_error *error) {
    char *format = hz_h5_get_text(file, "format");
    hz_status status = check_kind(format, path, kind, error);
    free(format);
    HZ_TRY(status);
    int64_t found = 0;
    if (!hz_h5_get_integer(file, "format_version", &found) || found < 1)
        return HZ_REFUSE(error, "%s: is damaged: it has no valid format version. Restore it or make it again.", path);
    if (found > newest)
        return HZ_REFUSE(error,
                         "%s: is too new: it has version %" PRId64 " of the %s format, and hazfit %s reads up to "
                         "version %d. Use a newer hazfit.",
                         path, found, kind, hz_version(), newest);
    if (version) *version = (int)found;
    return HZ_OK;
}

bool hz_h5_put_provenance(hid_t object, const char *command, int ranks) {
    char now[HZ_TIMESTAMP_SIZE];
    return hz_h5_put_text(object, "hazfit_version", hz_version()) &&
           hz_h5_put_text(object, "created", hz_timestamp(now)) &&
           hz_h5_put_text(object, "command", command ? command : "") && hz_h5_put_integer(object, "ranks", ranks);
}
