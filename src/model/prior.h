/* The normal prior on log hazard ratios (Gelman, Jakulin, Pittau and Su 2008, for the scaling). With S the transition's
 * `prior: {sd: S}`, each of these is Normal(0, S^2), independently:
 *
 *     a level, or a 0/1 column    its coefficient
 *     any other column            its coefficient times two standard deviations of the column
 *     varying(x)                  the same, at the first and at the last knot
 *     smooth(x)                   the curve's rise over two standard deviations of x, about its mean
 *
 * A curve's penalty restrains its bends, and the prior what that leaves free. */
#ifndef HZ_MODEL_PRIOR_H
#define HZ_MODEL_PRIOR_H

#include "model/layout.h"

/* A sum of weights times working parameters that is standard normal under the prior. The parameters ascend. */
typedef struct hz_prior_contrast {
    size_t parameters[2 * HZ_CUBIC], count;
    double weights[2 * HZ_CUBIC];
} hz_prior_contrast;

bool hz_model_has_prior(const hz_model *model);

/* By parameter: S, or 0 for none. A shared coefficient has the smallest S of its transitions, and a fixed one none.
 * NULL when memory runs out. */
double *hz_prior_sds(const hz_layout *layout);

/* Fills `contrasts`, which has room for one for each parameter with a prior, and returns their number. */
size_t hz_prior_contrasts(const hz_layout *layout, const double *sds, hz_prior_contrast *contrasts);

/* Adds a sentence that states the model's priors, if it has any. */
void hz_describe_prior(const hz_model *model, hz_text *text);

#endif
