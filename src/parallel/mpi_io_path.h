/* A name for a file that MPI-IO can open. Not every path is one: ROMIO takes what precedes a ':' for the type of the
 * file system, and Open MPI 4 copies the path, with a suffix, into 256 bytes. */
#ifndef HZ_PARALLEL_MPI_IO_PATH_H
#define HZ_PARALLEL_MPI_IO_PATH_H

#include <stdbool.h>

bool hz_mpi_io_accepts(const char *path);

/* Starts zeroed. */
typedef struct hz_mpi_io_path {
    char *name;
    int folder; /* the descriptor that `name` goes through; 0 if none */
} hz_mpi_io_path;

/* Names `path` as it is if MPI-IO accepts it, and otherwise through a descriptor of its folder, in /proc/self/fd. The
 * file's own name must be acceptable, as those of temporary outputs are. On failure errno is set. */
bool hz_mpi_io_path_open(hz_mpi_io_path *alias, const char *path);
/* Call after closing the file. */
void hz_mpi_io_path_close(hz_mpi_io_path *alias);

#endif
