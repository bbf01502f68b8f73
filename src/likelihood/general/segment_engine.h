/* The functions of hz_engine_type for an engine that works segment by segment. */
#ifndef HZ_LIKELIHOOD_GENERAL_SEGMENT_ENGINE_H
#define HZ_LIKELIHOOD_GENERAL_SEGMENT_ENGINE_H

#include "likelihood/engine.h"
#include "likelihood/general/segments.h"

/* The vector code, for one instruction set. A workspace is opaque here, since its layout depends on the set. */
typedef struct hz_segment_kernel {
    size_t lanes;
    void *(*create)(const hz_graph *graph); /* NULL: out of memory */
    void (*destroy)(void *workspace);
    bool (*evaluate)(void *workspace, const hz_segments *segments, hz_evaluation *evaluation); /* false: likewise */
} hz_segment_kernel;

hz_status hz_segment_engine_create(const hz_layout *layout, const hz_segment_kernel *kernel, void **engine,
                                   hz_error *error);
void hz_segment_engine_destroy(void *engine);
hz_status hz_segment_engine_pack(void *engine, const hz_block *block, void **packed, hz_error *error);
void hz_segment_engine_set_parameters(void *engine, const double *local);
hz_status hz_segment_engine_evaluate(void *engine, const void *packed, hz_evaluation *evaluation, hz_error *error);
void hz_segment_engine_set_cuts(void *engine, const double *times, size_t count);

const hz_graph *hz_segment_engine_graph(const void *engine);

#endif
