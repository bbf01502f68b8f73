#include "fit/rates.h"

#include "baseline/baseline.h"
#include "linalg/dense.h"

#include <string.h>

/* The log of a negligible ratio. */
static const double NEGLIGIBLE = -20;

static void add_rate(hz_rates *rates, hz_rate rate) {
    for (size_t j = rate.first; j < rate.first + rate.size; j++)
        if (rates->problem->layout->parameters[j].fixed) return;
    for (size_t r = 0; rate.column != HZ_NONE && r < rates->count; r++)
        if (rates->items[r].first == rate.first) return;
    rates->items[rates->count++] = rate;
}

bool hz_rates_init(hz_rates *rates, const hz_problem *problem) {
    const hz_layout *layout = problem->layout;
    *rates = (hz_rates){problem, HZ_NEW(hz_rate, problem->size), 0, HZ_NEW(double, 3 * problem->size)};
    if (!rates->items || !rates->work) return false;
    for (size_t s = 0; s < layout->stratum_baseline_count; s++) {
        const hz_baseline *baseline = &layout->baselines[layout->stratum_baselines[s].baseline];
        size_t first = layout->stratum_baselines[s].first_parameter;
        if (baseline->family == HZ_PIECEWISE)
            for (size_t j = 0; j < baseline->size; j++)
                add_rate(rates, (hz_rate){first + j, 1, HZ_NONE, HZ_NONE, false});
        else if (baseline->family != HZ_SPLINE)
            add_rate(rates, (hz_rate){first, baseline->size, s, HZ_NONE, false});
    }
    for (size_t t = 0; t < layout->model->transition_count; t++)
        for (size_t s = 0; s < layout->predictors[t].slot_count; s++) {
            const hz_slot *slot = &layout->predictors[t].slots[s];
            bool level = hz_slot_is_level(layout, slot);
            if (level || slot->column == HZ_NONE)
                add_rate(rates, (hz_rate){hz_slot_parameter(layout, t, s), 1, HZ_NONE, slot->column, level});
        }
    for (size_t j = layout->dense_count; j < problem->size; j++)
        add_rate(rates, (hz_rate){j, 1, HZ_NONE, HZ_NONE, true});
    return true;
}

void hz_rates_clear(hz_rates *rates) {
    free(rates->items);
    free(rates->work);
    *rates = (hz_rates){0};
}

bool hz_rate_enters(const hz_layout *layout, const hz_rate *rate, size_t transition) {
    for (size_t s = 0; s < layout->predictors[transition].slot_count; s++)
        if (hz_slot_parameter(layout, transition, s) == rate->first) return true;
    return false;
}

/* Raising a level's log rate by 1 through its centred column lowers everyone else's by the column's centre. This is
 * what a transition's intensity must gain to make up for it. */
static double compensation(const hz_layout *layout, const hz_rate *rate, size_t transition) {
    if (rate->column == HZ_NONE || !hz_rate_enters(layout, rate, transition)) return 0;
    return layout->columns[rate->column].centre;
}

/* What a stratum's log baseline gains when the log of a rate, and nothing else, gains 1. */
static double baseline_gain(const hz_layout *layout, const hz_rate *rate, size_t stratum) {
    if (rate->stratum_baseline == stratum) return 1;
    return compensation(layout, rate, layout->model->baselines[layout->stratum_baselines[stratum].baseline].owner);
}

/* The same for the coefficients, which are added to `change`. */
static void add_coefficient_gains(const hz_layout *layout, const hz_rate *rate, double amount, double *change) {
    const hz_model *model = layout->model;
    if (rate->stratum_baseline != HZ_NONE) return;
    change[rate->first] += amount * (rate->column == HZ_NONE ? 1 : layout->columns[rate->column].scale);
    for (size_t t = 0; t < model->transition_count; t++) {
        size_t ratio = hz_log_ratio_parameter(layout, t);
        if (ratio == HZ_NONE || layout->parameters[ratio].fixed) continue;
        size_t owner = model->baselines[model->transitions[t].baseline].owner;
        change[ratio] += amount * (compensation(layout, rate, t) - compensation(layout, rate, owner));
    }
}

/* For a rate that moves several parameters. The path is curved in a spline's coefficients, which it multiplies. */
static hz_rate_counts count_along_path(const hz_rates *rates, const hz_rate *rate, const double *parameters,
                                       const double *gradient, const hz_matrix *information) {
    const hz_layout *layout = rates->problem->layout;
    size_t size = rates->problem->size;
    double *tangent = rates->work + size, *scratch = tangent + size, bend = 0;
    memset(tangent, 0, size * sizeof *tangent);
    memcpy(scratch, parameters, size * sizeof *scratch);
    for (size_t s = 0; s < layout->stratum_baseline_count; s++) {
        const hz_baseline *baseline = &layout->baselines[layout->stratum_baselines[s].baseline];
        size_t first = layout->stratum_baselines[s].first_parameter;
        double gain = baseline_gain(layout, rate, s);
        if (gain == 0) continue;
        hz_baseline_shift(baseline, 0, scratch + first, tangent + first);
        for (size_t j = first; j < first + baseline->size; j++) tangent[j] *= gain;
        if (baseline->family == HZ_SPLINE) bend += gain * hz_dot(gradient + first, tangent + first, baseline->size);
    }
    add_coefficient_gains(layout, rate, 1, tangent);
    hz_matrix_multiply(information, tangent, 1, scratch);
    double expected = hz_dot(tangent, scratch, size) - bend;
    return (hz_rate_counts){expected + hz_dot(gradient, tangent, size), expected};
}

void hz_rates_count(const hz_rates *rates, const double *parameters, const double *gradient,
                    const hz_matrix *information, hz_rate_counts *counts) {
    double *diagonal = rates->work;
    if (rates->count > 0) hz_matrix_diagonal(information, diagonal);
    for (size_t r = 0; r < rates->count; r++) {
        const hz_rate *rate = &rates->items[r];
        if (rate->column == HZ_NONE && rate->stratum_baseline == HZ_NONE)
            counts[r] = (hz_rate_counts){diagonal[rate->first] + gradient[rate->first], diagonal[rate->first]};
        else
            counts[r] = count_along_path(rates, rate, parameters, gradient, information);
    }
}

void hz_rate_sink(const hz_rates *rates, const hz_rate *rate, double *parameters) {
    const hz_layout *layout = rates->problem->layout;
    double amount = NEGLIGIBLE - (rate->level ? parameters[rate->first] * rates->problem->reach[rate->first] : 0);
    for (size_t s = 0; s < layout->stratum_baseline_count; s++) {
        const hz_stratum_baseline *stratum = &layout->stratum_baselines[s];
        double gain = baseline_gain(layout, rate, s);
        if (gain != 0)
            hz_baseline_shift(&layout->baselines[stratum->baseline], amount * gain,
                              parameters + stratum->first_parameter, NULL);
    }
    add_coefficient_gains(layout, rate, amount, parameters);
}

bool hz_level_is_sunk(const hz_rates *rates, const hz_rate *rate, const double *parameters) {
    return parameters[rate->first] * rates->problem->reach[rate->first] < NEGLIGIBLE + 1;
}
