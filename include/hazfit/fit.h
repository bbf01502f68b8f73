/* Fitting a model, and reading the result. */
#ifndef HAZFIT_FIT_H
#define HAZFIT_FIT_H

#include <hazfit/data.h>
#include <hazfit/model.h>

HZ_BEGIN_DECLARATIONS

typedef struct hz_fit hz_fit;

/* With HZ_OK or HZ_NOT_CONVERGED there is a fit; otherwise `*fit` is NULL. */
HZ_API hz_status hz_fit_run(hz_context *context, const hz_model *model, const hz_data *data, const hz_options *options,
                            hz_fit **fit);
HZ_API hz_status hz_fit_save(hz_context *context, const hz_fit *fit, const char *path);
HZ_API hz_status hz_fit_load(hz_context *context, const char *path, hz_fit **fit);
HZ_API void hz_fit_free(hz_fit *fit);

HZ_END_DECLARATIONS
#endif
