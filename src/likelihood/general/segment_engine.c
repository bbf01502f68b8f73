#include "likelihood/general/segment_engine.h"

#include "base/memory.h"
#include "likelihood/general/log_coefficients.h"
#include "likelihood/general/log_odds.h"

typedef struct segment_engine {
    const hz_segment_kernel *kernel;
    hz_graph graph;
    void *workspace;
} segment_engine;

hz_status hz_segment_engine_create(const hz_layout *layout, const hz_segment_kernel *kernel, void **engine,
                                   hz_error *error) {
    segment_engine *self = HZ_NEW(segment_engine, 1);
    if (!self) return HZ_NO_MEMORY(error);
    self->kernel = kernel;
    if (hz_graph_init(&self->graph, layout)) self->workspace = kernel->create(&self->graph);
    if (!self->workspace) {
        hz_segment_engine_destroy(self);
        return HZ_NO_MEMORY(error);
    }
    *engine = self;
    return HZ_OK;
}

void hz_segment_engine_destroy(void *engine) {
    segment_engine *self = engine;
    if (!self) return;
    self->kernel->destroy(self->workspace);
    hz_graph_clear(&self->graph);
    free(self);
}

hz_status hz_segment_engine_pack(void *engine, const hz_block *block, void **packed, hz_error *error) {
    const segment_engine *self = engine;
    *packed = hz_segments_pack(&self->graph, block, self->kernel->lanes);
    return *packed ? HZ_OK : HZ_NO_MEMORY(error);
}

void hz_segment_engine_set_parameters(void *engine, const double *local) {
    segment_engine *self = engine;
    hz_graph_set_parameters(&self->graph, local);
}

hz_status hz_segment_engine_evaluate(void *engine, const void *packed, hz_evaluation *evaluation, hz_error *error) {
    const segment_engine *self = engine;
    const hz_segments *segments = packed;
    size_t locals = self->graph.layout->local_count;
    hz_evaluation_reset(self->graph.layout, segments->subjects, evaluation);
    if (!self->kernel->evaluate(self->workspace, segments, evaluation)) return HZ_NO_MEMORY(error);

    /* The kernel leaves a matrix A whose sum with its transpose is the Hessian. */
    double *hessian = evaluation->hessian;
    for (size_t i = 0; hessian && i < locals; i++)
        for (size_t j = 0; j <= i; j++) hessian[i * locals + j] += hessian[j * locals + i];
    hz_derivatives_to_log_coefficients(self->graph.layout, self->graph.parameters, segments->subjects, evaluation);
    hz_derivatives_from_log_odds(self->graph.layout, self->graph.parameters, segments->subjects, evaluation);
    return HZ_OK;
}

void hz_segment_engine_set_cuts(void *engine, const double *times, size_t count) {
    hz_graph *graph = &((segment_engine *)engine)->graph;
    graph->curves[hz_cuts_curve(graph)] = (hz_time_curve){.knots = times, .knot_count = count};
}

const hz_graph *hz_segment_engine_graph(const void *engine) {
    return &((const segment_engine *)engine)->graph;
}
