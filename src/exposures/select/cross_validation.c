#include "exposures/select/cross_validation.h"

#include "exposures/select/recorded_path.h"
#include "parallel/collective.h"

#include <math.h>

/* The automatic lambdas end at this share of the one at which the lasso begins; at the second if there are more
 * columns than events, since weaker penalties would then fit every event. */
static const double LOWEST_SHARE = 0.01, LOWEST_SHARE_IF_WIDE = 0.05;

typedef struct paths {
    hz_context *world;
    hz_select_passes *passes;
    hz_selection *selection;
    size_t lambda_count, folds;
    hz_recorded_path recorded;
    /* Each fold's part is set by one rank, and is zero on the others. */
    double *fold_weights;
    double *fold_scores; /* [fold][lambda]; NaN once its path has ended */
} paths;

/* The whole cohort is the first group's, and counts as its first two turns, since it is solved more closely. The folds
 * take the other turns in order. */
static int group_of_fold(size_t fold, int groups) {
    size_t turn = fold + 1;
    return (int)((turn + (turn >= (size_t)groups)) % (size_t)groups);
}

static double lowest_share(const hz_select_passes *passes) {
    int64_t events = 0;
    for (size_t t = 0; t < passes->transitions; t++)
        events += passes->group->cohort->census.direct[passes->settings->transitions[t]];
    return (int64_t)passes->columns > events ? LOWEST_SHARE_IF_WIDE : LOWEST_SHARE;
}

static hz_status set_lambdas(const paths *work, const hz_path *path) {
    const hz_select_settings *settings = work->passes->settings;
    double highest = settings->highest, lowest = settings->lowest;
    if (!(path->score > 0))
        return HZ_REFUSE(&work->passes->group->context->error,
                         "no candidate varies among those at risk, so there is nothing to select. Check --candidates.");
    if (isnan(highest)) highest = hz_path_first_lambda(path), lowest = lowest_share(work->passes) * path->score;
    for (size_t i = 0; i + 1 < work->lambda_count; i++)
        work->selection->lambdas[i] = highest * pow(lowest / highest, (double)i / (double)(work->lambda_count - 1));
    work->selection->lambdas[work->lambda_count - 1] = lowest;
    return HZ_OK;
}

static hz_status advance(const paths *work, hz_path *path, size_t fold, size_t point) {
    if (fold == HZ_NONE)
        hz_log(work->world, HZ_LOG_PROGRESS, "all subjects: lambda %zu of %zu", point + 1, work->lambda_count);
    else
        hz_log(work->world, HZ_LOG_PROGRESS, "fold %zu of %zu: lambda %zu of %zu", fold + 1, work->folds, point + 1,
               work->lambda_count);
    return hz_path_advance(path, work->selection->lambdas[point]);
}

static hz_status explain_early_end(const paths *work, const hz_path *path) {
    size_t solved = work->selection->count;
    hz_error *error = &work->passes->group->context->error;
    if (path->outcome == HZ_PATH_TOO_LARGE)
        hz_error_set(error, "a transition would have more than the limit of %d candidates in play", HZ_MOST_VARIABLES);
    else
        hz_error_set(error,
                     "the search does not converge, as happens when there are too few events for so weak a penalty");
    if (solved == 0)
        return HZ_REFUSE(error, "at lambda %g, %s. Use a larger lambda or alpha, or fewer candidates.",
                         work->selection->lambdas[0], error->message);
    hz_log(work->world, HZ_LOG_WARNING, "the path ends after %zu of %zu lambdas: at %g, %s.", solved,
           work->lambda_count, work->selection->lambdas[solved], error->message);
    return HZ_OK;
}

static hz_status follow_whole_cohort(paths *work, hz_path *path) {
    hz_selection *selection = work->selection;
    size_t unsettled = 0;
    for (size_t point = 0; point < work->lambda_count; point++) {
        HZ_TRY(advance(work, path, HZ_NONE, point));
        if (path->outcome != HZ_PATH_SOLVED) break;
        if (!hz_record_point(&work->recorded, path, point)) return HZ_NO_MEMORY(&work->passes->group->context->error);
        selection->logliks[selection->count++] = work->passes->loglik;
        unsettled += !path->own.converged;
    }
    if (unsettled > 0)
        hz_log(work->world, HZ_LOG_WARNING,
               "at %zu of the lambdas, the model's own terms did not converge. Add `prior: {sd: 2.5}`, or "
               "simplify the model.",
               unsettled);
    return path->outcome == HZ_PATH_SOLVED ? HZ_OK : explain_early_end(work, path);
}

static hz_status follow_fold(const paths *work, hz_path *path, size_t fold) {
    const hz_select_passes *passes = work->passes;
    HZ_TRY(hz_path_start(path, fold));
    work->fold_weights[fold] = passes->held_out_weight;
    for (size_t point = 0; point < work->lambda_count; point++) {
        if (path->outcome == HZ_PATH_SOLVED) HZ_TRY(advance(work, path, fold, point));
        work->fold_scores[fold * work->lambda_count + point] =
            path->outcome == HZ_PATH_SOLVED ? -passes->held_out_loglik / passes->held_out_weight : NAN;
    }
    return HZ_OK;
}

/* Every group fits the model without candidates for itself, and finds the same lambdas. */
static hz_status follow_paths(paths *work, hz_path *path) {
    int groups = work->passes->group->count, own = hz_partition_owner(work->world->ranks, groups, work->world->rank);
    HZ_TRY(hz_path_init(path, work->passes));
    HZ_TRY(hz_path_start(path, HZ_NONE));
    HZ_TRY(set_lambdas(work, path));
    if (own == 0) HZ_TRY(follow_whole_cohort(work, path));
    for (size_t fold = 0; fold < work->folds; fold++)
        if (group_of_fold(fold, groups) == own) HZ_TRY(follow_fold(work, path, fold));
    return HZ_OK;
}

static hz_status lead(void *state) {
    paths *work = state;
    hz_error *error = &work->passes->group->context->error;
    hz_path path;
    hz_status status = follow_paths(work, &path);
    hz_path_clear(&path);
    return status == HZ_INTERRUPTED ? HZ_FAIL(error, status, "interrupted. A selection keeps no checkpoint.") : status;
}

/* With w the folds' shares of the weight and c their scores, the score is the sum of w c, and its variance the sum of
 * w (c - score)^2 over one less than the folds. */
static void average_folds(const paths *work, size_t point) {
    double weight = 0, mean = 0, variance = 0;
    for (size_t fold = 0; fold < work->folds; fold++) weight += work->fold_weights[fold];
    for (size_t fold = 0; fold < work->folds; fold++)
        mean += work->fold_weights[fold] / weight * work->fold_scores[fold * work->lambda_count + point];
    for (size_t fold = 0; fold < work->folds; fold++)
        variance +=
            work->fold_weights[fold] / weight * pow(work->fold_scores[fold * work->lambda_count + point] - mean, 2);
    work->selection->scores[point] = work->folds > 0 ? mean : NAN;
    work->selection->score_errors[point] = work->folds > 0 ? sqrt(variance / (double)(work->folds - 1)) : NAN;
}

static void judge_scores(hz_context *world, const hz_selection *selection) {
    size_t best = hz_best_point(selection), scored = 0;
    while (scored < selection->count && !isnan(selection->scores[scored])) scored++;
    if (scored < selection->count)
        hz_log(world, HZ_LOG_WARNING,
               "from lambda %g down there is no cross-validation score, since the path of some fold has ended there. "
               "Its events may be too few.",
               selection->lambdas[scored]);
    bool lowest = best == selection->count - 1, highest = best == 0 && hz_selected_count(selection, 0) > 0;
    if (selection->count > 1 && (lowest || highest))
        hz_log(world, HZ_LOG_WARNING, "the best lambda is the %s that was tried. Widen --lambda.",
               lowest ? "smallest" : "largest");
}

static hz_status collect(paths *work) {
    hz_context *world = work->world;
    hz_selection *selection = work->selection;
    hz_broadcast(world, &selection->count, sizeof selection->count);
    hz_broadcast(world, selection->lambdas, selection->count * sizeof(double));
    hz_broadcast(world, selection->logliks, selection->count * sizeof(double));
    hz_allreduce_numbers(world, work->fold_weights, work->folds);
    hz_allreduce_numbers(world, work->fold_scores, work->folds * work->lambda_count);
    for (size_t point = 0; point < selection->count; point++) average_folds(work, point);
    HZ_TRY(hz_share_recorded_path(world, &work->recorded, work->passes, selection));
    if (work->folds > 0) judge_scores(world, selection);
    return HZ_OK;
}

hz_status hz_cross_validate(hz_context *world, hz_select_passes *passes, hz_selection *selection) {
    size_t count = passes->settings->lambda_count, folds = (size_t)passes->settings->folds;
    paths work = {.world = world,
                  .passes = passes,
                  .selection = selection,
                  .lambda_count = count,
                  .folds = folds,
                  .fold_weights = HZ_NEW(double, folds),
                  .fold_scores = HZ_NEW(double, (folds * count))};
    selection->lambdas = HZ_NEW(double, count);
    selection->logliks = HZ_NEW(double, count);
    selection->scores = HZ_NEW(double, count);
    selection->score_errors = HZ_NEW(double, count);
    hz_status status =
        hz_agree_allocated(world, work.fold_weights && work.fold_scores && selection->lambdas && selection->logliks &&
                                      selection->scores && selection->score_errors);
    if (status == HZ_OK) status = hz_groups_agree(world, passes->group, hz_select_lead(passes, lead, &work));
    if (status == HZ_OK) status = collect(&work);
    free(work.recorded.values);
    free(work.fold_weights);
    free(work.fold_scores);
    return status;
}
