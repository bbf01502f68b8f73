/* For each row, a page has the marks and then the changes of base/arrays/arrays.h. */
#include "cohort/input/row_store.h"

#include "base/arrays/arrays.h"
#include "base/memory.h"

#include <string.h>

enum { PAGE_BYTES = 8000, WORD = sizeof(uint64_t), GROUP = 8 * WORD };

struct hz_row_page {
    hz_row_page *next;
    size_t used;
    unsigned char bytes[];
};

static size_t mark_bytes(size_t size) {
    return (size + GROUP - 1) / GROUP;
}

static bool make_room(hz_row_store *store, size_t size) {
    size_t most = mark_bytes(size) + size + WORD, capacity = hz_larger(PAGE_BYTES, 4 * most);
    if (store->last && store->last->used + most <= capacity) return true;
    if (!store->last_row && !(store->last_row = hz_zeroed(size, 1))) return false;
    hz_row_page *page = hz_uninitialized(sizeof *page + capacity, 1);
    if (!page) return false;
    *page = (hz_row_page){0};
    *(store->last ? &store->last->next : &store->first) = page;
    store->last = page;
    return true;
}

bool hz_row_store_add(hz_row_store *store, const void *rows, size_t count, size_t size) {
    const hz_array_loops *arrays = hz_arrays();
    const unsigned char *row = rows;
    for (size_t index = 0; index < count; index++, row += size) {
        if (!make_room(store, size)) return false;
        unsigned char *marks = store->last->bytes + store->last->used;
        size_t changes = arrays->find_changes(row, index > 0 ? row - size : store->last_row, size / WORD, marks,
                                              marks + mark_bytes(size));
        store->last->used += mark_bytes(size) + changes * WORD;
    }
    memcpy(store->last_row, row - size, size);
    store->count += count;
    return true;
}

void hz_row_store_take(hz_row_store *store, size_t size, void *rows) {
    const hz_array_loops *arrays = hz_arrays();
    unsigned char *row = rows;
    const unsigned char *before = store->last_row ? memset(store->last_row, 0, size) : NULL;
    for (const hz_row_page *page = store->first; page; page = page->next)
        for (const unsigned char *marks = page->bytes; marks < page->bytes + page->used; before = row, row += size) {
            const unsigned char *changes = marks + mark_bytes(size);
            marks = changes + WORD * arrays->apply_changes(marks, changes, before, size / WORD, row);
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
