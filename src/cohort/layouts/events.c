/* The events layout: one row a subject, with delayed entry in the first state and each event exact, interval-censored
 * or right-censored. The record is worked out once for each order of times, and rows then copy that pattern. */
#include "cohort/input/identifiers.h"
#include "cohort/layouts/first_state.h"
#include "cohort/layouts/ordinary_rows.h"
#include "cohort/layouts/split_events.h"
#include "parallel/collective.h"

typedef struct event_reader {
    hz_cohort_builder *builder;
    hz_event_cache cache;
    hz_block_writer writer;
    hz_ordinary_rows *ordinary;
    const bool *first_rows; /* NULL without data.id */
    hz_row_checks checks;
    hz_observation observations[2 * HZ_MAX_STATES + 1];
} event_reader;

static hz_disposition add_row(event_reader *reader, size_t block, size_t index, const double *weights) {
    const hz_input *input = &reader->builder->input;
    const hz_event_row *row = &reader->cache.row;
    hz_cached_pattern *cached = NULL;
    hz_disposition disposition = hz_event_cache_read(&reader->cache, index, &cached);
    if (disposition != HZ_KEPT || !cached) return disposition;
    hz_period period = {.row = index, .earlier_transitions = HZ_AFTER_ALL_TRANSITIONS};
    hz_subject subject = {.record = hz_event_record(cached, row->times, reader->observations),
                          .entry = row->times[HZ_ENTRY_TIME],
                          .periods = &period,
                          .period_count = 1,
                          .weight = weights ? weights[index] : 1,
                          .cluster = input->cluster == HZ_NONE ? 0 : hz_cluster_of(input, block, index),
                          .place = hz_table_place(row->block, index),
                          .position = index};
    disposition = hz_start_events_in_first_state(reader->builder, &subject.record, subject.place);
    if (disposition != HZ_KEPT) return disposition;
    period.start = subject.record.entry;
    disposition = hz_block_writer_add(&reader->writer, &subject);
    cached->subjects += disposition == HZ_KEPT;
    return disposition;
}

static hz_status read_block(event_reader *reader, size_t block) {
    hz_cohort_builder *builder = reader->builder;
    hz_input *input = &builder->input;
    const hz_table_block *cells = &input->table->blocks[block];
    hz_check_block_rows(builder, block, &reader->checks);
    hz_event_row_open(&reader->cache.row, block);
    for (size_t variable = 0; variable < builder->model->variable_count; variable++)
        reader->writer.inputs[variable] = hz_input_values(input, block, input->first_variable + variable);
    const double *weights = hz_input_values(input, block, input->weight);
    const bool *first_rows = reader->first_rows ? reader->first_rows + block * HZ_BLOCK_ROWS : NULL;
    hz_ordinary_rows_open(reader->ordinary, block, &reader->checks, first_rows);
    for (size_t row = 0; (row = hz_add_ordinary_rows(reader->ordinary, row)) < cells->rows; row++) {
        hz_disposition disposition =
            reader->checks.outside[row] ? HZ_OUTSIDE_SUBGROUP : reader->checks.dispositions[row];
        if (disposition == HZ_KEPT && first_rows && !first_rows[row])
            disposition = hz_note_example(&builder->dispositions, HZ_REPEATED_IDENTIFIER, hz_table_place(cells, row),
                                          "an earlier row has the same %s", hz_input_name(input, input->id));
        if (disposition == HZ_KEPT) disposition = add_row(reader, block, row, weights);
        hz_close_subject(builder, disposition);
        if (disposition >= HZ_MISSING_COVARIATE)
            hz_count_outcomes(&builder->outcomes, disposition, hz_event_row_outcomes(&reader->cache.row, row), 1);
    }
    HZ_TRY(hz_block_writer_finish(&reader->writer, input->table->first_block + (int64_t)block));
    return hz_input_release(input, block) ? HZ_OK : HZ_NO_MEMORY(&builder->context->error);
}

static hz_status read_single_rows(hz_cohort_builder *builder, const bool *first_rows) {
    const hz_table *table = builder->input.table;
    event_reader reader = {.builder = builder, .first_rows = first_rows};
    builder->cohort->input_blocks = (table->rows + HZ_BLOCK_ROWS - 1) / HZ_BLOCK_ROWS;
    bool ready = hz_event_cache_init(&reader.cache, builder) && hz_block_writer_init(&reader.writer, builder) &&
                 (reader.ordinary = hz_ordinary_rows_create(&reader.cache, &reader.writer));
    hz_status status = ready ? HZ_OK : HZ_NO_MEMORY(&builder->context->error);
    for (size_t block = 0; status == HZ_OK && block < table->block_count; block++) status = read_block(&reader, block);
    if (!hz_event_cache_finish(&reader.cache) && status == HZ_OK) status = HZ_NO_MEMORY(&builder->context->error);
    hz_block_writer_clear(&reader.writer);
    free(reader.ordinary);
    HZ_TRY(hz_agree(builder->context, status));
    return builder->fitted ? hz_keep_row_ids(builder->context, &builder->input, &builder->cohort->ids) : HZ_OK;
}

/* Whether some subject has rows with different times of entry, which mere duplicates have not. */
static hz_status has_split_rows(const hz_cohort_builder *builder, const bool *first_rows, bool *split) {
    const hz_input *input = &builder->input;
    int64_t subjects = 0, entries = 0;
    for (size_t block = 0; block < input->table->block_count; block++)
        for (size_t row = 0; row < input->table->blocks[block].rows; row++) subjects += *first_rows++;
    hz_allreduce_counts(builder->context, &subjects, 1);
    if (subjects < input->table->rows && input->entry != HZ_NONE)
        HZ_TRY(hz_count_distinct(builder->context, input->table, input->id, input->entry, input, &entries));
    *split = entries > subjects;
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
    warn_of_unknown_exits(builder);
    if (builder->input.id == HZ_NONE) return read_single_rows(builder, NULL);
    bool *first_rows = NULL, split = false;
    hz_status status = hz_find_first_rows(builder->context, &builder->input, &first_rows);
    if (status == HZ_OK) status = has_split_rows(builder, first_rows, &split);
    if (status == HZ_OK) status = split ? hz_read_split_events(builder) : read_single_rows(builder, first_rows);
    free(first_rows);
    return status;
}
