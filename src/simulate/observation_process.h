/* Turns a scenario's true histories into the rows that its model's `data` section describes. */
#ifndef HZ_SIMULATE_OBSERVATION_PROCESS_H
#define HZ_SIMULATE_OBSERVATION_PROCESS_H

#include "simulate/generator.h"
#include "simulate/scenario.h"

/* Positions among the columns, here and below; HZ_NONE for one that the model does not name. */
typedef struct hz_event_output_columns {
    size_t status, at, after, by;
} hz_event_output_columns;

typedef struct hz_observation_process {
    hz_scenario scenario;
    hz_column *columns;
    size_t column_count;
    size_t id, cluster, origin, entry, time, state, continuous, first_covariate, first_truth;
    size_t confirmed;          /* HZ_NONE also where it is drawn as a covariate */
    size_t true_state;         /* only with misclassification */
    size_t stop, from, status; /* of episodes, whose start is `time` and whose event or `into` is `state` */
    hz_event_output_columns events[HZ_MAX_STATES];

    hz_simulated_levels codes;
    double state_cells[HZ_MAX_STATES]; /* what the state column holds for each state */
    double alive_cell;                 /* for "in some living state"; NaN if no code says that */
    double none_cell;                  /* for an episode without an event */
} hz_observation_process;

/* `model` must outlive the process, which is freed by the caller whatever the outcome. */
hz_status hz_observation_process_create(const hz_model *model, hz_observation_process **observer, hz_error *error);
/* The part of that which follows the making of the scenario. */
hz_status hz_observation_process_add_columns(hz_observation_process *observer, hz_error *error);
void hz_observation_process_free(hz_observation_process *observer);
hz_generator hz_observation_process_generator(hz_observation_process *observer);

/* observe.c: a generator's `draw`, for an observation process. */
hz_status hz_observe_subject(void *state, uint64_t seed, int64_t subject, hz_simulated_rows *rows, hz_error *error);

#endif
