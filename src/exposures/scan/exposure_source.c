/* A table with a row for each sample and a column for each exposure. Ranks read their own rows of as many columns as
 * fit a gigabyte, and send each column to the rank that tests it. */
#include "base/options.h"
#include "exposures/scan/rows.h"
#include "parallel/collective.h"
#include "parallel/replicate.h"

#include <fnmatch.h>
#include <math.h>
#include <sys/stat.h>
#include <xxhash.h>

enum { READ_BYTES = 1 << 30 };

typedef struct exposure_source {
    hz_context *context;
    const hz_data *data;
    const hz_model *model;
    hz_column_preview *columns;
    size_t column_count;
    hz_names samples;
    hz_column_request *selected;
    size_t selected_count, next;
    int64_t unselected; /* counted with the first batch */

    hz_table *table; /* of the selected columns from `first` on */
    size_t first, own_rows;
    double *outgoing; /* [rank][own row] */
    size_t *lengths;  /* by rank */
    float *standardized;
} exposure_source;

static size_t find_column(const exposure_source *source, const char *name) {
    for (size_t c = 0; c < source->column_count; c++)
        if (hz_slice_equal_ignoring_case(hz_slice_trim(hz_slice_of(source->columns[c].name)), hz_slice_of(name)))
            return c;
    return HZ_NONE;
}

static const char *table_name(const exposure_source *source) {
    const hz_names *paths = hz_data_paths(source->data);
    return paths->count > 0 ? paths->items[0] : "the exposures";
}

/* Gives every rank all the identifiers, in the order of the rows. */
static hz_status share_samples(exposure_source *source, const hz_table *table) {
    hz_context *context = source->context;
    hz_text own = {0};
    for (const hz_table_block *block = table->blocks; block < table->blocks + table->block_count; block++)
        for (size_t row = 0; row < block->rows; row++, source->own_rows++)
            hz_text_add_bytes(&own, hz_key_at(block->columns, row), strlen(hz_key_at(block->columns, row)) + 1);
    int64_t length = (int64_t)own.length, before = hz_exclusive_scan(context, length);
    hz_allreduce_counts(context, &length, 1);
    char *all = HZ_NEW(char, (size_t)length);
    hz_status status = hz_agree_allocated(context, all && !own.failed);
    if (status == HZ_OK) {
        memcpy(all + before, hz_text_view(&own), own.length);
        hz_allreduce_disjoint(context, all, (size_t)length);
        bool added = true;
        for (const char *id = all; added && id < all + length; id += strlen(id) + 1)
            added = hz_names_add(&source->samples, id);
        status = hz_agree_allocated(context, added);
    }
    free(all);
    hz_text_clear(&own);
    return status;
}

static hz_status read_samples(exposure_source *source, size_t id) {
    hz_column_request key = {source->columns[id].name, HZ_ROLE_KEY, "--exposures"};
    hz_table *table;
    HZ_TRY(
        hz_table_read(source->context, source->data, &(hz_table_request){.columns = &key, .column_count = 1}, &table));
    hz_status status = share_samples(source, table);
    hz_table_free(table);
    return status;
}

static bool matches_pattern(const hz_options *options, const char *name) {
    const char *pattern;
    for (size_t i = 0; (pattern = hz_option_nth(options, "columns", i)); i++)
        if (strcmp(pattern, name) == 0 || fnmatch(pattern, name, 0) == 0) return true;
    return !hz_options_get(options, "columns");
}

/* PLINK's family identifier is no exposure. */
static hz_status select_columns(exposure_source *source, size_t id, const hz_options *options, hz_scan_filter *filter) {
    bool *wanted = HZ_NEW(bool, source->column_count);
    source->selected = HZ_NEW(hz_column_request, source->column_count);
    hz_status status = hz_agree_allocated(source->context, wanted && source->selected);
    size_t family = find_column(source, "FID"), individual = find_column(source, "IID");
    if (family == HZ_NONE) family = find_column(source, "#FID");
    for (size_t c = 0; status == HZ_OK && hz_is_root(source->context) && c < source->column_count; c++)
        wanted[c] = hz_filter_passes_id(filter, hz_slice_of(source->columns[c].name)) &&
                    matches_pattern(options, source->columns[c].name);
    if (status == HZ_OK) hz_broadcast(source->context, wanted, source->column_count * sizeof *wanted);
    for (size_t c = 0; status == HZ_OK && c < source->column_count; c++) {
        if (c == id || c == family || c == individual) continue;
        source->unselected += !wanted[c];
        hz_column_role role = source->columns[c].answers > 0 ? HZ_ROLE_STATUS : HZ_ROLE_NUMBER;
        if (wanted[c])
            source->selected[source->selected_count++] =
                (hz_column_request){source->columns[c].name, role, "--exposures"};
    }
    free(wanted);
    return status;
}

static hz_status read_columns(exposure_source *source, size_t most) {
    hz_table_request request = {.columns = source->selected + source->next,
                                .column_count = hz_smaller(most, source->selected_count - source->next),
                                .missing = &source->model->data.missing};
    hz_table_free(source->table);
    source->first = source->next;
    hz_error *error = &source->context->error;
    hz_status status = hz_table_read(source->context, source->data, &request, &source->table);
    if (status != HZ_BAD_INPUT) return status;
    return HZ_REFUSE(error, "%s Exposures are numbers: leave other columns out with --columns or --exclude.",
                     error->message);
}

static hz_status copy_column(const exposure_source *source, size_t column, double *values) {
    const hz_table *table = source->table;
    for (const hz_table_block *block = table->blocks; block < table->blocks + table->block_count; block++)
        for (size_t row = 0; row < block->rows; row++) {
            *values = block->columns[column].values[row];
            if (!isinf(*values++)) continue;
            hz_text place = {0};
            hz_table_describe_place(table, hz_table_place(block, row), &place);
            hz_error_set(&source->context->error,
                         "%s, column %s: the value is infinite. Give a number, or leave it empty.",
                         hz_text_view(&place), table->columns[column].name);
            hz_text_clear(&place);
            return HZ_BAD_INPUT;
        }
    return HZ_OK;
}

/* To a mean of 0 and a range of at most 1 each way among the matched subjects, so that single precision loses nothing.
 * Returns the unit. */
static double standardize(const hz_null_fit *null, const double *values, float *standardized) {
    double mean = 0, count = 0, unit = 0;
    for (const uint32_t *sample = null->samples; sample < null->samples + null->rows; sample++)
        if (*sample != HZ_ABSENT && !isnan(values[*sample])) mean += (values[*sample] - mean) / ++count;
    for (const uint32_t *sample = null->samples; sample < null->samples + null->rows; sample++)
        if (*sample != HZ_ABSENT) unit = fmax(unit, fabs(values[*sample] - mean));
    for (const uint32_t *sample = null->samples; sample < null->samples + null->rows; sample++)
        if (*sample != HZ_ABSENT) standardized[*sample] = (float)((values[*sample] - mean) / unit);
    return unit;
}

static bool add_exposure(exposure_source *source, const char *name, const double *values, hz_labelled_batch *loaded) {
    double unit = standardize(loaded->batch.null, values, source->standardized);
    if (!(hz_batch_stage_values(&loaded->batch, source->standardized)->squares > 0)) {
        loaded->outcomes.counts[HZ_TOO_RARE]++;
        return true;
    }
    hz_text label = {0};
    hz_add_tsv_field(&label, hz_slice_of(name));
    bool kept = !label.failed && hz_keep_labelled(loaded, label.data, NAN, unit);
    hz_text_clear(&label);
    return kept;
}

/* Every rank gets the column at `place` in its batch of this round. */
static hz_status scatter_columns(exposure_source *source, size_t place, hz_labelled_batch *loaded) {
    hz_context *context = source->context;
    hz_status status = HZ_OK;
    for (size_t rank = 0; rank < (size_t)context->ranks && status == HZ_OK; rank++) {
        size_t column = source->next + rank * loaded->batch.capacity + place;
        source->lengths[rank] = column < source->selected_count ? source->own_rows : 0;
        if (column < source->selected_count)
            status = copy_column(source, column - source->first, source->outgoing + rank * source->own_rows);
    }
    HZ_TRY(hz_agree(context, status));
    void *values;
    size_t count, own = source->next + (size_t)context->rank * loaded->batch.capacity + place;
    HZ_TRY(hz_exchange(context, source->outgoing, source->lengths, sizeof(double), &values, &count));
    bool added = count == 0 || add_exposure(source, source->selected[own].name, values, loaded);
    free(values);
    return hz_agree_allocated(context, added);
}

static hz_status load(void *state, hz_labelled_batch *loaded) {
    exposure_source *source = state;
    size_t capacity = loaded->batch.capacity, round = capacity * (size_t)source->context->ranks;
    size_t left = source->selected_count - source->next;
    if (source->next == 0 && hz_is_root(source->context)) loaded->outcomes.counts[HZ_UNSELECTED] = source->unselected;
    if (left > 0 && (!source->table || source->next >= source->first + source->table->column_count))
        HZ_TRY(read_columns(source,
                            round * hz_larger(READ_BYTES / (capacity * source->samples.count * sizeof(double)), 1)));
    for (size_t place = 0; place < hz_smaller(capacity, left); place++) HZ_TRY(scatter_columns(source, place, loaded));
    source->next += hz_smaller(round, left);
    return HZ_OK;
}

static hz_status skip(void *state, int64_t batches, size_t capacity) {
    exposure_source *source = state;
    source->next = hz_smaller((size_t)batches * capacity, source->selected_count);
    return HZ_OK;
}

static void close_source(void *state) {
    exposure_source *source = state;
    if (!source) return;
    hz_preview_free(source->columns, source->column_count);
    hz_names_clear(&source->samples);
    hz_table_free(source->table);
    free(source->selected);
    free(source->outgoing);
    free(source->lengths);
    free(source->standardized);
    free(source);
}

/* The files' sizes, the selected columns' names, and the ranges of the first rows. */
static uint64_t fingerprint(const exposure_source *source) {
    const hz_names *paths = hz_data_paths(source->data);
    uint64_t hash = 0;
    struct stat file;
    for (size_t i = 0; i < paths->count; i++) hash += stat(paths->items[i], &file) == 0 ? (uint64_t)file.st_size : 0;
    for (size_t c = 0; c < source->selected_count; c++)
        hash = XXH64(source->selected[c].name, strlen(source->selected[c].name), hash);
    for (size_t c = 0; c < source->column_count; c++)
        hash = XXH64((double[]){source->columns[c].low, source->columns[c].high}, 2 * sizeof(double), hash);
    return hash;
}

hz_status hz_open_exposure_source(hz_context *context, const hz_data *table, const hz_model *model,
                                  const hz_options *options, hz_scan_filter *filter, hz_scan_source *source) {
    static const hz_source_type type = {"exposures", "ID\tA1FREQ\t", "constant", skip, load, close_source};
    exposure_source *own = HZ_NEW(exposure_source, 1);
    *source = (hz_scan_source){.type = &type, .state = own};
    HZ_TRY(hz_agree_allocated(context, own != NULL));
    *own = (exposure_source){.context = context, .data = table, .model = model};
    HZ_TRY(hz_data_preview(context, table, &own->columns, &own->column_count));
    size_t id = find_column(own, model->data.id.name);
    if (id == HZ_NONE) id = find_column(own, "IID");
    if (id == HZ_NONE)
        return HZ_REFUSE(&context->error, "%s: has no column '%s' or 'IID'. Give its identifiers one of those names.",
                         table_name(own), model->data.id.name);
    HZ_TRY(read_samples(own, id));
    HZ_TRY(select_columns(own, id, options, filter));
    own->outgoing = HZ_NEW(double, (own->own_rows * (size_t)context->ranks));
    own->lengths = HZ_NEW(size_t, (size_t)context->ranks);
    own->standardized = HZ_NEW(float, own->samples.count);
    source->count = (int64_t)own->selected_count + own->unselected;
    source->samples = &own->samples;
    source->files = hz_data_paths(table);
    source->sample_path = table_name(own);
    source->fingerprint = fingerprint(own);
    return hz_agree_allocated(context, own->outgoing && own->lengths && own->standardized);
}
