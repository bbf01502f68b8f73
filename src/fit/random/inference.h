/* What is reported of random effects, and their part in a robust variance. */
#ifndef HZ_FIT_RANDOM_INFERENCE_H
#define HZ_FIT_RANDOM_INFERENCE_H

#include "fit/optimizer/fitter.h"

/* The degrees of freedom that the shrinkage takes, from the fitter's factor. `degrees`, by effect, may be NULL; it gets
 * what each is left with. The trial expansion is overwritten. */
hz_status hz_random_shrinkage(hz_fitter *fitter, double *taken, double *degrees);

/* Fills the estimate's `random_effects`, whose parameters must be set. The fitter's step must be undamped if its factor
 * is `definite`, and is left as it was.
 *
 * The 95% interval holds the standard deviations at which the marginal log-likelihood is within 1.92 of its maximum.
 * That is taken on the quadratic model, with variance.h's c and the other variances and kappas held. */
hz_status hz_random_describe(hz_fitter *fitter, bool definite, hz_estimate *estimate);

/* A sandwich sees only variation between clusters, and a level's effect varies between levels. Let h be the level's
 * concentration (fit/evaluator/levels/level_clusters.h): 1 within one cluster, and near 0 over many. Scores are centred
 * in each level, which leaves the share 1 - h of the data's variance. So the meat gains (1 - h) of the prior's
 * precision, and the level's variance h of the model-based one given all other parameters. Under a correct model the
 * result then has the expectation H^-1. The first of these fills the meat. */
hz_status hz_random_meat(hz_fitter *fitter, hz_matrix *meat);
void hz_random_complete_sandwich(hz_fitter *fitter, hz_matrix *sandwich);

#endif
