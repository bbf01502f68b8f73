/* A model file, read and checked. */
#ifndef HAZFIT_MODEL_H
#define HAZFIT_MODEL_H

#include <hazfit/context.h>

HZ_BEGIN_DECLARATIONS

typedef struct hz_model hz_model;

/* Rank 0 reads the file. */
HZ_API hz_status hz_model_load(hz_context *context, const char *path, hz_model **model);
/* From the text of a model file, the same on every rank. */
HZ_API hz_status hz_model_from_text(hz_context *context, const char *text, hz_model **model);
HZ_API void hz_model_free(hz_model *model);

HZ_END_DECLARATIONS
#endif
