/* Finds the separator, the header and the decimal marks of a text file from its start. */
#ifndef HZ_TABLE_SOURCE_TEXT_DIALECT_H
#define HZ_TABLE_SOURCE_TEXT_DIALECT_H

#include "table/source/source.h"
#include "table/source/text/record.h"

typedef struct hz_dialect {
    char separator;
    int64_t data_start;   /* the offset that follows the header */
    int64_t header_lines; /* the lines before that offset */
    size_t most_fields;   /* a row has at least the source's fields, and only empty ones beyond this number */
    bool fixed_width;     /* spaces pad the first rows to one length */
    double row_bytes;     /* on average */
} hz_dialect;

/* `sample` is padded as a splitter's text is; `whole` says that it is all of the file. Gives the source its fields, and
 * adds to its description. */
hz_status hz_dialect_detect(hz_data_source *source, hz_slice sample, bool whole, hz_dialect *dialect, hz_error *error);

#endif
