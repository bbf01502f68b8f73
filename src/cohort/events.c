/* The events layout. The graph is consulted once for each order of times, and rows then copy that form. */
#include "cohort/batcher.h"
#include "cohort/event_row.h"
#include "cohort/identifiers.h"
#include "cohort/screen.h"
#include "parallel/collective.h"

#include <string.h>

enum { SLOT_BITS = 12, SLOTS = 1 << SLOT_BITS, MOST_FORMS = SLOTS / 4, RANK_BITS = 16, RANKS_IN_WORD = 4 };

typedef struct known_form {
    hz_event_form form;
    hz_event_order *events;
    size_t *times; /* by observation: which of a row's times it has */
    int64_t subjects;
    uint64_t key[];
} known_form;

typedef struct event_reader {
    hz_intake *intake;
    hz_event_row row;
    hz_batcher batcher;
    bool *first_rows; /* NULL without data.id */
    hz_screening screening;
    hz_observation *observations;
    /* The current row's order. Each event gives its status, and for each of its times the number of earlier ones, plus
     * one if it is not before entry: which places entry too. */
    uint64_t *key;
    size_t time_count, key_words;
    known_form *slots[SLOTS];
    size_t form_count;
} event_reader;

static void free_form(known_form *known) {
    if (!known) return;
    free(known->form.record.observations);
    free(known->events);
    free(known->times);
    free(known);
}

static bool count_form(hz_intake *intake, const known_form *known) {
    hz_text pattern = {0};
    hz_describe_events(intake->model, known->events, &pattern);
    bool counted = !pattern.failed && hz_count_subjects(intake, &known->form.record, known->subjects) &&
                   (known->form.record.count == 0 ||
                    hz_tally_add(&intake->cohort->census.patterns, hz_text_view(&pattern), known->subjects));
    hz_text_clear(&pattern);
    return counted;
}

/* Passes the forms' subjects on to the census, and forgets the forms. */
static bool flush_forms(event_reader *reader) {
    bool counted = true;
    for (size_t slot = 0; slot < SLOTS; slot++) {
        known_form *known = reader->slots[slot];
        if (known && known->subjects > 0) counted &= count_form(reader->intake, known);
        free_form(known);
        reader->slots[slot] = NULL;
    }
    reader->form_count = 0;
    return counted;
}

static unsigned rank_of(const event_reader *reader, size_t time) {
    const double *times = reader->row.times;
    unsigned rank = 0;
    for (size_t other = 0; other < reader->time_count; other++) rank += times[other] < times[time];
    return rank;
}

static known_form *work_out_form(const event_reader *reader) {
    size_t events = reader->row.event_count;
    known_form *known = hz_zeroed(1, sizeof *known + reader->key_words * sizeof *known->key);
    if (!known) return NULL;
    memcpy(known->key, reader->key, reader->key_words * sizeof *known->key);
    hz_record *record = &known->form.record;
    *record = (hz_record){.entry = rank_of(reader, HZ_ENTRY_TIME), .observations = HZ_NEW(hz_observation, 2 * events)};
    known->events = HZ_NEW(hz_event_order, events);
    known->times = HZ_NEW(size_t, 2 * events);
    for (size_t event = 0; known->events && event < events; event++)
        known->events[event] = (hz_event_order){reader->row.happened[event], rank_of(reader, hz_after_time(event)),
                                                rank_of(reader, hz_by_time(event))};
    if (!record->observations || !known->events || !known->times ||
        !hz_event_form_of(reader->intake->model, &reader->intake->tracer.graph, known->events, &known->form)) {
        free_form(known);
        return NULL;
    }
    for (size_t index = 0; index < record->count; index++)
        while (rank_of(reader, known->times[index]) != record->observations[index].time) known->times[index]++;
    return known;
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

static bool has_key(const event_reader *reader, const known_form *known) {
    uint64_t difference = 0;
    for (size_t word = 0; word < reader->key_words; word++) difference |= known->key[word] ^ reader->key[word];
    return difference == 0;
}

/* Of the row last read; NULL when memory runs out. */
static known_form *find_form(event_reader *reader) {
    if (reader->form_count == MOST_FORMS && !flush_forms(reader)) return NULL;
    size_t slot = encode_order(reader);
    for (; reader->slots[slot]; slot = (slot + 1) % SLOTS)
        if (has_key(reader, reader->slots[slot])) return reader->slots[slot];
    reader->form_count++;
    return reader->slots[slot] = work_out_form(reader);
}

static hz_verdict admit_row(event_reader *reader, size_t block, size_t index, const double *weights) {
    const hz_source *source = &reader->intake->source;
    hz_event_row *row = &reader->row;
    hz_verdict verdict = hz_event_row_read(row, index);
    if (verdict != HZ_KEPT) return verdict;
    known_form *known = find_form(reader);
    if (!known) {
        reader->batcher.failed = true;
        return HZ_KEPT;
    }
    if (known->form.verdict != HZ_KEPT) {
        hz_event_row_explain(row, &known->form);
        return known->form.verdict;
    }
    const hz_record *form = &known->form.record;
    for (size_t seen = 0; seen < form->count; seen++) {
        reader->observations[seen] = form->observations[seen];
        reader->observations[seen].time = row->times[known->times[seen]];
    }
    hz_period period = {row->times[HZ_ENTRY_TIME], index};
    hz_subject subject = {.record = {period.start, form->start, reader->observations, form->count},
                          .periods = &period,
                          .period_count = 1,
                          .weight = weights ? weights[index] : 1,
                          .cluster = source->cluster == HZ_NONE ? 0 : hz_cluster_of(source, block, index),
                          .place = hz_table_place(row->block, index)};
    verdict = hz_batcher_admit(&reader->batcher, &subject);
    known->subjects += verdict == HZ_KEPT;
    return verdict;
}

static hz_status batch_block(event_reader *reader, size_t block) {
    hz_intake *intake = reader->intake;
    hz_source *source = &intake->source;
    const hz_table_block *cells = &source->table->blocks[block];
    hz_screen_block(intake, block, &reader->screening);
    hz_event_row_open(&reader->row, block);
    for (size_t variable = 0; variable < intake->model->variable_count; variable++)
        reader->batcher.inputs[variable] = hz_source_values(source, block, source->first_variable + variable);
    const double *weights = hz_source_values(source, block, source->weight);
    for (size_t row = 0; row < cells->rows; row++) {
        hz_verdict verdict = reader->screening.outside[row] ? HZ_OUTSIDE_SUBGROUP : reader->screening.verdicts[row];
        if (verdict == HZ_KEPT && reader->first_rows && !reader->first_rows[block * HZ_BLOCK_ROWS + row])
            verdict = hz_verdicts_note(&intake->verdicts, HZ_REPEATED_IDENTIFIER, hz_table_place(cells, row),
                                       "an earlier row has the same %s", hz_source_name(source, source->id));
        if (verdict == HZ_KEPT) verdict = admit_row(reader, block, row, weights);
        intake->verdicts.counts[verdict]++;
    }
    hz_status status = hz_batcher_finish(&reader->batcher, source->table->first_block + (int64_t)block);
    hz_source_release(source, block);
    return status;
}

static hz_status batch_blocks(event_reader *reader) {
    hz_intake *intake = reader->intake;
    size_t events = intake->model->data.event_count;
    reader->time_count = 1 + 2 * events;
    reader->key_words = (2 * events + RANKS_IN_WORD - 1) / RANKS_IN_WORD;
    reader->key = HZ_NEW(uint64_t, reader->key_words);
    reader->observations = HZ_NEW(hz_observation, 2 * events);
    if (!hz_event_row_init(&reader->row, intake) || !hz_batcher_init(&reader->batcher, intake) || !reader->key ||
        !reader->observations)
        return HZ_NO_MEMORY(&intake->context->error);
    for (size_t block = 0; block < intake->source.table->block_count; block++) HZ_TRY(batch_block(reader, block));
    return HZ_OK;
}

static void warn_of_unknown_exits(hz_intake *intake) {
    const hz_model *model = intake->model;
    for (const hz_event *event = model->data.events; event < model->data.events + model->data.event_count; event++)
        if (!event->status.name && event->at.name && !event->after.name && !(event->into & model->living))
            hz_log(intake->context, HZ_LOG_WARNING,
                   "Where column %s is empty, follow-up ends at the subject's last other time. If event %s was "
                   "recorded for longer, its rate will be too high: name the end of follow-up in `after`.",
                   event->at.name, event->name);
}

hz_status hz_batch_events(hz_intake *intake) {
    hz_context *context = intake->context;
    event_reader *reader = HZ_NEW(event_reader, 1);
    hz_status status = hz_agree_allocated(context, reader != NULL);
    if (status != HZ_OK) {
        free(reader);
        return status;
    }
    reader->intake = intake;
    warn_of_unknown_exits(intake);
    intake->cohort->input_blocks = (intake->source.table->rows + HZ_BLOCK_ROWS - 1) / HZ_BLOCK_ROWS;
    if (intake->source.id != HZ_NONE) status = hz_find_first_rows(context, &intake->source, &reader->first_rows);
    if (status == HZ_OK) status = batch_blocks(reader);
    if (!flush_forms(reader) && status == HZ_OK) status = HZ_NO_MEMORY(&context->error);
    hz_event_row_clear(&reader->row);
    hz_batcher_clear(&reader->batcher);
    free(reader->first_rows);
    free(reader->key);
    free(reader->observations);
    free(reader);
    return hz_agree(context, status);
}
