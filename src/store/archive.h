/* An HDF5 file being written or read by one rank. The same calls serve both ways, so that a format is listed once:
 * when writing they store what their pointer holds, and when reading they fill it. The first failure is remembered and
 * makes later calls do nothing, so callers check once, in hz_archive_close. */
#ifndef HZ_STORE_ARCHIVE_H
#define HZ_STORE_ARCHIVE_H

#include "base/files/h5.h"
#include "base/files/output.h"
#include "model/model.h"

enum { HZ_ARCHIVE_NAME_SIZE = 48 };

typedef struct hz_archive {
    bool reading;
    hz_status status;
    hz_error *error;
    const char *path;
    hid_t file, group;
    char group_name[HZ_ARCHIVE_NAME_SIZE];
    hz_h5_error_handler reporter;
    const hz_output *image_output; /* for a file that is built in memory */
    void *image;
} hz_archive;

/* HDF5 cannot close a file whose disk is full, and then crashes at exit. So a new file is built in memory and goes to
 * the output's temporary file when it is closed; and one that is extended has room for `bytes` more set aside first. */
void hz_archive_create(hz_archive *archive, const hz_output *output, const char *kind, int version, hz_error *error);
void hz_archive_extend(hz_archive *archive, const hz_output *output, size_t bytes, hz_error *error);

/* Refuses a file that is absent, foreign, of another kind or newer than `newest`. */
void hz_archive_open(hz_archive *archive, const char *path, const char *kind, int newest, hz_error *error);
/* Reads every dataset, so that damage is found in those that the caller does not need. */
void hz_archive_verify(hz_archive *archive);

hz_status hz_archive_close(hz_archive *archive);

static inline bool hz_archive_ok(const hz_archive *archive) {
    return archive->status == HZ_OK;
}

/* Unless `sound`, fails and blames the item `name`. Returns hz_archive_ok. */
bool hz_archive_require(hz_archive *archive, bool sound, const char *name);
bool hz_archive_allocated(hz_archive *archive, bool allocated);

/* Writes "folder/number" and returns `name`. */
const char *hz_archive_numbered(const char *folder, size_t number, char name[HZ_ARCHIVE_NAME_SIZE]);

/* The calls that follow are about this group, a path from the root. */
void hz_archive_enter(hz_archive *archive, const char *group);
/* Whether an optional item is there: `present` when writing. False after a failure. */
bool hz_archive_has(hz_archive *archive, const char *name, bool present);

/* Attributes. A text that is NULL is stored as empty. */
void hz_archive_number(hz_archive *archive, const char *name, double *value);
void hz_archive_integer(hz_archive *archive, const char *name, int64_t *value);
void hz_archive_flag(hz_archive *archive, const char *name, bool *value);
void hz_archive_text(hz_archive *archive, const char *name, char **text);
void hz_archive_checksum(hz_archive *archive, const char *name, uint64_t *checksum);

/* Datasets. `array` is the address of a pointer to items of `type`; reading allocates them, and insists on the size. */
void hz_archive_vector(hz_archive *archive, const char *name, hid_t type, size_t count, void *array);
void hz_archive_matrix(hz_archive *archive, const char *name, hid_t type, size_t rows, size_t columns, void *array);
/* The same for counts that have their room already. */
void hz_archive_counts(hz_archive *archive, const char *name, size_t count, int64_t *counts);
/* When reading, sets `count` to the length of a vector. */
void hz_archive_length(hz_archive *archive, const char *name, size_t *count);
void hz_archive_numbers(hz_archive *archive, const char *name, hz_numbers *numbers);
void hz_archive_names(hz_archive *archive, const char *name, hz_names *names);
/* A text of any length, as a dataset of one. */
void hz_archive_document(hz_archive *archive, const char *name, char **text);

/* Rows of an open dataset of `type`, with one dimension or two, to or from `values`. */
bool hz_archive_rows(const hz_archive *archive, hid_t dataset, hid_t type, size_t first, size_t count, void *values);

#endif
