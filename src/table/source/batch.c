#include "table/source/batch.h"

#include <math.h>
#include <stdarg.h>
#include <stdio.h>

enum { CHUNK_WORDS = 1 << 13, FAULT_SIZE = 512 };

struct hz_arena_chunk {
    hz_arena_chunk *next;
    size_t used, capacity;
    uint64_t words[];
};

hz_raw_batch *hz_raw_batch_create(size_t column_count, size_t capacity) {
    hz_raw_batch *batch = HZ_NEW(hz_raw_batch, 1);
    if (!batch) return NULL;
    batch->capacity = capacity;
    batch->places = HZ_NEW(int64_t, capacity);
    batch->faults = HZ_NEW(const char *, capacity);
    batch->columns = HZ_NEW(hz_raw_column, column_count);
    bool allocated = batch->places && batch->faults && batch->columns;
    while (allocated && batch->column_count < column_count) {
        hz_raw_column *column = &batch->columns[batch->column_count++];
        column->numbers = hz_uninitialized(capacity, sizeof(double));
        column->texts = hz_uninitialized(capacity, sizeof(hz_slice));
        allocated = column->numbers && column->texts;
    }
    if (allocated) return batch;
    hz_raw_batch_free(batch);
    return NULL;
}

void hz_raw_batch_empty(hz_raw_batch *batch) {
    for (hz_arena_chunk *chunk = batch->arena, *next; chunk; chunk = next) {
        next = chunk->next;
        free(chunk);
    }
    if (batch->fault_count > 0) memset(batch->faults, 0, batch->capacity * sizeof *batch->faults);
    batch->arena = NULL;
    batch->rows = batch->arena_bytes = batch->fault_count = 0;
}

void hz_raw_batch_free(hz_raw_batch *batch) {
    if (!batch) return;
    hz_raw_batch_empty(batch);
    for (size_t i = 0; i < batch->column_count; i++) {
        free(batch->columns[i].numbers);
        free(batch->columns[i].texts);
    }
    free(batch->columns);
    free(batch->places);
    free(batch->faults);
    free(batch);
}

void *hz_raw_batch_allocate(hz_raw_batch *batch, size_t bytes) {
    size_t words = bytes / sizeof(uint64_t) + 1;
    hz_arena_chunk *chunk = batch->arena;
    if (!chunk || words > chunk->capacity - chunk->used) {
        size_t capacity = hz_larger(words, CHUNK_WORDS);
        if (!(chunk = hz_uninitialized(sizeof *chunk + capacity * sizeof(uint64_t), 1))) {
            batch->failed = true;
            return NULL;
        }
        *chunk = (hz_arena_chunk){.next = batch->arena, .capacity = capacity};
        batch->arena = chunk;
    }
    batch->arena_bytes += bytes;
    chunk->used += words;
    return chunk->words + chunk->used - words;
}

hz_slice hz_raw_batch_copy(hz_raw_batch *batch, hz_slice text) {
    char *copy = hz_raw_batch_allocate(batch, text.length);
    return copy ? (hz_slice){memcpy(copy, text.start, text.length), text.length} : hz_slice_of("");
}

hz_slice hz_raw_batch_clean(hz_raw_batch *batch, hz_slice text) {
    if (hz_slice_is_utf8(text)) return hz_slice_trim(text);
    char *utf8 = hz_raw_batch_allocate(batch, 3 * text.length);
    batch->recoded = true;
    return utf8 ? hz_slice_trim((hz_slice){utf8, hz_slice_from_1252(text, utf8)}) : hz_slice_of("");
}

void hz_raw_batch_fault(hz_raw_batch *batch, size_t row, const char *format, ...) {
    char *fault = batch->faults[row] ? NULL : hz_raw_batch_allocate(batch, FAULT_SIZE);
    if (!fault) return;
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(fault, FAULT_SIZE, format, arguments);
    va_end(arguments);
    batch->faults[row] = fault;
    batch->fault_count++;
}

hz_cell hz_raw_cell(const hz_raw_column *column, size_t row) {
    if (column->storage == HZ_STORED_TEXT) return hz_cell_from_text(column->texts[row], column->marks);
    double value = column->numbers[row];
    return column->storage == HZ_STORED_DATES ? hz_cell_from_days(value) : hz_cell_from_number(value);
}

hz_slice hz_raw_text(const hz_raw_column *column, size_t row, char buffer[HZ_NUMBER_SIZE]) {
    if (column->storage == HZ_STORED_TEXT) return column->texts[row];
    double value = column->numbers[row];
    if (isnan(value)) return hz_slice_of("");
    return column->storage == HZ_STORED_DATES ? hz_spell_date(value, buffer) : hz_spell_number(value, buffer);
}
