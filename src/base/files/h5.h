/* What hazfit's HDF5 files share. Texts are fixed-length UTF-8, since HDF5 keeps variable-length ones in a heap that
 * has no checksum. A reader returns false (or NULL) for an item that is absent, damaged or of another shape. */
#ifndef HZ_BASE_FILES_H5_H
#define HZ_BASE_FILES_H5_H

#include "base/text.h"

#include <hdf5.h>

/* HDF5 prints its own errors, except between these two calls. */
typedef struct hz_h5_error_handler {
    H5E_auto2_t report;
    void *state;
} hz_h5_error_handler;

hz_h5_error_handler hz_h5_silence(void);
void hz_h5_restore(hz_h5_error_handler handler);

/* Closes an identifier of any kind, and ignores one that is not valid. False if that, or the closing, failed. */
bool hz_h5_close(hid_t id);

/* New access properties: checksummed metadata that HDF5 1.10 reads, and no locks, which cluster file systems lack. */
hid_t hz_h5_access(void);

/* New creation properties of class H5P_FILE_CREATE, H5P_GROUP_CREATE or H5P_DATASET_CREATE, without time stamps. */
hid_t hz_h5_creation(hid_t kind);

/* A new type for texts of at most `width` bytes. */
hid_t hz_h5_text_type(size_t width);

/* Attributes. hz_h5_get_text also reads variable-length texts, and returns a new string. */
bool hz_h5_put_text(hid_t object, const char *name, const char *text);
bool hz_h5_put_integer(hid_t object, const char *name, int64_t value);
bool hz_h5_put_number(hid_t object, const char *name, double value);
char *hz_h5_get_text(hid_t object, const char *name);
bool hz_h5_get_integer(hid_t object, const char *name, int64_t *value);
bool hz_h5_get_number(hid_t object, const char *name, double *value);

enum { HZ_H5_MAX_RANK = 4 };

/* Datasets with Fletcher-32 checksums, of 1 to HZ_H5_MAX_RANK dimensions; any may be 0. `type` is that of `values`,
 * such as H5T_NATIVE_DOUBLE. Groups on the way to `name` are created. */
bool hz_h5_write_array(hid_t group, const char *name, hid_t type, int rank, const size_t *shape, const void *values);
bool hz_h5_write_names(hid_t group, const char *name, const hz_names *names);
bool hz_h5_shape(hid_t group, const char *name, int rank, size_t *shape);
bool hz_h5_read_array(hid_t group, const char *name, hid_t type, int rank, const size_t *shape, void *values);
/* Appends to `names`. */
bool hz_h5_read_names(hid_t group, const char *name, hz_names *names);

/* The root's attributes `format` ("hazfit " and `kind`, such as "cohort") and `format_version`. */
bool hz_h5_put_format(hid_t file, const char *kind, int version);
/* Refuses another kind of file, or a version beyond `newest`. `version` may be NULL. */
hz_status hz_h5_check_format(hid_t file, const char *path, const char *kind, int newest, int *version, hz_error *error);

/* The attributes `hazfit_version`, `created`, `command` (which may be NULL) and `ranks`. */
bool hz_h5_put_provenance(hid_t object, const char *command, int ranks);

#endif
