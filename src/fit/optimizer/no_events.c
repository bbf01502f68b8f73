#include "fit/optimizer/no_events.h"

#include <math.h>

/* Counts of events: what rounding may leave of none; too few to matter; and a small multiplier. */
static const double NO_COUNT = 1e-7, NEGLIGIBLE_COUNT = 2e-3, SMALL_COUNT = 0.1;
/* In log intensity. */
static const double LARGE_RISE = 4;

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
    if (fabs(counts.events) < NO_COUNT && counts.expected > 10 * NO_COUNT) return true;
    return settled && rise(fitter, multiplier) < 0 && counts.expected > NO_COUNT && counts.expected < SMALL_COUNT &&
           fabs(counts.events) < 0.1 * counts.expected;
}

/* Outside wide factors, a multiplier that runs upwards is left to be reported as separation. */
static bool says_nothing(const hz_fitter *fitter, const hz_multiplier *multiplier, hz_event_counts counts,
                         bool settled) {
    double largest = fmax(fabs(counts.events), fabs(counts.expected));
    if (multiplier->first >= fitter->problem.layout->dense_count)
        return largest < (settled ? NEGLIGIBLE_COUNT : NO_COUNT);
    return largest < NO_COUNT && rise(fitter, multiplier) < LARGE_RISE;
}

bool hz_hold_eventless(hz_fitter *fitter, bool settled) {
    bool any = false;
    for (size_t r = 0; r < fitter->multipliers.count && fitter->progress.stride == 1; r++) {
        const hz_multiplier *multiplier = &fitter->multipliers.items[r];
        hz_event_counts counts = {fitter->here.counts[r].events / fitter->problem.unit,
                                  fitter->here.counts[r].expected / fitter->problem.unit};
        bool empty = has_no_events(fitter, multiplier, counts, settled);
        if (fitter->states[multiplier->first] != HZ_FREE ||
            !(empty || says_nothing(fitter, multiplier, counts, settled)))
            continue;
        bool falling = rise(fitter, multiplier) < -1 && counts.expected > counts.events;
        if (empty || falling || !multiplier->level)
            hz_multiplier_make_negligible(&fitter->multipliers, multiplier, fitter->here.parameters);
        for (size_t j = multiplier->first; j < multiplier->first + multiplier->size; j++)
            fitter->states[j] = HZ_NO_EVENTS;
        any = true;
    }
    return any;
}
