/* From the table of candidates, which the world reads once, to the subjects of every group. */
#include "cohort/input/identifiers.h"
#include "exposures/select/candidates/candidates.h"
#include "parallel/collective.h"

#include <math.h>
#include <string.h>

enum { ROUND_BYTES = 1 << 23 };

typedef struct sent_row {
    int64_t subject, place;
    float values[];
} sent_row;

/* Where a subject of the input is in the group's cohort. */
typedef struct subject_position {
    uint32_t block, subject;
    bool is_fitted;
} subject_position;

typedef struct transfer {
    hz_context *world;
    const hz_group *group;
    hz_candidates *candidates;
    hz_table *table;
    int64_t *subjects; /* by row of this rank: its subject's number */
    size_t rows, row_size, round_rows;
    double *origins;             /* by column */
    subject_position *positions; /* by subject's number, from `first_subject` */
    int64_t first_subject;
    size_t *counts, *next; /* by rank of the world */
    char *outgoing;
} transfer;

static hz_status read_table(transfer *work, const hz_data *data, bool drop_invalid) {
    const hz_names *names = &work->candidates->names;
    const hz_data_spec *spec = &work->group->cohort->layout->model->data;
    hz_column_request *columns = HZ_NEW(hz_column_request, names->count);
    hz_status status = hz_agree_allocated(work->world, columns != NULL);
    for (size_t j = 0; status == HZ_OK && j < names->count; j++)
        columns[j] = (hz_column_request){names->items[j], HZ_ROLE_COVARIATE, "--candidates"};
    hz_table_request request = {columns, names->count, &spec->missing, spec->date_order, drop_invalid, NULL};
    if (status == HZ_OK) status = hz_table_read(work->world, data, &request, &work->table);
    free(columns);
    return status;
}

/* Values are counted from the point of their range that is nearest to zero, in units of that range, so that single
 * precision loses nothing that matters. */
static hz_status measure_ranges(transfer *work) {
    const hz_table *table = work->table;
    double *lows = work->origins, *highs = work->candidates->deviations;
    for (size_t j = 0; j < table->column_count; j++) {
        lows[j] = INFINITY;
        highs[j] = -INFINITY;
        for (const hz_table_block *block = table->blocks; block < table->blocks + table->block_count; block++)
            for (const double *value = block->columns[j].values; value < block->columns[j].values + block->rows;
                 value++) {
                lows[j] = *value < lows[j] ? *value : lows[j];
                highs[j] = *value > highs[j] ? *value : highs[j];
            }
    }
    hz_allreduce_min(work->world, lows, table->column_count);
    hz_allreduce_max(work->world, highs, table->column_count);
    for (size_t j = 0; j < table->column_count; j++) {
        double range = highs[j] - lows[j];
        if (table->columns[j].type != HZ_TYPE_NUMBER || range == INFINITY)
            return HZ_REFUSE(&work->world->error,
                             "%s, column %s: a candidate must hold finite numbers, and this does not. Narrow "
                             "--candidates, list a code for a missing value under data.missing, or recode a factor as "
                             "0/1 columns.",
                             table->files.count > 0 ? table->files.items[0] : "the data", table->columns[j].name);
        work->origins[j] = range >= 0 ? fmin(fmax(lows[j], 0), highs[j]) : 0;
        work->candidates->deviations[j] = range > 0 ? range : 1;
    }
    return HZ_OK;
}

/* With several rows a subject, they are numbered from the model's own columns just as for the cohort. The user has
 * already been told what there is to say of those. */
static hz_status number_by_identifier(transfer *work, const hz_data *data, const hz_names *where) {
    const hz_model *model = work->group->cohort->layout->model;
    hz_context *quiet;
    hz_input input = {0};
    hz_subject_numbers numbering = {0};
    HZ_TRY(hz_context_split(work->world, 0, &quiet));
    hz_context_set_log(quiet, NULL, NULL);
    hz_status status = hz_input_read(quiet, model, data, where, &input);
    if (status == HZ_OK)
        status = hz_number_subjects(quiet, input.table, input.id,
                                    model->data.layout == HZ_LAYOUT_EVENTS ? &input : NULL, &numbering);
    for (size_t row = 0, runs = 0; status == HZ_OK && row < work->rows; row++) {
        runs += numbering.starts[row];
        work->subjects[row] = numbering.numbers[runs - 1];
    }
    if (status != HZ_OK) work->world->error = quiet->error;
    hz_subject_numbers_clear(&numbering);
    hz_input_clear(&input);
    hz_context_free(quiet);
    return status;
}

static bool allocate_values(transfer *work) {
    const hz_cohort *cohort = work->group->cohort;
    const hz_context *context = work->group->context;
    hz_candidates *candidates = work->candidates;
    int64_t first = hz_partition_start(cohort->input_blocks, context->ranks, context->rank);
    int64_t end = hz_partition_start(cohort->input_blocks, context->ranks, context->rank + 1);
    work->first_subject = first * HZ_BLOCK_ROWS;
    work->positions = HZ_NEW(subject_position, ((size_t)(end - first) * HZ_BLOCK_ROWS));
    if (!work->positions || !(candidates->values = HZ_NEW(float *, cohort->block_count))) return false;
    candidates->block_count = cohort->block_count;
    for (uint32_t b = 0; b < cohort->block_count; b++) {
        const hz_block *block = &cohort->blocks[b];
        size_t length = hz_padded_subjects(block);
        if (!(candidates->values[b] = hz_aligned(candidates->names.count * length, sizeof(float)))) return false;
        for (size_t j = 0; j < candidates->names.count; j++)
            for (size_t i = 0; i < block->subjects; i++) candidates->values[b][j * length + i] = NAN;
        for (uint32_t i = 0; i < block->subjects; i++)
            work->positions[hz_subject_number(block, i) - work->first_subject] = (subject_position){b, i, true};
    }
    return true;
}

static bool allocate(transfer *work) {
    size_t columns = work->table->column_count, groups = (size_t)work->group->count;
    for (size_t b = 0; b < work->table->block_count; b++) work->rows += work->table->blocks[b].rows;
    work->row_size = sizeof(sent_row) + (columns + columns % 2) * sizeof(float);
    work->round_rows = ROUND_BYTES / work->row_size / groups + 1;
    work->subjects = HZ_NEW(int64_t, work->rows);
    work->origins = HZ_NEW(double, columns);
    work->candidates->deviations = HZ_NEW(double, columns);
    work->counts = HZ_NEW(size_t, (size_t)work->world->ranks);
    work->next = HZ_NEW(size_t, (size_t)work->world->ranks);
    work->outgoing = hz_zeroed(work->round_rows * groups, work->row_size);
    return work->subjects && work->origins && work->candidates->deviations && work->counts && work->next &&
           work->outgoing && allocate_values(work);
}

/* The rank of the world that has a row's subject in one group. */
static int owner_of(const transfer *work, int group, size_t row) {
    int64_t first = hz_partition_start(work->world->ranks, work->group->count, group);
    int64_t ranks = hz_partition_start(work->world->ranks, work->group->count, group + 1) - first;
    return (int)first +
           hz_partition_owner(work->group->cohort->input_blocks, (int)ranks, work->subjects[row] / HZ_BLOCK_ROWS);
}

static void pack_row(transfer *work, size_t row) {
    const hz_table_block *block = &work->table->blocks[row / HZ_BLOCK_ROWS];
    sent_row *packed = (sent_row *)(work->outgoing + work->next[owner_of(work, 0, row)]++ * work->row_size);
    *packed = (sent_row){work->subjects[row], hz_table_place(block, row % HZ_BLOCK_ROWS)};
    for (size_t j = 0; j < work->table->column_count; j++)
        packed->values[j] = (float)((block->columns[j].values[row % HZ_BLOCK_ROWS] - work->origins[j]) /
                                    work->candidates->deviations[j]);
    for (int group = 1; group < work->group->count; group++)
        memcpy(work->outgoing + work->next[owner_of(work, group, row)]++ * work->row_size, packed, work->row_size);
    if (row % HZ_BLOCK_ROWS + 1 == block->rows) hz_table_release(work->table, row / HZ_BLOCK_ROWS);
}

static hz_status refuse_change(const transfer *work, const sent_row *row, size_t column) {
    hz_text place = {0};
    hz_table_describe_place(work->table, row->place, &place);
    hz_error_set(&work->world->error,
                 "%s, column %s: differs from another row of the same subject, and a candidate has one value for each "
                 "subject. Keep the value at entry, and leave the other rows empty or equal to it.",
                 hz_text_view(&place), work->candidates->names.items[column]);
    hz_text_clear(&place);
    return HZ_BAD_INPUT;
}

static hz_status keep_row(const transfer *work, const sent_row *row) {
    subject_position place = work->positions[row->subject - work->first_subject];
    if (!place.is_fitted) return HZ_OK;
    size_t length = hz_padded_subjects(&work->group->cohort->blocks[place.block]);
    float *kept = work->candidates->values[place.block] + place.subject;
    for (size_t j = 0; j < work->table->column_count; j++, kept += length) {
        if (isnan(*kept))
            *kept = row->values[j];
        else if (*kept != row->values[j] && !isnan(row->values[j]))
            return refuse_change(work, row, j);
    }
    return HZ_OK;
}

static hz_status send_round(transfer *work, size_t first) {
    size_t end = hz_smaller(first + work->round_rows, work->rows), count;
    memset(work->counts, 0, (size_t)work->world->ranks * sizeof *work->counts);
    for (size_t row = first; row < end; row++)
        for (int group = 0; group < work->group->count; group++) work->counts[owner_of(work, group, row)]++;
    work->next[0] = 0;
    for (int rank = 1; rank < work->world->ranks; rank++)
        work->next[rank] = work->next[rank - 1] + work->counts[rank - 1];
    for (size_t row = first; row < end; row++) pack_row(work, row);
    void *received;
    HZ_TRY(hz_exchange(work->world, work->outgoing, work->counts, work->row_size, &received, &count));
    hz_status status = HZ_OK;
    for (size_t row = 0; status == HZ_OK && row < count; row++)
        status = keep_row(work, (const sent_row *)((const char *)received + row * work->row_size));
    free(received);
    return hz_agree(work->world, status);
}

static hz_status read_and_send(transfer *work, const hz_data *data, const hz_cohort_options *options) {
    const hz_census *census = &work->group->cohort->census;
    HZ_TRY(read_table(work, data, options->drop_invalid));
    if (work->table->rows != census->rows)
        return HZ_REFUSE(&work->world->error, "the data changed while they were read. Run the command again.");
    HZ_TRY(hz_agree_allocated(work->world, allocate(work)));
    HZ_TRY(measure_ranges(work));
    for (size_t row = 0; row < work->rows; row++)
        work->subjects[row] = work->table->first_block * HZ_BLOCK_ROWS + (int64_t)row;
    if (hz_census_subjects_read(census) < census->rows) HZ_TRY(number_by_identifier(work, data, &options->where));
    for (size_t first = 0; hz_any(work->world, first < work->rows); first += work->round_rows)
        HZ_TRY(send_round(work, first));
    return HZ_OK;
}

hz_status hz_candidates_read(hz_context *world, const hz_group *group, const hz_data *data,
                             const hz_cohort_options *options, hz_candidates *candidates) {
    transfer work = {.world = world, .group = group, .candidates = candidates};
    hz_status status = read_and_send(&work, data, options);
    hz_table_free(work.table);
    free(work.subjects);
    free(work.origins);
    free(work.positions);
    free(work.counts);
    free(work.next);
    free(work.outgoing);
    return status;
}
