/* Cohorts for C tests. All of these are collective, and every rank passes the same texts. */
#ifndef HZ_TESTS_COHORTS_H
#define HZ_TESTS_COHORTS_H

#include "cohort/cohort.h"
#include "support/check.h"

typedef struct test_cohort {
    hz_model *model;
    hz_cohort *cohort; /* NULL if it was refused */
} test_cohort;

/* `model` is the text of a model file if it holds a colon, and otherwise a name in tests/models, such as "cav.yaml".
 * `table` is the text of a CSV file if it holds a line end, and otherwise a path. `options` may be NULL. Free `built`
 * whatever the status. */
hz_status try_cohort(hz_context *context, const char *model, const char *table, const hz_cohort_options *options,
                     test_cohort *built);

/* The same, but a refusal fails the test. With `evaluate_only`, data that could not identify the model are accepted. */
test_cohort make_cohort(hz_context *context, const char *model, const char *table, bool evaluate_only);

void free_cohort(test_cohort *built);

#endif
