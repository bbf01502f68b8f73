/* The columns that a model and --where name, read into a table. */
#ifndef HZ_COHORT_INPUT_COLUMNS_H
#define HZ_COHORT_INPUT_COLUMNS_H

#include "model/model.h"

/* Here and below, a column is its place in the table, or HZ_NONE. */
typedef struct hz_event_columns {
    size_t status, at, after, by;
} hz_event_columns;

/* One column of --where, with the levels that any of its conditions accept. */
typedef struct hz_condition {
    size_t column;
    bool *accepted;
} hz_condition;

typedef struct hz_id_chunk hz_id_chunk;

typedef struct hz_input {
    hz_table *table;
    size_t entry, id, weight, cluster, origin; /* `origin` is also for data.birth */
    size_t time, state, continuous;            /* of episodes, `time` is the start and `state` the one entered */
    size_t stop, from, status, confirmed;
    size_t first_variable; /* the others follow it */
    hz_event_columns *events;
    hz_condition *conditions;
    size_t condition_count;
    bool *times;            /* by column: it is on the model's time scale */
    bool *single_precision; /* by column: it holds times that were stored as floats */
    bool has_ages;          /* some times are dates, to be counted from data.birth */
    hz_cells *ids;          /* by block, once released: kept to name subjects in messages */
    hz_id_chunk *id_chunks; /* which hold those */
} hz_input;

hz_status hz_input_read(hz_context *context, const hz_model *model, const hz_data *data, const hz_names *where,
                        hz_input *input);
void hz_input_clear(hz_input *input);

/* The column's name as the file spells it. */
const char *hz_input_name(const hz_input *input, size_t column);

/* NULL for HZ_NONE. */
double *hz_input_values(const hz_input *input, size_t block, size_t column);

/* Whether a row is outside the subgroup of --where. A missing value puts it outside, unless the row is `unreadable`. */
bool hz_input_excludes(const hz_input *input, const hz_table_block *block, size_t row, bool unreadable);

/* Frees a block's cells, but for its identifiers. False when memory runs out. */
bool hz_input_release(hz_input *input, size_t block);

/* The identifier in the row at `place` of a released block, if this rank has it; otherwise "". */
const char *hz_input_identifier(const hz_input *input, int64_t place);

#endif
