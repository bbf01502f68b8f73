/* The profiles in a table: one for each row, spread over the ranks. */
#ifndef HZ_PREDICT_COVARIATES_POPULATION_H
#define HZ_PREDICT_COVARIATES_POPULATION_H

#include "predict/query.h"

typedef struct hz_population_request {
    /* A list of profiles: covariates without a column stay at the reference, cells must not be missing, and a column
     * "profile" names the rows. Otherwise a cohort, which has every covariate that the query's "at" does not set. */
    bool listed;
    bool averaged;        /* its weights are read, and of a table of visits only each subject's first counts */
    const char *from;     /* a column of times, or NULL */
    const hz_names *kept; /* further columns; may be NULL */
    bool with_errors;     /* also read the covariates that act only on misclassification */
} hz_population_request;

/* Cells hold the numbers of a profile. The indices are of the table's columns, and HZ_NONE where there is none. */
typedef struct hz_population {
    const hz_query *query;
    hz_table *table;
    size_t *variables;
    size_t weight, from, label, origin, id; /* the time of a visit follows `id` */
    size_t first_kept, kept_count;
    size_t *kept_widths; /* of a kept key, in bytes with the terminator; 0 for a column of values */
    bool *first_visits;  /* by row of this rank; NULL unless there is an `id` */
    int64_t first_row;   /* of this rank */
} hz_population;

/* Clear the population in any case. */
hz_status hz_population_read(hz_context *context, const hz_query *query, const hz_data *data,
                             hz_population_request request, hz_population *population);
void hz_population_clear(hz_population *population);

/* A row's profile under the query's "at"; false if a covariate is missing. */
bool hz_population_profile(const hz_population *population, const hz_table_block *block, size_t row, double *profile);

/* What a row counts for in an average: 0 for a later visit, and NaN if its weight is missing. */
double hz_population_weight(const hz_population *population, const hz_table_block *block, size_t row);

#endif
