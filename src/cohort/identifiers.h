/* Finds the rows of one subject, wherever they lie among the ranks. */
#ifndef HZ_COHORT_IDENTIFIERS_H
#define HZ_COHORT_IDENTIFIERS_H

#include "cohort/source.h"

/* Numbers the subjects from 0 in the order of their first rows; a row without an identifier is a subject by itself. */
typedef struct hz_roll {
    int64_t subjects; /* on all ranks */
    int64_t *numbers; /* by row of this rank */
    bool *first;      /* the row is its subject's first */
} hz_roll;

/* With `within_subgroup`, rows outside --where count as having no identifier. */
hz_status hz_roll_call(hz_context *context, const hz_source *source, bool within_subgroup, hz_roll *roll);
void hz_roll_clear(hz_roll *roll);

#endif
