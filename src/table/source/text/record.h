/* Splits delimited text into records and fields. A quote opens only at the start of a field. Unlike libcsv, this copies
 * nothing, and takes runs of spaces as a separator. */
#ifndef HZ_TABLE_SOURCE_TEXT_RECORD_H
#define HZ_TABLE_SOURCE_TEXT_RECORD_H

#include "table/source/batch.h"

enum { HZ_TEXT_PADDING = 8 };

typedef struct hz_splitter {
    char separator;   /* a space stands for runs of spaces and tabs */
    const char *end;  /* of the text; HZ_TEXT_PADDING line feeds follow */
    bool final;       /* nothing follows the text */
    hz_slice *fields; /* the first `capacity` fields of the record, as written */
    size_t capacity;
} hz_splitter;

typedef enum hz_record_state {
    HZ_RECORD_WHOLE,
    HZ_RECORD_UNFINISHED, /* more text is needed */
    HZ_RECORD_BAD_QUOTE   /* one is never closed, or closes in the middle of a field on a later line */
} hz_record_state;

typedef struct hz_text_record {
    hz_record_state state;
    const char *next;
    size_t count;  /* of fields */
    size_t needed; /* the same, without empty ones at the end; 0 in an empty row */
    int64_t lines;
} hz_text_record;

hz_text_record hz_split_record(const hz_splitter *splitter, const char *at);

/* Whether a whole record of several lines, at `at`, begins and ends with lines that would each be a row by itself. Its
 * quotes are then strays, as in "unsure on one line and 5'10" on a later one, that join those rows into one. */
bool hz_record_joins_rows(const hz_splitter *splitter, const char *at, const hz_text_record *record);

/* The start of the next line, or NULL if more text is needed to find it. */
const char *hz_next_line(const hz_splitter *splitter, const char *at);

/* A field without its quotes, as trimmed UTF-8. */
hz_slice hz_field_text(hz_raw_batch *batch, hz_slice field);

#endif
