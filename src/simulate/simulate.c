/* Simulates a built-in design or a model file. */
#include "base/options.h"
#include "model/random.h"
#include "parallel/collective.h"
#include "simulate/observation_process.h"
#include "simulate/output.h"

#include <hazfit/simulate.h>
#include <string.h>
#include <unistd.h>

static const int64_t most_subjects = 1000000000000;

/* Says what the model file left open. */
static void log_choices(hz_context *context, const hz_scenario *scenario) {
    const hz_timing *timing = &scenario->timing;
    const hz_layout *layout = scenario->layout;
    hz_log(context, HZ_LOG_NOTE,
           "entry from %.4g to %.4g, follow-up of %.4g to %.4g until %.4g, visits every %.4g to %.4g",
           timing->entry.low, timing->entry.high, timing->follow_up.low, timing->follow_up.high, timing->until,
           timing->visit_gap.low, timing->visit_gap.high);
    if (hz_continuation_start(layout) < timing->until)
        hz_log(context, HZ_LOG_NOTE, "after the last knot, %.10g, intensities continue as Gompertz curves",
               hz_continuation_start(layout));
    for (size_t r = 0; r < layout->random_effect_count; r++) {
        const hz_term *term = hz_random_term(layout, r);
        if (isnan(layout->random_effects[r].initial))
            hz_log(context, HZ_LOG_NOTE, "%s: %s has no initial value, so its standard deviation is 0",
                   layout->model->transitions[term->transition].name, term->name);
    }
    size_t unstated = 0, first = 0;
    for (size_t p = 0; p < layout->parameter_count; p++)
        if (isnan(layout->parameters[p].initial) && !hz_is_random_parameter(layout, p) && unstated++ == 0) first = p;
    if (unstated > 0)
        hz_log(context, HZ_LOG_NOTE, "coefficients without an initial value are 0: there are %zu, such as %s", unstated,
               layout->parameters[first].name);
}

static hz_status write_from_model(hz_context *context, const char *path, hz_simulation_request *asked) {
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
        status = hz_write_simulation(context, &generator, asked);
    }
    hz_observation_process_free(observer);
    hz_model_free(model);
    hz_names_clear(&asked->inputs);
    return status;
}

static hz_status read_request(const hz_options *options, hz_simulation_request *asked, hz_error *error) {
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
    hz_simulation_request asked = {.path = path, .seed = 1};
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
    return hz_write_simulation(context, &generator, &asked);
}
