/* Finds the rows of one subject, wherever they lie among the ranks. */
#ifndef HZ_COHORT_INPUT_IDENTIFIERS_H
#define HZ_COHORT_INPUT_IDENTIFIERS_H

#include "cohort/input/columns.h"

/* A new array, by row of this rank: no earlier row inside --where has its identifier. Free it in any case. */
hz_status hz_find_first_rows(hz_context *context, const hz_input *input, bool **first);

/* Likewise, for any table with a column `id` of keys and a column `time`: the row is its subject's earliest, or the
 * first of several at that time. A row without an identifier never is. */
hz_status hz_find_earliest_rows(hz_context *context, const hz_table *table, size_t id, size_t time, bool **earliest);

/* How many distinct pairs of an identifier and a value of `column` the rows have. Here and below, a row without an
 * identifier stands alone, and so does one outside the --where of `subgroup`, which may be NULL. */
hz_status hz_count_distinct(hz_context *context, const hz_table *table, size_t id, size_t column,
                            const hz_input *subgroup, int64_t *count);

/* Numbers the subjects from 0 in the order of their first rows. A run is a sequence of this rank's rows with one
 * identifier. An unreadable row without one belongs to the run that surrounds it. */
typedef struct hz_subject_numbers {
    int64_t subjects; /* on all ranks */
    bool *starts;     /* by row: it begins a run */
    int64_t *numbers; /* by run */
} hz_subject_numbers;

hz_status hz_number_subjects(hz_context *context, const hz_table *table, size_t id, const hz_input *subgroup,
                             hz_subject_numbers *numbering);
void hz_subject_numbers_clear(hz_subject_numbers *numbering);

#endif
