#include "fit/optimizer/no_events.h"

#include "fit/optimizer/levels/level_steps.h"

#include <math.h>
#include <string.h>

/* In log intensity. */
static const double LARGE_RISE = 4;
/* In log-likelihood, for each mean case weight. */
static const double LARGEST_LOSS = 1;

/* How far a multiplier's logarithm has risen since the start; a whole baseline counts as having fallen. */
static double rise(const hz_fitter *fitter, const hz_multiplier *multiplier) {
    size_t j = multiplier->first;
    return multiplier->size > 1
               ? -1
               : (fitter->here.parameters[j] - fitter->problem.start[j]) * fitter->problem.sensitivity[j];
}

/* A multiplier that cannot have had an event goes at once. One that may have hidden events goes when the rest of the
 * model has settled, and the log-likelihood still falls in proportion to a multiplier that is already small. It can
 * look like that by chance on the plateau at very high multipliers, too. */
static bool has_no_events(const hz_fitter *fitter, const hz_multiplier *multiplier, hz_event_counts counts,
                          bool settled) {
    return hz_counts_show_no_events(counts, settled && rise(fitter, multiplier) < 0);
}

/* Outside wide factors, a multiplier that runs upwards is left to be reported as separation. */
static bool says_nothing(const hz_fitter *fitter, const hz_multiplier *multiplier, hz_event_counts counts,
                         bool settled) {
    double largest = fmax(fabs(counts.events), fabs(counts.expected));
    if (multiplier->first >= fitter->problem.layout->dense_count)
        return largest < (settled ? HZ_NEGLIGIBLE_COUNT : HZ_NO_COUNT);
    return largest < HZ_NO_COUNT && rise(fitter, multiplier) < LARGE_RISE;
}

/* Changes the states, and the trial point from where the fitter stands. Returns how many multipliers it holds. */
static size_t mark(hz_fitter *fitter, bool settled, bool also_uninformed) {
    size_t count = 0;
    memcpy(fitter->trial.parameters, fitter->here.parameters, fitter->problem.size * sizeof(double));
    for (size_t r = 0; r < fitter->multipliers.count; r++) {
        const hz_multiplier *multiplier = &fitter->multipliers.items[r];
        hz_event_counts counts = {fitter->here.counts[r].events / fitter->problem.unit,
                                  fitter->here.counts[r].expected / fitter->problem.unit};
        bool empty = has_no_events(fitter, multiplier, counts, settled);
        if (fitter->states[multiplier->first] != HZ_FREE || hz_has_level_steps(fitter, multiplier->first) ||
            !(empty || (also_uninformed && says_nothing(fitter, multiplier, counts, settled))))
            continue;
        bool falling = rise(fitter, multiplier) < -1 && counts.expected > counts.events;
        if (empty || falling || !multiplier->level)
            hz_multiplier_make_negligible(&fitter->multipliers, multiplier, fitter->trial.parameters);
        for (size_t j = multiplier->first; j < multiplier->first + multiplier->size; j++)
            fitter->states[j] = HZ_NO_EVENTS;
        count++;
    }
    return count;
}

/* Both counts also vanish where an intensity is so high that interval-censored events are certain. A pass tells the two
 * apart: taking away an intensity without events cannot lower the likelihood. */
static hz_status confirm(hz_fitter *fitter, bool *confirmed) {
    hz_penalties_orient(&fitter->penalties, &fitter->multipliers, fitter->states, fitter->wanted);
    HZ_TRY(hz_fitter_expand(fitter, &fitter->trial));
    *confirmed = fitter->trial.loglik > fitter->here.loglik - LARGEST_LOSS * fitter->problem.unit;
    if (*confirmed)
        hz_fitter_accept_trial(fitter);
    else
        hz_fitter_restore_states(fitter);
    return HZ_OK;
}

hz_status hz_hold_eventless(hz_fitter *fitter, bool settled, bool *held) {
    *held = false;
    if (fitter->progress.stride > 1) return HZ_OK;
    hz_fitter_save_states(fitter);
    for (int attempt = 0; attempt < 2 && !*held && mark(fitter, settled, attempt == 0) > 0; attempt++)
        HZ_TRY(confirm(fitter, held));
    return HZ_OK;
}
