#include "cohort/fitted/subject_ids.h"

#include "parallel/collective.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>

static size_t count_rows(const hz_table *table) {
    size_t blocks = table->block_count;
    return blocks == 0 ? 0 : (blocks - 1) * HZ_BLOCK_ROWS + table->blocks[blocks - 1].rows;
}

static const char *id_in_row(const hz_input *input, size_t row) {
    return hz_key_at(&input->ids[row / HZ_BLOCK_ROWS], row % HZ_BLOCK_ROWS);
}

static size_t common_width(hz_context *context, const hz_input *input) {
    if (input->id == HZ_NONE) return (size_t)snprintf(NULL, 0, "%" PRId64, input->table->rows) + 1;
    size_t longest = 0;
    for (size_t row = 0, rows = count_rows(input->table); row < rows; row++)
        longest = hz_larger(longest, strlen(id_in_row(input, row)));
    double width = (double)longest + 1;
    hz_allreduce_max(context, &width, 1);
    return (size_t)width;
}

hz_status hz_keep_row_ids(hz_context *context, const hz_input *input, hz_subject_ids *ids) {
    size_t rows = count_rows(input->table), width = common_width(context, input);
    *ids = (hz_subject_ids){input->table->first_block * HZ_BLOCK_ROWS, width, hz_zeroed(rows, width)};
    HZ_TRY(hz_agree_allocated(context, ids->texts != NULL));
    for (size_t row = 0; row < rows; row++) {
        if (input->id == HZ_NONE)
            (void)snprintf(ids->texts + row * width, width, "%" PRId64, ids->first + (int64_t)row + 1);
        else
            strncpy(ids->texts + row * width, id_in_row(input, row), width);
    }
    return HZ_OK;
}

/* Packs a number and a text for each row whose subject's number exceeds all before it on this rank. Subjects are
 * numbered by their first rows, so those are among them, and the items are in the order of their ranks. */
static void pack_ids(const hz_context *context, const hz_input *input, const hz_subject_numbers *numbering,
                     size_t width, hz_text *items, size_t *counts) {
    int64_t highest = -1, blocks = (numbering->subjects + HZ_BLOCK_ROWS - 1) / HZ_BLOCK_ROWS;
    for (size_t row = 0, runs = 0, rows = count_rows(input->table); row < rows; row++) {
        runs += numbering->starts[row];
        if (numbering->numbers[runs - 1] <= highest) continue;
        highest = numbering->numbers[runs - 1];
        const char *id = id_in_row(input, row);
        size_t length = strlen(id);
        hz_text_add_bytes(items, (const char *)&highest, sizeof highest);
        hz_text_add_bytes(items, id, length);
        for (; length < width; length++) hz_text_add_bytes(items, "", 1);
        counts[hz_partition_owner(blocks, context->ranks, highest / HZ_BLOCK_ROWS)]++;
    }
}

hz_status hz_keep_subject_ids(hz_context *context, const hz_input *input, const hz_subject_numbers *numbering,
                              hz_subject_ids *ids) {
    int64_t blocks = (numbering->subjects + HZ_BLOCK_ROWS - 1) / HZ_BLOCK_ROWS;
    int64_t first = hz_partition_start(blocks, context->ranks, context->rank) * HZ_BLOCK_ROWS;
    int64_t end = hz_partition_start(blocks, context->ranks, context->rank + 1) * HZ_BLOCK_ROWS;
    size_t width = common_width(context, input), size = sizeof(int64_t) + width, count = 0;
    size_t *counts = HZ_NEW(size_t, (size_t)context->ranks);
    *ids = (hz_subject_ids){first, width, hz_zeroed((size_t)(end - first), width)};
    hz_text items = {0};
    void *received = NULL;
    if (counts) pack_ids(context, input, numbering, width, &items, counts);
    hz_status status = hz_agree_allocated(context, counts && ids->texts && !items.failed);
    if (status == HZ_OK) status = hz_exchange(context, hz_text_view(&items), counts, size, &received, &count);
    for (size_t i = 0; status == HZ_OK && i < count; i++) {
        const char *item = (const char *)received + i * size;
        int64_t number;
        memcpy(&number, item, sizeof number);
        memcpy(ids->texts + (size_t)(number - first) * width, item + sizeof number, width);
    }
    hz_text_clear(&items);
    free(received);
    free(counts);
    return status;
}
