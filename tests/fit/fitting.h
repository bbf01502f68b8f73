/* Cohorts with an illness seen at visits, and fits of them. */
#ifndef HZ_TESTS_FITTING_H
#define HZ_TESTS_FITTING_H

#include "fit/estimate.h"
#include "support/cohorts.h"

#define ILLNESS_DEATH                                                                                                  \
    "states: [healthy, ill, dead]\n"                                                                                   \
    "data:\n"                                                                                                          \
    "  events:\n"                                                                                                      \
    "    - {into: ill, status: ill, after: l, by: r}\n"                                                                \
    "    - {into: dead, status: dead, at: t}\n"

/* A new CSV text of subjects 0 to count - 1 without number `omitted`, followed from 0 to at most 10, with a covariate
 * x. Its intensities rise with time. */
char *illness_table(size_t count, size_t omitted);

typedef struct test_fit {
    hz_status status;
    hz_estimate estimate;
    hz_grid grid;
    hz_effort effort;
} test_fit;

/* Default options but for the checkpointer; `range` makes it a sweep unless it is NULL. */
test_fit run_fit(hz_context *context, const char *model, const char *table, const char *range,
                 hz_checkpointer *checkpointer);
void free_fit(test_fit *fit);

#endif
