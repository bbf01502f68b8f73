/* One file, and what the reader of a format must do. */
#ifndef HZ_TABLE_SOURCE_SOURCE_H
#define HZ_TABLE_SOURCE_SOURCE_H

#include "base/files/output.h"
#include "table/data.h"
#include "table/limits.h"
#include "table/place.h"
#include "table/source/batch.h"
#include "table/source/compression/unpacked.h"
#include "table/source/labels.h"

/* A column of a file. */
typedef struct hz_field {
    char *name;
    hz_storage storage;
    hz_marks marks;
    bool is_string; /* the file declares it as text, so cells such as "01" or "250.10" are codes and not numbers */
    hz_value_labels labels;
    char *label_set; /* the name under which another file may hold its labels, or NULL */
    char *unusable;  /* why it cannot be read, or NULL */
} hz_field;

typedef struct hz_reader hz_reader;

typedef struct hz_data_source {
    const hz_data *data;
    size_t number;    /* among the data's files */
    const char *name; /* for messages */
    const char *path; /* to open */
    hz_output spool;  /* on the root: the copy of a pipe */
    char *spool_path;
    const char *must_unpack; /* its compression, if the reader cannot take that; else NULL */
    hz_unpacked_file unpacked;
    const hz_reader *reader;
    void *state;         /* the reader's */
    hz_text description; /* the format and how it was read, for `check` and the report */
    hz_names warnings;   /* see hz_source_announce */
    hz_field *fields;
    size_t field_count, field_capacity;
    size_t *chosen;       /* the field behind each column of a batch */
    int64_t rows;         /* may be an estimate: it serves only to share the rows between ranks */
    int64_t place_offset; /* to add to the places of the last scan: what lower ranks counted in this file */
    bool guessed;         /* the description holds a guess or an omission, so every command shows it */
    bool recoded;         /* some text was not UTF-8, and was read as Windows-1252 */
} hz_data_source;

/* Receives each batch of a scan, and may change it. */
typedef hz_status hz_batch_consumer(void *state, hz_raw_batch *batch, hz_error *error);

/* One pass of one rank over its rows of one file. */
typedef struct hz_row_scan {
    int64_t first, last; /* this rank's part of the source's `rows`; `last` is INT64_MAX for all the rest */
    bool sampling;       /* only the first rows are wanted, and `verify` does not follow */
    hz_raw_batch *batch;
    hz_batch_consumer *consume;
    void *state;
} hz_row_scan;

/* The operations of one format. Those that take a context are collective; they and `close` may be NULL. */
struct hz_reader {
    /* Lists the fields, and sets the description and the number of rows. Every rank calls it. */
    hz_status (*open)(hz_data_source *source, hz_error *error);
    /* Gets ready to be read by several ranks. */
    hz_status (*share)(hz_context *context, hz_data_source *source);
    /* Fills the batch with the chosen columns and their places, and delivers it, until the rows are done. */
    hz_status (*scan)(hz_data_source *source, const hz_row_scan *scan, hz_error *error);
    /* Checks what only all ranks together can. Sets `*again` if the scan has to be thrown away and repeated. */
    hz_status (*verify)(hz_context *context, hz_data_source *source, bool *again);
    /* Frees what the state holds. */
    void (*close)(hz_data_source *source);
    /* The file has no rows. Each of its fields is a set of value labels for the other files. */
    bool labels_only;
};

extern const hz_reader hz_text_reader, hz_hdf5_reader, hz_memory_reader;
extern const hz_reader hz_sas_reader, hz_sas_transport_reader, hz_sas_catalogue_reader;
extern const hz_reader hz_stata_reader, hz_spss_reader, hz_spss_portable_reader;

/* Appends a field of numbers with a decimal point. */
hz_status hz_add_field(hz_data_source *source, hz_slice name, hz_field **field, hz_error *error);

/* Records a guess that changes which rows or values are read. Every command shows the root's as warnings, after the
 * file's name and once each. */
hz_status hz_source_announce(hz_data_source *source, hz_error *error, const char *format, ...) HZ_PRINTF(3);

/* Hands the batch over, if it has rows, and empties it. */
hz_status hz_row_scan_deliver(const hz_row_scan *scan, hz_error *error);

/* For formats that count rows: gives the batch `count` rows, of which the first is number `first` from 0. */
void hz_row_scan_number_rows(const hz_data_source *source, const hz_row_scan *scan, int64_t first, size_t count);

/* The most memory that the texts of a batch should take. */
enum { HZ_BATCH_TEXT_BYTES = 8 << 20 };

#endif
