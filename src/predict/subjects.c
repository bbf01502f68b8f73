/* Estimates for every row of a cohort, written in rounds. The file's rows go in rank order within a round, so each
 * round hands the next run of rows, wherever they were read, to all ranks in turn. */
#include "base/options.h"
#include "parallel/collective.h"
#include "predict/covariates/population.h"
#include "predict/covariates/profile_set.h"
#include "predict/intervals/covariance.h"
#include "predict/quantities.h"
#include "table/output/writer.h"

#include <hazfit/predict.h>
#include <inttypes.h>
#include <math.h>
#include <string.h>

enum { MOST_COLUMNS = 1000, VALUES_A_ROUND = 1 << 20 };
enum { INCOMPLETE, OUTSIDE, CUT, ENDLESS, TALLIES };

/* A record is a row's profile, its `from` if it has its own, its number, and then its kept cells. A text takes as many
 * doubles as its column's width needs. */
typedef struct job {
    hz_context *context;
    hz_query query;
    hz_names kept;
    hz_population population;
    size_t key_width, record_width, round_rows; /* the key is what a prediction depends on */

    hz_column *columns; /* the row's number, the kept ones, then the estimates */
    size_t column_count;
    double *cells, **values; /* [column][row of a round] */
    size_t *text_widths;     /* by column; 0 unless it is kept as text */
    const char **texts;      /* likewise: its part of `cells` */
    double *estimates;
    hz_quantities *quantities;
    hz_window *windows;
    hz_profile_set distinct;
    size_t *first_rows; /* of the round, for each distinct key */
    uint8_t *remarks;   /* likewise: a bit for each tally */
    int64_t tallies[TALLIES];
} job;

static bool has_own_from(const job *work) {
    return work->population.from != HZ_NONE;
}

/* How many doubles a cell takes. */
static size_t slots(size_t text_width) {
    return text_width > 0 ? (text_width + sizeof(double) - 1) / sizeof(double) : 1;
}

/* Such as years_healthy_ill: a name that R, Stata and SAS take as it is, where the states' names allow. */
static char *column_name(const job *work, const hz_query_row *row) {
    const hz_model *model = work->query.fit->model;
    const hz_times *times = &work->query.times;
    hz_window window = times->windows[row->window];
    hz_text name = {0};
    hz_text_printf(&name, "%s_%s", hz_quantity_names[row->quantity], model->states.items[row->start]);
    if (row->quantity == HZ_TRANSITIONS)
        hz_text_printf(&name, "_%s", model->states.items[model->transitions[row->target].from]);
    if (row->quantity == HZ_TRANSITIONS || row->quantity == HZ_INTENSITY)
        hz_text_printf(&name, "_%s", model->states.items[model->transitions[row->target].to]);
    else if (row->quantity != HZ_LIFE_EXPECTANCY)
        hz_text_printf(&name, "_%s", hz_row_target(model, row));
    if (times->from.count > 1) hz_text_printf(&name, "_from_%.14g", window.from);
    if (times->to.count > 1)
        hz_text_printf(&name, times->relative && has_own_from(work) ? "_within_%.14g" : "_to_%.14g", window.to);
    return hz_text_take(&name);
}

static hz_status prepare(job *work, hz_error *error) {
    const hz_query *query = &work->query;
    size_t first_estimate = 1 + work->kept.count;
    work->key_width = query->fit->model->variable_count + has_own_from(work);
    work->record_width = work->key_width + 1;
    for (size_t i = 0; i < work->kept.count; i++) work->record_width += slots(work->population.kept_widths[i]);
    work->round_rows = hz_larger(VALUES_A_ROUND / (work->record_width + query->row_count), 1);
    work->columns = HZ_NEW(hz_column, first_estimate + query->row_count);
    work->values = HZ_NEW(double *, first_estimate + query->row_count);
    work->text_widths = HZ_NEW(size_t, first_estimate + query->row_count);
    work->texts = HZ_NEW(const char *, first_estimate + query->row_count);
    work->cells = HZ_NEW(double, (work->record_width - work->key_width + query->row_count) * work->round_rows);
    work->estimates = hz_extended_estimates(query->fit);
    work->quantities = hz_quantities_create(query, 0, query->row_count);
    work->windows = HZ_NEW(hz_window, query->times.window_count);
    work->first_rows = HZ_NEW(size_t, work->round_rows);
    work->remarks = HZ_NEW(uint8_t, work->round_rows);
    if (!hz_profile_set_init(&work->distinct, work->key_width, work->round_rows) || !work->columns || !work->values ||
        !work->text_widths || !work->texts || !work->cells || !work->estimates || !work->quantities || !work->windows ||
        !work->first_rows || !work->remarks)
        return HZ_NO_MEMORY(error);
    work->column_count = first_estimate + query->row_count;
    double *cells = work->cells;
    for (size_t c = 0; c < work->column_count; c++) {
        if (c > 0 && c < first_estimate) {
            work->columns[c] = work->population.table->columns[work->population.first_kept + c - 1];
            work->text_widths[c] = work->population.kept_widths[c - 1];
        }
        work->values[c] = cells;
        work->texts[c] = (const char *)cells;
        cells += slots(work->text_widths[c]) * work->round_rows;
        work->columns[c].name = c == 0               ? strdup("row")
                                : c < first_estimate ? strdup(work->columns[c].name)
                                                     : column_name(work, &query->rows[c - first_estimate]);
        if (!work->columns[c].name) return HZ_NO_MEMORY(error);
        for (size_t other = 0; other < c; other++)
            if (strcmp(work->columns[other].name, work->columns[c].name) == 0)
                return HZ_REFUSE(error,
                                 "two columns of the output would be named '%s'. Narrow --keep, --start or --what.",
                                 work->columns[c].name);
    }
    return HZ_OK;
}

/* Sets the windows of a subject who starts at `from`. One that leaves the fit's range is emptied, and gives no value.
 */
static bool place_window(const job *work, size_t index, double from) {
    const hz_times *times = &work->query.times;
    double to = times->windows[index].to + (times->relative ? from : 0);
    bool valid = hz_times_clamp(times, &to) && to >= from;
    work->windows[index] = (hz_window){from, valid ? to : fmax(fmin(to, times->range.last), from)};
    return valid;
}

/* Fills in row `row` of the round, and returns a bit for each tally that it adds to. */
static uint8_t estimate_row(const job *work, const double *key, size_t row) {
    const hz_query *query = &work->query;
    double *const *values = work->values + 1 + work->kept.count;
    for (size_t r = 0; r < query->row_count; r++) values[r][row] = NAN;
    for (size_t v = 0; v < work->key_width; v++)
        if (isnan(key[v])) return 1 << INCOMPLETE;
    double from = has_own_from(work) ? key[work->key_width - 1] : 0;
    if (has_own_from(work)) {
        if (isinf(from) || !hz_times_clamp(&query->times, &from)) return 1 << OUTSIDE;
        for (size_t w = 0; w < query->times.window_count; w++) (void)place_window(work, w, from);
        hz_quantities_set_windows(work->quantities, work->windows);
    }
    hz_quantities_compute(work->quantities, work->estimates, key);
    uint8_t remarks = 0;
    for (size_t r = 0; r < query->row_count; r++) {
        const hz_query_row *asked = &query->rows[r];
        hz_fraction fraction = work->quantities->values[r];
        if (has_own_from(work) && !place_window(work, asked->window, from)) {
            remarks |= 1 << OUTSIDE;
            continue;
        }
        values[r][row] = hz_fraction_value(asked->quantity, fraction);
        double to = work->quantities->windows[asked->window].to;
        if (hz_is_cut_short(query, asked->quantity, to, fraction.alive)) remarks |= isinf(to) ? 1 << ENDLESS : 1 << CUT;
    }
    return remarks;
}

/* Copies a record's number and kept cells into row `row` of the round. */
static void copy_kept(const job *work, const double *record, size_t row) {
    const double *cell = record + work->key_width;
    for (size_t c = 0; c <= work->kept.count; c++) {
        size_t bytes = work->text_widths[c] > 0 ? work->text_widths[c] : sizeof *cell;
        memcpy((char *)work->values[c] + row * bytes, cell, bytes);
        cell += slots(work->text_widths[c]);
    }
}

static void estimate_round(job *work, const double *records, size_t rows) {
    size_t first_estimate = 1 + work->kept.count;
    hz_profile_set_empty(&work->distinct);
    for (size_t row = 0; row < rows; row++) {
        const double *record = records + row * work->record_width;
        copy_kept(work, record, row);
        size_t known = work->distinct.count, place = hz_profile_set_add(&work->distinct, record, 1);
        if (place == known) {
            work->first_rows[place] = row;
            work->remarks[place] = estimate_row(work, record, row);
        }
        for (size_t c = first_estimate; place < known && c < work->column_count; c++)
            work->values[c][row] = work->values[c][work->first_rows[place]];
        for (size_t tally = 0; tally < TALLIES; tally++) work->tallies[tally] += work->remarks[place] >> tally & 1;
    }
}

static void write_record(const job *work, int64_t number, double *record) {
    const hz_population *population = &work->population;
    size_t own = (size_t)(number - population->first_row), row = own % HZ_BLOCK_ROWS;
    const hz_table_block *block = &population->table->blocks[own / HZ_BLOCK_ROWS];
    (void)hz_population_profile(population, block, row, record);
    if (has_own_from(work)) record[work->key_width - 1] = block->columns[population->from].values[row];
    record[work->key_width] = (double)number + 1;
    double *cell = record + work->key_width + 1;
    for (size_t i = 0; i < work->kept.count; i++) {
        const hz_cells *kept = &block->columns[population->first_kept + i];
        size_t width = population->kept_widths[i];
        if (width > 0)
            strncpy((char *)cell, kept->keys + kept->key_starts[row], width);
        else
            *cell = kept->values[row];
        cell += slots(width);
    }
}

/* Deals rows `first` to `end` - 1 out to the ranks. */
static hz_status scatter_rows(const job *work, int64_t first, int64_t end, void **records, size_t *rows) {
    hz_context *context = work->context;
    const hz_table *table = work->population.table;
    int64_t low = work->population.first_row, high = low;
    for (size_t b = 0; b < table->block_count; b++) high += (int64_t)table->blocks[b].rows;
    low = low > first ? low : first;
    high = high < end ? high : end;
    double *sent = HZ_NEW(double, (high > low ? (size_t)(high - low) : 0) * work->record_width);
    size_t *counts = HZ_NEW(size_t, (size_t)context->ranks);
    hz_status status = hz_agree_allocated(context, sent && counts);
    for (int64_t number = low; status == HZ_OK && number < high; number++) {
        write_record(work, number, sent + (size_t)(number - low) * work->record_width);
        counts[hz_partition_owner(end - first, context->ranks, number - first)]++;
    }
    if (status == HZ_OK) status = hz_exchange(context, sent, counts, work->record_width * sizeof *sent, records, rows);
    free(sent);
    free(counts);
    return status;
}

static hz_status write_rounds(job *work, hz_writer *writer) {
    int64_t total = work->population.table->rows, step = (int64_t)work->round_rows * work->context->ranks;
    for (int64_t first = 0; first < total; first += step) {
        void *records = NULL;
        size_t rows = 0;
        hz_log(work->context, HZ_LOG_PROGRESS, "predicting: %" PRId64 " of %" PRId64 " rows", first, total);
        HZ_TRY(scatter_rows(work, first, first + step < total ? first + step : total, &records, &rows));
        estimate_round(work, records, rows);
        free(records);
        HZ_TRY(hz_writer_append(writer, (const double *const *)work->values, work->texts, rows));
    }
    return HZ_OK;
}

static void warn(job *work) {
    hz_context *context = work->context;
    const hz_times *times = &work->query.times;
    const int64_t *tallies = work->tallies;
    hz_allreduce_counts(context, work->tallies, TALLIES);
    if (tallies[INCOMPLETE] > 0)
        hz_log(context, HZ_LOG_WARNING, "rows with a missing value, which have no predictions: %" PRId64 ".",
               tallies[INCOMPLETE]);
    if (tallies[OUTSIDE] > 0)
        hz_log(context, HZ_LOG_WARNING,
               "rows that lack predictions, since their times are reversed or outside %.10g to %.10g: %" PRId64 ".",
               times->range.earliest, times->range.latest, tallies[OUTSIDE]);
    if (tallies[CUT] > 0)
        hz_log(context, HZ_LOG_WARNING,
               "in %" PRId64 " rows, life expectancies and lifetime risks are cut at the last knot, %.6g, where a "
               "noticeable share is still alive.",
               tallies[CUT], times->range.last);
    if (tallies[ENDLESS] > 0)
        hz_log(context, HZ_LOG_WARNING,
               "in %" PRId64 " rows some never reach an absorbing state, so life expectancy is infinite. Give --to.",
               tallies[ENDLESS]);
}

static hz_status read_kept(const hz_options *options, hz_names *kept, hz_error *error) {
    bool added = true;
    const char *text;
    for (size_t n = 0; added && (text = hz_option_nth(options, "keep", n)); n++) {
        char *copy = strdup(text), *rest = copy;
        added = copy != NULL;
        for (char *name; added && (name = strsep(&rest, ","));) added = hz_names_add(kept, name);
        free(copy);
    }
    return added ? HZ_OK : HZ_NO_MEMORY(error);
}

static hz_status predict_subjects(job *work, const hz_fit *fit, const hz_data *cohort, const hz_options *options,
                                  const char *path) {
    hz_context *context = work->context;
    const char *from = hz_from_column(options);
    HZ_TRY(hz_query_read(context, fit, options, from ? HZ_SUBJECTS_FROM_COLUMN : HZ_SUBJECTS, &work->query));
    if (work->query.row_count > MOST_COLUMNS)
        return HZ_REFUSE(&context->error,
                         "the output would have %zu columns, and %d is the limit. Narrow --what or --start.",
                         work->query.row_count, MOST_COLUMNS);
    HZ_TRY(hz_agree(context, read_kept(options, &work->kept, &context->error)));
    HZ_TRY(hz_population_read(context, &work->query, cohort, (hz_population_request){.from = from, .kept = &work->kept},
                              &work->population));
    HZ_TRY(hz_agree(context, prepare(work, &context->error)));
    hz_names inputs = {0};
    bool listed = hz_names_copy(&inputs, hz_data_paths(cohort)) && (!fit->path || hz_names_add(&inputs, fit->path));
    hz_writer *writer;
    hz_status status = hz_agree_allocated(context, listed);
    if (status == HZ_OK)
        status = hz_writer_open(context, path, work->columns, work->column_count, work->text_widths, &inputs, &writer);
    if (status == HZ_OK) status = hz_writer_close(writer, write_rounds(work, writer));
    if (status == HZ_OK) warn(work);
    hz_names_clear(&inputs);
    return status;
}

hz_status hz_predict_subjects(hz_context *context, const hz_fit *fit, const hz_data *cohort, const hz_options *options,
                              const char *path) {
    job work = {.context = context};
    hz_status status = predict_subjects(&work, fit, cohort, options, path);
    for (size_t c = 0; c < work.column_count; c++) free(work.columns[c].name);
    free(work.columns);
    free(work.cells);
    free(work.values);
    free(work.text_widths);
    free(work.texts);
    free(work.estimates);
    free(work.windows);
    free(work.first_rows);
    free(work.remarks);
    hz_profile_set_clear(&work.distinct);
    hz_quantities_free(work.quantities);
    hz_population_clear(&work.population);
    hz_names_clear(&work.kept);
    hz_query_clear(&work.query);
    return status;
}
