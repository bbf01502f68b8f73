#include "base/available_memory.h"

#include "base/text.h"

#include <math.h>
#include <stdio.h>
#include <string.h>
#include <sys/resource.h>

enum { LINE_SIZE = 4096, KIB = 1024, MIB = KIB * KIB };

/* The names of a control group's files, in versions 1 and 2. */
typedef struct cgroup_version {
    const char *marker, *mount, *limit, *used;
} cgroup_version;

static const cgroup_version versions[] = {
    {":memory:", "/sys/fs/cgroup/memory", "/memory.limit_in_bytes", "total_rss "},
    {"0::", "/sys/fs/cgroup", "/memory.max", "anon "},
};

/* What follows `marker` in the first line of a file that has it, or NULL. */
static char *find_in_file(const char *folder, const char *name, const char *marker, char line[LINE_SIZE]) {
    char *path = hz_format("%s%s", folder, name), *found = NULL;
    FILE *file = path ? fopen(path, "re") : NULL;
    free(path);
    if (!file) return NULL;
    while (!found && fgets(line, LINE_SIZE, file)) found = strstr(line, marker);
    (void)fclose(file);
    if (!found) return NULL;
    found[strcspn(found, "\n")] = '\0';
    return found + strlen(marker);
}

/* NaN for no text, or one such as "max", which fmin then passes over. */
static double leading_number(const char *text) {
    char *end;
    if (!text) return NAN;
    double number = (double)strtoull(text, &end, 10);
    return end > text ? number : NAN;
}

static double number_in_file(const char *folder, const char *name, const char *marker) {
    char line[LINE_SIZE];
    return leading_number(find_in_file(folder, name, marker, line));
}

/* A limit may sit on any ancestor of the process's group. Cached files do not count as used, since they give way. */
static double cgroup_available(const char *root, const cgroup_version *version) {
    char line[LINE_SIZE];
    const char *group = find_in_file(root, "/proc/self/cgroup", version->marker, line);
    char *folder = group ? hz_format("%s%s%s/", root, version->mount, group) : NULL;
    double bytes = INFINITY;
    for (char *cut; folder && (cut = strrchr(folder + strlen(root) + strlen(version->mount), '/'));) {
        *cut = '\0';
        double used = fmax(number_in_file(folder, "/memory.stat", version->used), 0);
        bytes = fmin(bytes, number_in_file(folder, version->limit, "") - used);
    }
    free(folder);
    return bytes;
}

/* Zero asks SLURM for all of a node's memory. */
static double slurm_limit(void) {
    double mebibytes = leading_number(getenv("SLURM_MEM_PER_NODE"));
    if (isnan(mebibytes))
        mebibytes = leading_number(getenv("SLURM_MEM_PER_CPU")) * leading_number(getenv("SLURM_CPUS_ON_NODE"));
    return mebibytes > 0 ? mebibytes * MIB : INFINITY;
}

double hz_available_memory(const char *root, int neighbours) {
    double node = number_in_file(root, "/proc/meminfo", "MemAvailable:") * KIB;
    for (size_t v = 0; v < HZ_COUNT(versions); v++) node = fmin(node, cgroup_available(root, &versions[v]));
    double resident = fmax(number_in_file(root, "/proc/self/status", "VmRSS:") * KIB, 0);
    double bytes = fmin(node / neighbours, slurm_limit() / neighbours - resident);
    struct rlimit space;
    if (getrlimit(RLIMIT_AS, &space) == 0 && space.rlim_cur != RLIM_INFINITY)
        bytes = fmin(bytes, (double)space.rlim_cur - number_in_file(root, "/proc/self/status", "VmSize:") * KIB);
    return bytes;
}
