/* The quadratic model of the profile log-likelihood in the working set's variables, and its maximum under the elastic
 * net: a proximal quasi-Newton step (Lee, Sun and Saunders 2014).
 *
 * The model's information B starts as each transition's information times its G, which has the correlation of the
 * columns. The last few steps s and falls of the gradient y then correct it by the BFGS update,
 *
 *     B <- B - (B s)(B s)' / s'B s + y y' / y's,
 *
 * which learns what G lacks: how the transitions, and the model's own terms, follow one another. The profile is the
 * same function at every lambda, so the pairs are kept along the path. */
#ifndef HZ_EXPOSURES_SELECT_SOLVER_QUASI_NEWTON_H
#define HZ_EXPOSURES_SELECT_SOLVER_QUASI_NEWTON_H

#include "base/random.h"
#include "exposures/select/solver/working_set.h"

enum { HZ_SECANT_PAIRS = 20 };

/* Vectors are by variable. */
typedef struct hz_secant_pair {
    double *step, *fall;
    double *product; /* G s */
} hz_secant_pair;

/* The penalty of a coefficient b whose column has the scale s is lasso * s |b| + ridge * s^2 b^2 / 2. */
typedef struct hz_elastic_net {
    double lasso, ridge;
} hz_elastic_net;

typedef struct hz_quasi_newton {
    const hz_working_set *set;
    hz_secant_pair pairs[HZ_SECANT_PAIRS]; /* oldest first */
    size_t pair_count, known;              /* variables that the pairs cover */

    /* The step, by variable: where it starts, the gradient there, and where it ends. */
    double *start, *gradient, *target;
    double gain; /* that the model predicts, net of the penalty */

    double information[HZ_MAX_TRANSITIONS];
    double *corrections; /* [variable][2 * HZ_SECANT_PAIRS]: B s / sqrt(s'B s) and y / sqrt(y's) of each pair */
    double *diagonal;    /* of B */
    double *products[HZ_MAX_TRANSITIONS]; /* by row: G times the step */
    double *work;
    size_t *order;
    hz_random random;
} hz_quasi_newton;

/* Clear the model even after a failure. */
bool hz_quasi_newton_init(hz_quasi_newton *model, const hz_working_set *set);
void hz_quasi_newton_clear(hz_quasi_newton *model);
void hz_quasi_newton_forget(hz_quasi_newton *model);

/* Brings the pairs up to date after hz_working_set_update. */
void hz_quasi_newton_extend(hz_quasi_newton *model, bool renewed);

/* Finds the step from the passes' coefficients and gradient, by coordinate descent. */
void hz_quasi_newton_solve(hz_quasi_newton *model, hz_elastic_net penalty);

/* How much the penalty rises over a `fraction` of the step. */
double hz_penalty_rise(const hz_quasi_newton *model, hz_elastic_net penalty, double fraction);

/* Learns from that fraction of the step, at whose end the passes have their gradient. */
void hz_quasi_newton_learn(hz_quasi_newton *model, double fraction);

#endif
