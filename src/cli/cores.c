#include "cores.h"

#include <sched.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/time.h>
#include <unistd.h>

enum { MOST_CORES = 1024, SECONDS_BEFORE_ADVICE = 5, ADVICE_SIZE = 160 };

const cli_flag cli_cores_flags[] = {
    {"cores", 0, "N|all", "Use this many cores of this machine, without mpirun (default: 1)", CLI_OWN}, {0}};

/* Word number `index` of a file's first line as an integer; 0 if there is none. */
static long integer_in(const char *path, int index) {
    char line[64] = "", *rest = line;
    FILE *file = fopen(path, "re");
    if (!file) return 0;
    if (!fgets(line, sizeof line, file)) line[0] = '\0';
    (void)fclose(file);
    long value = 0;
    for (int word = 0; word <= index; word++) value = strtol(rest, &rest, 10);
    return value;
}

/* A control group may compute for `quota` microseconds in each `period`. No limit reads "max" or -1. */
static long within_quota(long cores, long quota, long period) {
    if (quota <= 0 || period <= 0 || quota / period >= cores) return cores;
    return quota < period ? 1 : quota / period;
}

/* The processors that this process may use: its affinity, within the quota of a container or a SLURM job. */
static int available_cores(void) {
    cpu_set_t allowed;
    long cores = sched_getaffinity(0, sizeof allowed, &allowed) == 0 ? CPU_COUNT(&allowed) : MOST_CORES;
    cores = within_quota(cores, integer_in("/sys/fs/cgroup/cpu.max", 0), integer_in("/sys/fs/cgroup/cpu.max", 1));
    cores = within_quota(cores, integer_in("/sys/fs/cgroup/cpu/cpu.cfs_quota_us", 0),
                         integer_in("/sys/fs/cgroup/cpu/cpu.cfs_period_us", 0));
    const char *granted = getenv("SLURM_CPUS_ON_NODE");
    return (int)within_quota(cores, granted ? strtol(granted, NULL, 10) : 0, 1);
}

hz_status cli_requested_cores(const cli_call *call, int *cores) {
    const char *text = hz_options_get(call->own, "cores");
    *cores = 0;
    if (!text) return HZ_OK;
    if (strcmp(text, "all") == 0) {
        *cores = available_cores();
        return HZ_OK;
    }
    char *end;
    long count = strtol(text, &end, 10);
    if (*end != '\0' || count < 1 || count > MOST_CORES)
        return cli_refuse("--cores: '%s' is not a whole number from 1 to %d. Give one, or 'all' for the %d here.", text,
                          MOST_CORES, available_cores());
    *cores = (int)count;
    return HZ_OK;
}

static char advice[ADVICE_SIZE];

static void print_advice(int signal_number) {
    (void)signal_number;
    if (write(STDERR_FILENO, advice, strlen(advice)) >= 0) advice[0] = '\0';
}

/* The timer counts processor time, so waiting for input does not make a job long. */
void cli_advise_cores(void) {
    int cores = available_cores();
    if (cores == 1) return;
    (void)snprintf(advice, sizeof advice, "%shazfit: running on 1 of %d cores. Add --cores all to use them all.\n",
                   isatty(STDERR_FILENO) ? "\r\033[K" : "", cores);
    struct sigaction action = {.sa_handler = print_advice, .sa_flags = SA_RESTART};
    sigaction(SIGVTALRM, &action, NULL);
    setitimer(ITIMER_VIRTUAL, &(struct itimerval){.it_value.tv_sec = SECONDS_BEFORE_ADVICE}, NULL);
}
