#include "table/source/package/package.h"

#include "parallel/collective.h"

#include <math.h>

/* What ReadStat's callbacks work with. */
typedef struct parse {
    hz_data_source *source;
    hz_package_file *file;
    hz_error *error;
    hz_status status;
    const hz_row_scan *scan;
    int64_t first;          /* the number of the first row that is read */
    size_t wanted, arrived; /* cells of a row */
} parse;

static int outcome(parse *p, hz_status status) {
    p->status = status;
    return status == HZ_OK ? READSTAT_HANDLER_OK : READSTAT_HANDLER_ABORT;
}

hz_status hz_package_damaged(const hz_data_source *source, const char *cause, hz_error *error) {
    const hz_package_file *file = source->state;
    return HZ_REFUSE(error, "%s: the %s file is truncated or corrupt (%s). Copy or export it again.", source->name,
                     file->package->name, cause);
}

/* Frees the parser. */
static hz_status run(parse *p, readstat_parser_t *parser) {
    const hz_data_source *source = p->source;
    hz_file_view_attach(&p->file->view, parser);
    readstat_set_file_character_encoding(parser, source->data->options.encoding);
    readstat_error_t result = p->file->package->parse(parser, source->path, p);
    readstat_parser_free(parser);
    if (p->status != HZ_OK || result == READSTAT_OK) return p->status;
    if (result == READSTAT_ERROR_UNSUPPORTED_CHARSET)
        return HZ_REFUSE(p->error,
                         "%s: states an encoding that this system cannot convert. Save it in UTF-8, or name a similar "
                         "encoding with --encoding.",
                         source->name);
    if (result == READSTAT_ERROR_CONVERT_BAD_STRING)
        return HZ_REFUSE(p->error,
                         "%s: has text that is not in the encoding that it states. Name the encoding with --encoding, "
                         "or export the file again.",
                         source->name);

    return hz_package_damaged(source, readstat_error_message(result), p->error);
}

static int note_rows(readstat_metadata_t *metadata, void *state) {
    ((parse *)state)->file->stated_rows = readstat_get_row_count(metadata);
    return READSTAT_HANDLER_OK;
}

/* Labels come before the variables in some formats and after them in others. */
static size_t label_set(hz_package_file *file, const char *name) {
    if (!hz_reserve(&file->label_sets, &file->set_capacity, file->set_names.count + 1, sizeof(hz_value_labels)))
        return HZ_NONE;
    return hz_dictionary_add(&file->set_names, hz_slice_of(name));
}

static int note_label(const char *set_name, readstat_value_t value, const char *label, void *state) {
    parse *p = state;
    if (!set_name || !label || readstat_value_is_missing(value, NULL)) return READSTAT_HANDLER_OK;
    char buffer[HZ_NUMBER_SIZE];
    const char *text = readstat_string_value(value);
    char *code = hz_tidy_name(text ? hz_slice_of(text) : hz_spell_number(readstat_double_value(value), buffer));
    size_t set = label_set(p->file, set_name);
    bool added = code && set != HZ_NONE &&
                 (!*code || hz_value_labels_add(&p->file->label_sets[set], hz_slice_of(code), hz_slice_of(label)));
    free(code);
    return outcome(p, added ? HZ_OK : HZ_NO_MEMORY(p->error));
}

static hz_status add_variable(parse *p, const readstat_variable_t *described, const char *set_name) {
    hz_package_file *file = p->file;
    size_t index = p->source->field_count;
    if (!hz_reserve(&file->variables, &file->variable_capacity, index + 1, sizeof(hz_package_variable)))
        return HZ_NO_MEMORY(p->error);
    hz_field *field;
    const char *name = readstat_variable_get_name(described);
    HZ_TRY(hz_add_field(p->source, hz_slice_of(name ? name : ""), &field, p->error));
    bool text = readstat_variable_get_type_class(described) == READSTAT_TYPE_CLASS_STRING;
    const char *display = readstat_variable_get_format(described);
    hz_time_unit unit = text || !display ? HZ_TIME_UNIT_NONE : file->package->time_unit(display);
    field->storage = text ? HZ_STORED_TEXT : unit != HZ_TIME_UNIT_NONE ? HZ_STORED_DATES : HZ_STORED_NUMBERS;
    field->is_string = text;
    bool labelled = set_name && field->storage != HZ_STORED_DATES;
    file->variables[index] =
        (hz_package_variable){.unit = unit, .label_set = labelled ? label_set(file, set_name) : HZ_NONE};
    file->row_bytes += readstat_variable_get_storage_width(described);
    return labelled && file->variables[index].label_set == HZ_NONE ? HZ_NO_MEMORY(p->error) : HZ_OK;
}

static int note_variable(int index, readstat_variable_t *described, const char *set_name, void *state) {
    (void)index;
    return outcome(state, add_variable(state, described, set_name));
}

hz_status hz_package_open(hz_data_source *source, const hz_package *package, hz_error *error) {
    if (!source->state) source->state = HZ_NEW(hz_package_file, 1);
    hz_package_file *file = source->state;
    if (!file) return HZ_NO_MEMORY(error);
    file->package = package;

    readstat_parser_t *parser = readstat_parser_init();
    if (!parser) return HZ_NO_MEMORY(error);
    readstat_set_metadata_handler(parser, note_rows);
    readstat_set_variable_handler(parser, note_variable);
    readstat_set_value_label_handler(parser, note_label);
    HZ_TRY(run(&(parse){.source = source, .file = file, .error = error}, parser));
    hz_text_add(&source->description, package->name);
    if (source->field_count == 0 && !source->reader->labels_only)
        return hz_package_damaged(source, "it has no variables", error);
    for (size_t i = 0; i < source->field_count; i++) {
        size_t set = file->variables[i].label_set;
        if (set != HZ_NONE && !hz_value_labels_add_all(&source->fields[i].labels, &file->label_sets[set]))
            return HZ_NO_MEMORY(error);
    }
    source->rows = file->stated_rows;

    /* Without a count, one rank reads the whole file. */
    if (source->rows < 0) source->rows = 1;
    return HZ_OK;
}

static hz_package_variable *variable_of(const parse *p, const readstat_variable_t *described) {
    size_t index = (size_t)readstat_variable_get_index(described);
    return index < p->source->field_count && p->file->variables[index].wanted ? &p->file->variables[index] : NULL;
}

static int skip_unwanted(int index, readstat_variable_t *described, const char *set_name, void *state) {
    (void)index;
    (void)set_name;
    return variable_of(state, described) ? READSTAT_HANDLER_OK : READSTAT_HANDLER_SKIP_VARIABLE;
}

static hz_status finish_row(parse *p) {
    hz_raw_batch *batch = p->scan->batch;
    size_t row = batch->rows++;
    batch->places[row] = hz_row_place(p->source->number, p->first + ++p->file->rows_read);
    for (size_t c = 0; c < batch->column_count; c++) {
        const hz_package_variable *v = &p->file->variables[p->source->chosen[c]];
        batch->columns[c].numbers[row] = v->number;
        batch->columns[c].texts[row] = v->text;
    }
    p->arrived = 0;
    bool full = batch->rows == batch->capacity || batch->arena_bytes > HZ_BATCH_TEXT_BYTES;
    return full ? hz_row_scan_deliver(p->scan, p->error) : HZ_OK;
}

static int take_value(int row, readstat_variable_t *described, readstat_value_t value, void *state) {
    (void)row;
    parse *p = state;
    hz_package_variable *v = variable_of(p, described);
    if (!v) return READSTAT_HANDLER_OK;
    hz_raw_batch *batch = p->scan->batch;
    bool missing = readstat_value_is_missing(value, described);
    const char *text = missing ? NULL : readstat_string_value(value);
    v->text = text ? hz_raw_batch_clean(batch, hz_raw_batch_copy(batch, hz_slice_of(text))) : hz_slice_of("");
    v->number = missing || text ? NAN : hz_time_unit_days(v->unit, readstat_double_value(value));
    if (v->is_reference) {
        uint64_t reference;
        memcpy(&reference, &v->number, sizeof reference);
        if ((p->status = p->file->package->resolve(p->source, reference, batch, &v->text, p->error)) != HZ_OK)
            return READSTAT_HANDLER_ABORT;
    }
    return ++p->arrived == p->wanted ? outcome(p, finish_row(p)) : READSTAT_HANDLER_OK;
}

hz_status hz_package_read_rows(hz_data_source *source, const hz_row_scan *scan, int64_t first, int64_t count,
                               hz_error *error) {
    hz_package_file *file = source->state;
    parse p = {.source = source, .file = file, .error = error, .scan = scan, .first = first};
    for (size_t c = 0; c < scan->batch->column_count; c++) file->variables[source->chosen[c]].wanted = true;
    for (size_t i = 0; i < source->field_count; i++) p.wanted += file->variables[i].wanted;
    readstat_parser_t *parser = readstat_parser_init();
    if (!parser) return HZ_NO_MEMORY(error);
    readstat_set_variable_handler(parser, skip_unwanted);
    readstat_set_value_handler(parser, take_value);
    readstat_set_row_offset(parser, first);
    readstat_set_row_limit(parser, count);
    return run(&p, parser);
}

hz_status hz_package_scan(hz_data_source *source, const hz_row_scan *scan, hz_error *error) {
    ((hz_package_file *)source->state)->rows_read = 0;
    if (scan->first == scan->last) return HZ_OK;
    HZ_TRY(
        hz_package_read_rows(source, scan, scan->first, scan->last == INT64_MAX ? 0 : scan->last - scan->first, error));
    return hz_row_scan_deliver(scan, error);
}

hz_status hz_package_verify(hz_context *context, hz_data_source *source, bool *again) {
    (void)again;
    hz_package_file *file = source->state;
    hz_allreduce_counts(context, &file->rows_read, 1);
    if (file->stated_rows < 0 || file->rows_read == file->stated_rows) return HZ_OK;
    return hz_package_damaged(source, "it lacks some of the rows that its header states", &context->error);
}

void hz_package_close(hz_data_source *source) {
    hz_package_file *file = source->state;
    for (size_t i = 0; i < file->set_names.count; i++) hz_value_labels_clear(&file->label_sets[i]);
    hz_dictionary_clear(&file->set_names);
    free(file->label_sets);
    free(file->variables);
}
