#include "fit/smoothing/compass_search.h"

#include "fit/checkpoint/iterate.h"
#include "fit/smoothing/lcv.h"
#include "fit/smoothing/lcv_search.h"

#include <math.h>

/* In evaluations of one subject, of which a factorization of P parameters costs about P^3 / CUBE_PER_SUBJECT. */
static const double WORK = 1e6, CUBE_PER_SUBJECT = 1000;
static const double LEAST_IMPROVEMENT = 1e-4;
enum { FEWEST_PASSES = 30, MOST_PASSES = 2000, LONGEST_OFFSET = 2 * HZ_LOG_KAPPA_STEPS };

typedef struct search {
    hz_fitter *fitter;
    int64_t last_pass;
    double *best; /* an iterate */
    double objective;
    hz_kappa_offsets *ranges; /* by penalty, from the best iterate */
} search;

int64_t hz_compass_search_passes(const hz_problem *problem) {
    double passes =
        WORK / ((double)problem->cohort->census.subjects + pow((double)problem->size, 3) / CUBE_PER_SUBJECT);
    return passes < FEWEST_PASSES ? 0 : (int64_t)fmin(passes, MOST_PASSES);
}

/* Makes the fitter's iterate the best, if it is. */
static hz_status judge(search *s, bool *better) {
    hz_lcv_terms lcv;
    HZ_TRY(hz_lcv_at_step(s->fitter, &lcv, NULL));
    lcv.loglik /= s->fitter->problem.dispersion;
    *better = hz_lcv_objective(lcv) > s->objective + LEAST_IMPROVEMENT;
    if (!*better) return HZ_OK;
    s->objective = hz_lcv_objective(lcv);
    hz_iterate_get(s->fitter, s->best);
    for (size_t k = 0; k < s->fitter->penalties.count; k++)
        if (isnan(s->fitter->wanted[k])) s->ranges[k] = hz_kappa_range(s->fitter, k);
    return HZ_OK;
}

static hz_status return_to_best(search *s) {
    hz_iterate_set(s->fitter, s->best);
    return hz_fitter_refresh(s->fitter);
}

/* Refits from wherever the last refit ended, which saves a pass. */
static hz_status try_offset(search *s, size_t penalty, int offset, bool *better) {
    hz_fitter *fitter = s->fitter;
    const double *kappas = s->best + 2 * fitter->problem.size;
    *better = false;
    if (fitter->passes >= s->last_pass ||
        (offset > 0 ? offset > s->ranges[penalty].highest : offset < s->ranges[penalty].lowest))
        return HZ_OK;
    for (size_t k = 0; k < fitter->penalties.count; k++)
        fitter->kappas[k] = k == penalty ? hz_kappa_at_offset(kappas[k], offset) : kappas[k];
    fitter->progress = hz_fresh_progress(1, 0);
    hz_termination termination;
    HZ_TRY(
        hz_newton_run(fitter, &(hz_stopping_rule){.tolerance = 1e-8, .most_steps = 20, .quiet = true}, &termination));
    return termination == HZ_AT_MAXIMUM ? judge(s, better) : return_to_best(s);
}

/* Moves one kappa by `offset` for as long as the score rises, upwards or else downwards. */
static hz_status line_search(search *s, size_t penalty, int offset, bool *moved) {
    *moved = false;
    for (int sign = 1; sign >= -1 && !*moved; sign -= 2)
        for (bool better = true; better; *moved |= better) HZ_TRY(try_offset(s, penalty, sign * offset, &better));
    return HZ_OK;
}

/* The search needs no derivatives, and so copes with the kinks and jumps of lcv. */
static hz_status run(search *s) {
    hz_fitter *fitter = s->fitter;
    size_t count = fitter->penalties.count;
    bool moved;
    HZ_TRY(judge(s, &moved));
    if (!moved) return HZ_OK;
    for (int offset = LONGEST_OFFSET; offset > 0; offset /= 2) {
        hz_log(fitter->context, HZ_LOG_PROGRESS, "choosing kappa: score %.4f", s->objective);
        for (size_t turn = 0, end = count; turn < end; turn++) {
            if (!isnan(fitter->wanted[turn % count])) continue;
            HZ_TRY(line_search(s, turn % count, offset, &moved));
            if (moved) end = turn + count;
        }
    }
    return return_to_best(s);
}

hz_status hz_compass_search(hz_fitter *fitter) {
    hz_progress progress = fitter->progress;
    search s = {.fitter = fitter,
                .last_pass = fitter->passes + hz_compass_search_passes(&fitter->problem),
                .best = HZ_NEW(double, hz_iterate_size(fitter->problem.layout)),
                .objective = -INFINITY,
                .ranges = HZ_NEW(hz_kappa_offsets, fitter->penalties.count)};
    hz_status status = s.best && s.ranges ? run(&s) : HZ_NO_MEMORY(&fitter->context->error);
    fitter->progress = hz_fresh_progress(1, 0);
    fitter->progress.steps = progress.steps;
    free(s.best);
    free(s.ranges);
    return status;
}
