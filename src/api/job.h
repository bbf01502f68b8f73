/* What the long jobs share: files that are claimed before the work starts, and the warnings that a result keeps. */
#ifndef HZ_API_JOB_H
#define HZ_API_JOB_H

#include "base/files/output.h"
#include "model/model.h"

/* Adds the files that no output may replace. False when memory runs out. */
bool hz_list_inputs(const hz_names *files, const hz_model *model, hz_names *inputs);
hz_status hz_claim_output(hz_output *output, const char *path, const hz_names *inputs, hz_error *error);

/* Whether two paths, whose files need not exist, have one name in one folder. */
bool hz_same_place(const char *path, const char *other);

/* Gives every rank the warnings that the root has collected. */
hz_status hz_keep_warnings(hz_context *context, hz_names *kept);

#endif
