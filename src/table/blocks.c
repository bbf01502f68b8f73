#include "table/blocks.h"

#include "table/place.h"

#include <xxhash.h>

/* A wrong column makes every row a fault. Only the first are ever shown, so later ones share one message. */
enum { EXPLAINED_FAULTS = 10000 };
static const char unexplained[] =
    "a row cannot be read, like thousands before it. Check the columns that the model names.";

static void free_faults(hz_table_block *block) {
    for (size_t i = 0; i < block->fault_count; i++)
        if (block->faults[i].message != unexplained) free(block->faults[i].message);
    free(block->faults);
    block->faults = NULL;
    block->fault_count = 0;
}

static void free_cells(hz_table_block *block, size_t column_count) {
    for (size_t c = 0; block->columns && c < column_count; c++) {
        free(block->columns[c].values);
        free(block->columns[c].runs.values);
        free(block->columns[c].keys);
        free(block->columns[c].key_starts);
    }
    free(block->columns);
    block->columns = NULL;
}

void hz_table_release(hz_table *table, size_t block) {
    free_cells(&table->blocks[block], table->column_count);
}

void hz_table_block_clear(hz_table_block *block, size_t column_count) {
    free_cells(block, column_count);
    free_faults(block);
    free(block->places);
    *block = (hz_table_block){0};
}

void hz_blocks_discard(hz_blocks *blocks) {
    hz_table *table = blocks->table;
    for (size_t b = 0; b < table->block_count; b++) hz_table_block_clear(&table->blocks[b], table->column_count);
    free(table->blocks);
    table->blocks = NULL;
    table->block_count = 0;
    *blocks = (hz_blocks){.table = table, .repeats = blocks->repeats};
}

int64_t hz_table_place(const hz_table_block *block, size_t row) {
    return block->places ? block->places[row] : block->first_place + (int64_t)row;
}

static void keep_as_runs(const hz_blocks *blocks, const hz_table_block *block) {
    for (size_t c = 0; c < blocks->table->column_count; c++) {
        hz_cells *cells = &block->columns[c];
        if (!blocks->repeats[c] || !cells->values) continue;
        cells->runs = hz_runs_of(cells->values, block->rows);
        cells->values = NULL;
    }
}

bool hz_table_expand(hz_table_block *block, size_t column_count) {
    for (hz_cells *cells = block->columns; cells < block->columns + column_count; cells++) {
        if (!cells->runs.values) continue;
        double *room = cells->runs.starts ? hz_uninitialized(block->rows, sizeof *room) : NULL;
        if (cells->runs.starts && !room) return false;
        cells->values = hz_runs_expand(&cells->runs, block->rows, room);
        if (room) free(cells->runs.values);
        cells->runs = (hz_runs){0};
    }
    return true;
}

static bool add_block(hz_blocks *blocks) {
    hz_table *table = blocks->table;
    if (blocks->repeats && table->block_count > 0) keep_as_runs(blocks, &table->blocks[table->block_count - 1]);
    if (!hz_reserve(&table->blocks, &blocks->capacity, table->block_count + 1, sizeof(hz_table_block))) return false;
    hz_table_block *block = &table->blocks[table->block_count++];
    if (!(block->columns = HZ_NEW(hz_cells, table->column_count))) return false;
    for (size_t c = 0; c < table->column_count; c++) {
        hz_cells *cells = &block->columns[c];
        if (table->columns[c].type == HZ_TYPE_KEY ? !(cells->key_starts = HZ_NEW(uint32_t, HZ_BLOCK_ROWS + 1))
                                                  : !(cells->values = hz_uninitialized(HZ_BLOCK_ROWS, sizeof(double))))
            return false;
    }
    return true;
}

/* Places are listed only in a block where they do not follow one another. They grow, so the last one tells. */
static bool append_places(hz_table_block *block, const int64_t *places, size_t count) {
    if (block->rows == 0) block->first_place = places[0];
    if (!block->places) {
        if (places[count - 1] == block->first_place + (int64_t)(block->rows + count - 1)) return true;
        if (!(block->places = hz_uninitialized(HZ_BLOCK_ROWS, sizeof(int64_t)))) return false;
        for (size_t row = 0; row < block->rows; row++) block->places[row] = block->first_place + (int64_t)row;
    }
    memcpy(block->places + block->rows, places, count * sizeof *places);
    return true;
}

static bool append_keys(hz_cells *cells, size_t rows, const hz_slice *keys, size_t count) {
    uint32_t *starts = cells->key_starts + rows;
    for (size_t i = 0; i < count; i++) starts[i + 1] = starts[i] + (uint32_t)keys[i].length + 1;
    char *grown = cells->keys ? realloc(cells->keys, starts[count]) : hz_uninitialized(starts[count], 1);
    if (!grown) return false;
    cells->keys = grown;
    for (size_t i = 0; i < count; i++) {
        memcpy(grown + starts[i], keys[i].start, keys[i].length);
        grown[starts[i + 1] - 1] = '\0';
    }
    return true;
}

static bool append_faults(hz_blocks *blocks, hz_table_block *block, const char *const *faults, size_t count) {
    size_t added = 0;
    for (size_t i = 0; i < count; i++) added += faults[i] != NULL;
    if (added == 0) return true;
    hz_table_fault *grown = realloc(block->faults, (block->fault_count + added) * sizeof *grown);
    if (!grown) return false;
    block->faults = grown;
    for (size_t i = 0; i < count; i++) {
        if (!faults[i]) continue;
        bool explained = blocks->faults++ < EXPLAINED_FAULTS && strcmp(faults[i], unexplained) != 0;
        char *message = explained ? strdup(faults[i]) : (char *)unexplained;
        if (!message) return false;
        grown[block->fault_count++] = (hz_table_fault){(uint32_t)(block->rows + i), message};
    }
    return true;
}

static bool append_rows(hz_blocks *blocks, hz_table_block *block, const hz_raw_batch *batch, size_t first,
                        size_t count) {
    for (size_t c = 0; c < batch->column_count; c++) {
        hz_cells *cells = &block->columns[c];
        const hz_raw_column *column = &batch->columns[c];
        if (cells->values) memcpy(cells->values + block->rows, column->numbers + first, count * sizeof(double));
        if (cells->key_starts && !append_keys(cells, block->rows, column->texts + first, count)) return false;
    }
    if (!append_places(block, batch->places + first, count)) return false;
    if (batch->fault_count > 0 && !append_faults(blocks, block, batch->faults + first, count)) return false;
    block->rows += count;
    blocks->rows += (int64_t)count;
    return true;
}

bool hz_blocks_append(hz_blocks *blocks, const hz_raw_batch *batch) {
    hz_table *table = blocks->table;
    for (size_t first = 0, count; first < batch->rows; first += count) {
        if (blocks->rows % HZ_BLOCK_ROWS == 0 && !add_block(blocks)) return false;
        hz_table_block *block = &table->blocks[table->block_count - 1];
        count = hz_smaller(batch->rows - first, HZ_BLOCK_ROWS - block->rows);
        if (!append_rows(blocks, block, batch, first, count)) return false;
    }
    return true;
}

static bool place_faults(const hz_table *table, hz_table_block *block) {
    for (size_t i = 0; i < block->fault_count; i++) {
        hz_table_fault *fault = &block->faults[i];
        if (fault->message == unexplained) continue;
        char *whole = hz_place_text(&table->files, hz_table_place(block, fault->row), fault->message);
        if (!whole) return false;
        free(fault->message);
        fault->message = whole;
    }
    return true;
}

/* The terms are seeded by where they lie, and added, so it does not matter which rank holds them. */
static uint64_t own_checksum(const hz_table *table) {
    uint64_t sum = 0, seed = (uint64_t)table->first_block * table->column_count;
    double room[HZ_BLOCK_ROWS];
    for (const hz_table_block *block = table->blocks; block && block < table->blocks + table->block_count; block++)
        for (const hz_cells *cells = block->columns; cells < block->columns + table->column_count; cells++) {
            hz_runs runs = hz_cell_runs(cells, block->rows);
            sum += runs.values ? XXH3_64bits_withSeed(hz_runs_expand(&runs, block->rows, room),
                                                      block->rows * sizeof *room, seed++)
                               : XXH3_64bits_withSeed(cells->keys, cells->key_starts[block->rows], seed++);
        }
    return sum;
}

hz_status hz_blocks_finish(hz_context *context, hz_blocks *blocks) {
    hz_table *table = blocks->table;
    table->checksum = own_checksum(table);
    MPI_Allreduce(MPI_IN_PLACE, &table->checksum, 1, MPI_UINT64_T, MPI_SUM, context->comm);
    for (size_t c = 0; c < table->column_count; c++)
        for (size_t i = 0; i < table->columns[c].levels.count; i++) {
            const char *level = table->columns[c].levels.items[i];
            table->checksum = XXH3_64bits_withSeed(level, strlen(level), table->checksum);
        }
    bool allocated = true;
    for (size_t b = 0; b < table->block_count && allocated; b++) allocated = place_faults(table, &table->blocks[b]);
    return hz_agree_allocated(context, allocated);
}
