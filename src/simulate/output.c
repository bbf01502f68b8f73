#include "simulate/output.h"

#include "base/files/output.h"
#include "parallel/collective.h"
#include "table/output/writer.h"

#include <inttypes.h>
#include <string.h>

/* About this many cells of one rank are in memory at a time. */
enum { ROUND_CELLS = 1 << 20 };

/* One round's rows, and the same by column. */
typedef struct buffers {
    hz_simulated_rows rows;
    double *cells;
    const double **columns;
    size_t cell_capacity;
} buffers;

static hz_status draw_round(const hz_generator *generator, uint64_t seed, int64_t first, int64_t end, buffers *round,
                            hz_error *error) {
    hz_simulated_rows *rows = &round->rows;
    rows->count = 0;
    for (int64_t subject = first; subject < end; subject++)
        HZ_TRY(generator->draw(generator->state, seed, subject, rows, error));
    if (!round->columns ||
        !hz_reserve(&round->cells, &round->cell_capacity, rows->count * rows->width + 1, sizeof(double)))
        return HZ_NO_MEMORY(error);
    for (size_t c = 0; c < rows->width; c++) round->columns[c] = round->cells + c * rows->count;
    for (size_t i = 0; i < rows->count; i++)
        for (size_t c = 0; c < rows->width; c++) round->cells[c * rows->count + i] = rows->values[i * rows->width + c];
    return HZ_OK;
}

static hz_status write_rounds(hz_context *context, const hz_generator *generator, const hz_simulation_request *asked,
                              hz_writer *writer) {
    size_t width = generator->column_count;
    int64_t per_round = context->ranks * (int64_t)(ROUND_CELLS / (width * generator->typical_rows) + 1);
    if (asked->placed) per_round = asked->subjects;
    buffers round = {.rows.width = width, .columns = HZ_NEW(const double *, width)};
    hz_status status = HZ_OK;
    for (int64_t done = 0; status == HZ_OK && done < asked->subjects; done += per_round) {
        int64_t count = asked->subjects - done < per_round ? asked->subjects - done : per_round;
        int64_t first = done + hz_partition_start(count, context->ranks, context->rank);
        int64_t end = done + hz_partition_start(count, context->ranks, context->rank + 1);
        if (asked->placed) {
            first = asked->own_first;
            end = asked->own_end;
        }
        if (done > 0)
            hz_log(context, HZ_LOG_PROGRESS, "drawn %" PRId64 " of %" PRId64 " subjects", done, asked->subjects);
        status = hz_agree(context, draw_round(generator, (uint64_t)asked->seed, first, end, &round, &context->error));
        if (status == HZ_OK) status = hz_writer_append(writer, round.columns, NULL, round.rows.count);
    }
    free(round.rows.values);
    free(round.cells);
    free(round.columns);
    return status;
}

static hz_status stage_model(const hz_generator *generator, const hz_simulation_request *asked, hz_output *output,
                             hz_error *error) {
    if (strcmp(asked->model_path, asked->path) == 0)
        return HZ_REFUSE(error, "%s is named both for the cohort and for its model. Give two names.", asked->path);
    HZ_TRY(hz_output_open(output, asked->model_path, (const char *const *)asked->inputs.items, asked->inputs.count,
                          error));
    return hz_output_write(output, generator->model_text, strlen(generator->model_text), error);
}

hz_status hz_write_simulation(hz_context *context, const hz_generator *generator, const hz_simulation_request *asked) {
    bool writes_model = asked->model_path && hz_is_root(context);
    size_t written = generator->column_count - (asked->truth ? 0 : generator->truth_count);
    hz_output model = {0};
    hz_writer *writer = NULL;
    hz_status status = hz_agree(context, writes_model ? stage_model(generator, asked, &model, &context->error) : HZ_OK);
    if (status == HZ_OK)
        status = hz_writer_open(context, asked->path, generator->columns, written, NULL, &asked->inputs, &writer);
    if (status == HZ_OK) status = hz_writer_close(writer, write_rounds(context, generator, asked, writer));
    if (status == HZ_OK) status = hz_agree(context, writes_model ? hz_output_commit(&model, &context->error) : HZ_OK);
    hz_output_close(&model);
    if (status == HZ_OK && !asked->placed)
        hz_log(context, HZ_LOG_NOTE, "wrote %" PRId64 " subjects to %s", asked->subjects, asked->path);
    return status;
}
