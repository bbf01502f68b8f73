#include "fit/optimizer/multipliers.h"

#include "baseline/baseline.h"
#include "fit/optimizer/start.h"
#include "linalg/dense.h"
#include "model/random.h"

#include <math.h>
#include <string.h>

bool hz_counts_show_no_events(hz_event_counts counts, bool hidden) {
    if (fabs(counts.events) < HZ_NO_COUNT && counts.expected > 10 * HZ_NO_COUNT) return true;
    return hidden && counts.expected > HZ_NO_COUNT && counts.expected < HZ_SMALL_COUNT &&
           fabs(counts.events) < 0.1 * counts.expected;
}

static void add_multiplier(hz_multipliers *multipliers, hz_multiplier multiplier) {
    for (size_t j = multiplier.first; j < multiplier.first + multiplier.size; j++)
        if (multipliers->problem->layout->parameters[j].fixed || multipliers->problem->prior.sds[j] > 0) return;
    for (size_t r = 0; multiplier.column != HZ_NONE && r < multipliers->count; r++)
        if (multipliers->items[r].first == multiplier.first) return;
    multipliers->items[multipliers->count++] = multiplier;
}

bool hz_multipliers_init(hz_multipliers *multipliers, const hz_problem *problem) {
    const hz_layout *layout = problem->layout;
    *multipliers =
        (hz_multipliers){problem, HZ_NEW(hz_multiplier, problem->size), 0, HZ_NEW(double, 3 * problem->size)};
    if (!multipliers->items || !multipliers->work) return false;
    for (size_t s = 0; s < layout->stratum_baseline_count; s++) {
        const hz_baseline *baseline = &layout->baselines[layout->stratum_baselines[s].baseline];
        size_t first = layout->stratum_baselines[s].first_parameter;
        if (hz_family_has_cuts(baseline->family))
            for (size_t j = 0; j < baseline->size; j++)
                add_multiplier(multipliers, (hz_multiplier){first + j, 1, HZ_NONE, HZ_NONE, false});
        else if (!hz_family_is_bounded(baseline->family))
            add_multiplier(multipliers, (hz_multiplier){first, baseline->size, s, HZ_NONE, false});
    }
    for (size_t t = 0; t < layout->model->transition_count; t++)
        for (size_t s = 0; s < layout->predictors[t].slot_count; s++) {
            const hz_slot *slot = &layout->predictors[t].slots[s];
            bool level = hz_slot_is_level(layout, slot);
            if (level || slot->column == HZ_NONE)
                add_multiplier(multipliers,
                               (hz_multiplier){hz_slot_parameter(layout, t, s), 1, HZ_NONE, slot->column, level});
        }
    for (size_t j = layout->dense_count; j < problem->size; j++)
        if (!hz_is_random_parameter(layout, j))
            add_multiplier(multipliers, (hz_multiplier){j, 1, HZ_NONE, HZ_NONE, true});
    return true;
}

void hz_multipliers_clear(hz_multipliers *multipliers) {
    free(multipliers->items);
    free(multipliers->work);
    *multipliers = (hz_multipliers){0};
}

bool hz_multiplier_enters(const hz_layout *layout, const hz_multiplier *multiplier, size_t transition) {
    for (size_t s = 0; s < layout->predictors[transition].slot_count; s++)
        if (hz_slot_parameter(layout, transition, s) == multiplier->first) return true;
    return false;
}

/* Raising a level's log multiplier by 1 through its centred column lowers everyone else's by the column's centre. This
 * is what a transition's intensity must gain to make up for it. */
static double compensation(const hz_layout *layout, const hz_multiplier *multiplier, size_t transition) {
    if (multiplier->column == HZ_NONE || !hz_multiplier_enters(layout, multiplier, transition)) return 0;
    return layout->columns[multiplier->column].centre;
}

/* What a stratum's log baseline gains when the log of a multiplier, and nothing else, gains 1. */
static double baseline_gain(const hz_layout *layout, const hz_multiplier *multiplier, size_t stratum) {
    if (multiplier->stratum_baseline == stratum) return 1;
    return compensation(layout, multiplier,
                        layout->model->baselines[layout->stratum_baselines[stratum].baseline].owner);
}

/* The same for the coefficients, which are added to `change`. */
static void add_coefficient_gains(const hz_layout *layout, const hz_multiplier *multiplier, double amount,
                                  double *change) {
    const hz_model *model = layout->model;
    if (multiplier->stratum_baseline != HZ_NONE) return;
    change[multiplier->first] +=
        amount * (multiplier->column == HZ_NONE ? 1 : layout->columns[multiplier->column].scale);
    for (size_t t = 0; t < model->transition_count; t++) {
        size_t ratio = hz_log_ratio_parameter(layout, t);
        if (ratio == HZ_NONE || layout->parameters[ratio].fixed) continue;
        size_t owner = model->baselines[model->transitions[t].baseline].owner;
        change[ratio] += amount * (compensation(layout, multiplier, t) - compensation(layout, multiplier, owner));
    }
}

/* For a multiplier that moves several parameters. The path is curved in a spline's coefficients, which it multiplies.
 */
static hz_event_counts count_along_path(const hz_multipliers *multipliers, const hz_multiplier *multiplier,
                                        const double *parameters, const double *gradient,
                                        const hz_matrix *information) {
    const hz_layout *layout = multipliers->problem->layout;
    size_t size = multipliers->problem->size;
    double *tangent = multipliers->work + size, *scratch = tangent + size, bend = 0;
    memset(tangent, 0, size * sizeof *tangent);
    memcpy(scratch, parameters, size * sizeof *scratch);
    for (size_t s = 0; s < layout->stratum_baseline_count; s++) {
        const hz_baseline *baseline = &layout->baselines[layout->stratum_baselines[s].baseline];
        size_t first = layout->stratum_baselines[s].first_parameter;
        double gain = baseline_gain(layout, multiplier, s);
        if (gain == 0) continue;
        hz_baseline_shift(baseline, 0, scratch + first, tangent + first);
        for (size_t j = first; j < first + baseline->size; j++) tangent[j] *= gain;
        if (hz_family_is_bounded(baseline->family))
            bend += gain * hz_dot(gradient + first, tangent + first, baseline->size);
    }
    add_coefficient_gains(layout, multiplier, 1, tangent);
    hz_matrix_multiply(information, tangent, 1, scratch);
    double expected = hz_dot(tangent, scratch, size) - bend;
    return (hz_event_counts){expected + hz_dot(gradient, tangent, size), expected};
}

void hz_multipliers_count_events(const hz_multipliers *multipliers, const double *parameters, const double *gradient,
                                 const hz_matrix *information, hz_event_counts *counts) {
    double *diagonal = multipliers->work;
    if (multipliers->count > 0) hz_matrix_diagonal(information, diagonal);
    for (size_t r = 0; r < multipliers->count; r++) {
        const hz_multiplier *multiplier = &multipliers->items[r];
        if (multiplier->column == HZ_NONE && multiplier->stratum_baseline == HZ_NONE)
            counts[r] = (hz_event_counts){diagonal[multiplier->first] + gradient[multiplier->first],
                                          diagonal[multiplier->first]};
        else
            counts[r] = count_along_path(multipliers, multiplier, parameters, gradient, information);
    }
}

void hz_multiplier_make_negligible(const hz_multipliers *multipliers, const hz_multiplier *multiplier,
                                   double *parameters) {
    const hz_layout *layout = multipliers->problem->layout;
    double amount =
        HZ_NEGLIGIBLE_LOG_RATIO -
        (multiplier->level ? parameters[multiplier->first] * multipliers->problem->sensitivity[multiplier->first] : 0);
    for (size_t s = 0; s < layout->stratum_baseline_count; s++) {
        const hz_stratum_baseline *stratum = &layout->stratum_baselines[s];
        double gain = baseline_gain(layout, multiplier, s);
        if (gain != 0)
            hz_baseline_shift(&layout->baselines[stratum->baseline], amount * gain,
                              parameters + stratum->first_parameter, NULL);
    }
    add_coefficient_gains(layout, multiplier, amount, parameters);
}

bool hz_level_is_negligible(const hz_multipliers *multipliers, const hz_multiplier *multiplier,
                            const double *parameters) {
    return parameters[multiplier->first] * multipliers->problem->sensitivity[multiplier->first] <
           HZ_NEGLIGIBLE_LOG_RATIO + 1;
}
