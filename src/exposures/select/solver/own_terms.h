/* The model's own parameters, profiled out: at given offsets the ordinary optimizer maximizes over them, with their
 * bounds, penalties and priors. Kappas stay as the model without candidates chose them. By the envelope theorem, the
 * gradient of that profile in the candidates' coefficients is the log-likelihood's. All this runs on a group's root,
 * within hz_select_lead. */
#ifndef HZ_EXPOSURES_SELECT_SOLVER_OWN_TERMS_H
#define HZ_EXPOSURES_SELECT_SOLVER_OWN_TERMS_H

#include "exposures/select/solver/passes.h"
#include "fit/optimizer/fitter.h"

typedef struct hz_own_terms {
    hz_select_passes *passes;
    hz_fitter fitter;
    double *null_iterate; /* fit/checkpoint/iterate.h: of the whole cohort, without candidates */
    double *accepted;     /* likewise, at the present coefficients */
    bool *sparse;         /* by parameter: a bounded one that rests on a few events */
    double tolerance;

    /* From hz_own_terms_profile. */
    double value;   /* the penalized log-likelihood; -INFINITY at a bad point */
    bool converged; /* it is a maximum */
    /* If a curve's trend has only now been given a prior, the most that this takes from the value that was accepted. */
    double prior_cost;
} hz_own_terms;

/* Fits the model without candidates, and refuses one that has no estimate. Clear the terms even after a failure. */
hz_status hz_own_terms_init(hz_own_terms *own, hz_select_passes *passes);
void hz_own_terms_clear(hz_own_terms *own);

/* Returns to that fit, to start a path on the whole cohort or on the rest of a fold. */
void hz_own_terms_restart(hz_own_terms *own, bool in_fold);

/* Maximizes at the passes' coefficients, to within about `tolerance` in mean case weights, and evaluates the passes. */
hz_status hz_own_terms_profile(hz_own_terms *own, double tolerance);

/* Keeps the last maximum as the start of the next, or returns to the one that was kept. */
void hz_own_terms_accept(hz_own_terms *own);
void hz_own_terms_reject(hz_own_terms *own);

#endif
