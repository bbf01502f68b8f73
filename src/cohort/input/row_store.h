/* Rows of 8-byte words, of which only those are kept that differ from the row before. They lie in pages small enough
 * to take the place of the table's cells as those are freed. */
#ifndef HZ_COHORT_INPUT_ROW_STORE_H
#define HZ_COHORT_INPUT_ROW_STORE_H

#include <stdbool.h>
#include <stddef.h>

typedef struct hz_row_page hz_row_page;

/* Starts zeroed. All its rows have one `size` in bytes. */
typedef struct hz_row_store {
    hz_row_page *first, *last;
    unsigned char *last_row;
    size_t count;
} hz_row_store;

/* At least one row. False when memory runs out. */
bool hz_row_store_add(hz_row_store *store, const void *rows, size_t count, size_t size);
/* Writes all rows in their order, and clears the store. */
void hz_row_store_take(hz_row_store *store, size_t size, void *rows);
void hz_row_store_clear(hz_row_store *store);

#endif
