/* Which values of a column of states follow which, in the subjects' rows in time order. */
#ifndef HZ_API_SUGGEST_MODEL_SEQUENCES_H
#define HZ_API_SUGGEST_MODEL_SEQUENCES_H

#include "table/table.h"

enum { HZ_MOST_STATE_VALUES = 2 * HZ_MAX_STATES, HZ_BEFORE_ANY_VALUE = HZ_MOST_STATE_VALUES };

/* Names of columns; `stop` and `from` may be NULL. */
typedef struct hz_sequence_columns {
    const char *id, *time, *stop, *state, *from;
} hz_sequence_columns;

/* The same on every rank. */
typedef struct hz_sequences {
    hz_names values, origins; /* of the columns `state` and `from` */
    /* What follows is zero if there are too many values, or if the other columns cannot be read. */
    bool repeats; /* some subject has several rows */
    /* Rows that begin later than their subject's row before: from its stop on, or earlier. */
    int64_t successive, overlapping;
    /* Rows, by the value before and their own. The value before is that of `from`, where there is such a column. */
    int64_t pairs[HZ_BEFORE_ANY_VALUE + 1][HZ_MOST_STATE_VALUES];
} hz_sequences;

/* Reads all rows, quietly. A value for which `says_nothing` holds is counted, but never as the value before; that
 * function may be NULL. Clear the sequences in any case. */
hz_status hz_sequences_read(hz_context *context, const hz_data *data, hz_sequence_columns columns,
                            bool (*says_nothing)(const char *value), hz_sequences *sequences);
void hz_sequences_clear(hz_sequences *sequences);

#endif
