/* Choosing the engine, and handing it the blocks. */
#include "fit/evaluator/state.h"

#include "cohort/design/columns.h"
#include "fit/evaluator/levels/level_pass.h"
#include "fit/evaluator/survival.h"
#include "likelihood/clock_reset/clock_reset.h"
#include "likelihood/clocks/clocks.h"
#include "likelihood/frailty/frailty.h"
#include "likelihood/general/general.h"
#include "likelihood/illness_death/illness_death.h"
#include "likelihood/semi_markov/semi_markov.h"
#include "likelihood/time_dependent/time_dependent.h"
#include "parallel/collective.h"

/* Collective: whether an engine that `suits` the layout can take every block. */
static bool takes_all(hz_context *context, const hz_cohort *cohort, bool suits,
                      bool (*accepts)(const hz_layout *layout, const hz_block *block)) {
    for (size_t b = 0; suits && b < cohort->block_count; b++) suits = accepts(cohort->layout, &cohort->blocks[b]);
    return !hz_any(context, !suits);
}

static const hz_engine_type *choose_engine(hz_context *context, const hz_cohort *cohort, bool general) {
    const hz_layout *layout = cohort->layout;
    if (layout->duration_local != HZ_NONE) return &hz_semi_markov_engine;
    if (layout->model->semi_markov &&
        takes_all(context, cohort, !general && hz_clock_reset_suits(layout), hz_clock_reset_accepts))
        return &hz_clock_reset_engine;
    if (layout->model->semi_markov && !takes_all(context, cohort, general, hz_clocks_start_exactly))
        return &hz_clocks_engine;
    if (general) return &hz_general_engine;
    if (takes_all(context, cohort, hz_illness_death_suits(layout), hz_illness_death_accepts))
        return &hz_illness_death_engine;
    if (takes_all(context, cohort, hz_time_dependent_suits(layout), hz_time_dependent_accepts))
        return &hz_time_dependent_engine;
    return &hz_general_engine;
}

static bool allocate(hz_evaluator *evaluator, hz_isa isa) {
    const hz_layout *layout = evaluator->layout;
    size_t locals = layout->local_count, offsets = layout->offset_count, levels = 0;
    for (size_t f = 0; f < layout->wide_factor_count; f++)
        levels = hz_larger(levels, layout->wide_factors[f].level_count);
    evaluator->blocks = HZ_NEW(hz_packed_block, evaluator->cohort->block_count);
    evaluator->places = HZ_NEW(size_t, evaluator->cohort->block_count);
    evaluator->inputs = HZ_NEW(hz_subject_inputs, evaluator->cohort->block_count);
    evaluator->parameters = HZ_NEW(double, layout->parameter_count);
    evaluator->local = HZ_NEW(double, locals);
    evaluator->offsets = HZ_NEW(double, HZ_BLOCK_ROWS *offsets);
    evaluator->gradient = HZ_NEW(double, locals);
    evaluator->hessian = HZ_NEW(double, locals *locals);
    evaluator->scores = HZ_NEW(double, HZ_BLOCK_ROWS *(locals + offsets));
    evaluator->offset_hessians = HZ_NEW(double, HZ_BLOCK_ROWS *offsets *(locals + offsets));
    evaluator->level_row = HZ_NEW(double, locals + offsets);
    evaluator->level_starts = HZ_NEW(uint16_t, levels);
    evaluator->level_groups = HZ_NEW(hz_level_groups, 1);
    const hz_largest_factor *largest = &evaluator->largest;
    evaluator->active_levels = HZ_NEW(bool, largest->level_count);
    evaluator->level_rows = HZ_NEW(uint32_t, largest->level_count);
    evaluator->level_sums = HZ_NEW(hz_sum, largest->level_count * hz_level_term_count(&largest->shape));
    return evaluator->active_levels && evaluator->level_rows && evaluator->level_sums && evaluator->level_groups &&
           evaluator->level_row && evaluator->level_starts && evaluator->blocks && evaluator->places &&
           evaluator->inputs && evaluator->parameters && evaluator->local && evaluator->offsets &&
           evaluator->gradient && evaluator->hessian && evaluator->scores && evaluator->offset_hessians &&
           hz_totals_init(&evaluator->totals, layout->parameter_count, layout->dense_count,
                          evaluator->eliminates ? &evaluator->largest.shape : NULL, isa,
                          hz_is_root(evaluator->context));
}

static int by_cell(const void *a, const void *b) {
    const hz_block *first = ((const hz_packed_block *)a)->block, *second = ((const hz_packed_block *)b)->block;
    if (first->cell != second->cell) return first->cell < second->cell ? -1 : 1;
    return (first->number > second->number) - (first->number < second->number);
}

static hz_status pack_blocks(hz_evaluator *evaluator, hz_cohort *cohort, const hz_evaluator_options *options) {
    hz_error *error = &evaluator->context->error;
    if (cohort->layout->wide_term_count > HZ_MOST_LEVEL_USES)
        return HZ_REFUSE(error, "%s: more than %d terms are factors with many levels. Leave some out.",
                         cohort->layout->model->path, HZ_MOST_LEVEL_USES);
    if (options->all_offsets) evaluator->layout = hz_view_with_offsets(cohort->layout, &evaluator->view);
    if (!allocate(evaluator, options->isa)) return HZ_NO_MEMORY(error);
    HZ_TRY(hz_engine_create(&evaluator->type, evaluator->layout, options->isa, &evaluator->engine, error));
    for (size_t b = 0; b < cohort->block_count; b++) {
        hz_block *block = &cohort->blocks[b];
        hz_packed_block *packed = &evaluator->blocks[b];
        packed->block = block;
        packed->weight = block->weights ? 0 : (double)block->subjects;
        for (size_t i = 0; block->weights && i < block->subjects; i++) packed->weight += block->weights[i];
        if (!hz_block_make_design(block, cohort->layout, true)) return HZ_NO_MEMORY(error);
        HZ_TRY(evaluator->type->pack(evaluator->engine, block, &packed->packed, error));
        HZ_TRY(hz_pack_survival(evaluator, packed));
        if (!options->keep_records && !block->sampled) hz_block_release_records(block, cohort->layout);
    }
    qsort(evaluator->blocks, cohort->block_count, sizeof *evaluator->blocks, by_cell);
    for (size_t b = 0; b < cohort->block_count; b++) evaluator->places[evaluator->blocks[b].block - cohort->blocks] = b;
    return HZ_OK;
}

static hz_status set_up(hz_evaluator *evaluator, hz_cohort *cohort, const hz_evaluator_options *options) {
    hz_context *context = evaluator->context;
    evaluator->type = choose_engine(context, cohort, options->general);
    HZ_TRY(hz_choose_solver(evaluator, options->solver));
    HZ_TRY(hz_agree(context, pack_blocks(evaluator, cohort, options)));
    evaluator->effort = (hz_effort){
        .engine = evaluator->type->name, .isa = hz_isa_name(options->isa), .solver = hz_solver_name(evaluator->solver)};
    return HZ_OK;
}

hz_status hz_evaluator_create(hz_context *context, hz_cohort *cohort, const hz_evaluator_options *options,
                              hz_evaluator **evaluator) {
    hz_evaluator *made = HZ_NEW(hz_evaluator, 1);
    hz_status status = hz_agree_allocated(context, made != NULL);
    if (status == HZ_OK) {
        *made = (hz_evaluator){.context = context, .cohort = cohort, .layout = cohort->layout, .engine_cell = HZ_NONE};
        status = set_up(made, cohort, options);
    }
    if (status != HZ_OK) hz_evaluator_free(made);
    *evaluator = status == HZ_OK ? made : NULL;
    return status;
}

void hz_evaluator_free(hz_evaluator *evaluator) {
    if (!evaluator) return;
    for (size_t b = 0; evaluator->blocks && b < evaluator->cohort->block_count; b++) {
        free(evaluator->blocks[b].packed);
        free(evaluator->blocks[b].survival);
    }
    if (evaluator->engine) evaluator->type->destroy(evaluator->engine);
    hz_solver_free(evaluator->solver);
    hz_totals_clear(&evaluator->totals);
    hz_largest_factor_clear(&evaluator->largest);
    for (size_t f = 0; evaluator->level_clusters && f < evaluator->layout->wide_factor_count; f++)
        hz_level_clusters_clear(&evaluator->level_clusters[f]);
    free(evaluator->level_clusters);
    free(evaluator->level_scores);
    free(evaluator->active_levels);
    free(evaluator->level_rows);
    free(evaluator->level_sums);
    free(evaluator->blocks);
    free(evaluator->places);
    free(evaluator->inputs);
    free(evaluator->parameters);
    free(evaluator->local);
    free(evaluator->offsets);
    free(evaluator->gradient);
    free(evaluator->hessian);
    free(evaluator->scores);
    free(evaluator->offset_hessians);
    free(evaluator->level_row);
    free(evaluator->level_starts);
    free(evaluator->survival_outputs);
    free(evaluator->level_groups);
    free(evaluator);
}
