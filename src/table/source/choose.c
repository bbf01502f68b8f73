/* Finds the wanted columns in each file. */
#include "table/source/source_set.h"

enum { BATCH_CELLS = 1 << 20, LISTED_NAMES = 12 };

static bool same_name(const hz_field *field, const char *name, bool exactly) {
    if (exactly) return strcmp(field->name, name) == 0;
    return hz_slice_equal_ignoring_case(hz_slice_of(field->name), hz_slice_trim(hz_slice_of(name)));
}

static hz_status refuse_absent(const hz_data_source *source, const hz_column_request *request, hz_error *error) {
    const char **names = HZ_NEW(const char *, source->field_count);
    if (!names) return HZ_NO_MEMORY(error);
    hz_text text = {0};
    hz_text_printf(&text, "%s: has no column '%s'", source->name, request->name);
    if (request->wanted_by) hz_text_printf(&text, " (wanted by %s)", request->wanted_by);
    for (size_t i = 0; i < source->field_count; i++) names[i] = source->fields[i].name;
    const char *nearest = hz_nearest(request->name, names, source->field_count);
    if (nearest && hz_resembles(request->name, nearest))
        hz_text_printf(&text, ". Did you mean '%s'? Its columns are ", nearest);
    else if (nearest)
        hz_text_add(&text, ". Choose from its columns: ");
    char shown[HZ_SHOWN_SIZE];
    for (size_t i = 0; i < hz_smaller(source->field_count, LISTED_NAMES); i++)
        hz_text_printf(&text, "%s'%s'", i > 0 ? ", " : "", hz_slice_show(hz_slice_of(names[i]), shown));
    if (source->field_count > LISTED_NAMES) hz_text_printf(&text, " and %zu more", source->field_count - LISTED_NAMES);
    hz_error_set(error, "%s. It was read as %s.", hz_text_view(&text), hz_text_view(&source->description));
    hz_text_clear(&text);
    free(names);
    return HZ_BAD_INPUT;
}

static hz_status find_field(const hz_data_source *source, const hz_column_request *request, size_t *found,
                            hz_error *error) {
    *found = HZ_NONE;
    for (int attempt = 0; attempt < 2 && *found == HZ_NONE; attempt++)
        for (size_t i = 0; i < source->field_count; i++) {
            if (!same_name(&source->fields[i], request->name, attempt == 0)) continue;
            if (*found != HZ_NONE)
                return HZ_REFUSE(error, "%s: columns %zu and %zu are both named '%s'. Rename one of them.",
                                 source->name, *found + 1, i + 1, request->name);
            *found = i;
        }
    if (*found == HZ_NONE) return refuse_absent(source, request, error);
    const hz_field *field = &source->fields[*found];
    return field->unusable ? HZ_REFUSE(error, "%s, column %s: %s", source->name, field->name, field->unusable) : HZ_OK;
}

static hz_status merge_labels(const hz_data_source *source, const hz_field *field, hz_value_labels *merged,
                              hz_error *error) {
    for (size_t i = 0; i < field->labels.codes.count; i++) {
        hz_slice code = hz_dictionary_key(&field->labels.codes, i);
        const char *name = field->labels.names.items[i], *earlier = hz_value_labels_find(merged, code);
        if (earlier && !hz_slice_equal_ignoring_case(hz_slice_of(earlier), hz_slice_of(name)))
            return HZ_REFUSE(error,
                             "%s, column %s: the value %.*s is labelled '%s', but '%s' in an earlier file. "
                             "Code the files alike.",
                             source->name, field->name, (int)code.length, code.start, name, earlier);
    }
    return hz_value_labels_add_all(merged, &field->labels) ? HZ_OK : HZ_NO_MEMORY(error);
}

static hz_status make_room(hz_source_set *sources, size_t count, hz_error *error) {
    sources->column_count = count;
    sources->labels = HZ_NEW(hz_value_labels, count);
    sources->batch = hz_raw_batch_create(count, hz_smaller(HZ_BLOCK_ROWS, BATCH_CELLS / hz_larger(count, 1) + 1));
    if (!sources->labels || !sources->batch) return HZ_NO_MEMORY(error);
    for (size_t i = 0; i < sources->count; i++)
        if (!(sources->items[i].chosen = HZ_NEW(size_t, count))) return HZ_NO_MEMORY(error);
    return HZ_OK;
}

/* Completes the choice of one column in the files from number `first` on. */
static hz_status choose_column(hz_source_set *sources, size_t column, const hz_column_request *request, size_t first,
                               hz_error *error) {
    for (size_t i = 0; i < sources->count; i++) {
        hz_data_source *source = &sources->items[i];
        if (i >= first) HZ_TRY(find_field(source, request, &source->chosen[column], error));
        HZ_TRY(merge_labels(source, &source->fields[source->chosen[column]], &sources->labels[column], error));
    }
    return HZ_OK;
}

hz_status hz_source_set_choose(hz_source_set *sources, const hz_column_request *requests, size_t count) {
    hz_error *error = &sources->context->error;
    hz_status status = make_room(sources, count, error);
    for (size_t c = 0; c < count && status == HZ_OK; c++) status = choose_column(sources, c, &requests[c], 0, error);
    return hz_agree(sources->context, status);
}

static size_t usable_fields(const hz_data_source *source) {
    size_t count = 0;
    for (size_t i = 0; i < source->field_count; i++) count += !source->fields[i].unusable;
    return count;
}

static hz_status refuse_extra_column(const hz_source_set *sources, const hz_data_source *source, hz_error *error) {
    for (size_t i = 0; i < source->field_count; i++) {
        size_t c = 0;
        while (c < sources->column_count && source->chosen[c] != i) c++;
        if (c == sources->column_count && !source->fields[i].unusable)
            return HZ_REFUSE(error, "%s: has a column '%s' that %s lacks. Give files with the same columns.",
                             source->name, source->fields[i].name, sources->items[0].name);
    }
    return HZ_OK;
}

static hz_status choose_all(hz_source_set *sources, hz_error *error) {
    hz_data_source *first = sources->items;
    if (usable_fields(first) == 0) return HZ_REFUSE(error, "%s: has no columns. Check the file's name.", first->name);
    HZ_TRY(make_room(sources, usable_fields(first), error));
    for (size_t i = 0, c = 0; i < first->field_count; i++) {
        const hz_field *field = &first->fields[i];
        if (field->unusable) {
            hz_log(sources->context, HZ_LOG_WARNING, "%s, column %s is left out: %s", first->name, field->name,
                   field->unusable);
            continue;
        }
        first->chosen[c] = i;
        HZ_TRY(
            choose_column(sources, c++, &(hz_column_request){.name = field->name, .wanted_by = first->name}, 1, error));
    }
    for (size_t i = 1; i < sources->count; i++)
        if (usable_fields(&sources->items[i]) > sources->column_count)
            return refuse_extra_column(sources, &sources->items[i], error);
    return HZ_OK;
}

hz_status hz_source_set_choose_all(hz_source_set *sources) {
    return hz_agree(sources->context, choose_all(sources, &sources->context->error));
}

const hz_field *hz_source_set_field(const hz_source_set *sources, size_t column) {
    return &sources->items[0].fields[sources->items[0].chosen[column]];
}

bool hz_source_set_is_string(const hz_source_set *sources, size_t column) {
    for (const hz_data_source *source = sources->items; source < sources->items + sources->count; source++)
        if (!source->fields[source->chosen[column]].is_string) return false;
    return true;
}
