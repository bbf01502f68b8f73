#include "table/source/source.h"

#include <stdarg.h>
#include <stdio.h>

hz_status hz_add_field(hz_data_source *source, hz_slice name, hz_field **field, hz_error *error) {
    if (source->field_count == HZ_MAX_COLUMNS)
        return HZ_REFUSE(error, "%s: has more columns than the limit of %d. Export only those that are needed.",
                         source->name, HZ_MAX_COLUMNS);
    if (name.length > HZ_MAX_NAME_BYTES)
        return HZ_REFUSE(error, "%s: the name of column %zu is longer than the limit of %d bytes. Check the header.",
                         source->name, source->field_count + 1, HZ_MAX_NAME_BYTES);
    if (!hz_reserve(&source->fields, &source->field_capacity, source->field_count + 1, sizeof(hz_field)))
        return HZ_NO_MEMORY(error);
    hz_field *added = *field = &source->fields[source->field_count++];
    char decimal = source->data->options.decimal;
    added->marks = decimal ? (hz_marks){decimal, true} : (hz_marks){'.', false};
    source->recoded |= !hz_slice_is_utf8(name);
    added->name = hz_slice_trim(name).length > 0 ? hz_tidy_name(name) : hz_format("column_%zu", source->field_count);
    return added->name ? HZ_OK : HZ_NO_MEMORY(error);
}

hz_status hz_source_announce(hz_data_source *source, hz_error *error, const char *format, ...) {
    char warning[HZ_MESSAGE_SIZE];
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(warning, sizeof warning, format, arguments);
    va_end(arguments);
    bool recorded = hz_names_find(&source->warnings, warning) != HZ_NONE || hz_names_add(&source->warnings, warning);
    return recorded ? HZ_OK : HZ_NO_MEMORY(error);
}

hz_status hz_row_scan_deliver(const hz_row_scan *scan, hz_error *error) {
    hz_raw_batch *batch = scan->batch;
    hz_status status = batch->rows > 0 && !batch->failed ? scan->consume(scan->state, batch, error) : HZ_OK;
    hz_raw_batch_empty(batch);
    return batch->failed ? HZ_NO_MEMORY(error) : status;
}

void hz_row_scan_number_rows(const hz_data_source *source, const hz_row_scan *scan, int64_t first, size_t count) {
    int64_t place = hz_row_place(source->number, first + 1), *places = scan->batch->places;
    for (size_t i = 0; i < count; i++) places[i] = place++;
    scan->batch->rows = count;
}
