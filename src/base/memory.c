#include "base/memory.h"

#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

enum { ALIGNMENT = 64, SIZE_CLASS = 1024, HUGE_PAGE = 2 << 20 };

/* Faulting in fresh memory page by page costs more than all that is then done with it. An allocation that reaches a new
 * huge page therefore asks for such pages: in the heap for all that lies above it, which helps if malloc grows the heap
 * in large steps; and elsewhere for itself, if it is to be `filled`. This is only a hint. */
static void *advise_huge_pages(void *memory, size_t bytes, bool filled) {
    char *start = memory;
    uintptr_t address = (uintptr_t)memory;
    if (!memory || address % HUGE_PAGE + bytes < HUGE_PAGE) return memory;
    uintptr_t heap_end = (uintptr_t)sbrk(0), offset = address % (uintptr_t)sysconf(_SC_PAGESIZE);
    if (address < heap_end && heap_end != UINTPTR_MAX)
        (void)madvise(start - offset, offset + (heap_end - address), MADV_HUGEPAGE);
    else if (filled && bytes >= HUGE_PAGE)
        (void)madvise(start - offset, offset + bytes, MADV_HUGEPAGE);
    return memory;
}

/* glibc keeps free chunks in lists sorted by size, and searches those one distinct size at a time. With arrays of every
 * length, a large cohort would spend a sixth of its reading there. The sanitizer needs exact sizes. */
static size_t in_size_class(size_t bytes) {
#ifndef __SANITIZE_ADDRESS__
    enum { CHUNK_HEADER = sizeof(size_t) };
    if (bytes > SIZE_CLASS / 2) return (bytes + CHUNK_HEADER + SIZE_CLASS - 1) / SIZE_CLASS * SIZE_CLASS - CHUNK_HEADER;
#endif
    return bytes;
}

static bool bytes_for(size_t count, size_t size, size_t *bytes) {
    if (__builtin_mul_overflow(count, size, bytes) || *bytes > PTRDIFF_MAX - 2 * SIZE_CLASS) return false;
    *bytes = in_size_class(hz_larger(*bytes, 1));
    return true;
}

void *hz_zeroed(size_t count, size_t size) {
    size_t bytes;
    return bytes_for(count, size, &bytes) ? advise_huge_pages(calloc(bytes, 1), bytes, false) : NULL;
}

void *hz_uninitialized(size_t count, size_t size) {
    size_t bytes;
    return bytes_for(count, size, &bytes) ? advise_huge_pages(malloc(bytes), bytes, true) : NULL;
}

void *hz_aligned(size_t count, size_t size) {
    size_t bytes;
    void *memory = NULL;
    if (!bytes_for(count, size, &bytes) || posix_memalign(&memory, ALIGNMENT, bytes) != 0) return NULL;
    return memset(advise_huge_pages(memory, bytes, true), 0, bytes);
}

void *hz_duplicate(const void *items, size_t count, size_t size) {
    void *copy = hz_uninitialized(count, size);
    if (copy && count > 0) memcpy(copy, items, count * size);
    return copy;
}

bool hz_reserve(void *array, size_t *capacity, size_t needed, size_t size) {
    if (needed <= *capacity) return true;
    size_t grown = hz_larger(needed, *capacity + *capacity / 2 + 8), bytes;
    char *items;
    memcpy(&items, array, sizeof items);
    if (!bytes_for(grown, size, &bytes) || !(items = realloc(items, bytes))) return false;
    (void)advise_huge_pages(items, bytes, true);
    memset(items + *capacity * size, 0, (grown - *capacity) * size);
    memcpy(array, &items, sizeof items);
    *capacity = grown;
    return true;
}
