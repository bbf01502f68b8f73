/* The delta method: the band is the estimate plus or minus z sqrt(g'Vg), with g the gradient of the intensity in the
 * parameters and V their covariance. That is on the intensity's own scale for a bounded family, cut off at zero, and
 * otherwise on the log scale. */
#include "predict/intervals/bands.h"

#include "baseline/baseline.h"
#include "predict/covariates/profile.h"
#include "predict/intervals/covariance.h"
#include "predict/intervals/no_events.h"
#include "predict/intervals/sparse_spline.h"

#include <math.h>
#include <string.h>

/* One intensity, and the extended parameters on which it depends: its baseline's, its slots, and the rest. */
typedef struct curve {
    const hz_fit *fit;
    hz_intensity_matrix *intensities;
    size_t transition;
    bool reset;
    const hz_baseline *baseline;
    const hz_predictor *predictor;
    size_t *indices, count;
    double *estimates, *covariance, *gradient;
    hz_eventless *eventless;
    size_t eventless_count;
} curve;

/* The z that leaves `level` between -z and z. */
static double critical_value(double level) {
    double low = 0, high = 40;
    for (int halving = 0; halving < 60; halving++) {
        double middle = (low + high) / 2;
        *(erfc(middle / M_SQRT2) > 1 - level ? &low : &high) = middle;
    }
    return low;
}

static void list_parameters(curve *line, const double *profile) {
    const hz_layout *layout = line->intensities->layout;
    const size_t *map = line->intensities->map;
    for (size_t i = 0; i < line->baseline->size; i++)
        line->indices[line->count++] = map[line->baseline->first_local + i];
    for (size_t s = 0; s < line->predictor->slot_count; s++)
        line->indices[line->count++] = map[line->predictor->first_local + s];
    for (size_t i = 0; i < line->predictor->duration_count; i++)
        line->indices[line->count++] = map[line->predictor->first_duration + i];
    for (int means = 0; means < 2; means++)
        for (size_t w = 0; w < layout->wide_term_count; w++) {
            size_t parameter = hz_profile_wide_parameter(layout, profile, w);
            if (layout->wide_terms[w].transition == line->transition && parameter != HZ_NONE &&
                (parameter >= layout->parameter_count) == means)
                line->indices[line->count++] = parameter;
        }
}

/* The derivative of the log intensity in a slot's parameter. */
static double slot_value(const hz_intensity_matrix *intensities, const hz_slot *slot, double time) {
    const hz_layout *layout = intensities->layout;
    if (slot->column == HZ_NONE) return 1;
    double value = intensities->design[slot->column] +
                   hz_intensity_matrix_drift(intensities, slot->column) * (time - layout->time_centre);
    return slot->basis == HZ_NONE
               ? value
               : value * hz_term_bspline(layout, slot->term, slot->basis, hz_term_time(layout, slot->term, time));
}

static double standard_error(const curve *line, double time, double duration, double intensity) {
    const hz_intensity_matrix *intensities = line->intensities;
    const hz_layout *layout = intensities->layout;
    size_t k = line->transition, filled = line->baseline->size;
    double exponent = hz_effect_at(layout, k, intensities->local, intensities->design, intensities->effects[k], time);
    double *gradient = line->gradient, variance = 0;
    for (size_t s = 0; s < line->predictor->slot_count; s++)
        gradient[filled++] = intensity * slot_value(intensities, &line->predictor->slots[s], time);
    hz_duration_gradient(layout, k, duration, gradient + filled);
    for (size_t i = 0; i < line->predictor->duration_count; i++) {
        exponent += intensities->local[line->predictor->first_duration + i] * gradient[filled];
        gradient[filled++] *= intensity;
    }
    while (filled < line->count) gradient[filled++] = intensity;
    hz_baseline_point baseline = hz_baseline_derivatives(
        line->baseline, intensities->local + line->baseline->first_local,
        hz_baseline_time(intensities, layout->model->transitions[k].baseline, line->reset ? duration : time));
    memset(gradient, 0, line->baseline->size * sizeof *gradient);
    for (size_t i = 0; i < baseline.count; i++) gradient[baseline.first + i] = exp(exponent) * baseline.gradient[i];
    for (size_t i = 0; i < line->count; i++)
        for (size_t j = 0; gradient[i] != 0 && j < line->count; j++)
            variance += gradient[i] * line->covariance[i * line->count + j] * gradient[j];
    return variance < 0 ? 0 : sqrt(variance);
}

/* The multiplier without events on which the last gradient depends, or NULL. */
static const hz_eventless *eventless_part(const curve *line) {
    for (const hz_eventless *held = line->eventless; held < line->eventless + line->eventless_count; held++)
        for (size_t i = 0; i < line->count; i++)
            if (line->gradient[i] != 0 && line->indices[i] >= held->first &&
                line->indices[i] < held->first + held->count)
                return held;
    return NULL;
}

/* Where sparse_spline.h limits a coefficient on which the last gradient depends: the factor by which the baseline grows
 * if each coefficient rises to its own upper limit. Otherwise infinite. */
static double largest_factor(const curve *line, double time, double critical) {
    const hz_baseline *baseline = line->baseline;
    const double *fitted = line->intensities->local + baseline->first_local;
    double raised[HZ_MAX_KNOTS + 2];
    bool limited = false;
    for (size_t j = 0; j < baseline->size; j++) {
        double normal = critical * sqrt(line->covariance[j * line->count + j]);
        double limit = hz_largest_rise(line->fit, line->indices[j], critical);
        limited |= limit < normal && line->gradient[j] != 0;
        raised[j] = fitted[j] + fmin(normal, limit);
    }
    if (!limited) return INFINITY;
    time = fmin(fmax(time, baseline->knots[0]), baseline->knots[baseline->knot_count - 1]);
    return hz_baseline_value(baseline, raised, time) / hz_baseline_value(baseline, fitted, time);
}

static hz_interval interval_at(const curve *line, double time, double duration, double critical) {
    double value = hz_intensity_at(line->intensities, line->transition, time, duration);
    if (!line->covariance) return (hz_interval){value, NAN, NAN};
    if (!hz_family_is_bounded(line->baseline->family) && (value == 0 || isinf(value)))
        return (hz_interval){value, value, value};
    double reach = critical * standard_error(line, time, duration, value);
    const hz_eventless *held = eventless_part(line);
    if (held) return (hz_interval){value, value, value * hz_eventless_factor(held, critical)};
    if (hz_family_is_bounded(line->baseline->family))
        return (hz_interval){value, fmax(value - reach, 0), value + reach};
    return (hz_interval){value, value * exp(-reach / value),
                         value *
                             fmin(exp(reach / value), largest_factor(line, line->reset ? duration : time, critical))};
}

hz_status hz_profile_band(hz_context *context, const hz_fit *fit, size_t transition, const double *profile,
                          double level, const double *times, const double *durations, size_t count, hz_interval *band) {
    const hz_layout *layout = fit->layout;
    size_t most = layout->local_count + layout->wide_term_count;
    curve line = {.fit = fit,
                  .intensities = hz_intensity_matrix_create(layout),
                  .transition = transition,
                  .reset = fit->model->transitions[transition].reset,
                  .baseline = &layout->baselines[fit->model->transitions[transition].baseline],
                  .predictor = &layout->predictors[transition],
                  .indices = HZ_NEW(size_t, most),
                  .estimates = hz_extended_estimates(fit),
                  .gradient = HZ_NEW(double, most)};
    line.eventless = hz_eventless_list(fit, &line.eventless_count);
    hz_status status = hz_agree_allocated(context, line.eventless && line.intensities && line.indices &&
                                                       line.estimates && line.gradient);
    if (status == HZ_OK) {
        hz_intensity_matrix_set(line.intensities, line.estimates, profile);
        list_parameters(&line, profile);
        if (fit->estimate.covariance.size > 0)
            status = hz_covariance_select(context, fit, line.indices, line.count, &line.covariance);
    }
    double critical = critical_value(level);
    for (size_t i = 0; status == HZ_OK && i < count; i++)
        band[i] = durations    ? interval_at(&line, times[i], durations[i], critical)
                  : line.reset ? interval_at(&line, layout->time_centre, times[i], critical)
                               : interval_at(&line, times[i], 0, critical);
    hz_intensity_matrix_free(line.intensities);
    free(line.indices);
    free(line.estimates);
    free(line.covariance);
    free(line.gradient);
    free(line.eventless);
    return status;
}
