#include "likelihood/time_dependent/pack.h"

#include "base/arrays/arrays.h"
#include "cohort/record.h"
#include "likelihood/sort.h"

#include <string.h>

enum { SECTION_BYTES = 300000, FEWEST_INTERVALS = 256, MOST_INTERVALS = 4096 };
enum { BYTE_BITS = 8 };
enum { SLACK_BYTES = 64 }; /* so that a whole vector can be read from the last change */
/* A window's key: its shape, its first and last span, and a class of its length, in so many bits. */
enum { SPAN_BITS = 12, LENGTH_BITS = 7, SHAPE_SHIFT = 2 * SPAN_BITS + LENGTH_BITS };

/* An array that grows, in bytes. */
typedef struct buffer {
    char *bytes;
    size_t size, capacity;
} buffer;

typedef struct piece {
    uint16_t run, interval; /* the run is state * span_count + span */
} piece;

typedef struct placed_window {
    hz_window window;
    uint16_t interval;
} placed_window;

/* A section before it has an address: its counts, and where each array starts in the contents. */
typedef struct section_places {
    hz_section counts;
    size_t subjects, row_counts, times, rows, changed, changes, runs, batches, intervals;
} section_places;

struct hz_section_packer {
    const hz_time_model *model;
    const hz_block *block;
    const hz_array_loops *arrays;
    hz_transition_table table;
    size_t section_intervals;
    bool failed;
    hz_keyed order[HZ_BLOCK_ROWS], spare[HZ_MOST_OBSERVATIONS + MOST_INTERVALS];
    uint32_t first_rows[HZ_BLOCK_ROWS + 1];
    uint32_t *run_starts;
    buffer design; /* the block's, row by row and after a row of zeros */
    /* Of the current section. */
    buffer pieces, windows, window_keys, contents;
    const double *last_row;
    buffer sections; /* of the block so far */
    /* The contents of every section. Each is an allocation small enough to take the place of records that were freed.
     */
    buffer kept;
};

/* Room for `size` more bytes, which the caller fills and then counts. NULL when memory runs out. */
static void *room(hz_section_packer *packer, buffer *into, size_t size) {
    if (into->size + size >= into->capacity && !hz_reserve(&into->bytes, &into->capacity, into->size + size + 1, 1)) {
        packer->failed = true;
        return NULL;
    }
    return into->bytes + into->size;
}

static void *append(hz_section_packer *packer, buffer *into, size_t size) {
    void *start = room(packer, into, size);
    if (start) into->size += size;
    return start;
}

static size_t span_at(const hz_time_model *model, double time) {
    return hz_span_of(model->knots, model->span_count + 1, time);
}

/* Neighbours in this order have the same shape and nearly the same steps. The order of last spans turns round with
 * each first span, so that a batch which straddles two holds windows of like length. */
static uint64_t key_of(const hz_time_model *model, hz_window window, double from, double to) {
    if (window.states[HZ_MOVED] == HZ_NO_STATE) from = to;
    uint64_t first = span_at(model, from), last = span_at(model, to), key = window.stretches;
    float length = model->span_count == 1 ? (float)(to - from) : 0;
    uint32_t bits;
    memcpy(&bits, &length, sizeof bits);
    key = (key << 5 | window.states[HZ_STAYED]) << 6 | window.states[HZ_MOVED];
    key = (key << 8 | window.ends[HZ_STAYED]) << 8 | window.ends[HZ_MOVED];
    key = (key << SPAN_BITS | first) << SPAN_BITS | (first % 2 ? model->span_count - 1 - last : last);
    return key << LENGTH_BITS | (bits >> 22 & ((1 << LENGTH_BITS) - 1));
}

static uint64_t last_window_key(const hz_section_packer *packer, size_t subject) {
    const hz_record record = hz_block_record(packer->block, subject);
    const hz_observation *seen = record.observations;
    size_t end = record.count;
    while (end > 0 && (hz_is_sojourn(&seen[end - 1]) || hz_is_gap(&seen[end - 1]))) end--;
    if (end == 0) return 0;
    size_t start = end - 1;
    while (start > 0 && !hz_is_single(seen[start - 1].states)) start--;
    hz_window window;
    (void)hz_read_window(&packer->table, hz_first_state(start > 0 ? seen[start - 1].states : record.start),
                         seen + start, seen + record.count, &window);
    return key_of(packer->model, window, hz_model_time(packer->model, hz_record_time_before(&record, start)),
                  hz_model_time(packer->model, seen[end - 1].time));
}

static void sort_subjects(hz_section_packer *packer) {
    const hz_block *block = packer->block;
    for (size_t subject = 0; subject < block->subjects; subject++) {
        packer->first_rows[subject + 1] = packer->first_rows[subject] + (uint32_t)hz_subject_rows(block, subject);
        packer->order[subject] = (hz_keyed){last_window_key(packer, subject), subject};
    }
    hz_sort_keyed(packer->order, packer->spare, block->subjects);
}

/* Cuts a sojourn at the knots of its state. `span` is at or before that of `from`, and is moved on. */
static void add_sojourn(hz_section_packer *packer, size_t state, size_t interval, const double *times, size_t *span) {
    const hz_time_model *model = packer->model;
    double from = times[interval - 1], to = times[interval];
    if (!(to > from) || model->exits[state].count == 0) return;
    piece *next = room(packer, &packer->pieces, model->span_count * sizeof *next);
    if (!next) return;
    while (model->knots[*span + 1] <= from) ++*span;
    for (size_t knot = hz_last_knot(model, *span, hz_state_bit(state)); model->knots[knot] < to;
         knot = hz_next_knot(model, knot, hz_state_bit(state))) {
        *next++ = (piece){(uint16_t)(state * model->span_count + knot), (uint16_t)interval};
        *span = knot;
    }
    packer->pieces.size = (size_t)((char *)next - packer->pieces.bytes);
}

static void add_window(hz_section_packer *packer, hz_window window, size_t interval, const double *times) {
    size_t index = packer->windows.size / sizeof(placed_window);
    placed_window *placed = append(packer, &packer->windows, sizeof *placed);
    hz_keyed *keyed = append(packer, &packer->window_keys, sizeof *keyed);
    if (!placed || !keyed) return;
    *placed = (placed_window){window, (uint16_t)interval};
    *keyed =
        (hz_keyed){key_of(packer->model, window, times[interval - 1], times[interval + window.stretches - 1]), index};
}

/* Writes a subject's times and rows from place `entry` on, and lists its sojourns and windows. */
static void add_record(hz_section_packer *packer, const hz_record *record, size_t entry, size_t first_row,
                       double *times, uint16_t *rows) {
    const hz_observation *seen = record->observations;
    times[entry] = hz_model_time(packer->model, record->entry);
    rows[entry] = (uint16_t)first_row;
    for (size_t i = 0; i < record->count; i++) {
        times[entry + 1 + i] = hz_model_time(packer->model, seen[i].time);
        rows[entry + 1 + i] = (uint16_t)(first_row + seen[i].row - seen[0].row);
    }
    size_t state = hz_first_state(record->start), span = span_at(packer->model, times[entry]);
    for (size_t i = 0; i < record->count; state = hz_first_state(seen[i - 1].states)) {
        hz_window window;
        (void)hz_read_window(&packer->table, state, seen + i, seen + record->count, &window);
        if (hz_is_sojourn(&seen[i])) add_sojourn(packer, state, entry + 1 + i, times, &span);
        if (window.stretches > 0) add_window(packer, window, entry + 1 + i, times);
        i += hz_larger(window.stretches, 1);
    }
}

static size_t row_stride(const hz_time_model *model) {
    return hz_changed_bytes(model) * BYTE_BITS;
}

static void transpose_design(hz_section_packer *packer) {
    enum { TILE_ROWS = 32 };
    const hz_time_model *model = packer->model;
    const size_t stride = row_stride(model), rows = packer->block->rows;
    double *design = room(packer, &packer->design, (rows + 1) * stride * sizeof *design);
    for (size_t first = 0; design && first < rows; first += TILE_ROWS)
        for (size_t place = 0, end = hz_smaller(first + TILE_ROWS, rows); place < model->row_length; place++) {
            size_t column = model->row_columns[place];
            const double *values = column < model->layout->column_count ? packer->block->design[column] : NULL;
            for (size_t row = first; row < end; row++) design[(row + 1) * stride + place] = values ? values[row] : 1;
        }
}

static const double *first_row_of(const hz_section_packer *packer, size_t subject) {
    return (const double *)packer->design.bytes + (packer->first_rows[subject] + 1) * row_stride(packer->model);
}

/* Returns the end of the changes. */
static double *add_rows(hz_section_packer *packer, size_t subject, uint8_t *changed, double *changes) {
    const size_t stride = row_stride(packer->model);
    const double *first = first_row_of(packer, subject), *last = first_row_of(packer, subject + 1) - stride;
    changes += packer->arrays->find_changes(first, packer->last_row, stride, changed, changes);
    changes += packer->arrays->find_changes(first + stride, first, (size_t)(last - first), changed + stride / BYTE_BITS,
                                            changes);
    packer->last_row = last;
    return changes;
}

/* A counting sort of the pieces by run. Returns the number of runs. */
static size_t write_runs(const hz_section_packer *packer, hz_sojourn_run *runs, uint16_t *intervals) {
    const hz_time_model *model = packer->model;
    const piece *pieces = (const piece *)packer->pieces.bytes;
    size_t count = packer->pieces.size / sizeof *pieces, kinds = model->layout->model->states.count * model->span_count;
    uint32_t *starts = memset(packer->run_starts, 0, (kinds + 1) * sizeof *starts);
    size_t run_count = 0;
    for (size_t i = 0; i < count; i++) starts[pieces[i].run + 1]++;
    for (size_t run = 0; run < kinds; run++) {
        if (starts[run + 1] > 0)
            runs[run_count++] = (hz_sojourn_run){(uint16_t)(run / model->span_count),
                                                 (uint16_t)(run % model->span_count), (uint16_t)starts[run + 1]};
        starts[run + 1] += starts[run];
    }
    for (size_t i = 0; i < count; i++) intervals[starts[pieces[i].run]++] = pieces[i].interval;
    return run_count;
}

/* Returns the number of batches. */
static size_t write_batches(hz_section_packer *packer, hz_window_batch *batches, uint16_t *intervals) {
    const placed_window *windows = (const placed_window *)packer->windows.bytes;
    hz_keyed *order = (hz_keyed *)packer->window_keys.bytes;
    size_t count = packer->windows.size / sizeof *windows, batch_count = 0;
    hz_sort_keyed(order, packer->spare, count);
    for (size_t i = 0; i < count; i++) {
        if (i == 0 || batches[batch_count - 1].count == packer->model->lanes ||
            order[i].key >> SHAPE_SHIFT != order[i - 1].key >> SHAPE_SHIFT)
            batches[batch_count++] = (hz_window_batch){windows[order[i].index].window, 0};
        batches[batch_count - 1].count++;
        intervals[i] = windows[order[i].index].interval;
    }
    return batch_count;
}

static size_t in_doubles(size_t bytes) {
    return (bytes + sizeof(double) - 1) / sizeof(double) * sizeof(double);
}

/* Takes room in the contents for the lists of the current section. */
static void write_lists(hz_section_packer *packer, section_places *places) {
    size_t pieces = packer->pieces.size / sizeof(piece), windows = packer->windows.size / sizeof(placed_window);
    size_t intervals = in_doubles((pieces + windows) * sizeof(uint16_t));
    char *start = room(packer, &packer->contents,
                       intervals + in_doubles(pieces * sizeof(hz_sojourn_run) + windows * sizeof(hz_window_batch)));
    if (!start) return;
    places->intervals = packer->contents.size;
    places->runs = places->intervals + intervals;
    places->counts.run_count = write_runs(packer, (hz_sojourn_run *)(start + intervals), (uint16_t *)start);
    places->batches = places->runs + places->counts.run_count * sizeof(hz_sojourn_run);
    places->counts.batch_count = write_batches(packer, (hz_window_batch *)(packer->contents.bytes + places->batches),
                                               (uint16_t *)start + pieces);
    packer->contents.size = in_doubles(places->batches + places->counts.batch_count * sizeof(hz_window_batch));
}

static hz_section section_at(const char *base, const section_places *at) {
    hz_section section = at->counts;
    section.subjects = (const uint16_t *)(base + at->subjects);
    section.row_counts = (const uint16_t *)(base + at->row_counts);
    section.times = (const double *)(base + at->times);
    section.rows = (const uint16_t *)(base + at->rows);
    section.changed = (const uint8_t *)base + at->changed;
    section.changes = (const double *)(base + at->changes);
    section.runs = (const hz_sojourn_run *)(base + at->runs);
    section.batches = (const hz_window_batch *)(base + at->batches);
    section.intervals = (const uint16_t *)(base + at->intervals);
    return section;
}

/* Subjects are taken in another order than the block's. */
static void prefetch_subject(const hz_section_packer *packer, size_t subject) {
    enum { LINE = 64 / sizeof(double) };
    const hz_block *block = packer->block;
    for (const double *at = first_row_of(packer, subject), *end = first_row_of(packer, subject + 1); at < end;
         at += LINE)
        __builtin_prefetch(at);
    for (size_t i = block->first[subject]; i < block->first[subject + 1]; i += 2)
        __builtin_prefetch(&block->observations[i]);
}

static void keep_section(hz_section_packer *packer, const section_places *at) {
    char **kept = room(packer, &packer->kept, sizeof *kept);
    hz_section *section = append(packer, &packer->sections, sizeof *section);
    packer->failed = packer->failed || !(*kept = hz_uninitialized(packer->contents.size + SLACK_BYTES, 1));
    if (packer->failed) return;
    packer->kept.size += sizeof *kept;
    *section = section_at(memcpy(*kept, packer->contents.bytes, packer->contents.size), at);
    section->bytes = packer->contents.size;
}

static void write_section(hz_section_packer *packer, const hz_keyed *subjects, size_t count, size_t intervals,
                          size_t rows) {
    const hz_time_model *model = packer->model;
    section_places places = {.counts = {.subject_count = count, .row_count = rows}}, *at = &places;
    packer->contents.size = 0;
    at->rows = at->times + intervals * sizeof(double);
    at->subjects = at->rows + intervals * sizeof(uint16_t);
    at->row_counts = at->subjects + count * sizeof(uint16_t);
    at->changed = at->row_counts + count * sizeof(uint16_t);
    at->changes = in_doubles(at->changed + rows * hz_changed_bytes(model));
    if (!room(packer, &packer->contents, at->changes + rows * row_stride(model) * sizeof(double))) return;
    char *base = packer->contents.bytes;
    double *changes = (double *)(base + at->changes);
    packer->last_row = (const double *)packer->design.bytes;
    packer->pieces.size = packer->windows.size = packer->window_keys.size = 0;
    for (size_t i = 0, entry = 0, row = 0; i < count; i++) {
        size_t subject = subjects[i].index, own_rows = packer->first_rows[subject + 1] - packer->first_rows[subject];
        if (i + 1 < count) prefetch_subject(packer, subjects[i + 1].index);
        hz_record record = hz_block_record(packer->block, subject);
        ((uint16_t *)(base + at->subjects))[i] = (uint16_t)subject;
        ((uint16_t *)(base + at->row_counts))[i] = (uint16_t)own_rows;
        add_record(packer, &record, entry, row, (double *)(base + at->times), (uint16_t *)(base + at->rows));
        changes = add_rows(packer, subject, (uint8_t *)base + at->changed + row * hz_changed_bytes(model), changes);
        entry += record.count + 1;
        row += own_rows;
    }
    packer->contents.size = (size_t)((char *)changes - base);
    write_lists(packer, at);
    keep_section(packer, at);
}

static void write_sections(hz_section_packer *packer) {
    const hz_block *block = packer->block;
    for (size_t first = 0, end = 0; first < block->subjects && !packer->failed; first = end) {
        size_t intervals = 0, rows = 0;
        for (; end < block->subjects && hz_larger(intervals, rows) < packer->section_intervals; end++) {
            size_t subject = packer->order[end].index;
            intervals += block->first[subject + 1] - block->first[subject] + 1;
            rows += packer->first_rows[subject + 1] - packer->first_rows[subject];
        }
        write_section(packer, packer->order + first, end - first, intervals, rows);
    }
}

static hz_sections *assemble(const hz_section_packer *packer) {
    const hz_block *block = packer->block;
    size_t count = packer->sections.size / sizeof(hz_section);
    size_t weights = block->weights ? block->subjects * sizeof(double) : 0;
    hz_sections *packed = hz_uninitialized(sizeof *packed + count * sizeof(hz_section) + weights, 1);
    if (!packed) return NULL;
    hz_section *items = (hz_section *)(packed + 1);
    *packed = (hz_sections){.subjects = block->subjects, .count = count, .items = items};
    if (block->weights) packed->weights = memcpy(items + count, block->weights, weights);
    for (size_t s = 0; s < count; s++) {
        items[s] = ((const hz_section *)packer->sections.bytes)[s];
        packed->most_rows = hz_larger(packed->most_rows, items[s].row_count);
        packed->most_subjects = hz_larger(packed->most_subjects, items[s].subject_count);
    }
    return packed;
}

hz_sections *hz_pack_sections(hz_section_packer *packer, const hz_block *block) {
    packer->block = block;
    packer->failed = false;
    packer->sections.size = 0;
    transpose_design(packer);
    sort_subjects(packer);
    write_sections(packer);
    return packer->failed ? NULL : assemble(packer);
}

hz_section_packer *hz_section_packer_create(const hz_time_model *model) {
    hz_section_packer *packer = HZ_NEW(hz_section_packer, 1);
    if (!packer) return NULL;
    size_t row_bytes = (model->row_length + 2 * model->transition_count) * sizeof(double);
    packer->model = model;
    packer->section_intervals = hz_smaller(hz_larger(SECTION_BYTES / row_bytes, FEWEST_INTERVALS), MOST_INTERVALS);
    packer->run_starts = HZ_NEW(uint32_t, model->layout->model->states.count * model->span_count + 1);
    packer->arrays = hz_arrays();
    hz_transition_table_init(&packer->table, model->layout->model);
    if (packer->run_starts) return packer;
    hz_section_packer_free(packer);
    return NULL;
}

void hz_section_packer_free(hz_section_packer *packer) {
    if (!packer) return;
    free(packer->run_starts);
    for (size_t s = 0; s < packer->kept.size / sizeof(char *); s++) free(((char **)packer->kept.bytes)[s]);
    free(packer->kept.bytes);
    free(packer->design.bytes);
    free(packer->pieces.bytes);
    free(packer->windows.bytes);
    free(packer->window_keys.bytes);
    free(packer->sections.bytes);
    free(packer->contents.bytes);
    free(packer);
}
