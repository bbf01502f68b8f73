/* Files to typed columns. The rows of all files are numbered together and cut into blocks of HZ_BLOCK_ROWS; each rank
 * holds a run of whole blocks, in rank order. */
#ifndef HZ_TABLE_TABLE_H
#define HZ_TABLE_TABLE_H

#include "base/limits.h"
#include "parallel/context.h"
#include "table/runs.h"

#include <hazfit/data.h>

/* What the caller needs a column for, which decides how its cells are read. */
typedef enum hz_column_role {
    HZ_ROLE_NUMBER,    /* any word is an error */
    HZ_ROLE_STATUS,    /* a number; TRUE/FALSE, yes/no and the like become 1 and 0 */
    HZ_ROLE_TIME,      /* all numbers (Inf too) or all dates */
    HZ_ROLE_OPEN_TIME, /* a time in which dates such as 9999-12-31 are missing, instead of faults */
    HZ_ROLE_BIRTH,     /* dates, which may lack the day */
    HZ_ROLE_COVARIATE, /* numbers, logicals, dates or text, as the column shows; a stray word is an error */
    HZ_ROLE_LEVELS,    /* always text, in numeric order if all are numbers; but for a string variable, "1.0" is "1" */
    HZ_ROLE_KEY        /* identifiers: text as hz_spell_identifier gives it, with no list of levels, since there may be
                          millions */
} hz_column_role;

typedef enum hz_column_type { HZ_TYPE_NUMBER, HZ_TYPE_DATE, HZ_TYPE_LEVELS, HZ_TYPE_KEY } hz_column_type;

typedef struct hz_column_request {
    const char *name; /* matched exactly if possible, else ignoring case and outer spaces; may be asked for twice */
    hz_column_role role;
    const char *wanted_by; /* for messages, such as "data.entry in model.yaml, line 4" */
} hz_column_request;

typedef enum hz_date_order { HZ_DATES_DETECT, HZ_DATES_DAY_FIRST, HZ_DATES_MONTH_FIRST } hz_date_order;

typedef struct hz_table_request {
    const hz_column_request *columns;
    size_t column_count;
    const hz_names *missing; /* further spellings of a missing value; may be NULL */
    hz_date_order date_order;
    /* Cells that cannot be read, and rows with the wrong number of fields, mark their row instead of stopping the
     * read. Such cells are missing; of a line with the wrong number of fields, only a key that is its first field is
     * kept. */
    bool mark_faults;
    const bool *repeats; /* NULL, or by column: its values may be kept as runs, until hz_table_expand */
} hz_table_request;

/* The same on every rank. */
typedef struct hz_column {
    char *name; /* as the file spells it */
    hz_column_type type;
    hz_names levels; /* sorted; where the file labels its numbers, the labels in the order of the numbers */
    hz_names codes;  /* those numbers, level by level; otherwise empty. A status has its labels too. */
} hz_column;

/* The level that `text` names, by its label or by its number in any spelling; HZ_NONE if there is none. */
size_t hz_column_find_level(const hz_column *column, const char *text);

/* Whether two levels differ only in case. Very many levels are not compared. */
bool hz_column_mixes_cases(const hz_column *column);

/* One column of one block. Arrays come from malloc, so a caller may take `values` and leave NULL. */
typedef struct hz_cells {
    /* A number; days since 1970-01-01; or an index into `levels`. NaN is missing. NULL for a key. */
    double *values;
    /* A key: row i is the terminated string at keys + key_starts[i], empty if missing. */
    char *keys;
    uint32_t *key_starts;
    hz_runs runs; /* in place of `values`, in a column that `repeats` */
} hz_cells;

/* The numbers of any column but a key, however they are kept. */
static inline hz_runs hz_cell_runs(const hz_cells *cells, size_t rows) {
    return cells->values ? (hz_runs){cells->values, rows, NULL} : cells->runs;
}

static inline const char *hz_key_at(const hz_cells *cells, size_t row) {
    return cells->keys + cells->key_starts[row];
}

typedef struct hz_table_fault {
    uint32_t row;  /* in the block */
    char *message; /* whole: place, cause and remedy. The table owns it. */
} hz_table_fault;

typedef struct hz_table_block {
    size_t rows;
    hz_cells *columns;            /* in the order of the request */
    int64_t first_place, *places; /* read them with hz_table_place */
    hz_table_fault *faults;       /* by row, at most one each */
    size_t fault_count;
} hz_table_block;

typedef struct hz_table {
    hz_column *columns;
    size_t column_count;
    int64_t rows;        /* on all ranks */
    int64_t first_block; /* the number of this rank's first block */
    hz_table_block *blocks;
    size_t block_count;
    hz_names files;
    hz_names detected; /* a line a finding: format, encoding, separator, date order */
    uint64_t checksum; /* of the requested columns' contents; the same for any number of ranks */
} hz_table;

hz_status hz_table_read(hz_context *context, const hz_data *data, const hz_table_request *request, hz_table **table);
void hz_table_free(hz_table *table);

/* Gives a block the `values` of the columns that it keeps as runs. False when memory runs out. */
bool hz_table_expand(hz_table_block *block, size_t column_count);

/* Frees a block's cells, so that memory is handed on as the caller converts it. Places stay readable. */
void hz_table_release(hz_table *table, size_t block);

/* A row's file and line in one number, which grows with the row and means the same on every rank. */
int64_t hz_table_place(const hz_table_block *block, size_t row);
/* Appends "cohort.csv, line 12", or "cohort.h5, row 11". */
void hz_table_describe_place(const hz_table *table, int64_t place, hz_text *text);

/* Every column of the data, typed from the first rows, for suggesting a model. The same on every rank. */
typedef struct hz_column_preview {
    char *name;
    hz_column_type type; /* never a key */
    size_t rows, missing, distinct;
    size_t answers;   /* cells that say, or are labelled, yes or no */
    double low, high; /* of numbers and dates */
} hz_column_preview;

hz_status hz_data_preview(hz_context *context, const hz_data *data, hz_column_preview **columns, size_t *count);
void hz_preview_free(hz_column_preview *columns, size_t count);

/* The files behind the data; none for columns in memory. */
const hz_names *hz_data_paths(const hz_data *data);

#endif
