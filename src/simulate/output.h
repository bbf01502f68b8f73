/* Writes a generator's subjects in rounds, each rank drawing a run of them. */
#ifndef HZ_SIMULATE_OUTPUT_H
#define HZ_SIMULATE_OUTPUT_H

#include "simulate/generator.h"

typedef struct hz_simulation_request {
    const char *path, *model_path; /* the second may be NULL */
    int64_t subjects, seed;
    bool truth;
    hz_names inputs; /* files that must not be replaced */
    bool placed;     /* this rank can draw only the subjects own_first, ..., own_end - 1 */
    int64_t own_first, own_end;
} hz_simulation_request;

hz_status hz_write_simulation(hz_context *context, const hz_generator *generator, const hz_simulation_request *asked);

#endif
