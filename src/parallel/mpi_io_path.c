#include "parallel/mpi_io_path.h"

#include "base/text.h"

#include <fcntl.h>
#include <string.h>
#include <unistd.h>

/* This leaves room for the suffixes of Open MPI's lock and shared-pointer files. */
enum { LONGEST_PATH = 200 };

bool hz_mpi_io_accepts(const char *path) {
    return strlen(path) <= LONGEST_PATH && !strchr(path, ':');
}

bool hz_mpi_io_path_open(hz_mpi_io_path *alias, const char *path) {
    const char *slash = strrchr(path, '/');
    if (!slash || hz_mpi_io_accepts(path)) return (alias->name = strdup(path)) != NULL;
    char *folder = strndup(path, (size_t)(slash + 1 - path));
    int descriptor = folder ? open(folder, O_PATH | O_DIRECTORY | O_CLOEXEC) : -1;
    free(folder);
    if (descriptor < 0) return false;
    alias->folder = descriptor;
    return (alias->name = hz_format("/proc/self/fd/%d%s", descriptor, slash)) != NULL;
}

void hz_mpi_io_path_close(hz_mpi_io_path *alias) {
    if (alias->folder > 0) close(alias->folder);
    free(alias->name);
    *alias = (hz_mpi_io_path){0};
}
