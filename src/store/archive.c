/* Opening, checking and closing an archive. Its items are in archive_items.c. */
#include "store/archive.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

enum { IMAGE_STEP = 1 << 16 };

static void start(hz_archive *archive, const char *path, bool reading, hz_error *error) {
    *archive = (hz_archive){.reading = reading, .error = error, .path = path, .reporter = hz_h5_silence()};
}

/* Without the spare room that HDF5 keeps between items, every byte of the file is under a checksum. */
static hid_t tight_access(void) {
    hid_t access = hz_h5_access();
    H5Pset_meta_block_size(access, 0);
    H5Pset_small_data_block_size(access, 0);
    return access;
}

bool hz_archive_require(hz_archive *archive, bool sound, const char *name) {
    if (sound || !hz_archive_ok(archive)) return hz_archive_ok(archive);
    if (archive->reading)
        archive->status = HZ_REFUSE(archive->error,
                                    "%s: is damaged: %s/%.200s is missing, fails its checksum or does not fit the "
                                    "rest. Restore the file, or remove it and make it again.",
                                    archive->path, archive->group_name, name);
    else
        archive->status = HZ_FAIL(archive->error, HZ_FAILURE,
                                  "%s: writing %s/%s failed; an earlier file of that name is unchanged. "
                                  "Check the free memory and disk space.",
                                  archive->path, archive->group_name, name);
    return false;
}

bool hz_archive_allocated(hz_archive *archive, bool allocated) {
    if (!allocated && hz_archive_ok(archive)) archive->status = HZ_NO_MEMORY(archive->error);
    return allocated && hz_archive_ok(archive);
}

static void *resize_image(void *image, size_t size, H5FD_file_image_op_t operation, void *archive) {
    (void)operation, (void)archive;
    return realloc(image, size);
}

/* The image is taken as the file closes: before that, its superblock says that it is being written. */
static herr_t keep_image(void *image, H5FD_file_image_op_t operation, void *archive) {
    (void)operation;
    ((hz_archive *)archive)->image = image;
    return 0;
}

static void *share_archive(void *archive) {
    return archive;
}

static herr_t leave_archive(void *archive) {
    (void)archive;
    return 0;
}

void hz_archive_create(hz_archive *archive, const hz_output *output, const char *kind, int version, hz_error *error) {
    start(archive, output->path, false, error);
    archive->image_output = output;
    H5FD_file_image_callbacks_t callbacks = {.image_realloc = resize_image,
                                             .image_free = keep_image,
                                             .udata_copy = share_archive,
                                             .udata_free = leave_archive,
                                             .udata = archive};
    hid_t access = tight_access(), creation = hz_h5_creation(H5P_FILE_CREATE);
    /* HDF5 would first load any file of the image's name; none can have this one. */
    if (H5Pset_fapl_core(access, IMAGE_STEP, false) >= 0 && H5Pset_file_image_callbacks(access, &callbacks) >= 0)
        archive->file = H5Fcreate("/dev/null/image", H5F_ACC_TRUNC, creation, access);
    hz_h5_close(creation);
    hz_h5_close(access);
    hz_archive_require(archive, archive->file > 0 && hz_h5_put_format(archive->file, kind, version), "format");
}

/* Returns an error number. HDF5 gives back what it has not used when it closes the file. */
static int set_room_aside(const char *path, size_t bytes) {
    struct stat found;
    int file = open(path, O_RDWR | O_CLOEXEC);
    if (file < 0) return errno;
    int failure = fstat(file, &found) == 0 ? posix_fallocate(file, found.st_size, (off_t)bytes) : errno;
    close(file);
    return failure == EOPNOTSUPP || failure == EINVAL ? 0 : failure;
}

void hz_archive_extend(hz_archive *archive, const hz_output *output, size_t bytes, hz_error *error) {
    start(archive, output->path, false, error);
    int failure = set_room_aside(output->temporary, bytes);
    if (failure) {
        archive->status = HZ_FAIL(error, HZ_FAILURE,
                                  "%s: there is no room for %zu more bytes (%s); an earlier file of that name is "
                                  "unchanged. Free some space or write elsewhere.",
                                  output->path, bytes, strerror(failure));
        return;
    }
    hid_t access = tight_access();
    archive->file = H5Fopen(output->temporary, H5F_ACC_RDWR, access);
    hz_h5_close(access);
    hz_archive_require(archive, archive->file > 0, "");
}

static hz_status check_readable(const char *path, const char *kind, hz_error *error) {
    struct stat found;
    if (stat(path, &found) != 0 || access(path, R_OK) != 0)
        return HZ_REFUSE(error, "%s: cannot be read (%s). Check the file's name.", path, strerror(errno));
    if (!S_ISREG(found.st_mode) || H5Fis_hdf5(path) <= 0)
        return HZ_REFUSE(error, "%s: is not a hazfit %s file, or its start is damaged. Check the file's name.", path,
                         kind);
    return HZ_OK;
}

void hz_archive_open(hz_archive *archive, const char *path, const char *kind, int newest, hz_error *error) {
    start(archive, path, true, error);
    archive->status = check_readable(path, kind, error);
    if (!hz_archive_ok(archive)) return;
    hid_t access = hz_h5_access();
    archive->file = H5Fopen(path, H5F_ACC_RDONLY, access);
    hz_h5_close(access);
    archive->status = archive->file > 0
                          ? hz_h5_check_format(archive->file, path, kind, newest, NULL, error)
                          : HZ_REFUSE(error,
                                      "%s: is damaged or cut short. Restore the file, or remove it and make it "
                                      "again.",
                                      path);
}

bool hz_archive_rows(const hz_archive *archive, hid_t dataset, hid_t type, size_t first, size_t count, void *values) {
    hsize_t corner[2] = {first, 0}, extent[2] = {0, 0};
    hid_t stored = H5Dget_space(dataset), held = H5I_INVALID_HID;
    int rank = H5Sget_simple_extent_ndims(stored);
    bool transferred = (rank == 1 || rank == 2) && H5Sget_simple_extent_dims(stored, extent, NULL) == rank;
    if (transferred) {
        extent[0] = count;
        held = H5Screate_simple(rank, extent, NULL);
        transferred = H5Sselect_hyperslab(stored, H5S_SELECT_SET, corner, NULL, extent, NULL) >= 0 &&
                      (archive->reading ? H5Dread(dataset, type, held, stored, H5P_DEFAULT, values)
                                        : H5Dwrite(dataset, type, held, stored, H5P_DEFAULT, values)) >= 0;
    }
    hz_h5_close(held);
    hz_h5_close(stored);
    return transferred;
}

/* A dataset without chunks, or with more than two dimensions, is empty or was added by a user. */
static bool read_through(hz_archive *archive, hid_t dataset) {
    hsize_t chunk[2] = {0, 0}, extent[2] = {0, 1};
    hid_t creation = H5Dget_create_plist(dataset), type = H5Dget_type(dataset), space = H5Dget_space(dataset);
    bool sound = true;
    if (H5Pget_layout(creation) == H5D_CHUNKED && H5Pget_chunk(creation, 2, chunk) <= 2 &&
        H5Sget_simple_extent_dims(space, extent, NULL) > 0 && H5Dget_storage_size(dataset) > 0) {
        void *rows = hz_uninitialized(extent[1], chunk[0] * H5Tget_size(type));
        sound = hz_archive_allocated(archive, rows != NULL);
        for (size_t first = 0; sound && first < extent[0]; first += chunk[0])
            sound = hz_archive_rows(archive, dataset, type, first, hz_smaller(chunk[0], extent[0] - first), rows);
        free(rows);
    }
    hz_h5_close(space);
    hz_h5_close(type);
    hz_h5_close(creation);
    return sound;
}

static herr_t verify_link(hid_t root, const char *name, const H5L_info_t *link, void *archive) {
    if (link->type != H5L_TYPE_HARD) return 0;
    hid_t object = H5Oopen(root, name, H5P_DEFAULT);
    bool sound = object > 0 && (H5Iget_type(object) != H5I_DATASET || read_through(archive, object));
    hz_h5_close(object);
    return hz_archive_require(archive, sound, name) ? 0 : -1;
}

void hz_archive_verify(hz_archive *archive) {
    if (hz_archive_ok(archive))
        hz_archive_require(archive, H5Lvisit(archive->file, H5_INDEX_NAME, H5_ITER_NATIVE, verify_link, archive) >= 0,
                           "(the list of contents)");
}

hz_status hz_archive_close(hz_archive *archive) {
    hz_h5_close(archive->group);
    archive->group_name[0] = '\0';
    ssize_t size = 0;
    if (archive->image_output && hz_archive_ok(archive) && H5Fflush(archive->file, H5F_SCOPE_LOCAL) >= 0)
        size = H5Fget_file_image(archive->file, NULL, 0);
    hz_archive_require(archive, hz_h5_close(archive->file), "");
    if (archive->image_output && hz_archive_require(archive, size > 0 && archive->image, ""))
        archive->status = hz_output_write(archive->image_output, archive->image, (size_t)size, archive->error);
    free(archive->image);
    hz_h5_restore(archive->reporter);
    return archive->status;
}
