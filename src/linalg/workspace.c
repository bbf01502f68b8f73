#include "linalg/workspace.h"

#include <lapacke.h>
#include <sys/mman.h>

/* OpenBLAS takes 128 MB and a page on x86-64, and less elsewhere. */
enum { WORKSPACE_BYTES = 129 << 20 };

hz_status hz_linalg_claim_workspace(hz_context *context) {
    void *room = mmap(NULL, WORKSPACE_BYTES, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (room != MAP_FAILED) {
        munmap(room, WORKSPACE_BYTES);
        LAPACKE_dpotrf_work(LAPACK_COL_MAJOR, 'L', 1, &(double){1}, 1);
    }
    return hz_agree_allocated(context, room != MAP_FAILED);
}
