/* The weighted quantiles of a variable over the design rows of the raw blocks. */
#ifndef HZ_COHORT_RANGES_VARIABLE_QUANTILES_H
#define HZ_COHORT_RANGES_VARIABLE_QUANTILES_H

#include "cohort/builder.h"

/* As hz_sample_quantiles, after hz_describe_variables. */
hz_status hz_variable_quantiles(const hz_cohort_builder *builder, size_t variable, double *shares, size_t count);

#endif
