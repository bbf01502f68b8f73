/* Made-up illness-death cohorts that hold every observation pattern, with intervals of up to 30 years. */
#ifndef HZ_TESTS_KERNEL_PATTERNS_H
#define HZ_TESTS_KERNEL_PATTERNS_H

#include "cohort/cohort.h"
#include "support/check.h"

enum { ENTRY_AGE, LAST_HEALTHY, FIRST_ILL, EXIT_AGE, ILL, DEAD, X, Z, GROUP, PLACE, WARD, WEIGHT, FAMILY, COLUMNS };

typedef struct patterns {
    hz_model *model;
    hz_cohort *cohort;
    double *parameters; /* plausible working values, with bumpy baselines */
} patterns;

/* Subject `index` of every such cohort. */
void pattern_subject(size_t index, double values[COLUMNS]);

/* `data_keys` and `rest` complete the model file: further keys under `data`, then its baselines and transitions. */
patterns patterns_build(hz_context *context, size_t subjects, const char *data_keys, const char *rest);
void patterns_free(patterns *made);

#endif
