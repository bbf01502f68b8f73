#include "table/column/levels.h"

#include "table/cell/cell.h"

#include "parallel/collective.h"
#include "table/cell/number.h"

#include <math.h>

enum { COMPARED_LEVELS = 200 };

static double value_of(const char *level) {
    double value;
    return hz_read_number(hz_slice_of(level), (hz_marks){.decimal = '.'}, &value) == HZ_NUMBER_PLAIN ? value : NAN;
}

static int by_text(const void *a, const void *b) {
    return strcmp(*(char *const *)a, *(char *const *)b);
}

static int by_number(const void *a, const void *b) {
    double first = value_of(*(char *const *)a), second = value_of(*(char *const *)b);
    return first < second ? -1 : first > second ? 1 : by_text(a, b);
}

/* Each entry, terminated. */
static hz_text join(const hz_dictionary *dictionary) {
    hz_text joined = {0};
    for (size_t i = 0; i < dictionary->count; i++) {
        hz_slice key = hz_dictionary_key(dictionary, i);
        hz_text_add_bytes(&joined, key.start, key.length);
        hz_text_add_bytes(&joined, "", 1);
    }
    return joined;
}

static bool add_joined(hz_dictionary *dictionary, const char *joined, size_t length) {
    for (size_t at = 0; at < length && dictionary->count <= HZ_MAX_LEVELS; at += strlen(joined + at) + 1)
        if (hz_dictionary_add(dictionary, hz_slice_of(joined + at)) == HZ_NONE) return false;
    return true;
}

/* Leaves the root with all ranks' entries, up to one beyond the limit. Ranks merge in pairs, so that no rank's memory
 * grows with their number. */
static hz_status unite(hz_context *context, hz_dictionary *all) {
    size_t *counts = HZ_NEW(size_t, (size_t)context->ranks);
    hz_status status = hz_agree_allocated(context, counts != NULL);
    for (int step = 1; step < context->ranks && status == HZ_OK; step *= 2) {
        bool sends = context->rank % (2 * step) == step;
        hz_text own = sends ? join(all) : (hz_text){0};
        if (sends) counts[context->rank - step] = own.length;
        void *received = NULL;
        size_t length;
        status = hz_exchange(context, own.data, counts, 1, &received, &length);
        if (status == HZ_OK) status = hz_agree_allocated(context, !own.failed && add_joined(all, received, length));
        if (sends) counts[context->rank - step] = 0;
        hz_text_clear(&own);
        free(received);
    }
    free(counts);
    return status;
}

static hz_status share_sorted(hz_context *context, const hz_dictionary *all, hz_names *levels) {
    hz_text own = hz_is_root(context) ? join(all) : (hz_text){0};
    size_t length = own.length;
    hz_broadcast(context, &length, sizeof length);
    char *joined = hz_is_root(context) ? hz_text_take(&own) : HZ_NEW(char, length);
    hz_status status = hz_agree_allocated(context, joined != NULL);
    bool allocated = true, numeric = true;
    if (status == HZ_OK) hz_broadcast(context, joined, length);
    for (size_t at = 0; status == HZ_OK && allocated && at < length; at += strlen(joined + at) + 1) {
        allocated = hz_names_add(levels, joined + at);
        numeric = numeric && !isnan(value_of(joined + at));
    }
    free(joined);
    HZ_TRY(status);
    if (levels->count > 0) qsort(levels->items, levels->count, sizeof(char *), numeric ? by_number : by_text);
    return hz_agree_allocated(context, allocated);
}

static bool renumber(const hz_dictionary *own, hz_table *table, size_t index) {
    const hz_names *levels = &table->columns[index].levels;
    double *numbers = HZ_NEW(double, own->count);
    if (!numbers) return false;
    for (size_t level = 0; level < levels->count; level++) {
        size_t found = hz_dictionary_find(own, hz_slice_of(levels->items[level]));
        if (found != HZ_NONE) numbers[found] = (double)level;
    }
    for (size_t b = 0; b < table->block_count; b++) {
        hz_runs runs = hz_cell_runs(&table->blocks[b].columns[index], table->blocks[b].rows);
        for (double *value = runs.values; value < runs.values + runs.count; value++)
            if (!isnan(*value)) *value = numbers[(int64_t)*value];
    }
    free(numbers);
    return true;
}

/* A label that two codes share gets the code as well. */
static bool apply_labels(const hz_value_labels *labels, hz_column *column) {
    if (labels->codes.count == 0) return true;
    column->codes = column->levels;
    column->levels = (hz_names){0};
    hz_dictionary taken = {0};
    bool allocated = true;
    for (size_t i = 0; i < column->codes.count && allocated; i++) {
        const char *code = column->codes.items[i], *label = hz_value_labels_find(labels, hz_slice_of(code));
        const char *plain = label ? label : code;
        size_t entry = taken.count, found = hz_dictionary_add(&taken, hz_slice_of(plain));
        char *name = found == entry ? strdup(plain) : hz_format("%s (%s)", plain, code);
        allocated = found != HZ_NONE && name && hz_names_add(&column->levels, name);
        free(name);
    }
    hz_dictionary_clear(&taken);
    return allocated;
}

bool hz_column_mixes_cases(const hz_column *column) {
    const hz_names *levels = &column->levels;
    for (size_t i = 0; i < levels->count && levels->count <= COMPARED_LEVELS; i++)
        for (size_t j = 0; j < i; j++)
            if (hz_slice_equal_ignoring_case(hz_slice_of(levels->items[i]), hz_slice_of(levels->items[j]))) return true;
    return false;
}

bool hz_keep_status_labels(const hz_value_labels *labels, hz_column *column) {
    static const char *const codes[] = {"0", "1"};
    for (size_t i = 0; i < HZ_COUNT(codes); i++) {
        const char *label = hz_value_labels_find(labels, hz_slice_of(codes[i]));
        if (!label || !isnan(hz_read_yes_no(hz_slice_of(label)))) continue;
        if (!hz_names_add(&column->levels, label) || !hz_names_add(&column->codes, codes[i])) return false;
    }
    return true;
}

/* The entries of all ranks, sorted. */
static hz_status gather_sorted(hz_context *context, const hz_dictionary *own, hz_names *sorted) {
    hz_dictionary all = {0};
    bool allocated = true;
    for (size_t i = 0; i < own->count && allocated; i++)
        allocated = hz_dictionary_add(&all, hz_dictionary_key(own, i)) != HZ_NONE;
    hz_status status = hz_agree_allocated(context, allocated);
    if (status == HZ_OK) status = unite(context, &all);
    if (status == HZ_OK) status = share_sorted(context, &all, sorted);
    hz_dictionary_clear(&all);
    return status;
}

/* Among whole numbers, 1.0 for 1 is only a program's habit. Among decimals, 250.10 may be another diagnosis than 250.1.
 */
static hz_status warn_of_merged_numerals(hz_context *context, const hz_column_reader *reader) {
    hz_names numerals = {0};
    hz_status status = gather_sorted(context, &reader->numerals, &numerals);
    bool decimals = false;
    size_t repeated = 0;
    for (size_t i = 0; status == HZ_OK && i < numerals.count; i++) {
        double value = value_of(numerals.items[i]);
        decimals |= value != trunc(value);
        if (repeated == 0 && i > 0 && value == value_of(numerals.items[i - 1])) repeated = i;
    }
    if (decimals && repeated > 0)
        hz_log(context, HZ_LOG_WARNING,
               "column %s: '%s' and '%s' are the same number, and are one level. If they are different codes, put a "
               "letter before each code, or store the column as a string variable.",
               reader->name, numerals.items[repeated - 1], numerals.items[repeated]);
    hz_names_clear(&numerals);
    return status;
}

hz_status hz_levels_merge(hz_context *context, const hz_column_reader *reader, hz_table *table, size_t index) {
    hz_column *column = &table->columns[index];
    HZ_TRY(gather_sorted(context, &reader->levels, &column->levels));
    if (column->levels.count > HZ_MAX_LEVELS)
        return HZ_REFUSE(&context->error,
                         "%s%scolumn %s: has more distinct values than the limit of %d levels. "
                         "Group its values, or check that it is the right column.",
                         table->files.count > 0 ? table->files.items[0] : "", table->files.count > 0 ? ", " : "",
                         column->name, HZ_MAX_LEVELS);

    HZ_TRY(warn_of_merged_numerals(context, reader));
    return hz_agree_allocated(context, renumber(&reader->levels, table, index) && apply_labels(reader->labels, column));
}

size_t hz_column_find_level(const hz_column *column, const char *text) {
    const hz_names *codes = column->codes.count > 0 ? &column->codes : &column->levels;
    size_t level = hz_names_find(codes, text);
    if (level == HZ_NONE) level = hz_names_find(&column->levels, text);
    double value = value_of(text);
    for (size_t i = 0; i < codes->count && level == HZ_NONE && fabs(value) < HZ_EXACT_INTEGERS; i++)
        if (hz_number_matches(value_of(codes->items[i]), value)) level = i;
    return level;
}
