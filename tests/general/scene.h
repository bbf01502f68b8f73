/* A model with its layout, parameters and one block of records, made without any data file. */
#ifndef HZ_TESTS_GENERAL_SCENE_H
#define HZ_TESTS_GENERAL_SCENE_H

#include "base/random.h"
#include "cohort/block.h"

enum { SCENE_SUBJECTS = 64, SCENE_OBSERVATIONS = 8 * SCENE_SUBJECTS, SCENE_SPAN = 30 };

typedef struct scene {
    hz_model *model;
    hz_layout *layout;
    hz_block block;
    double *parameters, *offsets;
    hz_random random;
} scene;

/* `transitions` is that part of a model file, over the states s0, s1 and so on. Time runs from 0 to SCENE_SPAN. The
 * variable `region` is a wide factor. Intensities are near `level`, and all else is random. The block is empty. */
scene scene_create(size_t states, const char *transitions, double level, uint64_t seed);
/* Any graph in which each state is used, with every family and kind of term; or with constant baselines alone. */
scene scene_random(uint64_t seed, bool constant);
void scene_free(scene *self);

double scene_uniform(scene *self, double low, double high);

/* Starts a record, with a random weight, random covariates and random offsets. */
void scene_enter(scene *self, double time, size_t state);
/* Extends the last record. The sets must be canonical. */
void scene_observe(scene *self, double time, hz_states during, hz_states origins, hz_states states);
/* Gives the last observation, and those that follow, new random covariates. */
void scene_change_covariates(scene *self);

/* Adds records with every kind of observation, in runs of one shape so that they share lanes. */
void scene_add_records(scene *self, size_t count);

#endif
