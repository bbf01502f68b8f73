#include "fit/smoothing/lcv_search.h"

#include "fit/optimizer/step.h"
#include "fit/smoothing/kappa.h"
#include "fit/smoothing/profile.h"

#include <math.h>

/* A curve counts as a straight line once the penalty on its smoothest bend has this many times the curvature of the
 * data. */
static const double STRAIGHTNESS = 1e4;
/* A change of kappa costs passes, so it must raise lcv by this much. A subsample's kappas need only be rough. */
static const double WORTHWHILE = 0.01, WORTHWHILE_IN_SUBSAMPLE = 0.3;
/* A kappa is plausible if its lcv is within this of the best: one standard error from its maximum, a log-likelihood has
 * fallen by 1/2. */
static const double PLAUSIBLE_FALL = 0.5;
/* The model is not trusted for curves that are much rougher than the one that it was made at. */
enum { FURTHEST_DOWN = 4 * HZ_LOG_KAPPA_STEPS, MOST_ROUNDS = 3 };

double hz_kappa_at_offset(double kappa, int offset) {
    return kappa * exp((double)offset / HZ_LOG_KAPPA_STEPS);
}

static int offset_to(double ratio) {
    return (int)fmax(fmin(round(HZ_LOG_KAPPA_STEPS * log(ratio)), 100 * HZ_LOG_KAPPA_STEPS), -100 * HZ_LOG_KAPPA_STEPS);
}

hz_kappa_offsets hz_kappa_range(const hz_fitter *fitter, size_t penalty) {
    double balance = hz_balanced_kappa(fitter, penalty) / fitter->kappas[penalty];
    double line = fmin(STRAIGHTNESS * fitter->penalties.items[penalty].condition, HZ_MOST_KAPPA / 10);
    return (hz_kappa_offsets){offset_to(balance * HZ_LEAST_KAPPA), offset_to(balance * line / STRAIGHTNESS),
                              offset_to(balance * line)};
}

static int lowest_offset(const hz_fitter *fitter, size_t penalty) {
    hz_kappa_offsets range = hz_kappa_range(fitter, penalty);
    return (int)fmax(range.lowest, fmin(range.straight, 0) - FURTHEST_DOWN);
}

typedef struct candidate {
    int offset;
    double objective;
} candidate;

static void consider(hz_curve_profile *model, double local_kappa, int offset, candidate *best) {
    double objective = hz_curve_profile_lcv(model, hz_kappa_at_offset(local_kappa, offset));
    if (objective > best->objective) *best = (candidate){offset, objective};
}

/* Scans the whole range, since lcv may have several peaks and jumps, then closes in. Returns the best offset. */
static int best_offset(hz_curve_profile *model, double local_kappa, int lowest, int highest) {
    double present = hz_curve_profile_lcv(model, local_kappa);
    candidate best = {0, present};
    for (int offset = lowest / HZ_LOG_KAPPA_STEPS * HZ_LOG_KAPPA_STEPS; offset <= highest; offset += HZ_LOG_KAPPA_STEPS)
        if (offset != 0) consider(model, local_kappa, offset, &best);
    for (int stride = HZ_LOG_KAPPA_STEPS / 2; stride > 0; stride /= 2) {
        int middle = best.offset;
        if (middle + stride <= highest) consider(model, local_kappa, middle + stride, &best);
        if (middle - stride >= lowest) consider(model, local_kappa, middle - stride, &best);
    }
    double worthwhile = model->fitter->progress.stride > 1 ? WORTHWHILE_IN_SUBSAMPLE : WORTHWHILE;
    return best.objective > present + worthwhile ? best.offset : 0;
}

/* `*lowest` is the lowest offset that is left. Returns whether kappa changed. */
static bool update_one(hz_curve_profile *model, size_t penalty, int *lowest) {
    hz_fitter *fitter = model->fitter;
    if (!hz_curve_profile_set(model, penalty)) return false;
    double kappa = fitter->kappas[penalty];
    int offset = best_offset(model, fitter->local_kappas[penalty], *lowest, hz_kappa_range(fitter, penalty).highest);
    if (offset == 0) return false;
    fitter->kappas[penalty] = hz_kappa_at_offset(kappa, offset);
    if (hz_step_solve(fitter, 0)) {
        *lowest -= offset;
        return true;
    }
    fitter->kappas[penalty] = kappa;
    (void)hz_step_solve(fitter, 0);
    return false;
}

/* One kappa at a time, until each is at its best given the others. */
static bool coordinate_ascent(hz_curve_profile *model, int *lowest) {
    hz_fitter *fitter = model->fitter;
    size_t count = fitter->penalties.count;
    for (size_t k = 0; k < count; k++)
        if (isnan(fitter->wanted[k])) lowest[k] = lowest_offset(fitter, k);
    bool changed = false;
    for (size_t turn = 0, end = count; turn < end && turn < MOST_ROUNDS * count; turn++)
        if (isnan(fitter->wanted[turn % count]) && update_one(model, turn % count, &lowest[turn % count])) {
            changed = true;
            end = turn + count;
        }
    (void)hz_step_solve(fitter, 0);
    return changed;
}

hz_status hz_lcv_update_kappas(hz_fitter *fitter, bool *changed) {
    hz_curve_profile model;
    int *lowest = HZ_NEW(int, fitter->penalties.count);
    bool ready = hz_curve_profile_init(&model, fitter) && lowest;
    *changed = ready && coordinate_ascent(&model, lowest);
    hz_curve_profile_clear(&model);
    free(lowest);
    return ready ? HZ_OK : HZ_NO_MEMORY(&fitter->context->error);
}

static int plausible_offset(hz_curve_profile *model, size_t penalty) {
    if (!model->fitter->chosen[penalty] || !hz_curve_profile_set(model, penalty)) return 0;
    double local_kappa = model->fitter->local_kappas[penalty],
           least = hz_curve_profile_lcv(model, local_kappa) - PLAUSIBLE_FALL;
    int offset = 0, lowest = lowest_offset(model->fitter, penalty);
    for (int stride = HZ_LOG_KAPPA_STEPS; stride >= HZ_LOG_KAPPA_STEPS / 4; stride /= 2)
        while (offset - stride >= lowest &&
               hz_curve_profile_lcv(model, hz_kappa_at_offset(local_kappa, offset - stride)) > least)
            offset -= stride;
    return offset;
}

hz_status hz_plausible_offsets(hz_fitter *fitter, int *offsets) {
    hz_curve_profile model;
    bool ready = hz_curve_profile_init(&model, fitter);
    for (size_t k = 0; ready && k < fitter->penalties.count; k++) offsets[k] = plausible_offset(&model, k);
    hz_curve_profile_clear(&model);
    return ready ? HZ_OK : HZ_NO_MEMORY(&fitter->context->error);
}
