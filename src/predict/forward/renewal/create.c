/* The rules, and each state's exits and knots. */
#include "base/quadrature.h"
#include "predict/forward/renewal/state.h"
#include "predict/order.h"

#include <string.h>

/* Gauss-Legendre quadrature gives the Legendre coefficients of the polynomial through the nodes, and P_n has the
 * integral (P_(n+1) - P_(n-1)) / (4 n + 2), where P_count is 0 at the nodes. */
static hz_stay_rule rule_of(size_t count, double most_cumulative, double tolerance) {
    hz_stay_rule rule = {.count = count, .most_cumulative = most_cumulative, .tolerance = tolerance};
    double values[HZ_MOST_TIMES][HZ_CELL_TERMS + 1] = {{0}};
    hz_gauss_legendre(count, rule.nodes, rule.weights);
    for (size_t i = 0; i < count; i++) hz_legendre_values(rule.nodes[i], values[i]);
    for (size_t j = 0; j < count; j++) {
        rule.last[j] = (double)(2 * count - 1) * rule.weights[j] * values[j][count - 1];
        for (size_t i = 0; i < count; i++) {
            double sum = rule.nodes[i];
            for (size_t n = 1; n < count; n++) sum += values[j][n] * (values[i][n + 1] - values[i][n - 1]) / 2;
            rule.before[i][j] = rule.weights[j] * sum;
        }
    }
    return rule;
}

static bool add_sorted(hz_sorted *sorted, const double *values, size_t count) {
    if (count == 0) return true;
    if (!hz_reserve(&sorted->values, &sorted->capacity, sorted->count + count, sizeof(double))) return false;
    memcpy(sorted->values + sorted->count, values, count * sizeof(double));
    sorted->count = hz_sort_distinct(sorted->values, sorted->count + count);
    return true;
}

static bool add_exit(const hz_layout *layout, size_t index, hz_living_state *living) {
    const hz_model *model = layout->model;
    const hz_transition *transition = &model->transitions[index];
    const hz_baseline *baseline = &layout->baselines[transition->baseline];
    hz_sorted *own = transition->reset ? &living->durations : &living->times;
    hz_knots breaks = hz_baseline_breaks(baseline),
             smooth = transition->smooth_duration ? hz_duration_knots(layout, index) : (hz_knots){0};
    double ends[2];
    hz_baseline_domain(baseline, &ends[0], &ends[1]);
    living->exits[living->exit_count++] = index;
    living->leads_on |= (model->transient & hz_state_bit(transition->to)) != 0;
    bool added = add_sorted(own, breaks.values, breaks.count) && add_sorted(own, ends, HZ_COUNT(ends)) &&
                 add_sorted(&living->durations, smooth.values, smooth.count);
    if (hz_family_has_cuts(baseline->family))
        added = added && add_sorted(transition->reset ? &living->duration_jumps : &living->time_jumps, breaks.values,
                                    breaks.count);
    for (size_t t = 0; added && t < model->term_count; t++)
        if (model->terms[t].kind == HZ_TERM_VARYING && model->terms[t].transition == index)
            added = add_sorted(&living->times, hz_term_knots(layout, t).values, hz_term_knots(layout, t).count);
    return added;
}

hz_renewal *hz_renewal_create(const hz_layout *layout) {
    const hz_model *model = layout->model;
    hz_renewal *renewal = HZ_NEW(hz_renewal, 1);
    if (!renewal) return NULL;
    renewal->layout = layout;
    renewal->shape = hz_solution_shape_of(model);
    renewal->rules[0] = rule_of(HZ_MOST_TIMES, 2.5, 1e-4);
    renewal->rules[1] = rule_of(HZ_MOST_TIMES / 2, 1.5, 0.1);
    for (size_t state = 0; state < model->states.count; state++) renewal->states[state].place = HZ_NONE;
    bool ready = true;
    for (size_t k = 0; ready && k < model->transition_count; k++) {
        size_t to = model->transitions[k].to;
        ready = add_exit(layout, k, &renewal->states[model->transitions[k].from]);
        if ((model->transient & hz_state_bit(to)) && renewal->states[to].place == HZ_NONE)
            renewal->states[to].place = renewal->entered_count++;
    }
    size_t unknowns = renewal->entered_count * HZ_CELL_TERMS;
    if (ready && (renewal->system = HZ_NEW(double, unknowns *unknowns))) return renewal;
    hz_renewal_free(renewal);
    return NULL;
}

void hz_renewal_free(hz_renewal *renewal) {
    if (!renewal) return;
    for (hz_living_state *living = renewal->states; living < renewal->states + HZ_MAX_STATES; living++) {
        free(living->times.values);
        free(living->durations.values);
        free(living->time_jumps.values);
        free(living->duration_jumps.values);
    }
    free(renewal->coefficients);
    free(renewal->system);
    free(renewal);
}
