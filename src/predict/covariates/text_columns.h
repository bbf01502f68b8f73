/* Tells which of the columns that an output copies must stay text, since reading them as values would change them. */
#ifndef HZ_PREDICT_COVARIATES_TEXT_COLUMNS_H
#define HZ_PREDICT_COVARIATES_TEXT_COLUMNS_H

#include "model/model.h"
#include "table/table.h"

/* widths[i] becomes the bytes of the longest cell of column kept->items[i], with its terminator, if the column must
 * stay text, and otherwise 0. It takes a pass over the data, since the last row may decide. */
hz_status hz_text_column_widths(hz_context *context, const hz_data *data, const hz_data_spec *spec,
                                const hz_names *kept, size_t *widths);

#endif
