/* The groups, attributes and datasets of an archive. */
#include "store/archive.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>

enum { LONGEST_VECTOR = 1 << 28, CHECKSUM_DIGITS = 16 };

const char *hz_archive_numbered(const char *folder, size_t number, char name[HZ_ARCHIVE_NAME_SIZE]) {
    (void)snprintf(name, HZ_ARCHIVE_NAME_SIZE, "%s/%zu", folder, number);
    return name;
}

void hz_archive_enter(hz_archive *archive, const char *group) {
    if (!hz_archive_ok(archive)) return;
    hz_h5_close(archive->group);
    (void)snprintf(archive->group_name, sizeof archive->group_name, "%s", group);
    archive->group = H5Gopen2(archive->file, group, H5P_DEFAULT);
    if (archive->group < 0 && !archive->reading) {
        hid_t creation = hz_h5_creation(H5P_GROUP_CREATE);
        archive->group = H5Gcreate2(archive->file, group, H5P_DEFAULT, creation, H5P_DEFAULT);
        hz_h5_close(creation);
    }
    hz_archive_require(archive, archive->group > 0, "");
}

bool hz_archive_has(hz_archive *archive, const char *name, bool present) {
    if (!hz_archive_ok(archive)) return false;
    if (!archive->reading) return present;
    htri_t found = H5Lexists(archive->group, name, H5P_DEFAULT);
    if (found == 0) found = H5Aexists(archive->group, name);
    return hz_archive_require(archive, found >= 0, name) && found > 0;
}

void hz_archive_number(hz_archive *archive, const char *name, double *value) {
    if (!hz_archive_ok(archive)) return;
    hid_t group = archive->group;
    bool transferred = archive->reading ? hz_h5_get_number(group, name, value) : hz_h5_put_number(group, name, *value);
    hz_archive_require(archive, transferred, name);
}

void hz_archive_integer(hz_archive *archive, const char *name, int64_t *value) {
    if (!hz_archive_ok(archive)) return;
    hid_t group = archive->group;
    bool transferred =
        archive->reading ? hz_h5_get_integer(group, name, value) : hz_h5_put_integer(group, name, *value);
    hz_archive_require(archive, transferred, name);
}

void hz_archive_flag(hz_archive *archive, const char *name, bool *value) {
    int64_t integer = *value;
    hz_archive_integer(archive, name, &integer);
    if (archive->reading) *value = integer != 0;
}

void hz_archive_text(hz_archive *archive, const char *name, char **text) {
    if (!hz_archive_ok(archive)) return;
    if (archive->reading) *text = hz_h5_get_text(archive->group, name);
    bool transferred = archive->reading ? *text != NULL : hz_h5_put_text(archive->group, name, *text ? *text : "");
    hz_archive_require(archive, transferred, name);
}

/* As hexadecimal text, since R has no 64-bit integers. */
void hz_archive_checksum(hz_archive *archive, const char *name, uint64_t *checksum) {
    char digits[CHECKSUM_DIGITS + 1], *text = archive->reading ? NULL : digits;
    (void)snprintf(digits, sizeof digits, "%016" PRIx64, *checksum);
    hz_archive_text(archive, name, &text);
    if (text == NULL || text == digits) return;
    *checksum = strtoull(text, NULL, 16);
    free(text);
}

static void transfer_array(hz_archive *archive, const char *name, hid_t type, int rank, const size_t *shape,
                           void *values) {
    if (!hz_archive_ok(archive)) return;
    bool transferred = archive->reading ? hz_h5_read_array(archive->group, name, type, rank, shape, values)
                                        : hz_h5_write_array(archive->group, name, type, rank, shape, values);
    hz_archive_require(archive, transferred, name);
}

static void transfer_owned_array(hz_archive *archive, const char *name, hid_t type, int rank, const size_t shape[2],
                                 void *array) {
    void *values;
    if (archive->reading && hz_archive_ok(archive)) {
        values = hz_zeroed(shape[0] * shape[1], H5Tget_size(type));
        hz_archive_allocated(archive, values != NULL);
        memcpy(array, &values, sizeof values);
    }
    memcpy(&values, array, sizeof values);
    transfer_array(archive, name, type, rank, shape, values);
}

void hz_archive_vector(hz_archive *archive, const char *name, hid_t type, size_t count, void *array) {
    transfer_owned_array(archive, name, type, 1, (const size_t[]){count, 1}, array);
}

void hz_archive_matrix(hz_archive *archive, const char *name, hid_t type, size_t rows, size_t columns, void *array) {
    transfer_owned_array(archive, name, type, 2, (const size_t[]){rows, columns}, array);
}

void hz_archive_counts(hz_archive *archive, const char *name, size_t count, int64_t *counts) {
    transfer_array(archive, name, H5T_NATIVE_INT64, 1, &count, counts);
}

void hz_archive_length(hz_archive *archive, const char *name, size_t *count) {
    if (!archive->reading || !hz_archive_ok(archive)) return;
    size_t found = 0;
    if (hz_archive_require(archive, hz_h5_shape(archive->group, name, 1, &found) && found <= LONGEST_VECTOR, name))
        *count = found;
}

void hz_archive_numbers(hz_archive *archive, const char *name, hz_numbers *numbers) {
    hz_archive_length(archive, name, &numbers->count);
    hz_archive_vector(archive, name, H5T_NATIVE_DOUBLE, numbers->count, &numbers->values);
}

void hz_archive_names(hz_archive *archive, const char *name, hz_names *names) {
    if (!hz_archive_ok(archive)) return;
    hid_t group = archive->group;
    bool transferred = archive->reading ? hz_h5_read_names(group, name, names) : hz_h5_write_names(group, name, names);
    hz_archive_require(archive, transferred, name);
}

void hz_archive_document(hz_archive *archive, const char *name, char **text) {
    if (!archive->reading) {
        hz_archive_names(archive, name, &(hz_names){.items = text, .count = 1});
        return;
    }
    hz_names one = {0};
    hz_archive_names(archive, name, &one);
    hz_archive_require(archive, one.count == 1, name);
    if (one.count == 1) *text = one.items[--one.count];
    hz_names_clear(&one);
}
