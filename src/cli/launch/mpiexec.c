#include "launch/mpiexec.h"

#include "process.h"

#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* Each MPI ignores the others' variables. One that the user has set stays. */
static const char *const settings[][2] = {
    /* Open MPI: any user, any number of ranks, and no pinning, which would put two jobs on the same cores. */
    {"OMPI_ALLOW_RUN_AS_ROOT", "1"},
    {"OMPI_ALLOW_RUN_AS_ROOT_CONFIRM", "1"},
    {"OMPI_MCA_rmaps_base_oversubscribe", "1"},
    {"OMPI_MCA_hwloc_base_binding_policy", "none"},
    {"PRTE_MCA_rmaps_default_mapping_policy", ":oversubscribe"},
    {"PRTE_MCA_hwloc_default_binding_policy", "none"},
    /* No other host, no ssh and no port beyond the loopback interface. */
    {"OMPI_MCA_orte_default_hostfile", "none"},
    {"OMPI_MCA_plm", "isolated"},
    {"OMPI_MCA_oob_tcp_if_include", "127.0.0.0/8"},
    /* Shared memory only, without the ptrace rights that containers withhold. */
    {"OMPI_MCA_pml", "ob1"},
    {"OMPI_MCA_btl", "self,vader"},
    {"OMPI_MCA_btl_vader_single_copy_mechanism", "none"},
    /* A rank that waits leaves its core to others, and one that is told to end is not waited for. */
    {"OMPI_MCA_mpi_yield_when_idle", "1"},
    {"OMPI_MCA_odls_base_sigkill_timeout", "0"},
    /* The same for MPICH's launcher and transport, and for Intel MPI. */
    {"HYDRA_LAUNCHER", "fork"},
    {"HYDRA_RMK", "user"},
    {"UCX_TLS", "self,sysv,posix"},
    {"UCX_DEBUG_SIGNO", "0"},
    {"I_MPI_HYDRA_BOOTSTRAP", "fork"},
    {"I_MPI_FABRICS", "shm"},
    {"I_MPI_PIN", "0"},
    {"HWLOC_PLUGINS_BLACKLIST", "hwloc_gl,hwloc_opencl,hwloc_pci"},
};

/* By these a launcher would find a scheduler's other nodes, and a rank the step that it runs inside. */
static const char *const scheduler_prefixes[] = {"SLURM_", "PBS_",  "LSB_",           "PE_HOSTFILE",
                                                 "PMI_",   "PMIX_", "HYDRA_HOST_FILE"};

const char *cli_mpiexec_path(void) {
    const char *chosen = getenv("HAZFIT_MPIEXEC");
    return chosen && *chosen ? chosen : access(HZ_MPIEXEC, X_OK) == 0 ? HZ_MPIEXEC : "mpiexec";
}

/* A launcher closes inherited descriptors, such as the /dev/fd/63 of a shell's <(...). The supervisor keeps them. */
static char *reachable_from_ranks(char *word) {
    static const char prefix[] = "/dev/fd/";
    char *path;
    if (strncmp(word, prefix, strlen(prefix)) != 0) return word;
    return asprintf(&path, "/proc/%d/fd/%s", (int)getppid(), word + strlen(prefix)) < 0 ? word : path;
}

void cli_mpiexec(int ranks, int count, char **words) {
    for (size_t i = 0; i < sizeof scheduler_prefixes / sizeof *scheduler_prefixes; i++)
        cli_unset_variables(scheduler_prefixes[i]);
    for (size_t i = 0; i < sizeof settings / sizeof *settings; i++) setenv(settings[i][0], settings[i][1], 0);
    /* A bundle's program has to be started through its own loader, and says so in HAZFIT_PROGRAM. */
    char own_path[PATH_MAX], number[16], *program = getenv("HAZFIT_PROGRAM");
    if (!program && !(program = realpath("/proc/self/exe", own_path))) return;
    (void)snprintf(number, sizeof number, "%d", ranks);
    char *const head[] = {(char *)cli_mpiexec_path(), "-n", number, program};
    char **line = calloc(1, sizeof head + ((size_t)count + 1) * sizeof *line);
    if (!line) return;
    memcpy(line, head, sizeof head);
    for (int i = 0; i < count; i++) line[sizeof head / sizeof *head + (size_t)i] = reachable_from_ranks(words[i]);
    execvp(line[0], line);
    free(line);
}
