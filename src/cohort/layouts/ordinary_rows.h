/* Nearly every row of the events layout is complete and valid, and needs no interpretation. Such rows are recognized a
 * column at a time, and written without the tests that a row meets on its way through hz_block_writer_add. */
#ifndef HZ_COHORT_LAYOUTS_ORDINARY_ROWS_H
#define HZ_COHORT_LAYOUTS_ORDINARY_ROWS_H

#include "cohort/input/row_checks.h"
#include "cohort/layouts/block_writer.h"
#include "cohort/layouts/event_cache.h"

typedef struct hz_ordinary_rows hz_ordinary_rows;

/* NULL when memory runs out. Release it with free(). */
hz_ordinary_rows *hz_ordinary_rows_create(hz_event_cache *cache, hz_block_writer *writer);

/* Once the cache's row and the writer's inputs are set to the block. `first_rows` is by row of the block, or NULL. */
void hz_ordinary_rows_open(hz_ordinary_rows *rows, size_t block, const hz_row_checks *checks, const bool *first_rows);

/* Writes and counts the ordinary rows from `row` on. Returns the first other one, or the block's number of rows. */
size_t hz_add_ordinary_rows(hz_ordinary_rows *rows, size_t row);

#endif
