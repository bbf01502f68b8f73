/* Where subjects come from: files, or columns in memory. */
#ifndef HAZFIT_DATA_H
#define HAZFIT_DATA_H

#include <hazfit/context.h>
#include <hazfit/options.h>
#include <stddef.h>

HZ_BEGIN_DECLARATIONS

typedef struct hz_data hz_data;

/* One or more files with the same columns, as one cohort. Formats are recognized by content. Rows are read later, and
 * only the columns that a model uses. */
HZ_API hz_status hz_data_open(hz_context *context, const char *const *paths, size_t count, const hz_options *options,
                              hz_data **data);

/* Columns in memory. Each rank gives its own `rows` rows; the cohort is the ranks' rows in rank order. The arrays are
 * not copied, and must outlive the data. NaN and NULL are missing values. */
HZ_API hz_status hz_data_create(hz_context *context, size_t rows, hz_data **data);
HZ_API hz_status hz_data_add_numbers(hz_context *context, hz_data *data, const char *name, const double *values);
HZ_API hz_status hz_data_add_text(hz_context *context, hz_data *data, const char *name, const char *const *values);

HZ_API void hz_data_free(hz_data *data);

/* Writes every column to an HDF5 cohort file, in bounded memory. */
HZ_API hz_status hz_import(hz_context *context, const hz_data *data, const char *path, const hz_options *options);

HZ_END_DECLARATIONS
#endif
