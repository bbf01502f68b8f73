/* Chooses a generator and writes its subjects in rounds, each rank drawing a run of them. */
#include "base/options.h"
#include "base/output.h"
#include "parallel/collective.h"
#include "simulate/observation_process.h"
#include "table/output/writer.h"

#include <hazfit/simulate.h>
#include <inttypes.h>
#include <string.h>
#include <unistd.h>

/* About this many cells of one rank are in memory at a time. */
enum { ROUND_CELLS = 1 << 20 };
static const int64_t most_subjects = 1000000000000;

typedef struct request {
    const char *path, *model_path;
    int64_t subjects, seed;
    bool truth;
    hz_names inputs;
} request;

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

static hz_status write_rounds(hz_context *context, const hz_generator *generator, const request *asked,
                              hz_writer *writer) {
    size_t width = generator->column_count;
    int64_t per_round = context->ranks * (int64_t)(ROUND_CELLS / (width * generator->typical_rows) + 1);
    buffers round = {.rows.width = width, .columns = HZ_NEW(const double *, width)};
    hz_status status = HZ_OK;
    for (int64_t done = 0; status == HZ_OK && done < asked->subjects; done += per_round) {
        int64_t count = asked->subjects - done < per_round ? asked->subjects - done : per_round;
        int64_t first = done + hz_partition_start(count, context->ranks, context->rank);
        int64_t end = done + hz_partition_start(count, context->ranks, context->rank + 1);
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

static hz_status stage_model(const hz_generator *generator, const request *asked, hz_output *output, hz_error *error) {
    if (strcmp(asked->model_path, asked->path) == 0)
        return HZ_REFUSE(error, "%s is named both for the cohort and for its model. Give two names.", asked->path);
    HZ_TRY(hz_output_open(output, asked->model_path, (const char *const *)asked->inputs.items, asked->inputs.count,
                          error));
    return hz_output_write(output, generator->model_text, strlen(generator->model_text), error);
}

static hz_status write_files(hz_context *context, const hz_generator *generator, const request *asked) {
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
    if (status == HZ_OK) hz_log(context, HZ_LOG_NOTE, "wrote %" PRId64 " subjects to %s", asked->subjects, asked->path);
    return status;
}

/* Says what the model file left open. */
static void log_choices(hz_context *context, const hz_scenario *scenario) {
    const hz_timing *timing = &scenario->timing;
    const hz_layout *layout = scenario->layout;
    hz_log(context, HZ_LOG_NOTE,
           "entry from %.4g to %.4g, follow-up of %.4g to %.4g until %.4g, visits every %.4g to %.4g",
           timing->entry.low, timing->entry.high, timing->follow_up.low, timing->follow_up.high, timing->until,
           timing->visit_gap.low, timing->visit_gap.high);
    size_t unstated = 0, first = 0;
    for (size_t p = 0; p < layout->parameter_count; p++)
        if (isnan(layout->parameters[p].initial) && unstated++ == 0) first = p;
    if (unstated > 0)
        hz_log(context, HZ_LOG_NOTE, "coefficients without an initial value are 0: there are %zu, such as %s", unstated,
               layout->parameters[first].name);
}

static hz_status write_from_model(hz_context *context, const char *path, request *asked) {
    if (hz_any(context, hz_is_root(context) && access(path, F_OK) != 0))
        return HZ_REFUSE(&context->error,
                         "'%s' is neither a design nor a file. Give registry, joly2002, joly2009 or a model file.",
                         path);
    hz_model *model = NULL;
    hz_observation_process *observer = NULL;
    hz_status status = hz_agree_allocated(context, hz_names_add(&asked->inputs, path));
    if (status == HZ_OK) status = hz_model_load(context, path, &model);
    if (status == HZ_OK) status = hz_agree(context, hz_observation_process_create(model, &observer, &context->error));
    if (status == HZ_OK) {
        log_choices(context, &observer->scenario);
        hz_generator generator = hz_observation_process_generator(observer);
        status = write_files(context, &generator, asked);
    }
    hz_observation_process_free(observer);
    hz_model_free(model);
    hz_names_clear(&asked->inputs);
    return status;
}

static hz_status read_request(const hz_options *options, request *asked, hz_error *error) {
    static const char *const known[] = {"subjects", "seed", "truth", "sex", "write-model", NULL};
    HZ_TRY(hz_options_check(options, known, error));
    HZ_TRY(hz_option_integer(options, "subjects", 1, most_subjects, &asked->subjects, error));
    HZ_TRY(hz_option_integer(options, "seed", 0, INT64_MAX, &asked->seed, error));
    if (asked->subjects == 0) return HZ_REFUSE(error, "the number of subjects is missing. Set the option 'subjects'.");
    asked->truth = hz_options_get(options, "truth") != NULL;
    asked->model_path = hz_options_get(options, "write-model");
    return HZ_OK;
}

hz_status hz_simulate(hz_context *context, const char *design, const char *path, const hz_options *options) {
    static const char *const sexes[] = {"men", "women", NULL};
    request asked = {.path = path, .seed = 1};
    size_t sex = HZ_NONE;
    HZ_TRY(read_request(options, &asked, &context->error));
    HZ_TRY(hz_option_choice(options, "sex", sexes, &sex, &context->error));
    hz_generator generator;
    if (strcmp(design, "joly2009") == 0)
        generator = hz_joly2009_generator(sex == 1);
    else if (sex != HZ_NONE)
        return HZ_REFUSE(&context->error, "--sex goes only with the design joly2009. Remove it.");
    else if (strcmp(design, "registry") == 0)
        generator = hz_registry_generator();
    else if (strcmp(design, "joly2002") == 0)
        generator = hz_joly2002_generator();
    else
        return write_from_model(context, design, &asked);
    return write_files(context, &generator, &asked);
}
