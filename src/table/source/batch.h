/* A batch: some rows of the chosen columns as the file holds them, before conversion. */
#ifndef HZ_TABLE_SOURCE_BATCH_H
#define HZ_TABLE_SOURCE_BATCH_H

#include "table/cell/cell.h"

/* How a file holds a column. Dates are days since 1970-01-01, and NaN is missing. */
typedef enum hz_storage { HZ_STORED_NUMBERS, HZ_STORED_DATES, HZ_STORED_TEXT } hz_storage;

typedef struct hz_raw_column {
    hz_storage storage;
    hz_marks marks;
    double *numbers;
    hz_slice *texts; /* trimmed UTF-8 */
} hz_raw_column;

typedef struct hz_arena_chunk hz_arena_chunk;

/* Texts last until the batch is emptied. Running out of memory is remembered in `failed`. */
typedef struct hz_raw_batch {
    size_t rows, capacity;
    hz_raw_column *columns;
    size_t column_count;
    int64_t *places;
    const char **faults; /* by row: NULL, or what follows the place in a message */
    size_t fault_count;
    bool recoded; /* some text was not UTF-8, and was read as Windows-1252 */
    bool failed;
    hz_arena_chunk *arena; /* holds copied texts and faults */
    size_t arena_bytes;
} hz_raw_batch;

/* NULL when memory runs out. */
hz_raw_batch *hz_raw_batch_create(size_t column_count, size_t capacity);
void hz_raw_batch_empty(hz_raw_batch *batch);
void hz_raw_batch_free(hz_raw_batch *batch);

/* Memory that lasts as long as the texts, aligned for any number; NULL when memory runs out. */
void *hz_raw_batch_allocate(hz_raw_batch *batch, size_t bytes);

/* A copy that lasts as long as the texts. */
hz_slice hz_raw_batch_copy(hz_raw_batch *batch, hz_slice text);

/* `text` as trimmed UTF-8: a part of itself where it is that already. */
hz_slice hz_raw_batch_clean(hz_raw_batch *batch, hz_slice text);

/* Gives a row its fault, unless it has one. */
void hz_raw_batch_fault(hz_raw_batch *batch, size_t row, const char *format, ...) HZ_PRINTF(3);

hz_cell hz_raw_cell(const hz_raw_column *column, size_t row);

/* The cell as text; empty for a missing number. */
hz_slice hz_raw_text(const hz_raw_column *column, size_t row, char buffer[HZ_NUMBER_SIZE]);

#endif
