/* The columns of an HDF5 file: a cohort file, or one-dimensional datasets as any program writes them. */
#ifndef HZ_TABLE_SOURCE_HDF5_FILE_H
#define HZ_TABLE_SOURCE_HDF5_FILE_H

#include "table/cohort_format.h"
#include "table/source/source.h"

typedef enum hz_hdf5_cells {
    HZ_HDF5_REALS,
    HZ_HDF5_INTEGERS, /* of 64 bits */
    HZ_HDF5_BITS,     /* a byte, as PyTables stores a boolean */
    HZ_HDF5_RAGGED_TEXTS,
    HZ_HDF5_FIXED_TEXTS,
    HZ_HDF5_VARIABLE_TEXTS
} hz_hdf5_cells;

typedef struct hz_hdf5_column {
    char *path;
    int64_t rows;
    hz_hdf5_cells cells;
    bool is_unsigned;
    hid_t type;   /* to read with; it picks this member of a compound */
    size_t width; /* of that type */
    size_t element,
        elements;       /* in a member that is an array: this column's item, and their number; otherwise 0 and 1 */
    double missing;     /* the number that stands for a missing value, or NaN */
    double units_a_day; /* of a time stamp or a duration; otherwise 0 */
    bool is_categorical;
    hz_names categories; /* by the number in a cell */
    char *texts_path;    /* of a ragged column's bytes */
    hid_t texts;
    hid_t dataset; /* open once it has been read from */
    bool has_checksum;
    uint64_t checksum;
} hz_hdf5_column;

typedef struct hz_hdf5_file {
    hid_t file; /* open only during a scan, if there are many files */
    bool is_cohort;
    hz_hdf5_column *columns; /* by field */
    size_t column_capacity;
    uint64_t *sums; /* by chosen column: the checksum of what this rank last read */
    size_t sum_count;
} hz_hdf5_file;

/* Gives the source, whose state has an open file, its fields and its number of rows. */
hz_status hz_hdf5_list_columns(hz_data_source *source, hz_error *error);

/* Appends a column. `member` is NULL unless it is part of a compound; it is then an array of `elements` items of type
 * `stored`, or no array if that is 0. */
hz_status hz_hdf5_add_column(hz_data_source *source, hid_t dataset, const char *path, hid_t stored, const char *member,
                             size_t elements, hz_error *error);

/* Reads the batch's rows of an open column, from row `first` on, and adds to `*checksum` if the column has one. False
 * if they are damaged, or the batch has failed. */
bool hz_hdf5_read_cells(const hz_hdf5_column *column, int64_t first, hz_raw_batch *batch, hz_raw_column *into,
                        uint64_t *checksum);

/* The columns of the table that pandas wrote to the group `path`. */
hz_status hz_hdf5_add_pandas_table(hz_data_source *source, hid_t group, const char *path, hz_error *error);

hz_status hz_hdf5_damaged(const hz_data_source *source, hz_error *error);

#endif
