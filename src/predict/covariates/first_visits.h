/* Finds each subject's first row in a table of visits, whose rows may be in any order and on any rank. */
#ifndef HZ_PREDICT_COVARIATES_FIRST_VISITS_H
#define HZ_PREDICT_COVARIATES_FIRST_VISITS_H

#include "table/table.h"

/* `id` is a column of keys and `time` one of times. `*first` is a new array with an entry for each row of this rank, to
 * be freed in any case. Rows without an identifier are never first. */
hz_status hz_first_visits(hz_context *context, const hz_table *table, size_t id, size_t time, bool **first);

#endif
