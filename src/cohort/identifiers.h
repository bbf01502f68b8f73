/* Finds the rows of one subject, wherever they lie among the ranks. */
#ifndef HZ_COHORT_IDENTIFIERS_H
#define HZ_COHORT_IDENTIFIERS_H

#include "cohort/source.h"

/* A new array, by row of this rank: no earlier row inside --where has its identifier. Free it in any case. */
hz_status hz_find_first_rows(hz_context *context, const hz_source *source, bool **first);

/* Numbers the subjects from 0 in the order of their first rows; a row without an identifier is a subject by itself. A
 * run is a stretch of this rank's rows with one identifier. */
typedef struct hz_roll {
    int64_t subjects; /* on all ranks */
    bool *starts;     /* by row: it begins a run */
    int64_t *numbers; /* by run */
} hz_roll;

hz_status hz_roll_call(hz_context *context, const hz_source *source, hz_roll *roll);
void hz_roll_clear(hz_roll *roll);

#endif
