/* What the readers of statistical packages (SAS, Stata, SPSS) share: ReadStat's callbacks, turned into fields and
 * batches. */
#ifndef HZ_TABLE_SOURCE_PACKAGE_PACKAGE_H
#define HZ_TABLE_SOURCE_PACKAGE_PACKAGE_H

#include "table/source/package/date_formats.h"
#include "table/source/source.h"

#include <readstat.h>

typedef struct hz_package {
    const char *name;
    readstat_error_t (*parse)(readstat_parser_t *parser, const char *path, void *state);
    hz_time_unit (*time_unit)(const char *display_format);
} hz_package;

typedef struct hz_package_variable {
    hz_time_unit unit;
    size_t label_set; /* HZ_NONE if it has none */
    bool wanted;
    /* In the row that is being read. */
    double number;
    hz_slice text;
} hz_package_variable;

/* The state of such a source. */
typedef struct hz_package_file {
    const hz_package *package;
    int64_t stated_rows; /* -1 if the file does not say */
    size_t row_bytes;
    hz_package_variable *variables; /* by field */
    size_t variable_capacity;
    hz_dictionary set_names;
    hz_value_labels *label_sets;
    size_t set_capacity;
    int64_t rows_read; /* by this rank, in the last scan */
} hz_package_file;

/* The operations of an hz_reader. */
hz_status hz_package_open(hz_data_source *source, const hz_package *package, hz_error *error);
hz_status hz_package_scan(hz_data_source *source, const hz_row_scan *scan, hz_error *error);
hz_status hz_package_verify(hz_context *context, hz_data_source *source, bool *again);
void hz_package_close(hz_data_source *source);

#endif
