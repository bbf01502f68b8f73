#include "fit/tuning.h"

#include "fit/curve_model.h"
#include "fit/step.h"

#include <math.h>

/* Against the kappa at which the penalty is as strong as the data: the first value, the least that is tried, and the
 * most that the arithmetic can bear. */
static const double FIRST_KAPPA = 4, LEAST_KAPPA = 1e-6, MOST_KAPPA = 1e12;
/* How much stronger than the data the penalty on the gentlest bend is, in a straight line. */
static const double STRAIGHTNESS = 1e4;
/* A change of kappa costs passes, so it must raise the score by this much. A subsample's kappas need only be rough. */
static const double WORTHWHILE = 0.01, WORTHWHILE_IN_SUBSAMPLE = 0.3;
/* As a log-likelihood falls over one standard error. */
static const double PLAUSIBLE_FALL = 0.5;
/* The model is not trusted for curves that are much rougher than the one that it was made at. */
enum { FURTHEST_DOWN = 4 * HZ_TICKS, MOST_ROUNDS = 3 };

double hz_kappa_moved(double kappa, int ticks) {
    return kappa * exp((double)ticks / HZ_TICKS);
}

static int ascending(const void *a, const void *b) {
    return (*(const double *)a > *(const double *)b) - (*(const double *)a < *(const double *)b);
}

/* The kappa at which the penalty has the data's curvature in the median coefficient. */
static double balanced_kappa(const hz_fitter *fitter, size_t penalty) {
    const hz_roughness *roughness = &fitter->penalties.items[penalty];
    double *ratios = fitter->work;
    for (size_t i = 0; i < roughness->size; i++) {
        size_t j = roughness->first + i;
        double information = fmax(fabs(fitter->here.diagonal[j]), hz_least_information(&fitter->problem, j));
        ratios[i] = information / (2 * roughness->matrix[i * (roughness->size + 1)]);
    }
    qsort(ratios, roughness->size, sizeof *ratios, ascending);
    return ratios[roughness->size / 2] / hz_penalty_factor(&fitter->penalties, penalty, fitter->here.parameters);
}

static int ticks_to(double ratio) {
    return (int)fmax(fmin(round(HZ_TICKS * log(ratio)), 100 * HZ_TICKS), -100 * HZ_TICKS);
}

hz_tick_range hz_kappa_range(const hz_fitter *fitter, size_t penalty) {
    double balance = balanced_kappa(fitter, penalty) / fitter->kappas[penalty];
    double line = fmin(STRAIGHTNESS * fitter->penalties.items[penalty].spread, MOST_KAPPA / 10);
    return (hz_tick_range){ticks_to(balance * LEAST_KAPPA), ticks_to(balance * line / STRAIGHTNESS),
                           ticks_to(balance * line)};
}

void hz_kappas_begin(hz_fitter *fitter) {
    for (size_t k = 0; k < fitter->penalties.count; k++) {
        double balance = balanced_kappa(fitter, k);
        if (!isnan(fitter->wanted[k]))
            fitter->kappas[k] = fmin(fitter->wanted[k], MOST_KAPPA * balance);
        else if (isnan(fitter->kappas[k]))
            fitter->kappas[k] = FIRST_KAPPA * balance;
    }
}

bool hz_any_automatic(const hz_fitter *fitter) {
    for (size_t k = 0; k < fitter->penalties.count; k++)
        if (isnan(fitter->wanted[k])) return true;
    return false;
}

static int lowest_move(const hz_fitter *fitter, size_t penalty) {
    hz_tick_range range = hz_kappa_range(fitter, penalty);
    return (int)fmax(range.lowest, fmin(range.straight, 0) - FURTHEST_DOWN);
}

typedef struct candidate {
    int ticks;
    double merit;
} candidate;

static void consider(hz_curve_model *model, double strength, int ticks, candidate *best) {
    double merit = hz_curve_model_merit(model, hz_kappa_moved(strength, ticks));
    if (merit > best->merit) *best = (candidate){ticks, merit};
}

/* Scans the whole range, since the score may have several peaks and jumps, then closes in. Returns the best move. */
static int best_move(hz_curve_model *model, double strength, int lowest, int highest) {
    double present = hz_curve_model_merit(model, strength);
    candidate best = {0, present};
    for (int ticks = lowest / HZ_TICKS * HZ_TICKS; ticks <= highest; ticks += HZ_TICKS)
        if (ticks != 0) consider(model, strength, ticks, &best);
    for (int stride = HZ_TICKS / 2; stride > 0; stride /= 2) {
        int middle = best.ticks;
        if (middle + stride <= highest) consider(model, strength, middle + stride, &best);
        if (middle - stride >= lowest) consider(model, strength, middle - stride, &best);
    }
    double worthwhile = model->fitter->progress.stride > 1 ? WORTHWHILE_IN_SUBSAMPLE : WORTHWHILE;
    return best.merit > present + worthwhile ? best.ticks : 0;
}

/* `*lowest` is the lowest move that is left. Returns whether kappa changed. */
static bool tune_one(hz_curve_model *model, size_t penalty, int *lowest) {
    hz_fitter *fitter = model->fitter;
    if (!hz_curve_model_set(model, penalty)) return false;
    double kappa = fitter->kappas[penalty];
    int ticks = best_move(model, fitter->strengths[penalty], *lowest, hz_kappa_range(fitter, penalty).highest);
    if (ticks == 0) return false;
    fitter->kappas[penalty] = hz_kappa_moved(kappa, ticks);
    if (hz_step_solve(fitter, 0)) {
        *lowest -= ticks;
        return true;
    }
    fitter->kappas[penalty] = kappa;
    (void)hz_step_solve(fitter, 0);
    return false;
}

/* One kappa at a time, until each is at its best given the others. */
static bool tune_in_turn(hz_curve_model *model, int *lowest) {
    hz_fitter *fitter = model->fitter;
    size_t count = fitter->penalties.count;
    for (size_t k = 0; k < count; k++)
        if (isnan(fitter->wanted[k])) lowest[k] = lowest_move(fitter, k);
    bool changed = false;
    for (size_t turn = 0, end = count; turn < end && turn < MOST_ROUNDS * count; turn++)
        if (isnan(fitter->wanted[turn % count]) && tune_one(model, turn % count, &lowest[turn % count])) {
            changed = true;
            end = turn + count;
        }
    (void)hz_step_solve(fitter, 0);
    return changed;
}

hz_status hz_tune(hz_fitter *fitter, bool *changed) {
    hz_curve_model model;
    int *lowest = HZ_NEW(int, fitter->penalties.count);
    bool ready = hz_curve_model_init(&model, fitter) && lowest;
    *changed = ready && tune_in_turn(&model, lowest);
    hz_curve_model_clear(&model);
    free(lowest);
    return ready ? HZ_OK : HZ_NO_MEMORY(&fitter->context->error);
}

static int plausible_move(hz_curve_model *model, size_t penalty) {
    if (!model->fitter->chosen[penalty] || !hz_curve_model_set(model, penalty)) return 0;
    double strength = model->fitter->strengths[penalty], least = hz_curve_model_merit(model, strength) - PLAUSIBLE_FALL;
    int ticks = 0, lowest = lowest_move(model->fitter, penalty);
    for (int stride = HZ_TICKS; stride >= HZ_TICKS / 4; stride /= 2)
        while (ticks - stride >= lowest &&
               hz_curve_model_merit(model, hz_kappa_moved(strength, ticks - stride)) > least)
            ticks -= stride;
    return ticks;
}

hz_status hz_plausible_moves(hz_fitter *fitter, int *moves) {
    hz_curve_model model;
    bool ready = hz_curve_model_init(&model, fitter);
    for (size_t k = 0; ready && k < fitter->penalties.count; k++) moves[k] = plausible_move(&model, k);
    hz_curve_model_clear(&model);
    return ready ? HZ_OK : HZ_NO_MEMORY(&fitter->context->error);
}
