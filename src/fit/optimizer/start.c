#include "fit/optimizer/start.h"

#include "baseline/baseline.h"

#include <math.h>
#include <string.h>

/* Over the whole range of time a starting intensity changes by at most e to this power. */
static const double STEEPEST = 7;
/* Keeps the rate of a transition that is never seen above zero. */
static const double PRIOR_EVENTS = 0.5;
/* A moderate frailty. From 0, where the score is 0, the iterations could not start. */
static const double FIRST_FRAILTY_SD = 0.5;

/* exp(log_level + slope * z), with z running from -1/2 at the first time to 1/2 at the last. */
typedef struct trend {
    double log_level, slope;
} trend;

size_t hz_log_ratio_parameter(const hz_layout *layout, size_t transition) {
    const hz_predictor *predictor = &layout->predictors[transition];
    for (size_t s = 0; s < predictor->slot_count; s++)
        if (predictor->slots[s].column == HZ_NONE) return hz_slot_parameter(layout, transition, s);
    return HZ_NONE;
}

static double band_middle(size_t band) {
    return ((double)band + 0.5) / HZ_CRUDE_BANDS - 0.5;
}

/* The sum over bands of counts * exp(slope * z) * z^power. */
static double moment(const double *counts, double slope, int power) {
    double total = 0;
    for (size_t band = 0; band < HZ_CRUDE_BANDS; band++)
        total += counts[band] * exp(slope * band_middle(band)) * pow(band_middle(band), power);
    return total;
}

/* The Poisson estimate of the level, given the slope. */
static double log_level(const hz_cohort *cohort, size_t transition, double slope) {
    const hz_census *census = &cohort->census;
    double unit = census->weight / (double)census->subjects;
    double events = moment(cohort->crude.events[transition], 0, 0) + PRIOR_EVENTS * unit;
    double exposure = moment(cohort->crude.exposure[cohort->layout->model->transitions[transition].from], slope, 0);
    return log(events / (exposure > 0 ? exposure : unit * cohort->layout->time_scale));
}

/* Poisson regression on the bands. The profile score of the slope decreases, so bisection finds its root; one event's
 * worth of shrinkage keeps the slope near zero where events are few. */
static trend crude_trend(const hz_cohort *cohort, size_t transition, const hz_family *family) {
    /* The bands are of time, and say nothing of a trend in duration. */
    bool flat = hz_family_is_constant(family) || cohort->layout->model->transitions[transition].reset;
    const double *events = cohort->crude.events[transition];
    const double *exposure = cohort->crude.exposure[cohort->layout->model->transitions[transition].from];
    double unit = cohort->census.weight / (double)cohort->census.subjects, low = -STEEPEST, high = STEEPEST, slope = 0;
    for (int halving = 0; halving < 40 && !flat && moment(exposure, 0, 0) > 0; halving++) {
        double mean_time = moment(exposure, slope, 1) / moment(exposure, slope, 0);
        double score = moment(events, 0, 1) - moment(events, 0, 0) * mean_time - unit * slope / 12;
        *(score > 0 ? &low : &high) = slope;
        slope = (low + high) / 2;
    }
    return (trend){log_level(cohort, transition, slope), slope};
}

void hz_crude_start(const hz_cohort *cohort, double *parameters) {
    const hz_layout *layout = cohort->layout;
    const hz_model *model = layout->model;
    double first = layout->data_summary.first_time, last = layout->data_summary.last_time,
           span = last > first ? last - first : 1;
    trend trends[HZ_MAX_TRANSITIONS] = {0};
    memset(parameters, 0, layout->parameter_count * sizeof *parameters);
    if (layout->frailty_parameter != HZ_NONE) parameters[layout->frailty_parameter] = FIRST_FRAILTY_SD;
    for (size_t b = 0; b < model->baseline_count; b++)
        trends[b] = crude_trend(cohort, model->baselines[b].owner, model->baselines[b].family);

    for (size_t s = 0; s < layout->stratum_baseline_count; s++) {
        const hz_stratum_baseline *stratum = &layout->stratum_baselines[s];
        const hz_baseline *baseline = &layout->baselines[stratum->baseline];
        trend line = trends[stratum->baseline];
        double at_centre = line.log_level + line.slope * ((baseline->centre - first) / span - 0.5);
        hz_baseline_approximate(baseline, at_centre, line.slope / span, parameters + stratum->first_parameter);
    }
    for (size_t t = 0; t < model->transition_count; t++) {
        size_t ratio = hz_log_ratio_parameter(layout, t);
        trend line = trends[model->transitions[t].baseline];
        if (ratio != HZ_NONE) parameters[ratio] = log_level(cohort, t, line.slope) - line.log_level;
    }
}
