/* From a model and data to a result, and its file. */
#include "api/job.h"
#include "base/clock.h"
#include "base/options.h"
#include "base/rounding.h"
#include "linalg/workspace.h"
#include "parallel/collective.h"
#include "store/checkpoint.h"
#include "store/result_file.h"

#include <math.h>
#include <string.h>

enum { RANGE_STEPS = 20 };

/* A fit takes all but the first SWEEP_OPTIONS. */
enum { SWEEP_OPTIONS = 2 };
static const char *const known_options[] = {"kappa",  "groups", "output",       "checkpoint", "max-iter", "engine",
                                            "solver", "isa",    "drop-invalid", "where",      NULL};

/* One call's settings, and the files that the root has claimed for it. */
typedef struct request {
    hz_cohort_options cohort;
    hz_estimate_options estimate;
    const char *output_path, *checkpoint_path; /* may be NULL */
    hz_output output;
    hz_checkpoint checkpoint;
} request;

static hz_status read_request(hz_context *context, const hz_options *options, bool sweep, request *asked) {
    HZ_TRY(hz_agree(context, hz_options_check(options, known_options + (sweep ? 0 : SWEEP_OPTIONS), &context->error)));
    HZ_TRY(hz_agree(context, hz_cohort_options_read(options, &asked->cohort, &context->error)));
    HZ_TRY(hz_estimate_options_read(context, options, sweep, &asked->estimate));
    asked->cohort.evaluate_only = asked->estimate.max_iterations == 0;
    asked->cohort.defer_design = !sweep;
    asked->output_path = hz_options_get(options, "output");
    /* An evaluation has nothing to resume, and must not disturb the checkpoint of a fit. */
    asked->checkpoint_path = asked->cohort.evaluate_only ? NULL : hz_options_get(options, "checkpoint");
    if (asked->checkpoint_path) asked->estimate.checkpointer = &asked->checkpoint.hook;
    return HZ_OK;
}

static hz_status claim_checkpoint(hz_context *context, const hz_model *model, const hz_names *inputs, request *asked) {
    if (asked->output_path && hz_same_place(asked->output_path, asked->checkpoint_path))
        return HZ_REFUSE(&context->error, "%s: is both the output and the checkpoint. Give them different names.",
                         asked->output_path);
    hz_job job = {.task = asked->estimate.sweep ? "sweep" : "fit",
                  .model_text = model->text,
                  .where = asked->cohort.where,
                  .grid = asked->estimate.grid,
                  .drop_invalid = asked->cohort.drop_invalid};
    return hz_checkpoint_open(&asked->checkpoint, context, asked->checkpoint_path, &job, inputs);
}

static hz_status claim_files(hz_context *context, const hz_model *model, const hz_data *data, request *asked) {
    hz_names inputs = {0};
    hz_status status = hz_list_inputs(hz_data_paths(data), model, &inputs) ? HZ_OK : HZ_NO_MEMORY(&context->error);
    if (status == HZ_OK && asked->output_path)
        status = hz_claim_output(&asked->output, asked->output_path, &inputs, &context->error);
    if (status == HZ_OK && asked->checkpoint_path) status = claim_checkpoint(context, model, &inputs, asked);
    hz_names_clear(&inputs);
    return status;
}

/* The root's clock and command stand for all, so that every rank has the same fit. */
static hz_status record_run(hz_context *context, const hz_effort *effort, hz_fit *fit) {
    hz_run *run = &fit->run;
    char created[HZ_TIMESTAMP_SIZE] = "";
    hz_timestamp(created);
    hz_broadcast(context, created, sizeof created);
    hz_broadcast(context, &run->read_seconds, sizeof run->read_seconds);
    hz_broadcast(context, &run->fit_seconds, sizeof run->fit_seconds);
    run->ranks = context->ranks;
    run->passes = (double)effort->evaluated / (double)fit->census.subjects;
    run->likelihood_seconds = effort->seconds;
    run->version = strdup(hz_version());
    run->command = strdup(context->command ? context->command : "");
    run->created = strdup(created);
    run->engine = strdup(effort->engine);
    run->isa = strdup(effort->isa);
    run->solver = strdup(effort->solver);
    return hz_agree_allocated(context,
                              run->version && run->command && run->created && run->engine && run->isa && run->solver);
}

static hz_status resume(hz_context *context, const hz_cohort *cohort, request *asked) {
    if (!asked->checkpoint_path) return HZ_OK;
    bool root = hz_is_root(context);
    HZ_TRY(hz_agree(context,
                    root ? hz_checkpoint_begin(&asked->checkpoint, cohort->census.checksum, &context->error) : HZ_OK));
    if (hz_any(context, hz_interrupted(context))) return HZ_INTERRUPTED;
    if (asked->checkpoint.hook.resumed.names.count > 0)
        hz_log(context, HZ_LOG_NOTE, "resuming from %s", asked->checkpoint_path);
    return HZ_OK;
}

/* The lowest and the highest value of a covariate are somebody's own, so a result keeps a round range around them. */
static void round_ranges(hz_data_summary *data_summary) {
    for (hz_variable_summary *seen = data_summary->variables;
         seen < data_summary->variables + data_summary->variable_count; seen++) {
        if (seen->levels.count > 0 || !(seen->high > seen->low)) continue;
        double step = hz_round_step((seen->high - seen->low) / RANGE_STEPS);
        seen->low = fmin(seen->low, hz_round_multiple(floor(seen->low / step), step));
        seen->high = fmax(seen->high, hz_round_multiple(ceil(seen->high / step), step));
    }
}

static hz_status fit_cohort(hz_context *context, hz_cohort *cohort, request *asked, hz_fit *fit) {
    double started = hz_seconds();
    fit->layout = cohort->layout;
    cohort->owns_layout = false;
    HZ_TRY(resume(context, cohort, asked));
    hz_effort effort;
    hz_status outcome = hz_estimate_run(context, cohort, &asked->estimate, &fit->estimate, &fit->grid, &effort);
    if (outcome != HZ_OK && outcome != HZ_NOT_CONVERGED) return outcome;
    HZ_TRY(hz_agree_allocated(context, hz_census_copy(&fit->census, &cohort->census) &&
                                           hz_names_copy(&fit->where, &asked->cohort.where)));
    HZ_TRY(hz_fit_to_reported_scale(context, fit));
    HZ_TRY(hz_goodness_compute(context, cohort, fit->estimate.parameters, asked->estimate.evaluator.isa,
                               outcome == HZ_OK && !asked->cohort.evaluate_only, &fit->goodness));
    round_ranges(&fit->layout->data_summary);
    HZ_TRY(hz_keep_warnings(context, &fit->warnings));
    fit->run.fit_seconds = hz_seconds() - started;
    HZ_TRY(record_run(context, &effort, fit));
    return outcome;
}

static hz_status fit_data(hz_context *context, const hz_model *model, const hz_data *data, request *asked,
                          hz_fit *fit) {
    HZ_TRY(hz_agree(context, hz_is_root(context) ? claim_files(context, model, data, asked) : HZ_OK));
    HZ_TRY(hz_linalg_claim_workspace(context));
    HZ_TRY(hz_agree(context, hz_model_parse(model->text, model->path, &fit->model, &context->error)));
    double started = hz_seconds();
    hz_cohort *cohort;
    HZ_TRY(hz_cohort_build(context, fit->model, data, &asked->cohort, &cohort));
    if (model->family_unnamed)
        hz_log(context, HZ_LOG_NOTE, "%s names no family, which means %s. We recommend baseline: {family: %s}.",
               model->path, hz_families[0]->name, hz_recommended_family->name);
    fit->run.read_seconds = hz_seconds() - started;
    hz_status outcome = fit_cohort(context, cohort, asked, fit);
    hz_cohort_free(cohort);
    if (!asked->output_path || (outcome != HZ_OK && outcome != HZ_NOT_CONVERGED)) return outcome;
    HZ_TRY(hz_result_write(context, fit, &asked->output, &fit->run.write_seconds));
    return outcome;
}

/* These two outcomes leave a file, which the message names. */
static void explain(hz_status status, const request *asked, const hz_fit *fit, hz_error *error) {
    if (status == HZ_INTERRUPTED && asked->checkpoint_path)
        hz_error_set(error, "interrupted, with a checkpoint in %s. Run the same command to resume.",
                     asked->checkpoint_path);
    if (status != HZ_NOT_CONVERGED) return;
    hz_error_set(error, "the fit did not converge: %s", fit->estimate.trouble ? fit->estimate.trouble : "");
    if (asked->output_path) hz_error_set(error, "%s The last values are in %s.", error->message, asked->output_path);
}

static hz_status run(hz_context *context, const hz_model *model, const hz_data *data, const hz_options *options,
                     bool sweep, hz_fit **fit) {
    request asked = {0};
    hz_fit *made = HZ_NEW(hz_fit, 1);
    hz_names_clear(&context->warnings);
    hz_status status = hz_agree_allocated(context, made != NULL);
    if (status == HZ_OK) status = read_request(context, options, sweep, &asked);
    if (status == HZ_OK) status = fit_data(context, model, data, &asked, made);
    bool fitted = made && (status == HZ_OK || status == HZ_NOT_CONVERGED);
    if (made) explain(status, &asked, made, &context->error);
    hz_checkpoint_close(&asked.checkpoint, fitted && asked.output_path);
    hz_output_close(&asked.output);
    hz_names_clear(&asked.cohort.where);
    hz_names_clear(&asked.estimate.grid);
    if (!fitted) hz_fit_free(made);
    *fit = fitted ? made : NULL;
    return status;
}

hz_status hz_fit_run(hz_context *context, const hz_model *model, const hz_data *data, const hz_options *options,
                     hz_fit **fit) {
    return run(context, model, data, options, false, fit);
}

hz_status hz_fit_sweep(hz_context *context, const hz_model *model, const hz_data *data, const hz_options *options,
                       hz_fit **fit) {
    return run(context, model, data, options, true, fit);
}

hz_status hz_fit_save(hz_context *context, const hz_fit *fit, const char *path) {
    hz_output output = {0};
    hz_names inputs = {0};
    double seconds;
    hz_status status = hz_agree_allocated(context, hz_list_inputs(&fit->census.files, fit->model, &inputs));
    if (status == HZ_OK)
        status =
            hz_agree(context, hz_is_root(context) ? hz_claim_output(&output, path, &inputs, &context->error) : HZ_OK);
    if (status == HZ_OK) status = hz_result_write(context, fit, &output, &seconds);
    hz_output_close(&output);
    hz_names_clear(&inputs);
    return status;
}
