#include "exposures/select/solver/own_terms.h"

#include "fit/checkpoint/iterate.h"
#include "fit/diagnosis.h"
#include "fit/optimizer/priors/trend_prior.h"
#include "fit/optimizer/warm_start.h"

#include <math.h>
#include <string.h>

enum { NULL_STEPS = 200, PROFILE_STEPS = 25 };
/* In mean case weights: the largest gain of a last step that is not checked by another pass; and the information in the
 * logarithm of a spline's coefficient that about five events give. */
static const double LOOSEST = 0.05, FEW_EVENTS = 2;

static hz_status refuse_null_fit(hz_fitter *fitter, hz_termination termination) {
    char *trouble = hz_explain_termination(fitter, termination);
    if (!trouble) return HZ_NO_MEMORY(&fitter->context->error);
    hz_error_set(&fitter->context->error, "%s: the model must have an estimate without the candidates, but %s",
                 fitter->problem.layout->model->path, trouble);
    free(trouble);
    return HZ_BAD_INPUT;
}

static hz_status fit_without_candidates(void *state) {
    hz_own_terms *own = state;
    hz_fitter *fitter = &own->fitter;
    const hz_group *group = own->passes->group;
    hz_termination termination;
    HZ_TRY(hz_fitter_init(fitter, group->context, group->evaluator, group->cohort));
    hz_stopping_rule rule = {hz_final_tolerance(&fitter->problem), NULL_STEPS, true, NULL};
    HZ_TRY(hz_maximize(fitter, NULL, rule, &termination));
    if (termination != HZ_AT_MAXIMUM || !hz_is_identified(fitter)) return refuse_null_fit(fitter, termination);
    memcpy(fitter->wanted, fitter->kappas, fitter->penalties.count * sizeof *fitter->wanted);
    hz_iterate_get(fitter, own->null_iterate);
    for (size_t j = 0; j < fitter->problem.size; j++) {
        double value = fitter->here.parameters[j];
        own->sparse[j] = fitter->problem.bounded[j] && value > 0 &&
                         value * value * fitter->here.diagonal[j] < FEW_EVENTS * fitter->problem.unit;
    }
    return HZ_OK;
}

hz_status hz_own_terms_init(hz_own_terms *own, hz_select_passes *passes) {
    const hz_layout *layout = passes->group->cohort->layout;
    *own = (hz_own_terms){.passes = passes,
                          .null_iterate = HZ_NEW(double, hz_iterate_size(layout)),
                          .accepted = HZ_NEW(double, hz_iterate_size(layout)),
                          .sparse = HZ_NEW(bool, layout->parameter_count)};
    if (!own->null_iterate || !own->accepted || !own->sparse) return HZ_NO_MEMORY(&passes->group->context->error);
    HZ_TRY(hz_select_hold_out(passes, HZ_NONE));
    return hz_select_lead_evaluator(passes, fit_without_candidates, own);
}

static hz_status clear_fitter(void *fitter) {
    hz_fitter_clear(fitter);
    return HZ_OK;
}

void hz_own_terms_clear(hz_own_terms *own) {
    if (own->fitter.evaluator) (void)hz_select_lead_evaluator(own->passes, clear_fitter, &own->fitter);
    free(own->null_iterate);
    free(own->accepted);
    free(own->sparse);
    *own = (hz_own_terms){0};
}

/* Without the few events under it, a `spline`'s coefficient would go to its bound of zero, where those events are
 * impossible at every lambda. So in a fold it keeps the value that it has in the whole cohort. */
void hz_own_terms_restart(hz_own_terms *own, bool in_fold) {
    hz_iterate_set(&own->fitter, own->null_iterate);
    for (size_t j = 0; in_fold && j < own->fitter.problem.size; j++)
        if (own->sparse[j]) own->fitter.states[j] = HZ_FIXED;
    hz_own_terms_accept(own);
}

static size_t count_trend_priors(const hz_fitter *fitter) {
    size_t count = 0;
    for (size_t k = 0; k < fitter->penalties.count; k++) count += fitter->penalties.items[k].trend_prior;
    return count;
}

/* Newton's method converges quadratically, so the last step may gain the square root of the tolerance. */
static hz_status maximize(void *state) {
    hz_own_terms *own = state;
    hz_fitter *fitter = &own->fitter;
    double *parameters = own->passes->parameters;
    size_t bytes = fitter->problem.size * sizeof *parameters, priors = count_trend_priors(fitter);
    hz_stopping_rule rule = {fmin(sqrt(own->tolerance), LOOSEST), PROFILE_STEPS, true, NULL};
    hz_termination termination;
    fitter->progress = hz_fresh_progress(1, 0);
    HZ_TRY(hz_fitter_refresh(fitter));
    HZ_TRY(hz_newton_run(fitter, &rule, &termination));
    own->converged = termination == HZ_AT_MAXIMUM;
    own->prior_cost = count_trend_priors(fitter) > priors ? -hz_trend_prior(&fitter->penalties, own->accepted) : 0;
    if (own->converged) {
        hz_step_target(fitter, parameters);
        memcpy(fitter->here.parameters, parameters, bytes);
    }
    memcpy(parameters, fitter->here.parameters, bytes);
    own->value = termination == HZ_NOT_FINITE
                     ? -INFINITY
                     : hz_fitter_log_prior(fitter, parameters) - hz_fitter_penalty(fitter, parameters);
    return HZ_OK;
}

hz_status hz_own_terms_profile(hz_own_terms *own, double tolerance) {
    own->tolerance = tolerance;
    hz_select_set_offsets(own->passes);
    HZ_TRY(hz_select_lead_evaluator(own->passes, maximize, own));
    if (!isfinite(own->value)) return HZ_OK;
    HZ_TRY(hz_select_evaluate(own->passes));
    own->value += own->passes->loglik;
    return HZ_OK;
}

void hz_own_terms_accept(hz_own_terms *own) {
    hz_iterate_get(&own->fitter, own->accepted);
}

void hz_own_terms_reject(hz_own_terms *own) {
    hz_iterate_set(&own->fitter, own->accepted);
}
