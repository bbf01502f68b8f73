/* Fitting a model, and reading the result. */
#ifndef HAZFIT_FIT_H
#define HAZFIT_FIT_H

#include <hazfit/data.h>
#include <hazfit/model.h>
#include <stdbool.h>
#include <stdint.h>

HZ_BEGIN_DECLARATIONS

/* It keeps its own copy of the model and nothing of the data, and belongs to the ranks that made or loaded it. */
typedef struct hz_fit hz_fit;

/* Takes the options of `hazfit fit`. With HZ_OK or HZ_NOT_CONVERGED there is a fit; otherwise `*fit` is NULL.
 * The option "output" is a file to save it to, which is claimed and checked before the work starts. A "checkpoint" is
 * removed once that file is written. */
HZ_API hz_status hz_fit_run(hz_context *context, const hz_model *model, const hz_data *data, const hz_options *options,
                            hz_fit **fit);
/* The same for `hazfit sweep`: the fit is that of the best point of the grid. */
HZ_API hz_status hz_fit_sweep(hz_context *context, const hz_model *model, const hz_data *data,
                              const hz_options *options, hz_fit **fit);

/* The file appears whole or not at all, and never replaces the fit's data or model file. */
HZ_API hz_status hz_fit_save(hz_context *context, const hz_fit *fit, const char *path);
HZ_API hz_status hz_fit_load(hz_context *context, const char *path, hz_fit **fit);
HZ_API void hz_fit_free(hz_fit *fit);

/* The figures of `hazfit summary --json`, the same on every rank. What is undefined is NaN. */
HZ_API bool hz_fit_converged(const hz_fit *fit);
HZ_API int64_t hz_fit_subjects(const hz_fit *fit);
HZ_API double hz_fit_loglik(const hz_fit *fit);
HZ_API double hz_fit_penalized_loglik(const hz_fit *fit);
HZ_API double hz_fit_edf(const hz_fit *fit);
HZ_API double hz_fit_marginal_loglik(const hz_fit *fit);

/* Parameters are numbered from 0: those of the baselines and of the covariates, in the user's units. Past the last, a
 * name is NULL and a number NaN. Names last as long as the fit. */
HZ_API size_t hz_fit_parameter_count(const hz_fit *fit);
HZ_API const char *hz_fit_parameter_name(const hz_fit *fit, size_t parameter);
HZ_API double hz_fit_estimate(const hz_fit *fit, size_t parameter);
HZ_API double hz_fit_standard_error(const hz_fit *fit, size_t parameter);

/* Coefficients (log hazard ratios) are numbered from 0 in the model file's order. Each is a parameter, and shared ones
 * are the same parameter. Past the last, a name is NULL and the parameter is hz_fit_parameter_count. */
HZ_API size_t hz_fit_coefficient_count(const hz_fit *fit);
HZ_API const char *hz_fit_coefficient_transition(const hz_fit *fit, size_t coefficient);
HZ_API const char *hz_fit_coefficient_term(const hz_fit *fit, size_t coefficient);
HZ_API size_t hz_fit_coefficient_parameter(const hz_fit *fit, size_t coefficient);

/* A random effect; shared terms have one. Its levels' shrunken effects are `levels` parameters from `first_parameter`
 * on. `lower` and `upper` are the 95% interval of the standard deviation `sd`. */
typedef struct hz_random_effect_summary {
    const char *transition, *term;
    size_t first_parameter, levels;
    double sd, lower, upper;
} hz_random_effect_summary;

/* They are numbered from 0. Past the last, the names are NULL, there are no levels, and the numbers are NaN. */
HZ_API size_t hz_fit_random_effect_count(const hz_fit *fit);
HZ_API hz_random_effect_summary hz_fit_random_effect(const hz_fit *fit, size_t effect);

/* Fills `rows`, on every rank, with the covariances of `count` parameters with all: [count][hz_fit_parameter_count]. */
HZ_API hz_status hz_fit_covariance(hz_context *context, const hz_fit *fit, const size_t *parameters, size_t count,
                                   double *rows);

HZ_END_DECLARATIONS
#endif
