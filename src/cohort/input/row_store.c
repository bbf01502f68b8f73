/* For every eight words of a row, a page has a byte that marks those which differ, and then those words. */
#include "cohort/input/row_store.h"

#include "base/memory.h"

#include <string.h>

enum { PAGE_BYTES = 8000, WORD = sizeof(uint64_t), GROUP = 8 * WORD };

struct hz_row_page {
    hz_row_page *next;
    size_t used;
    unsigned char bytes[];
};

static bool make_room(hz_row_store *store, size_t size) {
    size_t most = size + size / GROUP + 1, capacity = hz_larger(PAGE_BYTES, 4 * most);
    if (store->last && store->last->used + most <= capacity) return true;
    if (!store->last_row && !(store->last_row = hz_zeroed(size, 1))) return false;
    hz_row_page *page = hz_uninitialized(sizeof *page + capacity, 1);
    if (!page) return false;
    *page = (hz_row_page){0};
    *(store->last ? &store->last->next : &store->first) = page;
    store->last = page;
    return true;
}

bool hz_row_store_add(hz_row_store *store, const void *row, size_t size) {
    if (!make_room(store, size)) return false;
    const unsigned char *words = row, *before = store->last_row;
    unsigned char *next = store->last->bytes + store->last->used;
    for (size_t first = 0; first < size; first += GROUP) {
        unsigned char *marks = next++;
        unsigned byte = 0;
        for (size_t at = first, bit = 0; at < hz_smaller(first + GROUP, size); at += WORD, bit++) {
            uint64_t word, earlier;
            memcpy(&word, words + at, WORD);
            memcpy(&earlier, before + at, WORD);
            memcpy(next, &word, WORD);
            byte |= (unsigned)(word != earlier) << bit;
            next += (size_t)(word != earlier) * WORD;
        }
        *marks = (unsigned char)byte;
    }
    memcpy(store->last_row, row, size);
    store->last->used = (size_t)(next - store->last->bytes);
    store->count++;
    return true;
}

void hz_row_store_take(hz_row_store *store, size_t size, void *rows) {
    unsigned char *row = rows;
    const unsigned char *before = store->last_row ? memset(store->last_row, 0, size) : NULL;
    for (const hz_row_page *page = store->first; page; page = page->next)
        for (const unsigned char *next = page->bytes; next < page->bytes + page->used; before = row, row += size)
            for (size_t first = 0; first < size; first += GROUP) {
                unsigned byte = *next++;
                for (size_t at = first; at < hz_smaller(first + GROUP, size); at += WORD, byte >>= 1) {
                    const unsigned char *sources[] = {before + at, next};
                    memcpy(row + at, sources[byte & 1], WORD);
                    next += (size_t)(byte & 1) * WORD;
                }
            }
    hz_row_store_clear(store);
}

void hz_row_store_clear(hz_row_store *store) {
    for (hz_row_page *page = store->first, *next; page; page = next) {
        next = page->next;
        free(page);
    }
    free(store->last_row);
    *store = (hz_row_store){0};
}
