#include "fit/inference/hypotheses/comparison.h"

#include "fit/inference/hypotheses/likelihood_ratio.h"
#include "fit/inference/hypotheses/wald.h"
#include "model/prior.h"
#include "model/random.h"

#include <math.h>

static hz_status test_omitted(hz_context *context, const hz_fit *small, const hz_fit *large, bool *tested,
                              hz_comparison *comparison) {
    comparison->obstacle = "a fit is penalized or has robust errors, and the models differ in more than the presence "
                           "of linear terms; use the tests of terms, or compare lcv";
    if (!hz_mark_omitted(small, large, tested)) return HZ_OK;
    for (size_t i = 0; i < large->layout->parameter_count; i++) tested[i] &= large->estimate.states[i] == HZ_FREE;
    hz_wald wald;
    HZ_TRY(hz_wald_parameters(context, large, tested, &wald));
    if (isnan(wald.statistic))
        comparison->obstacle = "the terms in which the models differ have no standard errors";
    else
        *comparison = (hz_comparison){"Wald test", NULL, wald.statistic, (double)wald.degrees, wald.p};
    return HZ_OK;
}

static bool needs_wald_test(const hz_fit *fit) {
    return hz_is_penalized(fit->layout) || hz_model_has_prior(fit->model) || fit->model->robust;
}

hz_status hz_compare_fits(hz_context *context, const hz_fit *one, const hz_fit *other, hz_comparison *comparison) {
    bool ascending = hz_estimated_parameters(one) <= hz_estimated_parameters(other);
    const hz_fit *small = ascending ? one : other, *large = ascending ? other : one;
    hz_likelihood_ratio ratio = hz_likelihood_ratio_test(small, large);
    *comparison = (hz_comparison){ratio.obstacle ? NULL : "likelihood-ratio test", ratio.obstacle, ratio.statistic,
                                  ratio.degrees, ratio.p};
    if (!(needs_wald_test(small) || needs_wald_test(large)) || hz_comparison_obstacle(small, large)) return HZ_OK;
    comparison->obstacle = "neither model is a special case of the other; compare lcv instead";
    if (!hz_is_nested(small, large)) return HZ_OK;
    bool *tested = HZ_NEW(bool, large->layout->parameter_count);
    hz_status status = hz_agree_allocated(context, tested != NULL);
    if (status == HZ_OK) status = test_omitted(context, small, large, tested, comparison);
    free(tested);
    return status;
}
