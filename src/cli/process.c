#include "process.h"

#include "command.h"
#include "launch/channel.h"

#include <hdf5.h>
#include <malloc.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <unistd.h>

/* Weak, so that a site may link another BLAS. */
extern void openblas_set_num_threads(int threads) __attribute__((weak));

static volatile sig_atomic_t interrupted;

static bool counts_several(const char *variable) {
    const char *count = getenv(variable);
    return count && strcmp(count, "1") != 0;
}

/* Whether this was started from the shell of `srun --pty`. Other tasks have no terminal. */
static bool typed_in_step(void) {
    const char *task = getenv("SLURM_TASK_PID");
    return (isatty(STDIN_FILENO) || isatty(STDERR_FILENO)) && !(task && strtol(task, NULL, 10) == getpid());
}

/* Everything that runs inside a SLURM step inherits its variables, rank or not. MPICH's launcher is known by
 * MPI_LOCALNRANKS. */
bool cli_launched(void) {
    if (getenv("OMPI_COMM_WORLD_SIZE") || getenv("MPI_LOCALNRANKS") || cli_channel_exists()) return true;
    if (!getenv("SLURM_STEP_ID")) return getenv("PMIX_RANK") || getenv("PMI_RANK") || getenv("PMI_FD");
    return (counts_several("SLURM_STEP_NUM_TASKS") || counts_several("PMI_SIZE")) && !typed_in_step();
}

void cli_unset_variables(const char *prefix) {
    /* The loop runs backward because unsetenv closes the gap that it leaves. */
    size_t count = 0;
    while (environ[count]) count++;
    while (count-- > 0) {
        const char *entry = environ[count];
        if (!entry || strncmp(entry, prefix, strlen(prefix)) != 0) continue;
        char *name = strndup(entry, strcspn(entry, "="));
        if (name) unsetenv(name);
        free(name);
    }
}

/* MPI would try to join the step, which fails without PMIx, and with it succeeds only for the step's first program. */
static void leave_step(void) {
    unsetenv("SLURM_STEP_ID");
    cli_unset_variables("PMI_");
    cli_unset_variables("PMIX_");
}

/* Alone, MPI would probe every network and device, and Open MPI would start a daemon, which is slow and needs ssh. */
static void start_alone(void) {
    if (getenv("SLURM_STEP_ID")) leave_step();
    setenv("OMPI_MCA_ess_singleton_isolated", "1", 0);
    setenv("OMPI_MCA_pml", "ob1", 0);
    setenv("OMPI_MCA_btl", "self", 0);
    setenv("OMPI_MCA_coll", "^adapt,han,inter,monitoring,sm,sync,tuned", 0);
    setenv("OMPI_MCA_osc", "^monitoring,pt2pt,rdma,sm,ucx", 0);
    setenv("UCX_TLS", "self", 0);
    setenv("HWLOC_PLUGINS_BLACKLIST", "hwloc_gl,hwloc_opencl,hwloc_pci,hwloc_xml_libxml", 0);
    /* Under a hypervisor it is slow to ask each processor about itself. */
    setenv("HWLOC_COMPONENTS", "-x86", 0);
    /* Lone processes would all share one session folder, and the first to end would remove it. */
    setenv("OMPI_MCA_orte_create_session_dirs", "0", 0);
}

/* Page faults would take a fifth of the start. The heap therefore takes its first step now, and is used from its first
 * huge page on. What lies before that is set aside, and never touched. */
static void start_in_huge_pages(void) {
    enum { HUGE_PAGE = 2 << 20, BEYOND_FIRST_HEAP = 256 << 10 };
    static char *set_aside;
    set_aside = malloc(BEYOND_FIRST_HEAP);
    uintptr_t start = (uintptr_t)set_aside, end = (uintptr_t)sbrk(0);
    size_t skipped = BEYOND_FIRST_HEAP + HUGE_PAGE - (start + BEYOND_FIRST_HEAP) % HUGE_PAGE;
    if (!set_aside || end == UINTPTR_MAX || end <= start + skipped) return;
    if (madvise(set_aside + skipped, end - start - skipped, MADV_HUGEPAGE) != 0) return;
    char *longer = realloc(set_aside, skipped);
    if (longer) set_aside = longer;
}

static void arrange_heap(void) {
    /* A heap that grows in large steps can be given huge pages, which are much cheaper to fault in. A step takes no
     * memory, but counts towards a limit on address space. */
    struct rlimit space;
    bool limited = getrlimit(RLIMIT_AS, &space) != 0 || space.rlim_cur != RLIM_INFINITY;
    (void)mallopt(M_TOP_PAD, (limited ? 32 : 256) << 20);
    /* The arrays of one block after another then use the same memory, instead of fresh mappings. */
    (void)mallopt(M_MMAP_THRESHOLD, 16 << 20);
    start_in_huge_pages();
}

void cli_process_start(int *argc, char ***argv) {
    if (!cli_launched()) start_alone();
    /* Threads would compete with the ranks, and change the last bits of a factorization. */
    if (openblas_set_num_threads) openblas_set_num_threads(1);
    arrange_heap();
    /* A file size limit then fails the write, which is reported, instead of killing the process. */
    (void)signal(SIGXFSZ, SIG_IGN);
    MPI_Init(argc, argv);
    /* After a corrupt file, HDF5 would add a complaint of its own at exit. */
    (void)H5Eset_auto2(H5E_DEFAULT, NULL, NULL);
    if (cli_channel_exists() && !cli_channel_connect()) {
        MPI_Finalize();
        exit(HZ_FAILURE);
    }
}

/* Under a supervisor the ranks end with 0, so that the launcher has no failure of its own to announce. */
int cli_process_finish(int status) {
    MPI_Finalize();
    cli_channel_send_status(status);
    return cli_channel_exists() ? 0 : status;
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
