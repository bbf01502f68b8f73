#include "fit/sweep/sweep.h"

#include "fit/optimizer/problem.h"
#include "fit/sweep/points.h"
#include "model/reported.h"
#include "parallel/collective.h"

#include <math.h>
#include <string.h>

static hz_status allocate_grid(hz_context *world, const hz_axes *axes, hz_grid *grid) {
    size_t count = axes->points;
    *grid = (hz_grid){.count = count,
                      .kappas = HZ_NEW(double, (count * axes->layout->penalty_count)),
                      .logliks = HZ_NEW(double, count),
                      .edfs = HZ_NEW(double, count),
                      .marginal_logliks = HZ_NEW(double, count),
                      .criteria = HZ_NEW(double, count),
                      .converged = HZ_NEW(uint8_t, count),
                      .parameters = HZ_NEW(double, (count * axes->layout->parameter_count))};
    return hz_agree_allocated(world, grid->kappas && grid->logliks && grid->edfs && grid->marginal_logliks &&
                                         grid->criteria && grid->converged && grid->parameters);
}

/* Of `fitted`, only the parameters and the three figures are read. Its parameters are NULL for a point that failed. */
static void record_point(const hz_cohort *cohort, hz_grid *grid, size_t point, const hz_estimate *fitted) {
    const hz_layout *layout = cohort->layout;
    double *reported = grid->parameters + point * layout->parameter_count;
    bool converged = fitted->parameters != NULL;
    grid->converged[point] = converged;
    grid->logliks[point] = converged ? fitted->loglik : NAN;
    grid->edfs[point] = converged ? fitted->edf : NAN;
    grid->marginal_logliks[point] = converged ? fitted->marginal_loglik : NAN;
    grid->criteria[point] = layout->model->smoothing == HZ_SMOOTHING_MARGINAL
                                ? grid->marginal_logliks[point]
                                : grid->logliks[point] / hz_dispersion(cohort) - grid->edfs[point];
    for (size_t j = 0; j < layout->parameter_count; j++) reported[j] = NAN;
    if (converged) hz_to_reported(layout, fitted->parameters, reported);
}

/* On the root. If every point failed, the middle one stands for them. */
static void fill_grid(const hz_points *points, hz_grid *grid) {
    const hz_layout *layout = points->axes->layout;
    double best = -INFINITY;
    grid->best = hz_axes_middle(points->axes);
    for (size_t point = 0; point < grid->count; point++) {
        double *row = hz_point_row(points, point);
        hz_estimate fitted = {.loglik = row[HZ_ROW_LOGLIK],
                              .edf = row[HZ_ROW_EDF],
                              .marginal_loglik = hz_point_marginal_loglik(points, point),
                              .parameters = row[HZ_ROW_STAGE] == HZ_POINT_CONVERGED ? row + HZ_ROW_ITERATE : NULL};
        hz_axes_kappas(points->axes, point, points->central_kappas, grid->kappas + point * layout->penalty_count);
        record_point(points->task->cohort, grid, point, &fitted);
        if (!(grid->criteria[point] > best)) continue;
        best = grid->criteria[point];
        grid->best = point;
    }
}

static void share_grid(hz_context *world, const hz_layout *layout, hz_grid *grid) {
    hz_broadcast(world, &grid->best, sizeof grid->best);
    hz_broadcast(world, grid->kappas, grid->count * layout->penalty_count * sizeof(double));
    hz_broadcast(world, grid->logliks, grid->count * sizeof(double));
    hz_broadcast(world, grid->edfs, grid->count * sizeof(double));
    hz_broadcast(world, grid->marginal_logliks, grid->count * sizeof(double));
    hz_broadcast(world, grid->criteria, grid->count * sizeof(double));
    hz_broadcast(world, grid->converged, grid->count);
    hz_broadcast(world, grid->parameters, grid->count * layout->parameter_count * sizeof(double));
}

static void judge_grid(hz_context *world, const hz_axes *axes, hz_grid *grid) {
    size_t failed = 0;
    for (size_t point = 0; point < grid->count; point++) failed += !grid->converged[point];
    if (failed > 0)
        hz_log(world, HZ_LOG_WARNING, "%zu of the sweep's %zu points did not converge, and have no score.", failed,
               grid->count);
    hz_text edges = {0};
    for (size_t a = 0; a < axes->count && grid->converged[grid->best]; a++) {
        size_t place = hz_axes_place(axes, grid->best, a), count = axes->items[a].count;
        if (count == 1 || (place > 0 && place + 1 < count)) continue;
        hz_text_printf(&edges, "%sthe %s kappa for '%s'", grid->best_on_edge ? ", " : "",
                       place == 0 ? "smallest" : "largest", axes->items[a].name);
        grid->best_on_edge = true;
    }
    if (grid->best_on_edge)
        hz_log(world, HZ_LOG_WARNING,
               "the best point is on the edge of the grid: it has %s. Widen --kappa, unless the curve is already a "
               "straight line (2 degrees of freedom).",
               hz_text_view(&edges));
    hz_text_clear(&edges);
}

/* The best point becomes an ordinary estimate, whose figures then stand in the grid. */
static hz_status conclude(const hz_points *points, hz_estimate *estimate, hz_grid *grid) {
    const hz_axes *axes = points->axes;
    hz_task task = *points->task;
    hz_context *world = task.context;
    bool *chosen = HZ_NEW(bool, axes->layout->penalty_count);
    hz_status status = hz_agree_allocated(world, chosen != NULL);
    if (status == HZ_OK) {
        for (const hz_kappa_axis *axis = axes->items; axis < axes->items + axes->count; axis++)
            memset(chosen + axis->first_penalty, axis->count > 1 || axis->relative, axis->penalty_count);
        task.chosen = chosen;
        task.kappas = grid->kappas + grid->best * axes->layout->penalty_count;
        task.warm = grid->converged[grid->best] ? hz_point_row(points, grid->best) + HZ_ROW_ITERATE : NULL;
        status = hz_task_run(&task, estimate);
    }
    free(chosen);
    if (status != HZ_OK) return status;
    int64_t earlier_steps = (int64_t)hz_point_row(points, grid->best)[HZ_ROW_STEPS];
    hz_broadcast(world, &earlier_steps, sizeof earlier_steps);
    estimate->iterations += earlier_steps;
    record_point(task.cohort, grid, grid->best, estimate);
    return HZ_OK;
}

static hz_status set_up(hz_task *task, hz_cohort *cohort, const hz_estimate_options *options, const hz_axes *axes,
                        hz_group *group) {
    hz_context *world = task->context;
    size_t wanted = options->groups > 0 ? (size_t)options->groups : (size_t)hz_groups_that_fit(world, cohort, 0);
    group->count = (int)hz_smaller(wanted, axes->points);
    hz_log(world, HZ_LOG_NOTE, "sweeping %zu point%s in %d group%s of ranks", axes->points, axes->points > 1 ? "s" : "",
           group->count, group->count > 1 ? "s" : "");
    if (group->count > 1) HZ_TRY(hz_group_form(world, cohort, &options->evaluator, group));
    HZ_TRY(hz_evaluator_create(world, cohort, &options->evaluator, &task->evaluator));
    if (group->count <= 1) *group = (hz_group){1, world, cohort, task->evaluator};
    return HZ_OK;
}

static void count_effort(hz_context *world, const hz_group *group, hz_effort *effort) {
    if (group->count == 1) return;
    if (hz_is_root(group->context)) *effort = hz_evaluator_effort(group->evaluator);
    hz_allreduce_counts(world, &effort->evaluated, 1);
}

static hz_status finish(const hz_points *points, hz_estimate *estimate, hz_grid *grid) {
    hz_context *world = points->task->context;
    HZ_TRY(allocate_grid(world, points->axes, grid));
    if (hz_is_root(world)) fill_grid(points, grid);
    share_grid(world, points->axes->layout, grid);
    judge_grid(world, points->axes, grid);
    return conclude(points, estimate, grid);
}

hz_status hz_sweep_run(hz_task *task, hz_cohort *cohort, const hz_estimate_options *options, hz_estimate *estimate,
                       hz_grid *grid, hz_effort *effort) {
    hz_context *world = task->context;
    hz_axes axes;
    hz_group group = {0};
    hz_points points = {0};
    hz_status status = hz_agree(world, hz_axes_init(&axes, cohort->layout, &options->grid, &world->error));
    if (status == HZ_OK) status = set_up(task, cohort, options, &axes, &group);
    if (status == HZ_OK) status = hz_points_fit(&points, task, &axes, &group);
    if (status == HZ_OK) count_effort(world, &group, effort);
    hz_group_clear(&group);
    if (status == HZ_OK) status = finish(&points, estimate, grid);
    hz_points_clear(&points);
    hz_axes_clear(&axes);
    return status;
}
