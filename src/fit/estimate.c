#include "fit/estimate.h"

#include "base/options.h"
#include "fit/sweep/sweep.h"
#include "parallel/collective.h"

enum { DEFAULT_ITERATIONS = 200, MOST_ITERATIONS = 1000000 };

void hz_estimate_clear(hz_estimate *estimate) {
    free(estimate->trouble);
    free(estimate->parameters);
    free(estimate->states);
    free(estimate->slopes);
    free(estimate->kappas);
    free(estimate->penalty_edfs);
    free(estimate->curve_tests);
    free(estimate->random_effects);
    free(estimate->wider_covariance);
    free(estimate->expected_events);
    free(estimate->upper_limits);
    hz_row_block_clear(&estimate->covariance);
    *estimate = (hz_estimate){0};
}

void hz_grid_clear(hz_grid *grid) {
    free(grid->kappas);
    free(grid->logliks);
    free(grid->edfs);
    free(grid->marginal_logliks);
    free(grid->criteria);
    free(grid->converged);
    free(grid->parameters);
    *grid = (hz_grid){0};
}

static hz_status read_own_options(const hz_options *options, int ranks, hz_estimate_options *read, hz_error *error) {
    HZ_TRY(hz_option_integer(options, "max-iter", read->sweep, MOST_ITERATIONS, &read->max_iterations, error));
    if (!read->sweep) return HZ_OK;
    HZ_TRY(hz_option_integer(options, "groups", 1, INT32_MAX, &read->groups, error));
    if (read->groups > ranks)
        return HZ_REFUSE(error,
                         "--groups %lld: a group needs a rank, and this run has %d. Ask for fewer groups, or "
                         "start more ranks.",
                         (long long)read->groups, ranks);
    const char *range;
    for (size_t i = 0; (range = hz_option_nth(options, "kappa", i)); i++)
        if (!hz_names_add(&read->grid, range)) return HZ_NO_MEMORY(error);
    return HZ_OK;
}

hz_status hz_estimate_options_read(hz_context *context, const hz_options *options, bool sweep,
                                   hz_estimate_options *read) {
    *read = (hz_estimate_options){.max_iterations = DEFAULT_ITERATIONS, .sweep = sweep};
    HZ_TRY(hz_agree(context, read_own_options(options, context->ranks, read, &context->error)));
    return hz_evaluator_options_read(context, options, &read->evaluator);
}

static hz_status run_task(hz_task *task, hz_cohort *cohort, const hz_estimate_options *options, hz_estimate *estimate,
                          hz_grid *grid, hz_effort *effort) {
    if (options->sweep) return hz_sweep_run(task, cohort, options, estimate, grid, effort);
    HZ_TRY(hz_evaluator_create(task->context, cohort, &options->evaluator, &task->evaluator));
    return hz_task_run(task, estimate);
}

hz_status hz_estimate_run(hz_context *context, hz_cohort *cohort, const hz_estimate_options *options,
                          hz_estimate *estimate, hz_grid *grid, hz_effort *effort) {
    *estimate = (hz_estimate){0};
    *grid = (hz_grid){0};
    hz_effort of_groups = {0};
    hz_journal journal;
    hz_task task = {.context = context, .cohort = cohort, .most_steps = options->max_iterations, .journal = &journal};
    hz_checkpointer *checkpointer = hz_is_root(context) ? options->checkpointer : NULL;
    hz_status status = hz_agree(context, hz_journal_open(&journal, checkpointer, &context->error));
    if (status == HZ_OK) status = run_task(&task, cohort, options, estimate, grid, &of_groups);
    hz_journal_close(&journal);
    *effort = task.evaluator ? hz_evaluator_effort(task.evaluator) : (hz_effort){0};
    hz_evaluator_free(task.evaluator);
    effort->evaluated += of_groups.evaluated;
    effort->seconds += of_groups.seconds;
    hz_broadcast(context, &effort->evaluated, sizeof effort->evaluated);
    hz_broadcast(context, &effort->seconds, sizeof effort->seconds);
    return status;
}
