#include "cohort/layouts/ordinary_rows.h"

#include "base/arrays/arrays.h"

#include <math.h>
#include <string.h>

/* A row's key has a bit for each status, and above those the rank of each time. */
enum { MOST_EVENTS = 6, MOST_TIMES = 1 + 2 * MOST_EVENTS, RANK_BITS = 4, SLOT_BITS = 10, CHUNK_ROWS = 256 };

typedef struct known_order {
    uint64_t key;
    hz_cached_pattern *cached; /* NULL in an empty slot */
} known_order;

struct hz_ordinary_rows {
    hz_event_cache *cache;
    hz_block_writer *writer;
    known_order slots[1 << SLOT_BITS];
    size_t flushes; /* of the cache, when the slots were filled */
    size_t longest; /* the most observations of any of their records */

    /* The open block, by row. */
    size_t block, count;
    const double *weights;
    bool ordinary[HZ_BLOCK_ROWS];
    uint64_t keys[HZ_BLOCK_ROWS];
    double times[][HZ_BLOCK_ROWS];
};

hz_ordinary_rows *hz_ordinary_rows_create(hz_event_cache *cache, hz_block_writer *writer) {
    hz_ordinary_rows *rows =
        hz_zeroed(1, sizeof *rows + hz_smaller(cache->time_count, MOST_TIMES) * sizeof *rows->times);
    if (!rows) return NULL;
    rows->cache = cache;
    rows->writer = writer;
    return rows;
}

/* As hz_event_row_read does. */
static void read_event(hz_ordinary_rows *rows, size_t event) {
    const hz_event_cells cells = rows->cache->row.cells[event];
    double *after = rows->times[hz_after_time(event)], *by = rows->times[hz_by_time(event)];
    for (size_t row = 0, count = rows->count; row < count; row++) {
        double ends[2] = {cells.after[row], cells.by[row]}, status = hz_event_status(&cells, row);
        bool happened = status > 0;
        after[row] = ends[happened & cells.exact];
        by[row] = ends[happened];
        rows->keys[row] |= (uint64_t)happened << event;
        if (!(status * (status - 1) == 0)) rows->ordinary[row] = false;
    }
}

/* Leaves only the rows whose value lies strictly between the bounds. */
static void require_between(hz_ordinary_rows *rows, const double *values, double low, double high) {
    const hz_array_loops *arrays = hz_arrays();
    double least = INFINITY, most = -INFINITY;
    arrays->widen_range(values, rows->count, &least, &most);
    if (least > low && most < high && arrays->count_missing(values, rows->count) == 0) return;
    for (size_t row = 0; row < rows->count; row++) rows->ordinary[row] &= values[row] > low && values[row] < high;
}

static void rank_times(hz_ordinary_rows *rows) {
    const hz_array_loops *arrays = hz_arrays();
    const size_t times = rows->cache->time_count;
    for (size_t first = 0; first < rows->count; first += CHUNK_ROWS)
        for (size_t time = 0; time < times; time++)
            for (size_t other = 0; other < times; other++)
                if (other != time)
                    arrays->add_where_less(rows->times[other] + first, rows->times[time] + first,
                                           hz_smaller(rows->count - first, CHUNK_ROWS),
                                           (uint64_t)1 << (MOST_EVENTS + RANK_BITS * time), rows->keys + first);
}

void hz_ordinary_rows_open(hz_ordinary_rows *rows, size_t block, const hz_row_checks *checks, const bool *first_rows) {
    const hz_event_row *source = &rows->cache->row;
    const hz_block_writer *writer = rows->writer;
    const hz_model *model = writer->builder->model;
    const size_t count = rows->count = source->block->rows;
    rows->block = block;
    rows->weights = hz_input_values(&writer->builder->input, block, writer->builder->input.weight);
    if (source->event_count > MOST_EVENTS || model->data.from_first_state || writer->clocks || writer->switches) return;
    for (size_t row = 0; row < count; row++)
        rows->ordinary[row] = (checks->dispositions[row] == HZ_KEPT) & !checks->outside[row];
    for (size_t row = 0; first_rows && row < count; row++) rows->ordinary[row] &= first_rows[row];
    memset(rows->keys, 0, sizeof rows->keys);
    if (source->entries) memcpy(rows->times[HZ_ENTRY_TIME], source->entries, count * sizeof(double));
    for (size_t event = 0; event < source->event_count; event++) read_event(rows, event);
    for (size_t time = 0; time < rows->cache->time_count; time++)
        require_between(rows, rows->times[time], writer->weibull ? 0 : nextafter(writer->earliest, -INFINITY),
                        writer->latest);
    for (size_t variable = 0; variable < model->variable_count; variable++)
        require_between(rows, writer->inputs[variable], -INFINITY, INFINITY);
    if (rows->weights) require_between(rows, rows->weights, 0, INFINITY);
    rank_times(rows);
}

/* The patterns that the cache has let go are gone. */
static void follow_cache(hz_ordinary_rows *rows) {
    if (rows->flushes != rows->cache->flushes) memset(rows->slots, 0, sizeof rows->slots);
    rows->flushes = rows->cache->flushes;
}

/* The pattern of an ordinary row; NULL when memory runs out. */
static hz_cached_pattern *pattern_of(hz_ordinary_rows *rows, size_t row) {
    const uint64_t key = rows->keys[row];
    known_order *slot = &rows->slots[key * 0x9E3779B97F4A7C15 >> (64 - SLOT_BITS)];
    if (slot->key == key && slot->cached) return slot->cached;
    (void)hz_event_row_read(&rows->cache->row, row);
    hz_cached_pattern *cached = hz_event_cache_find(rows->cache);
    follow_cache(rows);
    *slot = (known_order){key, cached};
    if (cached) rows->longest = hz_larger(rows->longest, cached->pattern.record.count);
    return cached;
}

/* Every record is written as if it were the longest, since a branch on its length cannot be predicted. */
static void write_subject(const hz_ordinary_rows *rows, size_t row, const hz_cached_pattern *cached) {
    hz_block *block = &rows->writer->block;
    const hz_input *input = &rows->writer->builder->input;
    const hz_record *pattern = &cached->pattern.record;
    const size_t subject = block->subjects++, design_row = block->rows++;
    const double entry = rows->times[HZ_ENTRY_TIME][row];
    hz_observation *into = block->observations + block->first[subject];
    for (size_t index = 0, longest = rows->longest; index < longest; index++) {
        into[index] = pattern->observations[index];
        into[index].time = rows->times[cached->times[index]][row];
        into[index].row = (uint32_t)design_row;
    }
    rows->writer->rows[design_row] = (hz_period){entry, row, HZ_AFTER_ALL_TRANSITIONS};
    block->first[subject + 1] = block->first[subject] + (uint32_t)pattern->count;
    block->entry[subject] = block->alive_at[subject] = entry;
    block->positions[subject] = (uint16_t)row;
    block->weights[subject] = rows->weights ? rows->weights[row] : 1;
    block->clusters[subject] = input->cluster == HZ_NONE ? 0 : hz_cluster_of(input, rows->block, row);
    block->entry_state[subject] = (uint8_t)hz_first_state(pattern->start);
}

size_t hz_add_ordinary_rows(hz_ordinary_rows *rows, size_t row) {
    hz_block_writer *writer = rows->writer;
    const size_t first = row, left = rows->count - row;
    if (left == 0 || !rows->ordinary[row]) return row;
    if (!hz_block_writer_reserve(writer, left * rows->cache->time_count, left)) return row;
    follow_cache(rows);
    for (; row < rows->count && rows->ordinary[row]; row++) {
        hz_cached_pattern *cached = pattern_of(rows, row);
        if (!cached || cached->pattern.disposition != HZ_KEPT) break;
        write_subject(rows, row, cached);
        cached->subjects++;
    }
    writer->builder->dispositions.counts[HZ_KEPT] += (int64_t)(row - first);
    return row;
}
