/* Tells a file's format from its first bytes. */
#ifndef HZ_TABLE_SOURCE_FORMAT_H
#define HZ_TABLE_SOURCE_FORMAT_H

#include "table/source/source.h"

typedef enum hz_format_kind {
    HZ_FORMAT_TEXT,
    HZ_FORMAT_HDF5,
    HZ_FORMAT_SAS,
    HZ_FORMAT_SAS_TRANSPORT,
    HZ_FORMAT_STATA,
    HZ_FORMAT_SPSS
} hz_format_kind;

/* Refuses, by name, the common formats that are not read. */
hz_status hz_recognize(const hz_data_source *source, hz_format_kind *format, hz_error *error);

#endif
