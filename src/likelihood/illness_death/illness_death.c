#include "likelihood/illness_death/illness_death.h"

#include "likelihood/illness_death/kernel.h"

typedef struct engine {
    hz_kernel_model model;
    const hz_batch_kernel *kernel;
    void *workspace;
} engine;

bool hz_illness_death_suits(const hz_layout *layout) {
    hz_roles roles;
    if (!hz_find_roles(layout->model, &roles) || layout->model->semi_markov || hz_has_hidden_states(layout->model))
        return false;
    for (size_t b = 0; b < layout->model->baseline_count; b++)
        if (!hz_family_is_polynomial(layout->baselines[b].family)) return false;
    for (size_t c = 0; c < layout->column_count; c++)
        if (layout->columns[c].calendar || layout->columns[c].varying) return false;
    return true;
}

bool hz_illness_death_accepts(const hz_layout *layout, const hz_block *block) {
    hz_roles roles;
    if (!hz_find_roles(layout->model, &roles) || block->rows != block->subjects) return false;
    hz_record_shapes shapes = {.roles = &roles};
    hz_illness_death_record record;
    for (size_t subject = 0; subject < block->subjects; subject++)
        if (!hz_read_record_by_shape(&shapes, block, subject, &record)) return false;
    return true;
}

static void destroy(void *opaque) {
    engine *self = opaque;
    if (!self) return;
    hz_kernel_model_clear(&self->model);
    free(self->workspace);
    free(self);
}

static hz_status create(const hz_layout *layout, hz_isa isa, void **made, hz_error *error) {
    engine *self = HZ_NEW(engine, 1);
    if (self && hz_kernel_model_init(&self->model, layout)) {
        self->kernel = HZ_ISA_SELECT(isa, hz_illness_death_kernel);
        self->workspace = hz_aligned(self->kernel->workspace_bytes(&self->model), 1);
    }
    if (!self || !self->workspace) {
        destroy(self);
        return HZ_NO_MEMORY(error);
    }
    *made = self;
    return HZ_OK;
}

static hz_status pack(void *opaque, const hz_block *block, void **packed, hz_error *error) {
    const engine *self = opaque;
    *packed = hz_pack_records(&self->model, block, self->kernel->lanes);
    return *packed ? HZ_OK : HZ_NO_MEMORY(error);
}

static void set_parameters(void *opaque, const double *local) {
    hz_kernel_model_set_parameters(&((engine *)opaque)->model, local);
}

static hz_status evaluate(void *opaque, const void *packed, hz_evaluation *evaluation, hz_error *error) {
    (void)error;
    engine *self = opaque;
    self->kernel->evaluate(&self->model, packed, self->workspace, evaluation);
    return HZ_OK;
}

const hz_engine_type hz_illness_death_engine = {
    .name = "illness-death",
    .streaming = true,
    .create = create,
    .destroy = destroy,
    .pack = pack,
    .set_parameters = set_parameters,
    .evaluate = evaluate,
};
