/* Turns a scenario's true histories into the rows that its model's `data` section describes. */
#ifndef HZ_SIMULATE_REGISTRAR_H
#define HZ_SIMULATE_REGISTRAR_H

#include "simulate/generator.h"
#include "simulate/scenario.h"

/* Positions among the columns, here and below; HZ_NONE for one that the model does not name. */
typedef struct hz_event_columns {
    size_t status, at, after, by;
} hz_event_columns;

typedef struct hz_registrar {
    hz_scenario scenario;
    hz_column *columns;
    size_t column_count;
    size_t id, cluster, origin, entry, time, state, continuous, first_trait, first_truth;
    hz_event_columns events[HZ_MAX_STATES];

    hz_labels codes;
    double state_cells[HZ_MAX_STATES]; /* what the state column holds for each state */
    double alive_cell;                 /* for "in some living state"; NaN if no code says that */
} hz_registrar;

/* `model` must outlive the registrar, which is freed by the caller whatever the outcome. */
hz_status hz_registrar_create(const hz_model *model, hz_registrar **registrar, hz_error *error);
void hz_registrar_free(hz_registrar *registrar);
hz_generator hz_registrar_generator(hz_registrar *registrar);

/* observe.c: a generator's `draw`, for a registrar. */
hz_status hz_register_subject(void *state, uint64_t seed, int64_t subject, hz_rows *rows, hz_error *error);

#endif
