#include "predict/chain.h"

#include "baseline/baseline.h"
#include "predict/order.h"
#include "predict/profile.h"

#include <math.h>
#include <string.h>

static bool expand_basis(hz_chain *chain, size_t index) {
    const hz_baseline *baseline = &chain->layout->baselines[index];
    if (!hz_family_has_spline(baseline->family)) return true;
    if (!(chain->cubics[index] = hz_zeroed(baseline->knot_count, sizeof *chain->cubics[index]))) return false;
    for (size_t span = 0; span + 1 < baseline->knot_count; span++) {
        double polynomials[HZ_HIGHEST_ORDER][HZ_HIGHEST_ORDER];
        hz_bspline_polynomials(baseline->knots, baseline->knot_count, HZ_CUBIC, span, baseline->knots[span], 1,
                               polynomials);
        for (size_t i = 0; i < HZ_CUBIC; i++) {
            double factor =
                baseline->family == HZ_SPLINE ? hz_mspline_factor(baseline->knots, baseline->knot_count, span + i) : 1;
            for (size_t m = 0; m < HZ_CUBIC; m++) chain->cubics[index][span][i][m] = factor * polynomials[i][m];
        }
    }
    return true;
}

static bool add_inner_knots(hz_chain *chain, size_t *capacity, const double *knots, size_t count) {
    if (count < 3) return true;
    if (!hz_reserve(&chain->knots, capacity, chain->knot_count + count, sizeof(double))) return false;
    memcpy(chain->knots + chain->knot_count, knots + 1, (count - 2) * sizeof(double));
    chain->knot_count += count - 2;
    return true;
}

static bool prepare_curves(hz_chain *chain) {
    const hz_layout *layout = chain->layout;
    size_t capacity = 0;
    for (size_t b = 0; b < layout->model->baseline_count; b++)
        if (!expand_basis(chain, b) ||
            !add_inner_knots(chain, &capacity, layout->baselines[b].knots, layout->baselines[b].knot_count))
            return false;
    for (size_t t = 0; t < layout->model->term_count; t++) {
        const hz_numbers *knots = &layout->survey.term_knots[t];
        if (layout->model->terms[t].kind == HZ_TERM_VARYING &&
            !add_inner_knots(chain, &capacity, knots->values, knots->count))
            return false;
    }
    chain->knot_count = hz_sort_distinct(chain->knots, chain->knot_count);
    return true;
}

hz_chain *hz_chain_create(const hz_layout *layout) {
    hz_chain *chain = HZ_NEW(hz_chain, 1);
    if (!chain) return NULL;
    size_t variables = layout->model->variable_count;
    chain->layout = layout;
    chain->local = HZ_NEW(double, layout->local_count);
    chain->design = HZ_NEW(double, layout->column_count);
    chain->values = HZ_NEW(double, variables);
    chain->variables = HZ_NEW(const double *, variables);
    if (!chain->local || !chain->design || !chain->values || !chain->variables || !prepare_curves(chain)) {
        hz_chain_free(chain);
        return NULL;
    }
    for (size_t v = 0; v < variables; v++) chain->variables[v] = &chain->values[v];
    return chain;
}

void hz_chain_free(hz_chain *chain) {
    if (!chain) return;
    for (size_t b = 0; b < HZ_MAX_TRANSITIONS; b++) free(chain->cubics[b]);
    free(chain->local);
    free(chain->design);
    free(chain->values);
    free(chain->variables);
    free(chain->knots);
    free(chain);
}

void hz_chain_set(hz_chain *chain, const double *parameters, const double *profile) {
    const hz_layout *layout = chain->layout;
    chain->profile = profile;
    memcpy(chain->values, profile, layout->model->variable_count * sizeof *profile);
    chain->map = hz_cell_parameters(layout, hz_layout_cell(layout, chain->variables, 0));
    for (size_t i = 0; i < layout->local_count; i++) chain->local[i] = parameters[chain->map[i]];
    memset(chain->offsets, 0, layout->model->transition_count * sizeof(double));
    for (size_t w = 0; w < layout->wide_term_count; w++) {
        size_t parameter = hz_profile_wide_parameter(layout, profile, w);
        if (parameter != HZ_NONE) chain->offsets[layout->wide_terms[w].transition] += parameters[parameter];
    }
    chain->design_from = INFINITY;
}

double hz_chain_drift(const hz_chain *chain, size_t column) {
    const hz_design_column *design = &chain->layout->columns[column];
    return isnan(chain->profile[design->parts[0].variable]) ? 0 : design->drift;
}

static double drift_of(const hz_chain *chain, const hz_predictor *predictor) {
    double drift = 0;
    for (size_t s = 0; s < predictor->slot_count; s++)
        if (predictor->slots[s].column != HZ_NONE)
            drift += chain->local[predictor->first_local + s] * hz_chain_drift(chain, predictor->slots[s].column);
    return drift;
}

static void set_design(hz_chain *chain, double time) {
    const hz_layout *layout = chain->layout;
    chain->design_from = -INFINITY;
    chain->design_to = INFINITY;
    for (size_t v = 0; v < layout->model->variable_count; v++) {
        double start = chain->profile[v];
        if (layout->model->variables[v].kind != HZ_VARIABLE_SWITCH || isnan(start)) continue;
        chain->values[v] = start <= time;
        if (start <= time)
            chain->design_from = fmax(chain->design_from, start);
        else
            chain->design_to = fmin(chain->design_to, start);
    }
    for (size_t c = 0; c < layout->column_count; c++) chain->design[c] = hz_profile_design(layout, c, chain->variables);
    for (size_t k = 0; k < layout->model->transition_count; k++) {
        chain->effects[k] = hz_effect_of(layout, k, chain->local, chain->design);
        chain->effects[k].level += chain->offsets[k];
        if (chain->effects[k].drift != 0) chain->effects[k].drift = drift_of(chain, &layout->predictors[k]);
        chain->multipliers[k] = exp(chain->effects[k].level);
    }
}

double hz_chain_enter(hz_chain *chain, double time) {
    if (time < chain->design_from || time >= chain->design_to) set_design(chain, time);
    size_t next = hz_count_up_to(chain->knots, chain->knot_count, time);
    return next < chain->knot_count && chain->knots[next] < chain->design_to ? chain->knots[next] : chain->design_to;
}

static void spline_values(const hz_chain *chain, size_t index, const double *times, size_t count, double *values) {
    const hz_baseline *baseline = &chain->layout->baselines[index];
    size_t span = hz_span_of(baseline->knots, baseline->knot_count, times[count - 1]);
    double cubic[HZ_CUBIC] = {0};
    for (size_t i = 0; i < HZ_CUBIC; i++)
        for (size_t m = 0; m < HZ_CUBIC; m++)
            cubic[m] += chain->local[baseline->first_local + span + i] * chain->cubics[index][span][i][m];
    for (size_t i = 0; i < count; i++) {
        double x = times[i] - baseline->knots[span], sum = ((cubic[3] * x + cubic[2]) * x + cubic[1]) * x + cubic[0];
        values[i] = baseline->family == HZ_LOG_SPLINE ? exp(sum) : sum > 0 ? sum : 0;
    }
}

void hz_chain_intensities(const hz_chain *chain, size_t transition, const double *times, size_t count, double *rates) {
    const hz_layout *layout = chain->layout;
    const hz_transition *spec = &layout->model->transitions[transition];
    const hz_baseline *baseline = &layout->baselines[spec->baseline];
    if (hz_family_has_spline(baseline->family))
        spline_values(chain, spec->baseline, times, count, rates);
    else
        for (size_t i = 0; i < count; i++)
            rates[i] = hz_baseline_value(baseline, chain->local + baseline->first_local, times[i]);
    hz_effect effect = chain->effects[transition];
    if (!hz_effect_changes(effect) && !spec->duration) {
        for (size_t i = 0; i < count; i++) rates[i] *= chain->multipliers[transition];
        return;
    }
    double gamma = spec->duration ? chain->local[layout->duration_local] / layout->time_scale : 0;
    for (size_t i = 0; i < count; i++) {
        double exponent = hz_effect_at(layout, transition, chain->local, chain->design, effect, times[i]);
        /* Far in the future one factor may overflow while the other vanishes. */
        double factor = exp(exponent + gamma * (times[i] - chain->onset));
        rates[i] = rates[i] > 0 && factor > 0 ? rates[i] * factor : 0;
    }
}

void hz_fit_times(const hz_layout *layout, double *first, double *last) {
    *first = -INFINITY;
    *last = INFINITY;
    for (size_t b = 0; b < layout->model->baseline_count; b++) {
        double low, high;
        hz_baseline_domain(&layout->baselines[b], &low, &high);
        *first = fmax(*first, low);
        *last = fmin(*last, high);
    }
    for (size_t t = 0; t < layout->model->term_count; t++) {
        if (layout->model->terms[t].kind != HZ_TERM_VARYING) continue;
        const hz_numbers *knots = &layout->survey.term_knots[t];
        *first = fmax(*first, knots->values[0]);
        *last = fmin(*last, knots->values[knots->count - 1]);
    }
}
