/* A selection in HDF5: data-schema/selection.yaml. */
#ifndef HZ_STORE_SELECTION_FILE_H
#define HZ_STORE_SELECTION_FILE_H

#include "base/files/output.h"
#include "exposures/select/selection.h"

/* On the rank that has claimed `output`. */
hz_status hz_selection_write(const hz_selection *selection, const hz_output *output, hz_error *error);

#endif
