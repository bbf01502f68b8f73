/* A model file as a scenario: its subjects' true histories, before anyone observes them. */
#ifndef HZ_SIMULATE_SCENARIO_H
#define HZ_SIMULATE_SCENARIO_H

#include "simulate/covariates.h"
#include "simulate/process.h"

enum { HZ_MAX_PATH_LENGTH = 10000 };

typedef struct hz_life_history {
    int64_t cluster;
    double end;                                  /* of follow-up, unless absorbed before */
    bool continuous;                             /* observed without a break, if the data can say so */
    double visits[HZ_MAX_VISITS + 1];            /* the entry, then those that would be attended while alive */
    hz_state_entry path[HZ_MAX_PATH_LENGTH + 1]; /* the entry or data.first_state_at, then every transition to `end` */
    size_t visit_count, path_length;
    size_t entry_step;  /* the part of `path` that holds at entry */
    hz_random errors;   /* the stream for wrong records */
    double *covariates; /* [visit][covariate]; read them with hz_covariates_at */
} hz_life_history;

/* Starts zeroed. */
typedef struct hz_scenario {
    const hz_model *model;
    hz_timing timing;
    hz_simulated_covariates covariates;
    hz_layout *layout; /* NULL if the process has that of a fit */
    hz_process process;
    size_t cluster_size;
    double start[HZ_MAX_STATES];  /* cumulative shares */
    double *variables;            /* in force for the subject at hand */
    const double **variable_rows; /* each points at one of those */
    hz_life_history *history;     /* of the subject last drawn */
    double dropout;
    /* NULL, or what is not drawn for the subject at hand: the value of each covariate, and then the time of entry. */
    const double *given;
} hz_scenario;

/* `model` must outlive the scenario, which is cleared by the caller whatever the outcome. */
hz_status hz_scenario_init(hz_scenario *scenario, const hz_model *model, hz_error *error);
/* The scenario of a fitted model, whose layout is borrowed and whose `parameters` are on the reported scale. The caller
 * has set the model, the timing, the covariates, `start` and `dropout`. */
hz_status hz_scenario_init_fitted(hz_scenario *scenario, const hz_layout *layout, const double *parameters,
                                  hz_error *error);
void hz_scenario_clear(hz_scenario *scenario);

/* life_history.c. The first draws the entry, the visits and the covariates; the second, those and the transitions. */
void hz_draw_schedule_and_covariates(hz_scenario *scenario, uint64_t seed, int64_t subject);
hz_status hz_draw_history(hz_scenario *scenario, uint64_t seed, int64_t subject, hz_error *error);
/* Sets `variables` to their values just after `time`, which is from visit number `visit` until the next. */
void hz_set_variables(hz_scenario *scenario, size_t visit, double time);

static inline double *hz_covariates_at(const hz_scenario *scenario, size_t visit) {
    return scenario->history->covariates + (scenario->covariates.change ? visit * scenario->covariates.count : 0);
}

#endif
