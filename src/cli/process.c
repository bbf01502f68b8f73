#include "process.h"

#include "command.h"

#include <hdf5.h>
#include <malloc.h>
#include <stdlib.h>

/* Weak, so that a site may link another BLAS. */
extern void openblas_set_num_threads(int threads) __attribute__((weak));

static volatile sig_atomic_t interrupted;

static bool launched(void) {
    return getenv("OMPI_COMM_WORLD_SIZE") || getenv("PMIX_RANK") || getenv("PMI_RANK") || getenv("PMI_FD");
}

void cli_process_start(int *argc, char ***argv) {
    /* Alone, Open MPI would probe every network and device, and start a daemon, which is slow and needs ssh. */
    if (!launched()) {
        setenv("OMPI_MCA_ess_singleton_isolated", "1", 0);
        setenv("OMPI_MCA_pml", "ob1", 0);
        setenv("OMPI_MCA_btl", "self", 0);
        setenv("HWLOC_PLUGINS_BLACKLIST", "hwloc_gl,hwloc_opencl,hwloc_pci", 0);
        /* Lone processes would all share one session folder, and the first to end would remove it. */
        setenv("OMPI_MCA_orte_create_session_dirs", "0", 0);
    }
    /* Threads would compete with the ranks, and change the last bits of a factorization. */
    if (openblas_set_num_threads) openblas_set_num_threads(1);
    /* A heap that grows in large steps can be given huge pages, which are much cheaper to fault in. */
    (void)mallopt(M_TOP_PAD, 32 << 20);
    /* A file size limit then fails the write, which is reported, instead of killing the process. */
    (void)signal(SIGXFSZ, SIG_IGN);
    MPI_Init(argc, argv);
    /* After a corrupt file, HDF5 would add a complaint of its own at exit. */
    (void)H5Eset_auto2(H5E_DEFAULT, NULL, NULL);
}

static void note_signal(int number) {
    (void)number;
    interrupted = 1;
}

void cli_catch_signals(const cli_call *call) {
    struct sigaction action = {.sa_handler = note_signal, .sa_flags = SA_RESTART};
    sigaction(SIGUSR1, &action, NULL);
    sigaction(SIGTERM, &action, NULL);
    hz_context_set_interrupt(call->context, &interrupted);
}
