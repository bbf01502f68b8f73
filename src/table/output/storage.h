/* How `import` stores a column. Without a model nothing may be decided, so a column becomes numbers or dates only if
 * that loses nothing. Otherwise it stays text, and is read later just as the original would be. */
#ifndef HZ_TABLE_OUTPUT_STORAGE_H
#define HZ_TABLE_OUTPUT_STORAGE_H

#include "table/output/cohort_file.h"
#include "table/source/source_set.h"

/* What a scan learns of a column. Each is a maximum over its cells, so ranks combine them in one step. */
typedef enum hz_trait {
    HZ_HAS_NUMBERS,
    HZ_HAS_DATES,
    HZ_HAS_TEXT,
    HZ_HAS_DOUBTFUL_NUMBERS, /* which their file's decimal mark does not explain */
    HZ_WIDTH,
    HZ_HAS_TRAILING_ZERO, /* as in 1.10, which as an identifier differs from 1.1 */
    HZ_MOST_DECIMALS,
    HZ_FEWEST_DECIMALS, /* negated */
    HZ_TRAIT_COUNT
} hz_trait;

typedef struct hz_storage_choice {
    bool is_string;   /* in every file */
    bool mixed_marks; /* the files differ in their decimal marks */
    bool with_points; /* so numbers among text are stored with a point */
    double traits[HZ_TRAIT_COUNT];
    int64_t text_bytes;
} hz_storage_choice;

/* Before each scan. */
hz_storage_choice hz_storage_start(const hz_source_set *sources, size_t column);
void hz_storage_observe(hz_storage_choice *choice, const hz_raw_column *column, size_t rows);

/* Combines the ranks' observations of the chosen columns, and decides each. `rows` counts those of all ranks. */
hz_status hz_storage_decide(const hz_source_set *sources, hz_storage_choice *choices, int64_t rows,
                            hz_stored_column *columns);

/* A cell of a column that is stored as text. It lasts until the next call, or as long as the batch. */
hz_slice hz_storage_text(const hz_storage_choice *choice, hz_raw_batch *batch, size_t column, size_t row,
                         char buffer[HZ_NUMBER_SIZE]);

#endif
