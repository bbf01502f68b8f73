#include "cohort/layouts/subject_reader.h"

#include "parallel/collective.h"

#include <inttypes.h>
#include <math.h>

/* Rows without a time come last. */
static int compare_rows(const void *first, const void *second, void *state) {
    const hz_long_layout *layout = state;
    const hz_subject_row *one = first, *other = second;
    double time = isnan(one->time) ? INFINITY : one->time, other_time = isnan(other->time) ? INFINITY : other->time;
    if (time != other_time) return time < other_time ? -1 : 1;
    int order = layout->compare_tied ? layout->compare_tied(layout->format.state, one, other) : 0;
    return order != 0 ? order : (one->place > other->place) - (one->place < other->place);
}

static void sort_rows(const hz_subject_reader *reader, const hz_long_layout *layout) {
    size_t sorted = 1;
    while (sorted < reader->count && hz_row_of(reader, sorted - 1)->time < hz_row_of(reader, sorted)->time) sorted++;
    if (sorted >= reader->count) return;
    hz_long_layout order = *layout;
    qsort_r(hz_row_of(reader, 0), reader->count, reader->grouped.row_size, compare_rows, &order);
}

hz_disposition hz_note_disagreement(const hz_subject_reader *reader, size_t index, size_t earlier, size_t column) {
    return hz_note_example(&reader->builder->dispositions, HZ_ROWS_DISAGREE, hz_row_of(reader, index)->place,
                           "column %s differs from the row at time %.12g",
                           hz_input_name(&reader->builder->input, column), hz_row_of(reader, earlier)->time);
}

hz_disposition hz_check_subject_columns(const hz_subject_reader *reader) {
    const hz_input *input = &reader->builder->input;
    const hz_grouped_rows *grouped = &reader->grouped;
    for (size_t index = 1; index < reader->count; index++) {
        const hz_subject_row *row = hz_row_of(reader, index), *before = hz_row_of(reader, index - 1);
        if (hz_row_weight(grouped, row) != hz_row_weight(grouped, before))
            return hz_note_disagreement(reader, index, index - 1, input->weight);
        if (grouped->origin != HZ_NONE && row->values[grouped->origin] != before->values[grouped->origin])
            return hz_note_disagreement(reader, index, index - 1, input->origin);
        if (hz_row_cluster(grouped, row) != hz_row_cluster(grouped, before))
            return hz_note_disagreement(reader, index, index - 1, input->cluster);
    }
    return HZ_KEPT;
}

bool hz_carry_forward(const hz_subject_reader *reader, size_t index, size_t earlier) {
    const hz_model *model = reader->builder->model;
    double *values = hz_row_of(reader, index)->values;
    bool complete = true;
    for (size_t variable = 0; variable < model->variable_count; variable++) {
        if (!isnan(values[variable]) || model->variables[variable].kind == HZ_VARIABLE_AFTER) continue;
        if (earlier != HZ_NONE) values[variable] = hz_row_of(reader, earlier)->values[variable];
        if (isnan(values[variable]))
            complete = false;
        else
            hz_note_carried_value(&reader->builder->interpretations, variable);
    }
    return complete;
}

/* The time of an after() term is a fact about the subject, in whichever row it is recorded. */
static void share_switches(const hz_subject_reader *reader) {
    const hz_model *model = reader->builder->model;
    for (size_t variable = 0; reader->writer.switches && variable < model->variable_count; variable++) {
        if (model->variables[variable].kind != HZ_VARIABLE_AFTER) continue;
        double earliest = NAN;
        for (size_t index = 0; index < reader->count; index++)
            earliest = fmin(earliest, hz_row_of(reader, index)->values[variable]);
        for (size_t index = 0; index < reader->count; index++) hz_row_of(reader, index)->values[variable] = earliest;
    }
}

hz_disposition hz_add_subject(hz_subject_reader *reader, const hz_record *record, double entry, size_t period_count) {
    const hz_subject_row *first = hz_row_of(reader, 0);
    reader->periods[0].start = record->entry;
    hz_subject subject = {.record = *record,
                          .entry = entry,
                          .periods = reader->periods,
                          .period_count = period_count,
                          .visit_rows = reader->visit_rows,
                          .weight = hz_row_weight(&reader->grouped, first),
                          .cluster = hz_row_cluster(&reader->grouped, first),
                          .place = first->place,
                          .position = (size_t)(first->subject % HZ_BLOCK_ROWS)};
    for (size_t index = 0; index < record->count; index++)
        if (hz_is_gap(&record->observations[index]))
            subject.gap_time += record->observations[index].time - hz_record_time_before(record, index);
    share_switches(reader);
    return hz_block_writer_add(&reader->writer, &subject);
}

static bool straddles_subgroup(const hz_subject_reader *reader) {
    for (size_t index = 1; index < reader->count; index++)
        if (hz_row_of(reader, index)->outside != hz_row_of(reader, 0)->outside &&
            hz_row_of(reader, index)->disposition != HZ_UNREADABLE)
            return true;
    return false;
}

/* A line that may have been one of somebody else's rows. */
static bool is_stray_line(const hz_subject_reader *reader) {
    const hz_subject_row *row = hz_row_of(reader, 0);
    return reader->count == 1 &&
           (row->disposition == HZ_NO_IDENTIFIER || (row->disposition == HZ_UNREADABLE && isnan(row->time)));
}

static hz_disposition read_subject(const hz_subject_reader *reader, const hz_long_layout *layout) {
    if (hz_row_of(reader, 0)->outside) return HZ_OUTSIDE_SUBGROUP;
    reader->builder->stray_lines += is_stray_line(reader);
    for (size_t index = 0; index < reader->count; index++)
        if (hz_row_of(reader, index)->disposition != HZ_KEPT) return hz_row_of(reader, index)->disposition;
    return layout->add_subject(layout->format.state);
}

static hz_status read_block(hz_subject_reader *reader, const hz_long_layout *layout, size_t block,
                            int64_t *straddling) {
    hz_cohort_builder *builder = reader->builder;
    hz_grouped_rows *grouped = &reader->grouped;
    if (!hz_grouped_rows_open(grouped, block)) return HZ_NO_MEMORY(&builder->context->error);
    for (size_t variable = 0; variable < builder->model->variable_count; variable++)
        reader->writer.inputs[variable] = hz_grouped_row(grouped, grouped->rows, 0)->values + variable;
    for (size_t subject = 0; subject < grouped->subjects; subject++) {
        reader->first = grouped->starts[subject];
        reader->count = grouped->starts[subject + 1] - reader->first;
        size_t observations = 2 * (reader->count + builder->model->data.event_count) + 1;
        if (!hz_reserve(&reader->observations, &reader->observation_capacity, observations, sizeof(hz_observation)) ||
            !hz_reserve(&reader->periods, &reader->period_capacity, reader->count, sizeof(hz_period)))
            return HZ_NO_MEMORY(&builder->context->error);
        if (hz_has_hidden_states(builder->model) &&
            (!hz_reserve(&reader->recorded, &reader->recorded_capacity, observations, sizeof(hz_states)) ||
             !hz_reserve(&reader->visit_rows, &reader->visit_row_capacity, observations, sizeof(size_t))))
            return HZ_NO_MEMORY(&builder->context->error);
        sort_rows(reader, layout);
        *straddling += straddles_subgroup(reader);
        hz_disposition disposition = read_subject(reader, layout);
        hz_close_subject(builder, disposition);
        hz_count_outcomes(&builder->outcomes, disposition, layout->outcomes(layout->format.state), 1);
    }
    return hz_block_writer_finish(&reader->writer, grouped->first_block + (int64_t)block);
}

static hz_status read_blocks(hz_subject_reader *reader, const hz_long_layout *layout, int64_t *straddling) {
    const hz_model *model = reader->builder->model;
    if (!hz_block_writer_init(&reader->writer, reader->builder)) return HZ_NO_MEMORY(&reader->builder->context->error);
    reader->writer.stride = reader->grouped.row_size / sizeof(double);
    reader->late_entry_states = model->transient & ~model->semi_markov;
    for (size_t block = 0; block < reader->grouped.block_count; block++)
        HZ_TRY(read_block(reader, layout, block, straddling));
    return HZ_OK;
}

hz_status hz_read_subjects(hz_subject_reader *reader, const hz_long_layout *layout) {
    hz_context *context = reader->builder->context;
    int64_t straddling = 0;
    hz_status status = hz_grouped_rows_gather(reader->builder, &layout->format, &reader->grouped);
    if (status == HZ_OK) status = hz_agree(context, read_blocks(reader, layout, &straddling));
    hz_allreduce_counts(context, &straddling, 1);
    const char *row = hz_row_noun(&reader->builder->model->data);
    if (straddling > 0)
        hz_log(context, HZ_LOG_WARNING,
               "The columns of --where change between the %ss of some subjects (%" PRId64 "). The first %s "
               "decides whether all of a subject's rows are used.",
               row, straddling, row);
    hz_grouped_rows_clear(&reader->grouped);
    hz_block_writer_clear(&reader->writer);
    free(reader->observations);
    free(reader->periods);
    free(reader->recorded);
    free(reader->visit_rows);
    *reader = (hz_subject_reader){.builder = reader->builder};
    return status;
}
