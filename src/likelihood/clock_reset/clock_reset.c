#include "likelihood/clock_reset/clock_reset.h"

#include "likelihood/clock_reset/kernel.h"
#include "likelihood/illness_death/illness_death.h"

extern const hz_reset_kernel hz_reset_kernel_portable, hz_reset_kernel_avx2, hz_reset_kernel_avx512,
    hz_reset_kernel_neon;

typedef struct reset_engine {
    hz_reset_model model;
    const hz_reset_kernel *kernel;
    void *workspace;
    double *sums; /* see hz_reset_sums_size */
} reset_engine;

/* Whether the engine has the cumulative intensity; in duration, from the start of the first span. */
static bool has_closed_form(const hz_baseline *baseline, bool reset) {
    if (reset && hz_family_has_spline(baseline->family) && baseline->knots[0] != 0) return false;
    if (reset && hz_family_has_cuts(baseline->family) && baseline->knots[1] <= 0) return false;
    return hz_family_is_polynomial(baseline->family) || hz_family_has_log_time(baseline->family);
}

bool hz_clock_reset_suits(const hz_layout *layout) {
    hz_roles roles;
    if (!hz_find_roles(layout->model, &roles) || hz_has_hidden_states(layout->model) ||
        layout->model->data.from_first_state)
        return false;
    for (size_t k = 0; k < TRANSITIONS; k++) {
        const hz_transition *transition = &layout->model->transitions[roles.transitions[k]];
        if (transition->reset != (k == ILL_DEATH) || transition->duration || transition->smooth_duration ||
            !has_closed_form(&layout->baselines[transition->baseline], transition->reset))
            return false;
    }
    for (size_t c = 0; c < layout->column_count; c++)
        if (layout->columns[c].calendar || layout->columns[c].varying) return false;
    return true;
}

bool hz_clock_reset_accepts(const hz_layout *layout, const hz_block *block) {
    bool singular = false;
    for (size_t b = 0; b < layout->model->baseline_count; b++)
        singular |= hz_family_has_log_time(layout->baselines[b].family) && !hz_baseline_is_reset(layout->model, b);
    for (size_t subject = 0; singular && subject < block->subjects; subject++)
        if (!(block->entry[subject] > 0)) return false;
    return hz_illness_death_accepts(layout, block);
}

static void destroy(void *engine) {
    reset_engine *self = engine;
    if (!self) return;
    self->kernel->destroy(self->workspace);
    hz_reset_model_clear(&self->model);
    free(self->sums);
    free(self);
}

static hz_status create(const hz_layout *layout, hz_isa isa, void **engine, hz_error *error) {
    reset_engine *self = HZ_NEW(reset_engine, 1);
    if (!self) return HZ_NO_MEMORY(error);
    self->kernel = HZ_ISA_SELECT(isa, hz_reset_kernel);
    if (hz_reset_model_init(&self->model, layout) && (self->sums = HZ_NEW(double, hz_reset_sums_size(&self->model))) &&
        (self->workspace = self->kernel->create(&self->model, self->sums))) {
        *engine = self;
        return HZ_OK;
    }
    destroy(self);
    return HZ_NO_MEMORY(error);
}

static hz_status pack(void *engine, const hz_block *block, void **packed, hz_error *error) {
    const reset_engine *self = engine;
    *packed = hz_reset_pack(&self->model, block, self->kernel->lanes);
    return *packed ? HZ_OK : HZ_NO_MEMORY(error);
}

static void set_parameters(void *engine, const double *local) {
    hz_reset_model_set_parameters(&((reset_engine *)engine)->model, local);
}

static hz_status evaluate(void *engine, const void *packed, hz_evaluation *evaluation, hz_error *error) {
    reset_engine *self = engine;
    bool done = self->kernel->evaluate(self->workspace, packed, evaluation);
    if (evaluation->gradient) hz_reset_sums_to_parameters(&self->model, self->sums, evaluation);
    return done ? HZ_OK : HZ_NO_MEMORY(error);
}

const hz_engine_type hz_clock_reset_engine = {
    .name = "semi-markov",
    .create = create,
    .destroy = destroy,
    .pack = pack,
    .set_parameters = set_parameters,
    .evaluate = evaluate,
};
