#include "base/huge_pages.h"

#include "base/memory.h"

#include <string.h>
#include <sys/mman.h>

enum { HUGE_PAGE = 1 << 21 };

void *hz_aligned_huge(size_t count, size_t size) {
    size_t bytes;
    void *memory = NULL;
    if (__builtin_mul_overflow(count, size, &bytes) || bytes < HUGE_PAGE) return hz_aligned(count, size);
    if (posix_memalign(&memory, HUGE_PAGE, bytes) != 0) return NULL;
    (void)madvise(memory, bytes, MADV_HUGEPAGE);
    return memset(memory, 0, bytes);
}
