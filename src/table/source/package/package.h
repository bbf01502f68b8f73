/* What the readers of statistical packages (SAS, Stata, SPSS) share: ReadStat's callbacks, turned into fields and
 * batches. */
#ifndef HZ_TABLE_SOURCE_PACKAGE_PACKAGE_H
#define HZ_TABLE_SOURCE_PACKAGE_PACKAGE_H

#include "table/source/package/date_formats.h"
#include "table/source/package/view.h"
#include "table/source/source.h"

typedef struct hz_package {
    const char *name;
    readstat_error_t (*parse)(readstat_parser_t *parser, const char *path, void *state);
    hz_time_unit (*time_unit)(const char *display_format);
    /* The text of a variable that `is_reference`, from the eight bytes that ReadStat took for a number. */
    hz_status (*resolve)(hz_data_source *source, uint64_t reference, hz_raw_batch *batch, hz_slice *text,
                         hz_error *error);
} hz_package;

typedef struct hz_package_variable {
    hz_time_unit unit;
    size_t label_set; /* HZ_NONE if it has none */
    bool is_reference, wanted;
    /* In the row that is being read. */
    double number;
    hz_slice text;
} hz_package_variable;

/* The state of such a source, or the first member of it. */
typedef struct hz_package_file {
    const hz_package *package;
    hz_file_view view;
    int64_t stated_rows; /* -1 if the file does not say */
    size_t row_bytes;
    hz_package_variable *variables; /* by field */
    size_t variable_capacity;
    hz_dictionary set_names;
    hz_value_labels *label_sets;
    size_t set_capacity;
    int64_t rows_read; /* by this rank, in the last scan */
} hz_package_file;

/* Adds to the batch the `count` rows of the view from number `first` on, or all of them if `count` is 0, and delivers
 * it when it is full. */
hz_status hz_package_read_rows(hz_data_source *source, const hz_row_scan *scan, int64_t first, int64_t count,
                               hz_error *error);

hz_status hz_package_damaged(const hz_data_source *source, const char *cause, hz_error *error);

/* The operations of an hz_reader. Opening makes the state, unless the source has one. */
hz_status hz_package_open(hz_data_source *source, const hz_package *package, hz_error *error);
hz_status hz_package_scan(hz_data_source *source, const hz_row_scan *scan, hz_error *error);
hz_status hz_package_verify(hz_context *context, hz_data_source *source, bool *again);
void hz_package_close(hz_data_source *source);

#endif
