/* A layout in the making. Its arrays are safe to free at any point. */
#ifndef HZ_MODEL_DRAFTING_H
#define HZ_MODEL_DRAFTING_H

#include "model/layout.h"

/* What a row of the table of coefficients stands for, before rows are merged into parameters. */
typedef struct hz_draft_row {
    hz_parameter_kind kind;
    size_t source; /* as in hz_parameter */
    size_t place;  /* the local parameter, or the level of a wide factor */
    size_t basis;  /* its place among the coefficients of a curve, or HZ_NONE */
    size_t leader; /* an earlier row with which it is shared, or itself */
} hz_draft_row;

typedef struct hz_draft {
    hz_layout *layout;
    hz_error *error;
    hz_draft_row *rows; /* beside layout->coefficients */
    size_t first_row[HZ_MAX_TRANSITIONS + 1];
    size_t row_capacity, coefficient_capacity, column_capacity, slot_capacity;
} hz_draft;

/* design.c: the columns, slots, wide terms and rows of every transition, after the baselines' local parameters. */
hz_status hz_draft_design(hz_draft *draft);

/* settings.c: merges the rows that are shared; then, once there are parameters, gives them their values. */
hz_status hz_draft_sharing(hz_draft *draft);
hz_status hz_draft_values(hz_draft *draft);

/* parameters.c: the parameters, cells and penalties. */
hz_status hz_draft_parameters(hz_draft *draft);

hz_status hz_refuse_parameter_count(const hz_draft *draft);

#endif
