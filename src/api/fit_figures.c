/* Reading a fit through the public interface. */
#include "fit/inference/delta_method.h"
#include "fit/result.h"
#include "model/random.h"

#include <math.h>

bool hz_fit_converged(const hz_fit *fit) {
    return fit->estimate.converged;
}

int64_t hz_fit_subjects(const hz_fit *fit) {
    return fit->census.subjects;
}

double hz_fit_loglik(const hz_fit *fit) {
    return fit->estimate.loglik;
}

double hz_fit_penalized_loglik(const hz_fit *fit) {
    return fit->estimate.penalized_loglik;
}

double hz_fit_marginal_loglik(const hz_fit *fit) {
    return fit->estimate.marginal_loglik;
}

double hz_fit_edf(const hz_fit *fit) {
    return fit->estimate.edf;
}

size_t hz_fit_parameter_count(const hz_fit *fit) {
    return fit->layout->parameter_count;
}

const char *hz_fit_parameter_name(const hz_fit *fit, size_t parameter) {
    return parameter < fit->layout->parameter_count ? fit->layout->parameters[parameter].name : NULL;
}

double hz_fit_estimate(const hz_fit *fit, size_t parameter) {
    return parameter < fit->layout->parameter_count ? fit->reported[parameter] : NAN;
}

double hz_fit_standard_error(const hz_fit *fit, size_t parameter) {
    return parameter < fit->layout->parameter_count ? fit->errors[parameter] : NAN;
}

size_t hz_fit_coefficient_count(const hz_fit *fit) {
    return fit->layout->coefficient_count;
}

const char *hz_fit_coefficient_transition(const hz_fit *fit, size_t coefficient) {
    if (coefficient >= fit->layout->coefficient_count) return NULL;
    return fit->model->transitions[fit->layout->coefficients[coefficient].transition].name;
}

const char *hz_fit_coefficient_term(const hz_fit *fit, size_t coefficient) {
    return coefficient < fit->layout->coefficient_count ? fit->layout->coefficients[coefficient].name : NULL;
}

size_t hz_fit_coefficient_parameter(const hz_fit *fit, size_t coefficient) {
    const hz_layout *layout = fit->layout;
    return coefficient < layout->coefficient_count ? layout->coefficients[coefficient].parameter
                                                   : layout->parameter_count;
}

size_t hz_fit_random_effect_count(const hz_fit *fit) {
    return fit->layout->random_effect_count;
}

hz_random_effect_summary hz_fit_random_effect(const hz_fit *fit, size_t effect) {
    if (effect >= fit->layout->random_effect_count)
        return (hz_random_effect_summary){.sd = NAN, .lower = NAN, .upper = NAN};
    const hz_term *term = hz_random_term(fit->layout, effect);
    const hz_random_effect *levels = &fit->layout->random_effects[effect];
    const hz_random_estimate *estimate = &fit->estimate.random_effects[effect];
    return (hz_random_effect_summary){fit->model->transitions[term->transition].name,
                                      term->name,
                                      levels->first_parameter,
                                      levels->level_count,
                                      estimate->sd,
                                      estimate->lower,
                                      estimate->upper};
}

hz_status hz_fit_covariance(hz_context *context, const hz_fit *fit, const size_t *parameters, size_t count,
                            double *rows) {
    if (fit->estimate.covariance.size == 0)
        return HZ_REFUSE(&context->error, "the fit has no covariance matrix, since its information is not positive "
                                          "definite. Fit a model that the data identify.");
    for (size_t i = 0; i < count; i++)
        if (parameters[i] >= fit->layout->parameter_count)
            return HZ_REFUSE(&context->error, "there is no parameter %zu. Give a number below %zu.", parameters[i],
                             fit->layout->parameter_count);
    hz_delta_method delta;
    hz_status status = hz_delta_init(context, fit->layout, &fit->estimate, &delta);
    if (status == HZ_OK) hz_delta_rows(context, &delta, parameters, count, rows);
    hz_delta_clear(&delta);
    return status;
}
