#include "fit/inference/hypotheses/likelihood_ratio.h"

#include "fit/inference/hypotheses/chi_square.h"
#include "model/prior.h"
#include "model/random.h"

#include <math.h>

static const char *find_obstacle(const hz_fit *small, const hz_fit *large) {
    const char *obstacle = hz_comparison_obstacle(small, large);
    if (obstacle) return obstacle;
    if (hz_is_penalized(small->layout) || hz_is_penalized(large->layout))
        return "a fit is penalized; compare lcv instead";
    if (hz_model_has_prior(small->model) || hz_model_has_prior(large->model))
        return "a fit has a prior; use its Wald tests";
    if (small->model->robust || large->model->robust) return "a fit has robust errors; use its Wald tests";
    if (!hz_is_nested(small, large)) return "neither model is a special case of the other; compare lcv instead";
    if (large->estimate.loglik < small->estimate.loglik - 1e-4) return "the larger model is not at its maximum";
    return NULL;
}

hz_likelihood_ratio hz_likelihood_ratio_test(const hz_fit *small, const hz_fit *large) {
    const char *obstacle = find_obstacle(small, large);
    if (obstacle) return (hz_likelihood_ratio){obstacle, NAN, NAN, NAN};
    size_t degrees = hz_estimated_parameters(large) - hz_estimated_parameters(small);
    double statistic = fmax(0, 2 * (large->estimate.loglik - small->estimate.loglik));
    double p = hz_chi_square_tail(statistic, degrees);
    /* A variance of 0 is on the boundary, so half the time it costs no degree of freedom (Self and Liang 1987). */
    if (hz_omits_frailty(small, large)) p = (p + (degrees > 1 ? hz_chi_square_tail(statistic, degrees - 1) : 0)) / 2;
    return (hz_likelihood_ratio){NULL, statistic, (double)degrees, p};
}
