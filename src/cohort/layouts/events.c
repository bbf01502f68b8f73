/* The events layout: one row a subject, with delayed entry in the first state and each event exact, interval-censored
 * or right-censored. The record is worked out once for each order of times, and rows then copy that pattern. */
#include "cohort/input/identifiers.h"
#include "cohort/input/row_checks.h"
#include "cohort/layouts/block_writer.h"
#include "cohort/layouts/event_row.h"
#include "parallel/collective.h"

#include <string.h>

enum { SLOT_BITS = 12, SLOTS = 1 << SLOT_BITS, MOST_PATTERNS = SLOTS / 4, RANK_BITS = 16, RANKS_IN_WORD = 4 };

typedef struct cached_pattern {
    hz_event_pattern pattern;
    hz_event_order *events;
    size_t *times; /* by observation: which of a row's times it has */
    int64_t subjects;
    uint64_t key[];
} cached_pattern;

typedef struct event_reader {
    hz_cohort_builder *builder;
    hz_event_row row;
    hz_block_writer writer;
    bool *first_rows; /* NULL without data.id */
    hz_row_checks checks;
    hz_observation *observations;
    /* The current row's pattern, as a key. It has each event's status and, for each of its two times, how many of the
     * row's times are earlier, plus one unless it is before entry. That also fixes the rank of entry. */
    uint64_t *key;
    size_t time_count, key_words;
    cached_pattern *slots[SLOTS];
    size_t pattern_count;
} event_reader;

static void free_pattern(cached_pattern *cached) {
    if (!cached) return;
    free(cached->pattern.record.observations);
    free(cached->events);
    free(cached->times);
    free(cached);
}

static bool count_pattern(hz_cohort_builder *builder, const cached_pattern *cached) {
    hz_text label = {0};
    hz_describe_events(builder->model, cached->events, &label);
    bool counted = !label.failed && hz_count_subjects(builder, &cached->pattern.record, cached->subjects) &&
                   (cached->pattern.record.count == 0 ||
                    hz_tally_add(&builder->cohort->census.patterns, hz_text_view(&label), cached->subjects));
    hz_text_clear(&label);
    return counted;
}

/* Passes the patterns' subjects on to the census, and empties the cache. */
static bool flush_patterns(event_reader *reader) {
    bool counted = true;
    for (size_t slot = 0; slot < SLOTS; slot++) {
        cached_pattern *cached = reader->slots[slot];
        if (cached && cached->subjects > 0) counted &= count_pattern(reader->builder, cached);
        free_pattern(cached);
        reader->slots[slot] = NULL;
    }
    reader->pattern_count = 0;
    return counted;
}

static unsigned rank_of(const event_reader *reader, size_t time) {
    const double *times = reader->row.times;
    unsigned rank = 0;
    for (size_t other = 0; other < reader->time_count; other++) rank += times[other] < times[time];
    return rank;
}

static cached_pattern *work_out_pattern(const event_reader *reader) {
    size_t events = reader->row.event_count;
    cached_pattern *cached = hz_zeroed(1, sizeof *cached + reader->key_words * sizeof *cached->key);
    if (!cached) return NULL;
    memcpy(cached->key, reader->key, reader->key_words * sizeof *cached->key);
    hz_record *record = &cached->pattern.record;
    *record = (hz_record){.entry = rank_of(reader, HZ_ENTRY_TIME), .observations = HZ_NEW(hz_observation, 2 * events)};
    cached->events = HZ_NEW(hz_event_order, events);
    cached->times = HZ_NEW(size_t, 2 * events);
    for (size_t event = 0; cached->events && event < events; event++)
        cached->events[event] = (hz_event_order){reader->row.happened[event], rank_of(reader, hz_after_time(event)),
                                                 rank_of(reader, hz_by_time(event))};
    if (!record->observations || !cached->events || !cached->times ||
        !hz_event_pattern_of(reader->builder->model, &reader->builder->finder.graph, cached->events,
                             &cached->pattern)) {
        free_pattern(cached);
        return NULL;
    }
    for (size_t index = 0; index < record->count; index++)
        while (rank_of(reader, cached->times[index]) != record->observations[index].time) cached->times[index]++;
    return cached;
}

/* Sets the key, and returns its slot. */
static size_t encode_order(event_reader *reader) {
    const hz_event_row *row = &reader->row;
    uint64_t hash = 0;
    for (size_t word = 0, event = 0; word < reader->key_words; word++) {
        uint64_t key = 0;
        for (size_t end = hz_smaller(event + RANKS_IN_WORD / 2, row->event_count); event < end; event++) {
            double after = row->times[hz_after_time(event)], by = row->times[hz_by_time(event)];
            uint64_t before_after = row->times[HZ_ENTRY_TIME] <= after, before_by = row->times[HZ_ENTRY_TIME] <= by;
            for (size_t other = 0; other < reader->time_count; other++) {
                before_after += row->times[other] < after;
                before_by += row->times[other] < by;
            }
            key = (key << RANK_BITS | before_by) << RANK_BITS | before_after << 1 | row->happened[event];
        }
        reader->key[word] = key;
        hash = (hash ^ key) * 0x9E3779B97F4A7C15U;
    }
    return (size_t)(hash >> (64 - SLOT_BITS));
}

static bool has_key(const event_reader *reader, const cached_pattern *cached) {
    uint64_t difference = 0;
    for (size_t word = 0; word < reader->key_words; word++) difference |= cached->key[word] ^ reader->key[word];
    return difference == 0;
}

/* Of the row last read; NULL when memory runs out. */
static cached_pattern *find_pattern(event_reader *reader) {
    if (reader->pattern_count == MOST_PATTERNS && !flush_patterns(reader)) return NULL;
    size_t slot = encode_order(reader);
    for (; reader->slots[slot]; slot = (slot + 1) % SLOTS)
        if (has_key(reader, reader->slots[slot])) return reader->slots[slot];
    reader->pattern_count++;
    return reader->slots[slot] = work_out_pattern(reader);
}

static hz_disposition admit_row(event_reader *reader, size_t block, size_t index, const double *weights) {
    const hz_input *input = &reader->builder->input;
    hz_event_row *row = &reader->row;
    hz_disposition disposition = hz_event_row_read(row, index);
    if (disposition != HZ_KEPT) return disposition;
    cached_pattern *cached = find_pattern(reader);
    if (!cached) {
        reader->writer.failed = true;
        return HZ_KEPT;
    }
    if (cached->pattern.disposition != HZ_KEPT) {
        hz_event_row_explain(row, &cached->pattern);
        return cached->pattern.disposition;
    }
    const hz_record *pattern = &cached->pattern.record;
    for (size_t seen = 0; seen < pattern->count; seen++) {
        reader->observations[seen] = pattern->observations[seen];
        reader->observations[seen].time = row->times[cached->times[seen]];
    }
    hz_period period = {row->times[HZ_ENTRY_TIME], index};
    hz_subject subject = {.record = {period.start, pattern->start, reader->observations, pattern->count},
                          .periods = &period,
                          .period_count = 1,
                          .weight = weights ? weights[index] : 1,
                          .cluster = input->cluster == HZ_NONE ? 0 : hz_cluster_of(input, block, index),
                          .place = hz_table_place(row->block, index)};
    disposition = hz_block_writer_add(&reader->writer, &subject);
    cached->subjects += disposition == HZ_KEPT;
    return disposition;
}

static hz_status read_block(event_reader *reader, size_t block) {
    hz_cohort_builder *builder = reader->builder;
    hz_input *input = &builder->input;
    const hz_table_block *cells = &input->table->blocks[block];
    hz_check_block_rows(builder, block, &reader->checks);
    hz_event_row_open(&reader->row, block);
    for (size_t variable = 0; variable < builder->model->variable_count; variable++)
        reader->writer.inputs[variable] = hz_input_values(input, block, input->first_variable + variable);
    const double *weights = hz_input_values(input, block, input->weight);
    for (size_t row = 0; row < cells->rows; row++) {
        hz_disposition disposition =
            reader->checks.outside[row] ? HZ_OUTSIDE_SUBGROUP : reader->checks.dispositions[row];
        if (disposition == HZ_KEPT && reader->first_rows && !reader->first_rows[block * HZ_BLOCK_ROWS + row])
            disposition = hz_note_example(&builder->dispositions, HZ_REPEATED_IDENTIFIER, hz_table_place(cells, row),
                                          "an earlier row has the same %s", hz_input_name(input, input->id));
        if (disposition == HZ_KEPT) disposition = admit_row(reader, block, row, weights);
        builder->dispositions.counts[disposition]++;
    }
    hz_status status = hz_block_writer_finish(&reader->writer, input->table->first_block + (int64_t)block);
    hz_input_release(input, block);
    return status;
}

static hz_status read_blocks(event_reader *reader) {
    hz_cohort_builder *builder = reader->builder;
    size_t events = builder->model->data.event_count;
    reader->time_count = 1 + 2 * events;
    reader->key_words = (2 * events + RANKS_IN_WORD - 1) / RANKS_IN_WORD;
    reader->key = HZ_NEW(uint64_t, reader->key_words);
    reader->observations = HZ_NEW(hz_observation, 2 * events);
    if (!hz_event_row_init(&reader->row, builder) || !hz_block_writer_init(&reader->writer, builder) || !reader->key ||
        !reader->observations)
        return HZ_NO_MEMORY(&builder->context->error);
    for (size_t block = 0; block < builder->input.table->block_count; block++) HZ_TRY(read_block(reader, block));
    return HZ_OK;
}

static void warn_of_unknown_exits(hz_cohort_builder *builder) {
    const hz_model *model = builder->model;
    for (const hz_event_spec *event = model->data.events; event < model->data.events + model->data.event_count; event++)
        if (!event->status.name && event->at.name && !event->after.name && !(event->into & model->transient))
            hz_log(builder->context, HZ_LOG_WARNING,
                   "Where column %s is empty, follow-up ends at the subject's last other time. If event %s was "
                   "recorded for longer, its rate will be too high: name the end of follow-up in `after`.",
                   event->at.name, event->name);
}

hz_status hz_read_events_layout(hz_cohort_builder *builder) {
    hz_context *context = builder->context;
    event_reader *reader = HZ_NEW(event_reader, 1);
    hz_status status = hz_agree_allocated(context, reader != NULL);
    if (status != HZ_OK) {
        free(reader);
        return status;
    }
    reader->builder = builder;
    warn_of_unknown_exits(builder);
    builder->cohort->input_blocks = (builder->input.table->rows + HZ_BLOCK_ROWS - 1) / HZ_BLOCK_ROWS;
    if (builder->input.id != HZ_NONE) status = hz_find_first_rows(context, &builder->input, &reader->first_rows);
    if (status == HZ_OK) status = read_blocks(reader);
    if (!flush_patterns(reader) && status == HZ_OK) status = HZ_NO_MEMORY(&context->error);
    hz_event_row_clear(&reader->row);
    hz_block_writer_clear(&reader->writer);
    free(reader->first_rows);
    free(reader->key);
    free(reader->observations);
    free(reader);
    return hz_agree(context, status);
}
