/* A model file with more covariates. */
#ifndef HZ_MODEL_ADDED_COVARIATES_H
#define HZ_MODEL_ADDED_COVARIATES_H

#include "model/model.h"

/* Appends the model's file, with the columns added[k] after the covariates of transition k. Comments are lost, and
 * aliases written out. */
hz_status hz_write_with_covariates(const hz_model *model, const hz_names *added, hz_text *text, hz_error *error);

#endif
