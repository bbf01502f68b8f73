/* The `simulate` section of a model file: who enters when, how they are followed, and their covariates. */
#ifndef HZ_MODEL_SIMULATION_SPEC_H
#define HZ_MODEL_SIMULATION_SPEC_H

#include "base/limits.h"
#include "base/text.h"

/* A uniform distribution, or one value; both ends are NaN where the file gives none. */
typedef struct hz_range {
    double low, high;
} hz_range;

typedef struct hz_column_distribution {
    char *column;
    size_t line;
    enum { HZ_DISTRIBUTION_NORMAL, HZ_DISTRIBUTION_UNIFORM, HZ_DISTRIBUTION_LEVELS } kind;
    double mean, deviation;
    hz_range range;
    hz_names levels;
    double *shares; /* by level, in any unit; NULL if they are equal */
    double never;   /* the probability that the time of an after() term is missing */
    double redraw;  /* the probability of a new value at each visit */
    bool per_cluster;
} hz_column_distribution;

typedef struct hz_simulation_spec {
    size_t line; /* 0 without the section */
    hz_range entry, follow_up, visit_gap;
    double until; /* NaN where the file gives none */
    double dropout, continuous, cluster_sharing;
    double start[HZ_MAX_STATES]; /* the states' shares at entry, in any unit */
    size_t cluster_size;
    hz_column_distribution *distributions;
    size_t distribution_count;
} hz_simulation_spec;

/* Adds the levels first, first + 1, ..., last. */
bool hz_number_levels(hz_names *levels, size_t first, size_t last);

#endif
