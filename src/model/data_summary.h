/* What a model needs to know of the data before its parameters can be laid out. The same on every rank. A result file
 * keeps it, so that the layout can be rebuilt from the model's text. */
#ifndef HZ_MODEL_DATA_SUMMARY_H
#define HZ_MODEL_DATA_SUMMARY_H

#include "model/model.h"

typedef struct hz_variable_summary {
    hz_names levels;  /* those of the subjects kept, sorted; none for a numeric variable */
    double low, high; /* of a numeric variable */
    bool changes;     /* within some subject's follow-up */
} hz_variable_summary;

/* The times since a transition's origin was entered. It is set only under `clock: reset` or a smooth duration. */
typedef struct hz_duration_summary {
    double longest;   /* that any record allows */
    hz_numbers knots; /* of a smooth duration */
} hz_duration_summary;

typedef struct hz_data_summary {
    double first_time, last_time;
    double typical_time; /* the mean of the subjects' last times, rounded to a few bits; positive if `last_time` is */
    hz_variable_summary *variables;
    /* Ends included. A piecewise baseline has its cuts between two ends that only bound the data, and other families
     * without knots have none. */
    hz_numbers *baseline_knots;
    hz_numbers *term_knots;         /* of smooth and varying terms */
    hz_duration_summary *durations; /* by transition */
    size_t variable_count, baseline_count, term_count, transition_count;
} hz_data_summary;

/* Allocates the arrays, zeroed. */
hz_status hz_data_summary_init(hz_data_summary *data_summary, const hz_model *model, hz_error *error);
void hz_data_summary_clear(hz_data_summary *data_summary);

/* The index of a factor's base level; HZ_NONE if the chosen one is not among `levels`, which a layout refuses. */
size_t hz_base_level(const hz_variable *variable, const hz_names *levels);

#endif
