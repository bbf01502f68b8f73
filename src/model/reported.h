/* Between working parameters and the ones that users give and read (model/layout.h). */
#ifndef HZ_MODEL_REPORTED_H
#define HZ_MODEL_REPORTED_H

#include "model/layout.h"

/* A transition's linear predictor at the reference covariates, without its log ratio, is direction'working. Fills
 * `direction`, of parameter_count entries. It is zero under `reference: mean` without wide factors. */
void hz_reference_direction(const hz_layout *layout, size_t transition, double *direction);

void hz_to_reported(const hz_layout *layout, const double *working, double *reported);

/* Row `parameter` of d reported / d working, of parameter_count entries. */
hz_status hz_reported_gradient(const hz_layout *layout, const double *working, size_t parameter, double *row,
                               hz_error *error);
/* For a coefficient whose reported value is a constant times its working value, that constant. NaN for the others,
 * and for the parameters of baselines. */
double hz_reported_unit(const hz_layout *layout, size_t parameter);

/* Overwrites the entries of `working` for which the model file gives `initial` or `fixed` values. */
hz_status hz_apply_initial(const hz_layout *layout, double *working, hz_error *error);

/* The size x size matrix R of a penalty: it is kappa p'Rp in its working parameters p. For a `spline` baseline that is
 * at the centre, and the penalty at the reference is exp(2 direction'working) times as large. */
hz_status hz_penalty_matrix(const hz_layout *layout, size_t penalty, double *matrix, hz_error *error);

#endif
