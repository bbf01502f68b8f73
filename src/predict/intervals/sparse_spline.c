#include "predict/intervals/sparse_spline.h"

#include "predict/intervals/no_events.h"

#include <math.h>

static double neighbouring_events(const hz_fit *fit, size_t parameter) {
    const hz_layout *layout = fit->layout;
    double events = 0;
    for (size_t s = 0; s < layout->stratum_baseline_count; s++) {
        size_t first = layout->stratum_baselines[s].first_parameter;
        size_t end = first + layout->baselines[layout->stratum_baselines[s].baseline].size;
        if (parameter < first || parameter >= end) continue;
        if (parameter > first) events += fit->estimate.expected_events[parameter - 1];
        if (parameter + 1 < end) events += fit->estimate.expected_events[parameter + 1];
    }
    return events;
}

double hz_largest_rise(const hz_fit *fit, size_t parameter, double z) {
    if (!fit->estimate.expected_events || parameter >= fit->layout->dense_count || !(z > 0)) return INFINITY;
    double expected = fit->estimate.expected_events[parameter];
    if (!(expected > 0 && expected < 1)) return INFINITY;
    double nearby = neighbouring_events(fit, parameter);
    return log(expected + nearby + z * sqrt(nearby) + hz_no_events_limit(z)) - log(expected);
}
