/* One curve's part of the quadratic model, in the basis that makes both its information and its penalty diagonal
 * (the Demmler-Reinsch basis). There, everything that depends on the curve's kappa has a closed form.
 *
 * Let x be the curve's free coefficients at the end of the Newton step, S the Hessian of its penalty, and P its
 * information with every other parameter profiled out, made positive semidefinite. The basis vectors t_i satisfy
 *
 *     t_i'P t_j = d_i [i = j],   t_i'S t_j = s_i [i = j],   d_i + s_i = 1,
 *
 * and x has the coordinates x_i = t_i'S x / s_i. If kappa is multiplied by r, then on the quadratic model
 *
 *     the estimate of coordinate i is   x_i / (d_i + r s_i),
 *     its posterior variance is         phi / (d_i + r s_i),
 *     the curve's edf is                the sum of d_i / (d_i + r s_i),
 *
 * with phi the dispersion (fit/optimizer/fitter.h). Directions that the penalty leaves free have d = 1, and do not
 * depend on r. */
#ifndef HZ_FIT_SMOOTHING_SPECTRUM_H
#define HZ_FIT_SMOOTHING_SPECTRUM_H

#include "fit/optimizer/fitter.h"

typedef struct hz_spectrum {
    hz_fitter *fitter;
    size_t size, rank;   /* the curve's free coefficients, and the penalized directions among them */
    size_t *indices;     /* [size]: the parameter of each free coefficient */
    double dispersion;   /* phi */
    double *information; /* [rank]: d */
    double *penalty;     /* [rank]: s */
    double *coordinates; /* [rank]: x_i */
    double *basis;       /* [size][size]: t, by ascending d; the unpenalized directions come last */
    double *profiled;    /* [size][size]: P */
    double *observed;    /* [size][size]: P before it was made positive semidefinite */
    double
        *responses; /* [reduced parameter][size] (linalg/reduced.h): how its estimate follows each free coefficient */
    double *columns, *work;
} hz_spectrum;

/* Makes room for any of the fitter's curves. Clear the spectrum even after a failure. */
bool hz_spectrum_init(hz_spectrum *spectrum, hz_fitter *fitter);
void hz_spectrum_clear(hz_spectrum *spectrum);

/* From the fitter's undamped step and its factor. False if the curve has no free, penalized direction. */
bool hz_spectrum_set(hz_spectrum *spectrum, size_t penalty);

/* The change of all working parameters that goes with a change of the free coefficients. */
void hz_spectrum_response(const hz_spectrum *spectrum, const double *curve, double *change);

/* What the Laplace marginal log-likelihood gains when kappa is multiplied by r = exp(log_ratio):
 *
 *     -1/2 sum of [ s_i x_i^2 (r - 1) / (phi (d_i + r s_i)) + log(d_i / r + s_i) ]. */
double hz_spectrum_gain(const hz_spectrum *spectrum, double log_ratio);

/* The log ratio at which the penalty halves the best determined direction: above it the curve is nearly straight. */
double hz_spectrum_straightening(const hz_spectrum *spectrum);

#endif
