#include "table/source/parts/partition.h"

#include <ctype.h>

typedef struct partitioned {
    /* The file's own. */
    const hz_reader *reader;
    void *state;
    size_t field_count;
    size_t *chosen;  /* in place of a partition column, the reader is asked for one of its own */
    hz_names values; /* of the fields from `field_count` on */
} partitioned;

/* The source as the file's reader knows it. */
static hz_data_source unwrap(const hz_data_source *source) {
    const partitioned *p = source->state;
    hz_data_source file = *source;
    file.reader = p->reader;
    file.state = p->state;
    file.field_count = p->field_count;
    file.chosen = p->chosen;
    return file;
}

/* Keeps what that reader changed, and passes its status on. */
static hz_status rewrap(hz_data_source *source, const hz_data_source *file, hz_status status) {
    hz_data_source wrapped = *file;
    wrapped.reader = source->reader;
    wrapped.state = source->state;
    wrapped.field_count = source->field_count;
    wrapped.chosen = source->chosen;
    *source = wrapped;
    return status;
}

static hz_status share_partitioned(hz_context *context, hz_data_source *source) {
    hz_data_source file = unwrap(source);
    return file.reader->share ? rewrap(source, &file, file.reader->share(context, &file)) : HZ_OK;
}

static hz_status verify_partitioned(hz_context *context, hz_data_source *source, bool *again) {
    hz_data_source file = unwrap(source);
    return file.reader->verify ? rewrap(source, &file, file.reader->verify(context, &file, again)) : HZ_OK;
}

static void close_partitioned(hz_data_source *source) {
    hz_data_source file = unwrap(source);
    if (file.state && file.reader->close) file.reader->close(&file);
    free(file.state);
    free(file.chosen);
    hz_names_clear(&((partitioned *)source->state)->values);
}

typedef struct filling {
    const hz_data_source *source;
    const hz_row_scan *scan;
} filling;

/* Describes the batch's partition columns as the fields that `chosen` has for them. */
static void describe_columns(const hz_data_source *source, const size_t *chosen, hz_raw_batch *batch) {
    const partitioned *p = source->state;
    for (size_t c = 0; c < batch->column_count; c++) {
        if (source->chosen[c] < p->field_count) continue;
        batch->columns[c].storage = source->fields[chosen[c]].storage;
        batch->columns[c].marks = source->fields[chosen[c]].marks;
    }
}

static hz_status fill_and_consume(void *state, hz_raw_batch *batch, hz_error *error) {
    const filling *f = state;
    const partitioned *p = f->source->state;
    describe_columns(f->source, f->source->chosen, batch);
    for (size_t c = 0; c < batch->column_count; c++) {
        size_t field = f->source->chosen[c];
        if (field < p->field_count) continue;
        hz_slice value = hz_slice_of(p->values.items[field - p->field_count]);
        for (size_t row = 0; row < batch->rows; row++) batch->columns[c].texts[row] = value;
    }
    hz_status status = f->scan->consume(f->scan->state, batch, error);
    describe_columns(f->source, p->chosen, batch);
    return status;
}

/* A field of the file that is read anyway, or else its first that can be; HZ_NONE if none can. */
static size_t find_substitute(const hz_data_source *source, size_t column_count) {
    const partitioned *p = source->state;
    for (size_t c = 0; c < column_count; c++)
        if (source->chosen[c] < p->field_count) return source->chosen[c];
    for (size_t i = 0; i < p->field_count; i++)
        if (!source->fields[i].unusable) return i;
    return HZ_NONE;
}

static hz_status scan_partitioned(hz_data_source *source, const hz_row_scan *scan, hz_error *error) {
    partitioned *p = source->state;
    size_t count = scan->batch->column_count, substitute = find_substitute(source, count);
    if (substitute == HZ_NONE)
        return HZ_REFUSE(error, "%s: has no column that can be read. Export it as a flat table.", source->name);
    free(p->chosen);
    if (!(p->chosen = HZ_NEW(size_t, count))) return HZ_NO_MEMORY(error);
    for (size_t c = 0; c < count; c++)
        p->chosen[c] = source->chosen[c] < p->field_count ? source->chosen[c] : substitute;
    describe_columns(source, p->chosen, scan->batch);
    hz_row_scan inner = *scan;
    inner.consume = fill_and_consume;
    inner.state = &(filling){source, scan};
    hz_data_source file = unwrap(source);
    return rewrap(source, &file, file.reader->scan(&file, &inner, error));
}

static const hz_reader partitioned_reader = {
    .share = share_partitioned, .scan = scan_partitioned, .verify = verify_partitioned, .close = close_partitioned};

/* A new string of trimmed UTF-8 in which each %HH is decoded, or NULL. */
static char *decode(hz_slice text) {
    char *decoded = hz_uninitialized(text.length, 1);
    size_t length = 0;
    for (const char *at = text.start, *end = at + text.length; decoded && at < end; length++) {
        bool escape = end - at > 2 && *at == '%' && isxdigit((unsigned char)at[1]) && isxdigit((unsigned char)at[2]);
        decoded[length] = (char)(escape ? strtol((char[]){at[1], at[2], '\0'}, NULL, 16) : *at);
        at += escape ? 3 : 1;
    }
    char *tidy = decoded ? hz_tidy_name((hz_slice){decoded, length}) : NULL;
    free(decoded);
    return tidy;
}

static hz_status add_column(hz_data_source *source, const char *name, const char *value, hz_error *error) {
    if (!name || !value) return HZ_NO_MEMORY(error);
    for (size_t i = 0; i < source->field_count; i++)
        if (hz_slice_equal_ignoring_case(hz_slice_of(source->fields[i].name), hz_slice_of(name))) return HZ_OK;
    hz_field *field;
    HZ_TRY(hz_add_field(source, hz_slice_of(name), &field, error));
    field->storage = HZ_STORED_TEXT;
    field->marks = (hz_marks){'.', false};
    bool null = strcmp(value, "__HIVE_DEFAULT_PARTITION__") == 0;
    return hz_names_add(&((partitioned *)source->state)->values, null ? "" : value) ? HZ_OK : HZ_NO_MEMORY(error);
}

hz_status hz_add_partition_columns(hz_data_source *source, const char *folders, hz_error *error) {
    if (!*folders) return HZ_OK;
    partitioned *p = HZ_NEW(partitioned, 1);
    if (!p) return HZ_NO_MEMORY(error);
    *p = (partitioned){.reader = source->reader, .state = source->state, .field_count = source->field_count};
    source->reader = &partitioned_reader;
    source->state = p;
    hz_status status = HZ_OK;
    for (const char *at = folders, *end; *at && status == HZ_OK; at = end + 1) {
        const char *equals = strchr(at + 1, '=');
        end = strchr(equals, '/');
        char *name = decode((hz_slice){at, (size_t)(equals - at)});
        char *value = decode((hz_slice){equals + 1, (size_t)(end - equals - 1)});
        status = add_column(source, name, value, error);
        free(name);
        free(value);
    }
    return status;
}
