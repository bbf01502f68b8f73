/* Each subject's states given the whole record. With data.first_state_at, the probability of being alive at entry is
 * common to all paths and cancels. */
#include "base/options.h"
#include "cohort/fitted/reload.h"
#include "cohort/fitted/subject_table.h"
#include "fit/result.h"
#include "likelihood/choice.h"
#include "parallel/collective.h"
#include "predict/states/trellis.h"

#include <hazfit/states.h>

/* Starts zeroed. */
typedef struct state_writer {
    hz_context *context;
    const hz_fit *fit;
    hz_cohort *cohort;
    hz_visit_times visits;
    hz_column columns[HZ_MAX_STATES + 2]; /* time, a probability for each state, and the path */
    hz_subject_table *table;
    hz_record_batch batch;
    hz_trellis trellis;
} state_writer;

static const char *fit_name(const state_writer *writer) {
    return writer->fit->path ? writer->fit->path : "the fit";
}

static hz_status solve(state_writer *writer, size_t subject, size_t row) {
    hz_trellis *trellis = &writer->trellis;
    hz_error *error = &writer->context->error;
    if (!hz_trellis_set(trellis, &writer->batch, &writer->visits, subject, row)) return HZ_NO_MEMORY(error);
    if (!hz_trellis_is_uncertain(trellis)) return HZ_OK;
    if (hz_is_markov(writer->fit->layout))
        hz_trellis_forward_backward(trellis, &writer->batch);
    else if (!hz_trellis_enumerate(trellis, &writer->batch))
        return HZ_REFUSE(error,
                         "%s: a subject's visits allow more than %d paths, which is the limit with durations or a "
                         "frailty. Remove visits that leave the state open, or fit a Markov model.",
                         fit_name(writer), HZ_MOST_PATHS);
    return writer->batch.status;
}

static hz_status add_rows(state_writer *writer, const hz_block *block, size_t subject) {
    const hz_trellis *trellis = &writer->trellis;
    size_t states = trellis->state_count;
    if (trellis->impossible)
        return HZ_REFUSE(&writer->context->error,
                         "%s: its parameters make some subject's record impossible, so the states have no "
                         "probabilities. Use a fit that converged.",
                         fit_name(writer));
    for (size_t n = 0; n < trellis->count; n++) {
        double values[HZ_MAX_STATES + 2] = {trellis->record.observations[trellis->nodes[n].observation].time};
        for (size_t state = 0; state < states; state++) values[1 + state] = trellis->probabilities[n * states + state];
        values[1 + states] = (double)trellis->nodes[n].likeliest;
        hz_subject_table_add(writer->table, block, subject, values);
    }
    return HZ_OK;
}

/* Subjects are solved twice, in groups that fill the batch: once to queue their records, and once with the values. */
static hz_status add_block(state_writer *writer, const hz_block *block) {
    hz_record_batch *batch = &writer->batch;
    hz_record_batch_open(batch, block);
    for (size_t subject = 0, row = 0; subject < block->subjects;) {
        size_t end = subject;
        hz_record_batch_restart(batch);
        for (size_t at = row; end < block->subjects && batch->count < 4 * (size_t)HZ_BLOCK_ROWS;
             at += hz_subject_rows(block, end++))
            HZ_TRY(solve(writer, end, at));
        HZ_TRY(hz_record_batch_evaluate(batch));
        for (; subject < end; row += hz_subject_rows(block, subject++)) {
            HZ_TRY(solve(writer, subject, row));
            HZ_TRY(add_rows(writer, block, subject));
        }
    }
    return HZ_OK;
}

static bool name_columns(state_writer *writer) {
    static char time[] = "time", path[] = "path";
    const hz_names *states = &writer->fit->model->states;
    writer->columns[0].name = time;
    writer->columns[1 + states->count] = (hz_column){.name = path, .type = HZ_TYPE_LEVELS, .levels = *states};
    for (size_t state = 0; state < states->count; state++)
        if (!(writer->columns[1 + state].name = hz_format("p_%s", states->items[state]))) return false;
    return true;
}

static hz_status write_table(state_writer *writer, hz_isa isa, const char *path) {
    hz_context *context = writer->context;
    const hz_fit *fit = writer->fit;
    HZ_TRY(hz_agree_allocated(context, name_columns(writer)));
    hz_subject_table_spec spec = {path, writer->columns, fit->model->states.count + 2, fit->path};
    HZ_TRY(hz_subject_table_open(context, writer->cohort, &spec, &writer->table));
    hz_status status =
        hz_record_batch_init(&writer->batch, fit->layout, fit->estimate.parameters, isa, &context->error);
    for (size_t b = 0; status == HZ_OK && b < writer->cohort->block_count; b++)
        status = add_block(writer, &writer->cohort->blocks[b]);
    return hz_subject_table_close(writer->table, status);
}

hz_status hz_write_states(hz_context *context, const hz_fit *fit, const hz_data *data, const hz_options *options,
                          const char *path) {
    static const char *const known[] = {"isa", NULL};
    hz_evaluator_options settings;
    HZ_TRY(hz_agree(context, hz_options_check(options, known, &context->error)));
    HZ_TRY(hz_evaluator_options_read(context, options, &settings));
    state_writer writer = {.context = context, .fit = fit};
    hz_fitted_cohort fitted = {fit->layout, &fit->census, &fit->where, fit->path, &writer.visits};
    hz_status status = hz_cohort_reload(context, &fitted, data, &writer.cohort);
    if (status == HZ_OK) status = write_table(&writer, settings.isa, path);
    if (status == HZ_OK && !fit->estimate.converged)
        hz_log(context, HZ_LOG_WARNING, "The fit did not converge, so these are the states under its last values.");
    for (size_t state = 0; state < fit->model->states.count; state++) free(writer.columns[1 + state].name);
    hz_record_batch_clear(&writer.batch);
    hz_trellis_clear(&writer.trellis);
    free(writer.visits.items);
    hz_cohort_free(writer.cohort);
    return status;
}
