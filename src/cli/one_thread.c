/* As it is loaded, OpenBLAS starts a thread for each processor that it may use, and each thread maps 128 MB. Under a
 * limit on memory or on processes that hangs or ends the program before main. It is then too late to set
 * OPENBLAS_NUM_THREADS, so the process keeps to one processor while the libraries start. */
#include <sched.h>
#include <stdbool.h>

static cpu_set_t allowed;
static bool restricted;

static void restrict_affinity(void) {
    int current = sched_getcpu();
    if (current < 0 || sched_getaffinity(0, sizeof allowed, &allowed) != 0) return;
    cpu_set_t one;
    CPU_ZERO(&one);
    CPU_SET((size_t)current, &one);
    restricted = sched_setaffinity(0, sizeof one, &one) == 0;
}

/* The loader runs this list before the libraries' constructors, and the program's constructors after them. */
__attribute__((section(".preinit_array"), used)) static void (*const before_libraries)(void) = restrict_affinity;

__attribute__((constructor)) static void restore_affinity(void) {
    if (restricted) (void)sched_setaffinity(0, sizeof allowed, &allowed);
}
