/* The inside of hz_data. */
#ifndef HZ_TABLE_DATA_H
#define HZ_TABLE_DATA_H

#include "table/table.h"

/* What the user says of the files. Anything left zero is detected. */
typedef struct hz_read_options {
    char *encoding;
    char separator; /* a space stands for runs of spaces and tabs */
    char decimal;
    char *sheet; /* of an Excel workbook */
} hz_read_options;

/* One of the two is set. */
typedef struct hz_memory_column {
    const double *numbers;
    const char *const *texts;
} hz_memory_column;

struct hz_data {
    hz_names paths;      /* none for columns in memory; a folder is replaced by its part files */
    hz_names partitions; /* by path: its folders below the one that was named, such as "sex=F/year=2020/", or "" */
    hz_read_options options;
    size_t rows; /* in this rank's memory */
    hz_names names;
    hz_memory_column *columns;
    size_t column_capacity;
};

/* "comma", "spaces" and so on. */
const char *hz_separator_name(char separator);

#endif
