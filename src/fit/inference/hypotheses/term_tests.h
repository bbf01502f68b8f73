/* Which Wald tests a fit has: of each coefficient, of each factor and curve as a whole, and of the Markov assumption.
 */
#ifndef HZ_FIT_INFERENCE_HYPOTHESES_TERM_TESTS_H
#define HZ_FIT_INFERENCE_HYPOTHESES_TERM_TESTS_H

#include "fit/inference/hypotheses/wald.h"

/* z = estimate / error on the reported scale, and its two-sided p-value. All are NaN unless the parameter is free. */
typedef struct hz_z_test {
    double error, z, p;
} hz_z_test;

hz_z_test hz_test_parameter(const hz_fit *fit, size_t parameter);

/* Whether a coefficient is gamma, the log hazard ratio of the time since onset. */
bool hz_is_duration(const hz_coefficient *coefficient);

typedef enum hz_hypothesis { HZ_NO_EFFECT, HZ_CONSTANT_EFFECT, HZ_MARKOV } hz_hypothesis;

typedef struct hz_term_test {
    const char *transition, *term;
    hz_hypothesis hypothesis;
    bool approximate;
    bool order_selected; /* its degrees of freedom were chosen from the data, and p allows for that */
    hz_wald wald;
} hz_term_test;

/* `curves` come from hz_effect_curves. `*tests` is a new array, to be freed in any case. */
hz_status hz_term_tests(hz_context *context, const hz_fit *fit, const hz_effect_curve *curves, size_t curve_count,
                        hz_term_test **tests, size_t *count);

#endif
