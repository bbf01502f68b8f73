#include "predict/forward/intensity_matrix.h"

#include "baseline/baseline.h"
#include "predict/covariates/profile.h"
#include "predict/order.h"

#include <float.h>
#include <math.h>
#include <string.h>

static bool add_breaks(hz_intensity_matrix *intensities, size_t *capacity, hz_knots breaks) {
    if (breaks.count == 0) return true;
    if (!hz_reserve(&intensities->knots, capacity, intensities->knot_count + breaks.count, sizeof(double)))
        return false;
    memcpy(intensities->knots + intensities->knot_count, breaks.values, breaks.count * sizeof(double));
    intensities->knot_count += breaks.count;
    return true;
}

static bool prepare_curves(hz_intensity_matrix *intensities) {
    const hz_layout *layout = intensities->layout;
    size_t capacity = 0;
    for (size_t b = 0; b < layout->model->baseline_count; b++) {
        double *ends = intensities->domains[b];
        hz_baseline_domain(&layout->baselines[b], &ends[0], &ends[1]);
        if (!(intensities->polynomials[b] = hz_baseline_polynomials(&layout->baselines[b]))) return false;
        if (hz_baseline_is_reset(layout->model, b)) continue;
        if (!add_breaks(intensities, &capacity, hz_baseline_breaks(&layout->baselines[b])) ||
            !add_breaks(intensities, &capacity, (hz_knots){.values = ends, .count = 2}))
            return false;
    }
    for (size_t t = 0; t < layout->model->term_count; t++)
        if (layout->model->terms[t].kind == HZ_TERM_VARYING &&
            !add_breaks(intensities, &capacity, hz_term_knots(layout, t)))
            return false;
    intensities->knot_count = hz_sort_distinct(intensities->knots, intensities->knot_count);
    return true;
}

static bool prepare_durations(hz_intensity_matrix *intensities) {
    const hz_layout *layout = intensities->layout;
    const hz_model *model = layout->model;
    for (size_t k = 0; k < model->transition_count; k++) {
        if (!model->transitions[k].smooth_duration) continue;
        hz_baseline spline = hz_duration_spline(layout, k);
        if (!(intensities->duration_polynomials[k] = hz_baseline_polynomials(&spline))) return false;
    }
    if (hz_model_has_clocks(model) && !(intensities->tails = HZ_NEW(hz_tail, model->baseline_count))) return false;
    return (intensities->durations = HZ_NEW(hz_duration_effect, model->transition_count)) != NULL;
}

hz_intensity_matrix *hz_intensity_matrix_create(const hz_layout *layout) {
    hz_intensity_matrix *intensities = HZ_NEW(hz_intensity_matrix, 1);
    if (!intensities) return NULL;
    size_t variables = layout->model->variable_count;
    intensities->layout = layout;
    intensities->local = HZ_NEW(double, layout->local_count);
    intensities->design = HZ_NEW(double, layout->column_count);
    intensities->values = HZ_NEW(double, variables);
    intensities->variables = HZ_NEW(const double *, variables);
    if (!intensities->local || !intensities->design || !intensities->values || !intensities->variables ||
        !prepare_curves(intensities) || !prepare_durations(intensities)) {
        hz_intensity_matrix_free(intensities);
        return NULL;
    }
    for (size_t v = 0; v < variables; v++) intensities->variables[v] = &intensities->values[v];
    return intensities;
}

void hz_intensity_matrix_free(hz_intensity_matrix *intensities) {
    if (!intensities) return;
    for (size_t b = 0; b < HZ_MAX_TRANSITIONS; b++) {
        free(intensities->polynomials[b]);
        free(intensities->duration_polynomials[b]);
    }
    free(intensities->durations);
    free(intensities->tails);
    free(intensities->local);
    free(intensities->design);
    free(intensities->values);
    free(intensities->variables);
    free(intensities->knots);
    free(intensities);
}

/* Whether the caller's estimates make a baseline rise after its last knot. */
static bool is_kept_from_falling(const hz_intensity_matrix *intensities, const hz_baseline *baseline) {
    if (!intensities->estimates) return false;
    double end = baseline->knots[baseline->knot_count - 1];
    const double *fitted = intensities->estimates + intensities->map[baseline->first_local];
    return hz_baseline_value(baseline, fitted, end + baseline->scale) >= hz_baseline_value(baseline, fitted, end);
}

static hz_tail tail_of(const hz_intensity_matrix *intensities, const hz_baseline *baseline) {
    const double *parameters = intensities->local + baseline->first_local,
                 *end = baseline->knots + baseline->knot_count - 1;
    double level = hz_baseline_value(baseline, parameters, *end), span = end[0] - end[-1];
    double slope = level > 0 ? log(hz_baseline_value(baseline, parameters, *end + span) / level) / span : 0;
    return (hz_tail){level, slope < 0 && is_kept_from_falling(intensities, baseline) ? 0 : slope};
}

void hz_intensity_matrix_set(hz_intensity_matrix *intensities, const double *parameters, const double *profile) {
    const hz_layout *layout = intensities->layout;
    intensities->profile = profile;
    memcpy(intensities->values, profile, layout->model->variable_count * sizeof *profile);
    intensities->map = hz_cell_parameters(layout, hz_layout_cell(layout, intensities->variables, 0));
    for (size_t i = 0; i < layout->local_count; i++) intensities->local[i] = parameters[intensities->map[i]];
    for (size_t k = 0; k < layout->model->transition_count; k++)
        intensities->offsets[k] = layout->model->transitions[k].frailty
                                      ? intensities->frailty * fabs(intensities->local[layout->frailty_local])
                                      : 0;
    for (size_t w = 0; w < layout->wide_term_count; w++) {
        size_t parameter = hz_profile_wide_parameter(layout, profile, w);
        if (parameter != HZ_NONE) intensities->offsets[layout->wide_terms[w].transition] += parameters[parameter];
    }
    for (size_t k = 0; k < layout->model->transition_count; k++)
        if (layout->predictors[k].duration_count > 0)
            hz_duration_effect_from_working(layout, k, intensities->local + layout->predictors[k].first_duration,
                                            &intensities->durations[k]);
    for (size_t b = 0; intensities->tails && b < layout->model->baseline_count; b++)
        if (layout->baselines[b].family->continued) intensities->tails[b] = tail_of(intensities, &layout->baselines[b]);
    intensities->design_from = INFINITY;
}

double hz_intensity_matrix_drift(const hz_intensity_matrix *intensities, size_t column) {
    const hz_design_column *design = &intensities->layout->columns[column];
    return isnan(intensities->profile[design->parts[0].variable]) ? 0 : design->drift;
}

static double drift_of(const hz_intensity_matrix *intensities, const hz_predictor *predictor) {
    double drift = 0;
    for (size_t s = 0; s < predictor->slot_count; s++)
        if (predictor->slots[s].column != HZ_NONE)
            drift += intensities->local[predictor->first_local + s] *
                     hz_intensity_matrix_drift(intensities, predictor->slots[s].column);
    return drift;
}

static void set_design(hz_intensity_matrix *intensities, double time) {
    const hz_layout *layout = intensities->layout;
    intensities->design_from = -INFINITY;
    intensities->design_to = INFINITY;
    for (size_t v = 0; v < layout->model->variable_count; v++) {
        double start = intensities->profile[v];
        if (layout->model->variables[v].kind != HZ_VARIABLE_AFTER || isnan(start)) continue;
        intensities->values[v] = start <= time;
        if (start <= time)
            intensities->design_from = fmax(intensities->design_from, start);
        else
            intensities->design_to = fmin(intensities->design_to, start);
    }
    for (size_t c = 0; c < layout->column_count; c++)
        intensities->design[c] = hz_profile_design(layout, c, intensities->variables);
    for (size_t k = 0; k < layout->model->transition_count; k++) {
        intensities->effects[k] = hz_effect_of(layout, k, intensities->local, intensities->design);
        intensities->effects[k].level += intensities->offsets[k];
        if (intensities->effects[k].drift != 0)
            intensities->effects[k].drift = drift_of(intensities, &layout->predictors[k]);
        intensities->multipliers[k] = exp(intensities->effects[k].level);
    }
}

double hz_intensity_matrix_seek(hz_intensity_matrix *intensities, double time) {
    if (time < intensities->design_from || time >= intensities->design_to) set_design(intensities, time);
    size_t next = hz_count_up_to(intensities->knots, intensities->knot_count, time);
    return next < intensities->knot_count && intensities->knots[next] < intensities->design_to
               ? intensities->knots[next]
               : intensities->design_to;
}

double hz_intensity_matrix_seek_covariates(hz_intensity_matrix *intensities, double origin, double time) {
    if (time < intensities->design_from - origin) set_design(intensities, -DBL_MAX);
    while (isfinite(intensities->design_to) && time >= intensities->design_to - origin)
        set_design(intensities, intensities->design_to);
    return intensities->design_to - origin;
}

double hz_baseline_time(const hz_intensity_matrix *intensities, size_t baseline, double time) {
    const double *ends = intensities->domains[baseline];
    return time < ends[0] ? ends[0] : time > ends[1] ? ends[1] : time;
}

static void baseline_values(const hz_intensity_matrix *intensities, size_t index, const double *clock, size_t count,
                            double *values) {
    const hz_baseline *baseline = &intensities->layout->baselines[index];
    const double *parameters = intensities->local + baseline->first_local;
    double end = baseline->family->continued ? baseline->knots[baseline->knot_count - 1] : INFINITY;
    double within[HZ_MOST_TIMES];
    if (intensities->tails && clock[count - 1] > end) {
        hz_tail tail = intensities->tails[index];
        for (size_t i = 0; i < count; i++) values[i] = tail.level * exp(tail.slope * (clock[i] - end));
        return;
    }
    for (size_t i = 0; i < count; i++) within[i] = hz_baseline_time(intensities, index, clock[i]);
    hz_baseline_values(baseline, intensities->polynomials[index], parameters, within, count, values);
    if (clock[count - 1] <= end) return;
    double at_end = hz_baseline_value(baseline, parameters, end);
    if (values[count - 1] >= at_end || !is_kept_from_falling(intensities, baseline)) return;
    for (size_t i = 0; i < count; i++) values[i] = at_end;
}

void hz_intensities_at(const hz_intensity_matrix *intensities, size_t transition, const double *times,
                       const double *durations, size_t count, double *alphas) {
    const hz_layout *layout = intensities->layout;
    const hz_transition *spec = &layout->model->transitions[transition];
    baseline_values(intensities, spec->baseline, spec->reset ? durations : times, count, alphas);
    hz_effect effect = intensities->effects[transition];
    if (!hz_effect_changes(effect) && layout->predictors[transition].duration_count == 0) {
        for (size_t i = 0; i < count; i++) alphas[i] *= intensities->multipliers[transition];
        return;
    }
    double exponents[HZ_MOST_TIMES];
    hz_duration_effect_values(&intensities->durations[transition], intensities->duration_polynomials[transition],
                              durations, count, exponents);
    for (size_t i = 0; i < count; i++) {
        exponents[i] += hz_effect_changes(effect) ? hz_effect_at(layout, transition, intensities->local,
                                                                 intensities->design, effect, times[i])
                                                  : effect.level;
        /* Far in the future one factor may overflow while the other vanishes. */
        double factor = exp(exponents[i]);
        alphas[i] = alphas[i] > 0 && factor > 0 ? alphas[i] * factor : 0;
    }
}

double hz_intensity_at(hz_intensity_matrix *intensities, size_t transition, double time, double duration) {
    double alpha;
    (void)hz_intensity_matrix_seek_covariates(intensities, 0, time);
    hz_intensities_at(intensities, transition, &time, &duration, 1, &alpha);
    return alpha;
}

void hz_time_domain(const hz_layout *layout, double *first, double *last) {
    *first = -INFINITY;
    *last = INFINITY;
    for (size_t b = 0; b < layout->model->baseline_count; b++) {
        if (hz_baseline_is_reset(layout->model, b)) continue;
        double low, high;
        hz_baseline_domain(&layout->baselines[b], &low, &high);
        *first = fmax(*first, low);
        *last = fmin(*last, high);
    }
    for (size_t t = 0; t < layout->model->term_count; t++) {
        if (layout->model->terms[t].kind != HZ_TERM_VARYING) continue;
        const hz_numbers *knots = &layout->data_summary.term_knots[t];
        *first = fmax(*first, knots->values[0]);
        /* Beside a baseline that continues, the effect keeps its last value. */
        if (isinf(hz_continuation_start(layout))) *last = fmin(*last, knots->values[knots->count - 1]);
    }
}
