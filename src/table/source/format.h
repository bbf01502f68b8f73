/* The formats of input files. Each is one row of the table in format.c, and one hz_reader if it is read. */
#ifndef HZ_TABLE_SOURCE_FORMAT_H
#define HZ_TABLE_SOURCE_FORMAT_H

#include "table/source/source.h"

/* Bytes at a fixed offset in the file. */
typedef struct hz_signature {
    size_t offset;
    hz_slice bytes;
} hz_signature;

typedef struct hz_input_format {
    const char *name;               /* completes "FILE: is ..." */
    hz_signature signatures[2];     /* either one identifies the format, */
    bool (*matches)(hz_slice head); /* and so does this test of the first bytes, which may be NULL */
    const hz_reader *reader;        /* NULL if the format is not read, or its library was absent at build time */
    const char *library;            /* the optional library that the reader needs, or NULL */
    bool streamed;                  /* the reader takes compressed files too */
    const char *remedy;             /* for a file that cannot be read; by default, to save it as CSV */
} hz_input_format;

/* Sets the source's reader from the file's first bytes, or refuses the file with the name of its format. */
hz_status hz_recognize(hz_data_source *source, hz_error *error);

#endif
