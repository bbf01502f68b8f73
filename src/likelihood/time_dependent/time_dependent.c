#include "likelihood/time_dependent/time_dependent.h"

#include "cohort/record.h"
#include "likelihood/time_dependent/kernel.h"

/* The sums over pairs of a window's variables are vectors, and a section sorts its pieces by state and span. */
enum { MOST_WINDOW_VARIABLES = 640, MOST_RUNS = 4096 };
/* In log time, a window shorter than this share of its end would have too few digits of its length. */
static const double shortest_window = 1e-6;

typedef struct engine {
    hz_time_model model;
    const hz_section_kernel *kernel;
    hz_section_packer *packer;
    void *workspace;
} engine;

/* Whether every local parameter belongs to a baseline or to a term of a linear predictor. A frailty's reaches the
 * engine as an offset. */
static bool has_intensities_alone(const hz_layout *layout) {
    size_t count = layout->frailty_local != HZ_NONE;
    for (size_t b = 0; b < layout->model->baseline_count; b++) count += layout->baselines[b].size;
    for (size_t k = 0; k < layout->model->transition_count; k++) count += layout->predictors[k].slot_count;
    return count == layout->local_count;
}

bool hz_time_dependent_suits(const hz_layout *layout) {
    hz_time_model *model = HZ_NEW(hz_time_model, 1);
    bool suits = model && has_intensities_alone(layout) && !hz_has_hidden_states(layout->model) &&
                 hz_time_model_init(model, layout, 1) && hz_window_variables(model) <= MOST_WINDOW_VARIABLES &&
                 layout->model->states.count * model->span_count <= MOST_RUNS;
    for (size_t k = 0; suits && k < model->transition_count; k++)
        suits = model->transitions[k].direction_count <= HZ_MOST_DIRECTIONS;
    if (model) hz_time_model_clear(model);
    free(model);
    return suits;
}

static bool accepts_record(const hz_transition_table *table, const hz_record *record, bool log_time) {
    const hz_observation *seen = record->observations;
    if (record->count > HZ_MOST_OBSERVATIONS || (log_time && !(record->entry > 0))) return false;
    for (size_t i = 0, state = hz_first_state(record->start); i < record->count;
         state = hz_first_state(seen[i - 1].states)) {
        hz_window window;
        double start = hz_record_time_before(record, i);
        if (!hz_read_window(table, state, seen + i, seen + record->count, &window)) return false;
        i += hz_larger(window.stretches, 1);
        if (log_time && window.ends[HZ_STAYED] == HZ_RULED_OUT && window.states[HZ_MOVED] != HZ_NO_STATE &&
            seen[i - 1].time - start < shortest_window * start)
            return false;
    }
    return true;
}

bool hz_time_dependent_accepts(const hz_layout *layout, const hz_block *block) {
    /* The records of survival to entry, which an engine gets as well, may leave more unseen. */
    if (block->alive_at) return false;
    bool log_time = false;
    for (size_t b = 0; b < layout->model->baseline_count; b++)
        log_time |= hz_family_has_log_time(layout->baselines[b].family);
    hz_transition_table table;
    hz_transition_table_init(&table, layout->model);
    for (size_t subject = 0; subject < block->subjects; subject++) {
        hz_record record = hz_block_record(block, subject);
        if (hz_subject_rows(block, subject) > HZ_MOST_OBSERVATIONS || !accepts_record(&table, &record, log_time))
            return false;
    }
    return true;
}

static void destroy(void *opaque) {
    engine *self = opaque;
    if (!self) return;
    self->kernel->destroy(self->workspace);
    hz_section_packer_free(self->packer);
    hz_time_model_clear(&self->model);
    free(self);
}

static hz_status create(const hz_layout *layout, hz_isa isa, void **made, hz_error *error) {
    engine *self = HZ_NEW(engine, 1);
    if (!self) return HZ_NO_MEMORY(error);
    self->kernel = HZ_ISA_SELECT(isa, hz_time_dependent_kernel);
    if (!hz_time_model_init(&self->model, layout, self->kernel->lanes) ||
        !(self->packer = hz_section_packer_create(&self->model)) ||
        !(self->workspace = self->kernel->create(&self->model))) {
        destroy(self);
        return HZ_NO_MEMORY(error);
    }
    *made = self;
    return HZ_OK;
}

static hz_status pack(void *opaque, const hz_block *block, void **packed, hz_error *error) {
    *packed = hz_pack_sections(((engine *)opaque)->packer, block);
    return *packed ? HZ_OK : HZ_NO_MEMORY(error);
}

static void set_parameters(void *opaque, const double *local) {
    hz_time_model_set_parameters(&((engine *)opaque)->model, local);
}

static hz_status evaluate(void *opaque, const void *packed, hz_evaluation *evaluation, hz_error *error) {
    const engine *self = opaque;
    return self->kernel->evaluate(self->workspace, packed, evaluation) ? HZ_OK : HZ_NO_MEMORY(error);
}

const hz_engine_type hz_time_dependent_engine = {
    .name = "time-dependent",
    .selective = true,
    .create = create,
    .destroy = destroy,
    .pack = pack,
    .set_parameters = set_parameters,
    .evaluate = evaluate,
};
