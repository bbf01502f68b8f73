/* Each subject's score residuals, from a fit and its own data. */
#ifndef HAZFIT_RESIDUALS_H
#define HAZFIT_RESIDUALS_H

#include <hazfit/fit.h>

HZ_BEGIN_DECLARATIONS

/* Writes a row for each subject of the fit, in the order of `data`: `id` and, for each transition, the derivative of
 * the subject's log-likelihood in its linear predictor. The file is HDF5 if `path` ends in .h5, otherwise CSV. Data
 * that are not the fit's own are refused. Takes the options "engine" and "isa". */
HZ_API hz_status hz_write_residuals(hz_context *context, const hz_fit *fit, const hz_data *data,
                                    const hz_options *options, const char *path);

HZ_END_DECLARATIONS
#endif
