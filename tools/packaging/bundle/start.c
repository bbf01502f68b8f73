/* A bundle's bin/hazfit. It is linked statically, finds the bundle around itself, and starts libexec/hazfit through the
 * bundle's own loader, so that no library of the host is used, not even the C library. */
#include <errno.h>
#include <limits.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/auxv.h>
#include <unistd.h>

static char root[PATH_MAX];

static int fail(const char *what) {
    (void)fprintf(stderr, "hazfit: error: %s (%s). Unpack the whole archive again, where programs may run.\n", what,
                  strerror(errno));
    return EXIT_FAILURE;
}

static char *in_bundle(const char *name) {
    char *path;
    if (asprintf(&path, "%s/%s", root, name) < 0) exit(fail("out of memory"));
    return path;
}

static void point_into_bundle(const char *variable, const char *name) {
    char *path = in_bundle(name);
    setenv(variable, path, 1);
    free(path);
}

/* The kernel's record of the path that was executed serves where /proc is not mounted. */
static bool find_root(void) {
    if (!realpath((const char *)getauxval(AT_EXECFN), root)) return false; // NOLINT(performance-no-int-to-ptr)
    for (int level = 0; level < 2; level++) {
        char *slash = strrchr(root, '/');
        if (slash) *slash = '\0';
    }
    return true;
}

int main(int argc, char **argv) {
    if (!find_root()) return fail("the bundle's folder cannot be found");
    if (strpbrk(root, ":;")) {
        (void)fprintf(stderr, "hazfit: error: %s: the loader cannot use a path with ':' or ';'. Move the bundle.\n",
                      root);
        return EXIT_FAILURE;
    }
    /* These would bring in code that was built for the host's C library. */
    unsetenv("LD_PRELOAD");
    unsetenv("LD_AUDIT");
    setenv("HDF5_PLUGIN_PRELOAD", "::", 1);
    /* MPICH's transport and hwloc complain where /sys is hidden, the former on standard output, and it takes SIGHUP for
     * itself. They read their settings as they are loaded. */
    setenv("UCX_LOG_FILE", "stderr", 0);
    setenv("UCX_LOG_LEVEL", "fatal", 0);
    setenv("UCX_DEBUG_SIGNO", "0", 0);
    setenv("HWLOC_HIDE_ERRORS", "2", 0);
    point_into_bundle("HWLOC_PLUGINS_PATH", "lib/hwloc");
    point_into_bundle("UCX_MODULE_DIR", "lib/ucx");
    point_into_bundle("GCONV_PATH", "lib/gconv");
    point_into_bundle("HAZFIT_MPIEXEC", "libexec/mpiexec");
    point_into_bundle("HAZFIT_PROGRAM", "bin/hazfit");

    char *const head[] = {in_bundle("lib/ld-linux-x86-64.so.2"), "--inhibit-cache", "--library-path", in_bundle("lib"),
                          in_bundle("libexec/hazfit")};
    char **line = calloc(1, sizeof head + (size_t)argc * sizeof *line);
    if (!line) return fail("out of memory");
    memcpy(line, head, sizeof head);
    memcpy(line + sizeof head / sizeof *head, argv + 1, (size_t)argc * sizeof *line);
    execv(line[0], line);
    free(line);
    return fail(head[0]);
}
