/* One row of the episodes layout. Its `time` is the start, and its `code` the state in the column `event` or `into`. */
#ifndef HZ_COHORT_LAYOUTS_EPISODE_ROW_H
#define HZ_COHORT_LAYOUTS_EPISODE_ROW_H

#include "cohort/layouts/grouped_rows.h"

/* Besides the states. A row's `mark` is the state in the column `from`, or HZ_STATE_UNSTATED. */
enum { HZ_NO_EVENT = HZ_MAX_STATES, HZ_STATE_UNSTATED, HZ_NOT_A_STATE };

/* A row's own values. The status is 1 where the model names no such column. */
enum { HZ_EPISODE_STOP, HZ_EPISODE_STATUS, HZ_EPISODE_VALUES };

typedef struct hz_episode_columns {
    hz_cohort_builder *builder;
    uint8_t *entered, *origins; /* by level of the column `event` or `into`, and of `from` */
    bool says_none;             /* some row has the value for no event */
    double tolerance;           /* relative: a start this near to a stop differs only by rounding */
} hz_episode_columns;

/* False when memory runs out; clear it in any case. */
bool hz_episode_columns_init(hz_episode_columns *columns, hz_cohort_builder *builder);
void hz_episode_columns_clear(hz_episode_columns *columns);

void hz_episode_row_read(const hz_episode_columns *columns, size_t block, size_t row, hz_subject_row *into,
                         double own[HZ_EPISODE_VALUES]);

bool hz_is_same_time(const hz_episode_columns *columns, double one, double other);

#endif
