#include "base/files/output.h"

#include "base/text.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>
#include <xxhash.h>

enum { LONGEST_KEPT_NAME = 128 };

static bool same_file(const struct stat *a, const struct stat *b) {
    return a->st_dev == b->st_dev && a->st_ino == b->st_ino;
}

static hz_status unwritable(const char *path, hz_error *error) {
    return HZ_REFUSE(error, "%s: cannot be written (%s). Choose a file in a folder that exists and is writable.", path,
                     strerror(errno));
}

static hz_status write_failed(const hz_output *output, hz_error *error) {
    return HZ_FAIL(error, HZ_FAILURE,
                   "%s: writing failed (%s); an earlier file of that name is unchanged. "
                   "Free some space or write elsewhere.",
                   output->path, strerror(errno));
}

static hz_status check_target(const char *path, const char *const *inputs, size_t input_count, hz_error *error) {
    struct stat target, input;
    if (path[0] == '\0') return HZ_REFUSE(error, "the output's name is empty. Give a file name.");
    if (stat(path, &target) != 0) return HZ_OK;
    if (!S_ISREG(target.st_mode)) return HZ_REFUSE(error, "%s: is not a regular file. Give a file name.", path);
    for (size_t i = 0; i < input_count; i++)
        if (inputs[i] && stat(inputs[i], &input) == 0 && same_file(&target, &input))
            return HZ_REFUSE(error, "%s: is an input of this command, and would be replaced. Choose another output.",
                             path);
    return access(path, W_OK) == 0 ? HZ_OK : unwritable(path, error);
}

/* The lock file is removed by its holder, so one that was opened just before that must be opened again. A file system
 * without locks (some Lustre mounts) gives no protection, and is no reason to refuse. */
static hz_status acquire_lock(hz_output *output, char *lock_path, hz_error *error) {
    for (;;) {
        struct stat opened, named;
        int lock = open(lock_path, O_RDWR | O_CREAT | O_CLOEXEC | O_NOFOLLOW, 0666);
        if (lock < 0) return unwritable(output->path, error);
        if (flock(lock, LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK) {
            close(lock);
            return HZ_REFUSE(error, "%s: another job is writing this file. Wait for it, or choose another output.",
                             output->path);
        }
        if (fstat(lock, &opened) != 0 || (stat(lock_path, &named) == 0 && same_file(&opened, &named))) {
            output->lock = lock;
            output->lock_path = lock_path;
            return HZ_OK;
        }
        close(lock);
    }
}

/* A name that is too long for a suffix, or that MPI-IO would misread (parallel/mpi_io_path.h), is replaced by its hash.
 */
static char *hidden_beside(const char *path, const char *suffix) {
    const char *slash = strrchr(path, '/'), *name = slash ? slash + 1 : path;
    int folder = (int)(name - path);
    if (strlen(name) <= LONGEST_KEPT_NAME && !strchr(name, ':'))
        return hz_format("%.*s.%s.%s", folder, path, name, suffix);
    return hz_format("%.*s.hazfit-%016" PRIx64 ".%s", folder, path, XXH64(name, strlen(name), 0), suffix);
}

hz_status hz_output_open(hz_output *output, const char *path, const char *const *inputs, size_t input_count,
                         hz_error *error) {
    HZ_TRY(check_target(path, inputs, input_count, error));
    /* Through a symbolic link, it is the file behind it that is replaced. */
    struct stat link;
    if (lstat(path, &link) == 0 && S_ISLNK(link.st_mode)) output->path = realpath(path, NULL);
    if (!output->path && !(output->path = strdup(path))) return HZ_NO_MEMORY(error);
    output->temporary = hidden_beside(output->path, "partial");
    char *lock_path = hidden_beside(output->path, "lock");
    hz_status status = output->temporary && lock_path ? acquire_lock(output, lock_path, error) : HZ_NO_MEMORY(error);
    if (status != HZ_OK) {
        free(lock_path);
        return status;
    }
    unlink(output->temporary);
    return hz_output_write(output, "", 0, error);
}

hz_status hz_output_write(const hz_output *output, const void *bytes, size_t length, hz_error *error) {
    FILE *file = fopen(output->temporary, "wbe");
    if (!file) return write_failed(output, error);
    bool written = fwrite(bytes, 1, length, file) == length;
    return fclose(file) == 0 && written ? HZ_OK : write_failed(output, error);
}

hz_status hz_output_commit(const hz_output *output, hz_error *error) {
    int file = open(output->temporary, O_RDWR | O_CLOEXEC);
    if (file < 0) return write_failed(output, error);
    struct stat earlier;
    if (stat(output->path, &earlier) == 0) (void)fchmod(file, earlier.st_mode & 0777);
    bool flushed = fsync(file) == 0 || errno == EINVAL;
    if (close(file) != 0 || !flushed || rename(output->temporary, output->path) != 0)
        return write_failed(output, error);
    return HZ_OK;
}

void hz_output_close(hz_output *output) {
    if (output->lock_path) {
        unlink(output->temporary);
        unlink(output->lock_path);
        close(output->lock);
    }
    free(output->path);
    free(output->temporary);
    free(output->lock_path);
    *output = (hz_output){0};
}
