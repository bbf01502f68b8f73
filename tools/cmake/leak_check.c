/* Linked into sanitized programs, through MPI's profiling interface, so that LeakSanitizer sees our leaks and not Open
 * MPI's. Suppressing those by their stacks needs the slow unwinder, which costs seconds in every process. */
#include <mpi.h>
#include <sanitizer/lsan_interface.h>

int MPI_Init(int *argc, char ***argv) {
    __lsan_disable();
    int status = PMPI_Init(argc, argv);
    __lsan_enable();
    return status;
}

/* The check comes first, while Open MPI still points to its memory, and is not repeated at exit. */
int MPI_Finalize(void) {
    __lsan_do_leak_check();
    return PMPI_Finalize();
}

/* PMIx also allocates on a thread of its own, ROMIO keeps a few bytes, and HDF5 loses memory when it gives up on a
 * damaged file. */
__attribute__((visibility("default"))) const char *__lsan_default_suppressions(void) {
    return "leak:libpmix.so\nleak:mca_io_romio\nleak:libhdf5\n";
}

__attribute__((visibility("default"))) const char *__lsan_default_options(void) {
    return "print_suppressions=0";
}
