#include "fit/inference/hypotheses/nesting.h"

#include "fit/inference/hypotheses/hidden_nesting.h"
#include "model/frailty.h"

#include <math.h>
#include <string.h>

size_t hz_estimated_parameters(const hz_fit *fit) {
    size_t count = 0;
    for (size_t i = 0; i < fit->layout->parameter_count; i++) count += !fit->layout->parameters[i].fixed;
    return count;
}

static size_t counterpart(const hz_model *model, size_t transition, const hz_model *other) {
    for (size_t t = 0; t < other->transition_count; t++)
        if (strcmp(other->transitions[t].name, model->transitions[transition].name) == 0) return t;
    return HZ_NONE;
}

static bool same_graph(const hz_model *a, const hz_model *b) {
    for (size_t t = 0; t < a->transition_count; t++)
        if (counterpart(a, t, b) == HZ_NONE) return false;
    return a->transition_count == b->transition_count;
}

static bool same_tally(const hz_tally *a, const hz_tally *b) {
    for (size_t i = 0; i < a->labels.count; i++) {
        size_t other = hz_names_find(&b->labels, a->labels.items[i]);
        if (other == HZ_NONE || a->counts[i] != b->counts[other]) return false;
    }
    return a->labels.count == b->labels.count;
}

static bool agree(double a, double b) {
    return fabs(a - b) <= 1e-12 * fmax(fabs(a), fabs(b));
}

/* The checksum covers the columns used, which differ between nested models; so the cohorts' totals are compared. */
static bool same_data(const hz_fit *a, const hz_fit *b) {
    const hz_census *one = &a->census, *other = &b->census;
    for (size_t t = 0; t < a->model->transition_count; t++) {
        size_t u = counterpart(a->model, t, b->model);
        if (one->seen[t] != other->seen[u] || one->possible[t] != other->possible[u]) return false;
    }
    for (const hz_design_column *c = a->layout->columns; c < a->layout->columns + a->layout->column_count; c++)
        for (const hz_design_column *d = b->layout->columns; d < b->layout->columns + b->layout->column_count; d++)
            if (strcmp(c->name, d->name) == 0 && fabs(c->mean - d->mean) > 1e-9 * c->deviation) return false;
    return one->subjects == other->subjects && agree(one->weight, other->weight) &&
           agree(one->person_time, other->person_time) && same_tally(&one->patterns, &other->patterns);
}

static bool cuts_within(const hz_baseline *small, const hz_baseline *large) {
    size_t j = 1;
    for (size_t i = 1; i + 1 < small->knot_count; i++) {
        while (j + 1 < large->knot_count && large->knots[j] != small->knots[i]) j++;
        if (j + 1 >= large->knot_count) return false;
    }
    return true;
}

static bool baseline_within(const hz_fit *small, size_t inner, const hz_fit *large, size_t outer) {
    size_t strata = small->model->baselines[inner].strata, other = large->model->baselines[outer].strata;
    if (strata != HZ_NONE && (other == HZ_NONE || strcmp(small->model->variables[strata].column.name,
                                                         large->model->variables[other].column.name) != 0))
        return false;
    const hz_baseline *a = &small->layout->baselines[inner], *b = &large->layout->baselines[outer];
    bool same_clock = hz_baseline_is_reset(small->model, inner) == hz_baseline_is_reset(large->model, outer);
    return hz_family_is_constant(a->family) || (same_clock && a->family == b->family && cuts_within(a, b));
}

/* Transitions that are proportional in the larger model must be so in the smaller. */
static bool baselines_nested(const hz_fit *small, const hz_fit *large) {
    const hz_transition *inner = small->model->transitions, *outer = large->model->transitions;
    for (size_t t = 0; t < small->model->transition_count; t++) {
        size_t baseline = outer[counterpart(small->model, t, large->model)].baseline;
        if (!baseline_within(small, inner[t].baseline, large, baseline)) return false;
        for (size_t u = 0; u < t; u++)
            if (outer[counterpart(small->model, u, large->model)].baseline == baseline &&
                inner[u].baseline != inner[t].baseline)
                return false;
    }
    return true;
}

/* How a model treats a coefficient: as a parameter, or as a value (0 where it is absent). */
typedef struct treatment {
    size_t parameter;
    double value;
} treatment;

/* Searches cyclically from `*row`, so that the levels of a factor are found at once. */
static treatment treatment_in(const hz_fit *fit, const hz_fit *owner, const hz_coefficient *coefficient, size_t *row) {
    size_t transition = counterpart(owner->model, coefficient->transition, fit->model);
    for (size_t i = 0, count = fit->layout->coefficient_count; i < count; i++, *row = (*row + 1) % count) {
        const hz_coefficient *c = &fit->layout->coefficients[*row];
        if (c->transition != transition || strcmp(c->name, coefficient->name) != 0) continue;
        const hz_parameter *parameter = &fit->layout->parameters[c->parameter];
        return parameter->fixed ? (treatment){HZ_NONE, parameter->initial} : (treatment){c->parameter, 0};
    }
    return (treatment){HZ_NONE, 0};
}

static bool same_treatment(treatment a, treatment b) {
    return a.parameter == b.parameter && a.value == b.value;
}

static bool is_log_ratio(const hz_coefficient *coefficient) {
    return coefficient->term == HZ_NONE && strcmp(coefficient->name, HZ_LOG_RATIO) == 0;
}

/* Whatever the larger model leaves out, fixes or shares, the smaller must too. A log ratio is the exception: a baseline
 * of its own takes its place. */
static bool coefficients_nested(const hz_fit *small, const hz_fit *large) {
    for (size_t i = 0, row = 0; i < small->layout->coefficient_count; i++) {
        const hz_coefficient *c = &small->layout->coefficients[i];
        treatment outer = treatment_in(large, small, c, &row);
        if (outer.parameter == HZ_NONE && !is_log_ratio(c) &&
            !same_treatment(outer, treatment_in(small, small, c, &(size_t){i})))
            return false;
    }
    const hz_coefficient *rows = large->layout->coefficients;
    size_t unused[] = {0, large->layout->dense_count}; /* dense parameters and levels are each numbered by first use */
    for (size_t i = 0, row = 0, first = 0, first_row = 0; i < large->layout->coefficient_count; i++) {
        treatment inner = treatment_in(small, large, &rows[i], &row);
        const hz_parameter *parameter = &large->layout->parameters[rows[i].parameter];
        if (parameter->fixed && !same_treatment(inner, (treatment){HZ_NONE, parameter->initial})) return false;
        size_t *next = &unused[rows[i].parameter >= large->layout->dense_count];
        if (rows[i].parameter >= *next) {
            *next = rows[i].parameter + 1;
            continue;
        }
        while (rows[first].parameter != rows[i].parameter) first = (first + 1) % i;
        if (!same_treatment(inner, treatment_in(small, large, &rows[first], &first_row))) return false;
    }
    return true;
}

/* The standard deviation at which a model holds its frailty: 0 without one, and NaN where it is estimated. */
static double held_frailty(const hz_model *model) {
    return !hz_has_frailty(model) ? 0 : model->frailty.fixed ? model->frailty.sd : NAN;
}

static bool frailty_nested(const hz_model *small, const hz_model *large) {
    for (size_t t = 0; held_frailty(small) != 0 && t < small->transition_count; t++)
        if (small->transitions[t].frailty != large->transitions[counterpart(small, t, large)].frailty) return false;
    return isnan(held_frailty(large)) || held_frailty(small) == held_frailty(large);
}

bool hz_omits_frailty(const hz_fit *small, const hz_fit *large) {
    return held_frailty(small->model) == 0 && isnan(held_frailty(large->model));
}

/* Whether every random term of `a` is in `b`. */
static bool random_terms_within(const hz_model *a, const hz_model *b) {
    for (const hz_term *term = a->terms; term < a->terms + a->term_count; term++) {
        bool found = term->kind != HZ_TERM_RANDOM;
        for (const hz_term *other = b->terms; !found && other < b->terms + b->term_count; other++)
            found = other->transition == counterpart(a, term->transition, b) && strcmp(other->name, term->name) == 0;
        if (!found) return false;
    }
    return true;
}

const char *hz_comparison_obstacle(const hz_fit *a, const hz_fit *b) {
    if (!same_graph(a->model, b->model)) return "the transitions differ";
    if (!random_terms_within(a->model, b->model) || !random_terms_within(b->model, a->model) ||
        a->layout->random_effect_count != b->layout->random_effect_count)
        return "the random effects differ; see whether the interval of a standard deviation reaches 0, or compare lcv";
    if (!hz_same_hidden_states(a->layout, b->layout))
        return "the kinds of misclassification or the states at entry differ; see whether their intervals reach 0";
    const hz_data_spec *one = &a->model->data, *other = &b->model->data;
    if (one->from_first_state != other->from_first_state || one->first_state_at != other->first_state_at)
        return "data.first_state_at differs, so the likelihoods are conditional on different things";
    if (!same_data(a, b)) return "the data differ";
    return a->estimate.converged && b->estimate.converged ? NULL : "a fit did not converge";
}

bool hz_is_nested(const hz_fit *small, const hz_fit *large) {
    return hz_estimated_parameters(small) < hz_estimated_parameters(large) && baselines_nested(small, large) &&
           coefficients_nested(small, large) && hz_log_odds_nested(small->layout, large->layout) &&
           frailty_nested(small->model, large->model);
}

bool hz_mark_omitted(const hz_fit *small, const hz_fit *large, bool *omitted) {
    const hz_layout *layout = large->layout;
    size_t count = 0, row = 0;
    for (const hz_coefficient *c = layout->coefficients; c < layout->coefficients + layout->coefficient_count; c++) {
        if (layout->parameters[c->parameter].fixed || omitted[c->parameter] || is_log_ratio(c) ||
            !same_treatment(treatment_in(small, large, c, &row), (treatment){HZ_NONE, 0}))
            continue;
        omitted[c->parameter] = true;
        count++;
    }
    return hz_estimated_parameters(small) + count == hz_estimated_parameters(large) &&
           small->layout->penalty_count == layout->penalty_count;
}
