/* The columns of an HDF5 file: a cohort file, or one-dimensional datasets as any program writes them. */
#ifndef HZ_TABLE_SOURCE_HDF5_FILE_H
#define HZ_TABLE_SOURCE_HDF5_FILE_H

#include "table/cohort_format.h"
#include "table/source/source.h"

typedef enum hz_hdf5_cells {
    HZ_HDF5_REALS,
    HZ_HDF5_INTEGERS,
    HZ_HDF5_FIXED_TEXTS,
    HZ_HDF5_VARIABLE_TEXTS
} hz_hdf5_cells;

typedef struct hz_hdf5_column {
    char *path;
    int64_t rows;
    hz_hdf5_cells cells;
    bool is_unsigned;
    hid_t type;    /* to read with; it picks this member of a compound */
    size_t width;  /* of that type */
    hid_t dataset; /* open once it has been read from */
    bool has_checksum;
    uint64_t checksum;
} hz_hdf5_column;

typedef struct hz_hdf5_file {
    hid_t file;
    bool is_cohort;
    hz_hdf5_column *columns; /* by field */
    size_t column_capacity;
    uint64_t *sums; /* by chosen column: the checksum of what this rank last read */
    size_t sum_count;
} hz_hdf5_file;

/* Gives the source, whose state has an open file, its fields and its number of rows. */
hz_status hz_hdf5_list_columns(hz_data_source *source, hz_error *error);

hz_status hz_hdf5_damaged(const hz_data_source *source, hz_error *error);

#endif
