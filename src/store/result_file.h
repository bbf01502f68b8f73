/* Result files. Reading one is hz_fit_load. */
#ifndef HZ_STORE_RESULT_FILE_H
#define HZ_STORE_RESULT_FILE_H

#include "base/files/output.h"
#include "fit/result.h"

/* Writes and commits the file. `output` is open on the root. `seconds` receives the time that the file records
 * for its own writing. */
hz_status hz_result_write(hz_context *context, const hz_fit *fit, const hz_output *output, double *seconds);

#endif
