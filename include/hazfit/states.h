/* Each subject's true states, from a fit and its own data. */
#ifndef HAZFIT_STATES_H
#define HAZFIT_STATES_H

#include <hazfit/fit.h>

HZ_BEGIN_DECLARATIONS

/* Writes `id`, `time`, `p_STATE` for each state and `path`: the probabilities given the subject's whole record, and the
 * state on the likeliest path. There is a row for each visit; in the other layouts, for entry and just before exit. The
 * file is HDF5 if `path` ends in .h5, otherwise CSV. Data that are not the fit's own are refused. Takes the option
 * "isa". */
HZ_API hz_status hz_write_states(hz_context *context, const hz_fit *fit, const hz_data *data, const hz_options *options,
                                 const char *path);

HZ_END_DECLARATIONS
#endif
