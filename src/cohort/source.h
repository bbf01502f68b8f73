/* The columns that a model and --where name, read into a table. */
#ifndef HZ_COHORT_SOURCE_H
#define HZ_COHORT_SOURCE_H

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

typedef struct hz_source {
    hz_table *table;
    size_t entry, id, weight, cluster, origin; /* `origin` is also for data.birth */
    size_t time, state, continuous;
    size_t first_variable; /* the others follow it */
    hz_event_columns *events;
    hz_condition *conditions;
    size_t condition_count;
    bool *times;   /* by column: it is on the model's time scale */
    bool has_ages; /* some of those are dates, to be counted from data.birth */
    hz_cells *ids; /* by block, once released: kept to name subjects in messages */
} hz_source;

hz_status hz_source_read(hz_context *context, const hz_model *model, const hz_data *data, const hz_names *where,
                         hz_source *source);
void hz_source_clear(hz_source *source);

/* The column's name as the file spells it. */
const char *hz_source_name(const hz_source *source, size_t column);

/* NULL for HZ_NONE. */
double *hz_source_values(const hz_source *source, size_t block, size_t column);

/* Whether a row is outside the subgroup of --where. A missing value puts it outside, unless the row is `unreadable`. */
bool hz_source_excludes(const hz_source *source, const hz_table_block *block, size_t row, bool unreadable);

/* Turns a block's dates into years: times count from the origin, and covariates become calendar years. */
void hz_source_convert_dates(const hz_source *source, size_t block);

/* Frees a block's cells, but for its identifiers. */
void hz_source_release(hz_source *source, size_t block);

/* The identifier in the row at `place` of a released block, if this rank has it; otherwise "". */
const char *hz_source_identifier(const hz_source *source, int64_t place);

#endif
