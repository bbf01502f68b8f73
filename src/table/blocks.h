/* Fills a table's blocks with converted rows. */
#ifndef HZ_TABLE_BLOCKS_H
#define HZ_TABLE_BLOCKS_H

#include "table/source/batch.h"
#include "table/table.h"

/* Until hz_blocks_finish, a fault's message lacks its place. */
typedef struct hz_blocks {
    hz_table *table;     /* whose columns have their types */
    const bool *repeats; /* as in the request */
    size_t capacity;
    int64_t rows;
    size_t faults;
} hz_blocks;

/* False when memory runs out. */
bool hz_blocks_append(hz_blocks *blocks, const hz_raw_batch *batch);
void hz_blocks_discard(hz_blocks *blocks);

/* Moves the rows that complete a lower rank's last block to that rank, so that every block starts at a multiple of
 * HZ_BLOCK_ROWS among all rows. */
hz_status hz_blocks_align(hz_context *context, hz_blocks *blocks);

/* Completes the faults' messages and takes the checksum. */
hz_status hz_blocks_finish(hz_context *context, hz_blocks *blocks);

/* Frees all that a block holds. */
void hz_table_block_clear(hz_table_block *block, size_t column_count);

#endif
