#include "fit/sweep/points.h"

#include "fit/checkpoint/iterate.h"
#include "fit/diagnosis.h"
#include "fit/optimizer/warm_start.h"
#include "fit/smoothing/lcv.h"
#include "fit/smoothing/marginal.h"
#include "fit/sweep/dispatch.h"
#include "parallel/collective.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

/* The journal copies what it is given, so it gets the rows a page at a time. */
enum { PAGE_POINTS = 64, PAGE_NAME_SIZE = 32 };
/* Axes whose interactions a start allows for. */
enum { MOST_CROSSED = 3 };

/* One round of jobs, on a group's leader. */
typedef struct grid_round {
    hz_points *points;
    const hz_group *group;
    hz_dispatcher *dispatcher;
    hz_fitter fitter;
    size_t *jobs, job_count; /* on the root */
} grid_round;

/* Names a page, and returns the count of its numbers. */
static size_t describe_page(const hz_points *points, size_t page, char name[PAGE_NAME_SIZE]) {
    (void)snprintf(name, PAGE_NAME_SIZE, "points_%zu", page);
    return hz_smaller(PAGE_POINTS, points->axes->points - page * PAGE_POINTS) * points->row_size;
}

/* The rows of a version 1 checkpoint end before the marginal log-likelihood. */
static void recall_rows(hz_points *points) {
    char name[PAGE_NAME_SIZE];
    for (size_t page = 0; page * PAGE_POINTS < points->axes->points; page++) {
        size_t count = describe_page(points, page, name);
        const double *saved = hz_journal_recall(points->task->journal, name, count);
        size_t rows = count / points->row_size, width = saved ? points->row_size : points->row_size - 1;
        if (!saved) saved = hz_journal_recall(points->task->journal, name, rows * width);
        for (size_t i = 0; saved && i < rows; i++) {
            double *row = hz_point_row(points, page * PAGE_POINTS + i);
            row[points->row_size - 1] = NAN;
            memcpy(row, saved + i * width, width * sizeof *saved);
        }
    }
}

static hz_status save_row(const hz_points *points, size_t point) {
    char name[PAGE_NAME_SIZE];
    size_t page = point / PAGE_POINTS, count = describe_page(points, page, name), done = 0;
    hz_journal_note(points->task->journal, name, hz_point_row(points, page * PAGE_POINTS), count);
    for (size_t p = 0; p < points->axes->points; p++) done += hz_point_row(points, p)[HZ_ROW_STAGE] != HZ_POINT_PENDING;
    hz_log(points->task->context, HZ_LOG_PROGRESS, "sweep: %zu of %zu points done", done, points->axes->points);
    return hz_journal_save(points->task->journal, &points->task->context->error);
}

/* A row keeps the kappas that were wanted, which may exceed those in force. */
static hz_status fill_row(hz_fitter *fitter, hz_termination termination, double *row) {
    bool converged = termination == HZ_AT_MAXIMUM && hz_is_identified(fitter);
    hz_lcv_terms lcv = {NAN, NAN, 0};
    double *iterate = row + HZ_ROW_ITERATE, *kappas = iterate + 2 * fitter->problem.size;
    hz_iterate_get(fitter, iterate);
    for (size_t k = 0; k < fitter->penalties.count; k++) kappas[k] = hz_reported_kappa(fitter, k);
    double *marginal = iterate + hz_iterate_size(fitter->problem.layout);
    *marginal = NAN;
    if (converged) {
        HZ_TRY(hz_marginal_loglik(fitter, marginal));
        HZ_TRY(hz_lcv_at_step(fitter, &lcv, NULL));
        hz_step_target(fitter, iterate);
        hz_lcv_remove_priors(fitter, iterate, &lcv);
    }
    row[HZ_ROW_STAGE] = converged ? HZ_POINT_CONVERGED : HZ_POINT_FAILED;
    row[HZ_ROW_LOGLIK] = lcv.loglik;
    row[HZ_ROW_EDF] = lcv.edf;
    row[HZ_ROW_STEPS] = (double)fitter->progress.steps;
    return HZ_OK;
}

static hz_status fit_middle(hz_points *points, hz_fitter *fitter) {
    const hz_task *task = points->task;
    size_t middle = hz_axes_middle(points->axes);
    hz_termination termination;
    HZ_TRY(hz_fitter_init(fitter, task->context, task->evaluator, task->cohort));
    hz_axes_central_kappas(points->axes, fitter->wanted);
    hz_stopping_rule rule = {hz_final_tolerance(&fitter->problem), task->most_steps, false, task->journal};
    HZ_TRY(hz_maximize(fitter, NULL, rule, &termination));
    HZ_TRY(fill_row(fitter, termination, hz_point_row(points, middle)));
    hz_iterate_forget(task->journal);
    return save_row(points, middle);
}

static hz_status lead_middle(void *state) {
    hz_points *points = state;
    recall_rows(points);
    if (hz_point_row(points, hz_axes_middle(points->axes))[HZ_ROW_STAGE] != HZ_POINT_PENDING) return HZ_OK;
    hz_fitter fitter;
    hz_status status = fit_middle(points, &fitter);
    hz_fitter_clear(&fitter);
    return status;
}

/* The number of axes on which a point is not in the middle. */
static size_t distance(const hz_axes *axes, size_t point) {
    size_t count = 0;
    for (size_t a = 0; a < axes->count; a++) count += hz_axes_centred(axes, point, a) != point;
    return count;
}

/* Inclusion and exclusion over the points that come from centring some of a point's axes. False if one of them failed.
 */
static bool extrapolate(const hz_points *points, size_t point, size_t size, double *parameters) {
    size_t corners[1 << MOST_CROSSED] = {point}, count = 1;
    for (size_t a = 0; a < points->axes->count && count < HZ_COUNT(corners); a++) {
        if (hz_axes_centred(points->axes, point, a) == point) continue;
        for (size_t c = 0; c < count; c++) corners[count + c] = hz_axes_centred(points->axes, corners[c], a);
        count *= 2;
    }
    memset(parameters, 0, size * sizeof *parameters);
    for (unsigned c = 1; c < count; c++) {
        const double *row = hz_point_row(points, corners[c]);
        if (row[HZ_ROW_STAGE] != HZ_POINT_CONVERGED) return false;
        for (size_t j = 0; j < size; j++) parameters[j] += (__builtin_parity(c) ? 1 : -1) * row[HZ_ROW_ITERATE + j];
    }
    return true;
}

/* False if there is nothing to start from. */
static bool predict(const hz_points *points, const hz_problem *problem, size_t point, double *iterate) {
    const double *middle = hz_point_row(points, hz_axes_middle(points->axes));
    if (middle[HZ_ROW_STAGE] != HZ_POINT_CONVERGED) return false;
    memcpy(iterate, middle + HZ_ROW_ITERATE, hz_iterate_size(problem->layout) * sizeof *iterate);
    bool extrapolated = extrapolate(points, point, problem->size, iterate);
    for (size_t j = 0; j < problem->size; j++) {
        if (!extrapolated || middle[HZ_ROW_ITERATE + problem->size + j] != HZ_FREE)
            iterate[j] = middle[HZ_ROW_ITERATE + j];
        if (problem->bounded[j]) iterate[j] = fmax(iterate[j], 0);
    }
    return true;
}

/* A point needs its score to about 1e-5, and no covariance. */
static double point_tolerance(const hz_problem *problem) {
    double tolerance = hz_final_tolerance(problem);
    return fmax(tolerance, fmin(1e4 * tolerance, 1e-6));
}

/* A point that fails from its warm start gets a second chance, as a plain fit. */
static hz_status fit_point(void *state, size_t point, double *row) {
    grid_round *r = state;
    const hz_points *points = r->points;
    hz_stopping_rule rule = {point_tolerance(&r->fitter.problem), points->task->most_steps, true, NULL};
    hz_termination termination = HZ_NO_ASCENT;
    hz_axes_kappas(points->axes, point, points->central_kappas, r->fitter.wanted);
    if (predict(points, &r->fitter.problem, point, row + HZ_ROW_ITERATE))
        HZ_TRY(hz_maximize(&r->fitter, row + HZ_ROW_ITERATE, rule, &termination));
    if (termination != HZ_AT_MAXIMUM) HZ_TRY(hz_maximize(&r->fitter, NULL, rule, &termination));
    return fill_row(&r->fitter, termination, row);
}

static hz_status collect_point(void *state, size_t point, const double *row) {
    const grid_round *r = state;
    memcpy(hz_point_row(r->points, point), row, r->points->row_size * sizeof *row);
    hz_status status = save_row(r->points, point);
    if (status != HZ_OK) r->group->context->error = r->points->task->context->error;
    return status;
}

static hz_status poll_dispatcher(void *dispatcher) {
    return hz_dispatcher_poll(dispatcher);
}

/* Even a leader that could not make its fitter must answer the jobs that it is given. */
static hz_status fail_point(void *state, size_t point, double *row) {
    (void)state, (void)point, (void)row;
    return HZ_FAILURE;
}

static hz_status lead_round(void *state) {
    grid_round *r = state;
    hz_status made = hz_fitter_init(&r->fitter, r->group->context, r->group->evaluator, r->group->cohort);
    r->fitter.after_pass = poll_dispatcher;
    r->fitter.after_pass_state = r->dispatcher;
    hz_jobs jobs = {r->jobs, r->job_count, made == HZ_OK ? fit_point : fail_point, collect_point, r};
    hz_status status = hz_dispatcher_run(r->dispatcher, &jobs);
    hz_fitter_clear(&r->fitter);
    return status;
}

/* Shares the rows of the last round, and fits the points that are one axis further from the middle. */
static hz_status run_round(grid_round *r, size_t away) {
    hz_points *points = r->points;
    hz_context *world = points->task->context;
    r->job_count = 0;
    for (size_t point = 0; point < points->axes->points; point++) {
        size_t own = distance(points->axes, point);
        double *row = hz_point_row(points, point);
        if (own + 1 == away) hz_broadcast(world, row, points->row_size * sizeof *row);
        if (own == away && row[HZ_ROW_STAGE] == HZ_POINT_PENDING) r->jobs[r->job_count++] = point;
    }
    return hz_groups_agree(world, r->group, hz_evaluator_lead(r->group->evaluator, lead_round, r));
}

static hz_status fit_all(grid_round *r) {
    hz_points *points = r->points;
    const hz_task *task = points->task;
    HZ_TRY(hz_agree_allocated(task->context, points->rows && r->jobs));
    HZ_TRY(hz_dispatcher_create(task->context, r->group->count, points->row_size, &r->dispatcher));
    points->central_kappas =
        hz_point_row(points, hz_axes_middle(points->axes)) + HZ_ROW_ITERATE + 2 * task->cohort->layout->parameter_count;
    HZ_TRY(hz_evaluator_lead(task->evaluator, lead_middle, points));
    /* The first point is at an end of every axis. */
    for (size_t away = 1; away <= distance(points->axes, 0); away++) HZ_TRY(run_round(r, away));
    return HZ_OK;
}

hz_status hz_points_fit(hz_points *points, const hz_task *task, const hz_axes *axes, const hz_group *group) {
    size_t row_size = HZ_ROW_ITERATE + hz_iterate_size(task->cohort->layout) + 1;
    *points = (hz_points){task, axes, row_size, HZ_NEW(double, (axes->points * row_size)), NULL};
    grid_round r = {.points = points, .group = group, .jobs = HZ_NEW(size_t, axes->points)};
    hz_status status = fit_all(&r);
    hz_dispatcher_free(r.dispatcher);
    free(r.jobs);
    if (status != HZ_INTERRUPTED) return status;
    hz_context *world = task->context;
    return hz_agree(world, hz_is_root(world) ? hz_journal_interrupt(task->journal, &world->error) : HZ_OK);
}

void hz_points_clear(hz_points *points) {
    free(points->rows);
    *points = (hz_points){0};
}
