/* The prior of model/prior.h as the optimizer sees it. With c its contrasts and phi the dispersion, the log-likelihood
 * gains -phi sum of (c'p)^2 / 2, and the information Q = phi sum of c c'. Like the prior on a trend, it counts as part
 * of the data while parameters and kappas are sought, and is taken out of the log-likelihood and edf that are reported.
 */
#ifndef HZ_FIT_OPTIMIZER_PRIORS_COEFFICIENT_PRIOR_H
#define HZ_FIT_OPTIMIZER_PRIORS_COEFFICIENT_PRIOR_H

#include "linalg/matrix.h"
#include "model/prior.h"

typedef struct hz_coefficient_prior {
    size_t size; /* parameters */
    double *sds; /* by parameter; 0 for none */
    double dispersion;
    hz_prior_contrast *contrasts;
    hz_entry *entries; /* scratch for Q */
    size_t count;
} hz_coefficient_prior;

/* Clear the prior even after a failure. */
bool hz_coefficient_prior_init(hz_coefficient_prior *prior, const hz_layout *layout, double dispersion);
void hz_coefficient_prior_clear(hz_coefficient_prior *prior);

/* phi times the log density, up to a constant; and that constant, without phi. */
double hz_coefficient_prior_value(const hz_coefficient_prior *prior, const double *parameters);
double hz_coefficient_prior_constant(const hz_coefficient_prior *prior);

void hz_coefficient_prior_add_gradient(const hz_coefficient_prior *prior, const double *parameters, double *gradient);
/* matrix += factor * Q */
void hz_coefficient_prior_add_information(const hz_coefficient_prior *prior, double factor, hz_matrix *matrix);

/* trace(H^-1 Q): the degrees of freedom that the prior takes. `factor` is that of H, and is overwritten. `work` holds a
 * vector of parameters. */
double hz_coefficient_prior_degrees(const hz_coefficient_prior *prior, hz_matrix *factor, double *work);

#endif
