/* The parametric bootstrap: each subject of a cohort keeps the covariates, weight and time of entry of their first row,
 * and gets a new history under a fitted model. The levels of random effects get new values. */
#include "base/options.h"
#include "model/misclassification.h"
#include "parallel/collective.h"
#include "predict/covariates/population.h"
#include "simulate/observation_process.h"
#include "simulate/output.h"

#include <hazfit/simulate.h>
#include <inttypes.h>
#include <string.h>

static char row_column[] = "row";

/* Starts zeroed. The scenario's covariates are the model's variables, the weight if there is one, and the row. */
typedef struct bootstrap {
    hz_query query;
    hz_population population;
    hz_observation_process *observer;
    double *given;
    int64_t counts[2]; /* subjects drawn, and left out */
} bootstrap;

/* Takes "LOW:HIGH" or one number. */
static hz_status read_range(const hz_options *options, const char *name, hz_range *range, hz_error *error) {
    const char *text = hz_options_get(options, name);
    if (!text) return HZ_OK;
    char *low = strndup(text, strcspn(text, ":"));
    if (!low) return HZ_NO_MEMORY(error);
    const char *high = text[strlen(low)] ? text + strlen(low) + 1 : low;
    bool read = hz_parse_number(low, &range->low) && hz_parse_number(high, &range->high);
    free(low);
    if (read && range->low > 0 && range->low <= range->high && isfinite(range->high)) return HZ_OK;
    return HZ_REFUSE(error, "--%s: '%s' is not a length of time. Give a positive number, or LOW:HIGH.", name, text);
}

/* What the options leave open comes from the model's simulate section, and then from the mean follow-up of the fit. */
static hz_status choose_timing(const hz_fit *fit, const hz_options *options, hz_scenario *scenario, hz_error *error) {
    const hz_simulation_spec *spec = &fit->model->simulation_spec;
    const hz_data_summary *data = &fit->layout->data_summary;
    hz_timing *timing = &scenario->timing;
    double mean = fit->census.person_time / fit->census.weight;
    *timing = (hz_timing){{data->first_time, data->last_time}, spec->follow_up, spec->visit_gap, data->last_time};
    if (isnan(timing->follow_up.low)) timing->follow_up = (hz_range){mean, 2 * mean};
    HZ_TRY(read_range(options, "follow-up", &timing->follow_up, error));
    if (isnan(timing->visit_gap.low)) timing->visit_gap = hz_default_visit_gap(timing->follow_up);
    HZ_TRY(read_range(options, "visit-gap", &timing->visit_gap, error));
    scenario->dropout = spec->dropout;
    HZ_TRY(hz_option_number(options, "dropout", &scenario->dropout, error));
    if (!(scenario->dropout >= 0 && scenario->dropout <= 1))
        return HZ_REFUSE(error, "--dropout is a probability. Give a number from 0 to 1.");
    if (hz_has_too_many_visits(timing))
        return HZ_REFUSE(error, "a subject could have more visits than the limit of %d. Lengthen --visit-gap.",
                         HZ_MAX_VISITS);
    return HZ_OK;
}

static hz_simulated_covariate *add_covariate(hz_scenario *scenario, char *column) {
    hz_simulated_covariates *covariates = &scenario->covariates;
    const char *time = hz_row_time_column(&scenario->model->data)->name;
    hz_simulated_covariate added = {.law.column = column,
                                    .is_time = time && strcmp(time, column) == 0,
                                    .repeated = hz_covariates_find(covariates, column) != HZ_NONE};
    covariates->change |= added.is_time && scenario->model->data.event_count == 0;
    covariates->items[covariates->count] = added;
    return &covariates->items[covariates->count++];
}

static hz_status list_covariates(const hz_fit *fit, hz_scenario *scenario, hz_error *error) {
    const hz_model *model = fit->model;
    scenario->covariates.items = HZ_NEW(hz_simulated_covariate, model->variable_count + 2);
    scenario->covariates.of_variable = HZ_NEW(size_t, model->variable_count);
    if (!scenario->covariates.items || !scenario->covariates.of_variable) return HZ_NO_MEMORY(error);
    for (size_t v = 0; v < model->variable_count; v++) {
        hz_simulated_covariate *covariate = add_covariate(scenario, model->variables[v].column.name);
        scenario->covariates.of_variable[v] = v;
        if (!hz_names_copy(&covariate->labels.sorted, &fit->layout->data_summary.variables[v].levels))
            return HZ_NO_MEMORY(error);
    }
    if (model->data.weight.name) add_covariate(scenario, model->data.weight.name);
    add_covariate(scenario, row_column);
    return HZ_OK;
}

static hz_status prepare(bootstrap *work, const hz_options *options, hz_error *error) {
    const hz_fit *fit = work->query.fit;
    const hz_model *model = fit->model;
    work->observer = HZ_NEW(hz_observation_process, 1);
    work->given = HZ_NEW(double, model->variable_count + 3);
    work->query.sides[0] = HZ_NEW(double, model->variable_count);
    if (!work->observer || !work->given || !work->query.sides[0]) return HZ_NO_MEMORY(error);
    for (size_t v = 0; v < model->variable_count; v++) work->query.sides[0][v] = NAN;
    hz_scenario *scenario = &work->observer->scenario;
    scenario->model = model;
    double total = 0;
    for (size_t s = 0; s < model->states.count; s++) scenario->start[s] = (double)fit->census.entered[s];
    if (model->data.entry_state.states) hz_entry_shares(fit->layout, fit->estimate.parameters, scenario->start);
    for (size_t s = 0; s < model->states.count; s++) scenario->start[s] = total += scenario->start[s];
    for (size_t s = 0; s < model->states.count; s++) scenario->start[s] /= total;
    /* Without `from`, episodes can only begin in the first state. */
    if (model->data.layout == HZ_LAYOUT_EPISODES && !model->data.episodes.from.name)
        for (size_t s = 0; s < model->states.count; s++) scenario->start[s] = 1;
    HZ_TRY(choose_timing(fit, options, scenario, error));
    HZ_TRY(list_covariates(fit, scenario, error));
    HZ_TRY(hz_scenario_init_fitted(scenario, fit->layout, fit->reported, error));
    for (size_t r = 0; r < fit->layout->random_effect_count; r++)
        scenario->process.sds[r] = fit->estimate.random_effects[r].sd;
    scenario->given = work->given;
    return hz_observation_process_add_columns(work->observer, error);
}

static hz_status draw(void *state, uint64_t seed, int64_t subject, hz_simulated_rows *rows, hz_error *error) {
    bootstrap *work = state;
    const hz_population *population = &work->population;
    const hz_scenario *scenario = &work->observer->scenario;
    size_t index = (size_t)(subject - population->first_row), row = index % HZ_BLOCK_ROWS;
    const hz_table_block *block = &population->table->blocks[index / HZ_BLOCK_ROWS];
    double weight = hz_population_weight(population, block, row);
    if (weight == 0) return HZ_OK;
    double entry = population->from == HZ_NONE ? 0 : block->columns[population->from].values[row];
    bool usable = hz_population_profile(population, block, row, work->given) && weight > 0 &&
                  entry >= scenario->timing.entry.low && entry < scenario->timing.until;
    work->counts[!usable]++;
    if (!usable) return HZ_OK;
    double *given = work->given;
    /* A profile has an infinite time for a switch that never comes, and a table has none. */
    for (size_t v = 0; v < scenario->model->variable_count; v++, given++)
        if (isinf(*given)) *given = NAN;
    if (scenario->model->data.weight.name) *given++ = weight;
    *given++ = (double)(subject + 1);
    *given = entry;
    return hz_observe_subject(work->observer, seed, subject, rows, error);
}

static hz_status run(hz_context *context, bootstrap *work, const hz_data *cohort, const hz_options *options,
                     hz_simulation_request *asked) {
    const hz_fit *fit = work->query.fit;
    HZ_TRY(hz_agree(context, prepare(work, options, &context->error)));
    hz_population_request wanted = {
        .averaged = true, .with_errors = true, .from = hz_row_time_column(&fit->model->data)->name};
    HZ_TRY(hz_population_read(context, &work->query, cohort, wanted, &work->population));
    HZ_TRY(hz_agree_allocated(context, hz_names_copy(&asked->inputs, hz_data_paths(cohort)) &&
                                           (!fit->path || hz_names_add(&asked->inputs, fit->path))));
    const hz_table *table = work->population.table;
    asked->subjects = table->rows;
    asked->own_first = asked->own_end = work->population.first_row;
    for (size_t b = 0; b < table->block_count; b++) asked->own_end += (int64_t)table->blocks[b].rows;

    const hz_timing *timing = &work->observer->scenario.timing;
    hz_log(context, HZ_LOG_NOTE, "follow-up of %.4g to %.4g until %.4g, visits every %.4g to %.4g",
           timing->follow_up.low, timing->follow_up.high, timing->until, timing->visit_gap.low, timing->visit_gap.high);
    hz_generator generator = hz_observation_process_generator(work->observer);
    generator.state = work;
    generator.draw = draw;
    HZ_TRY(hz_write_simulation(context, &generator, asked));
    hz_allreduce_counts(context, work->counts, HZ_COUNT(work->counts));
    if (work->counts[1] > 0)
        hz_log(context, HZ_LOG_WARNING,
               "%" PRId64 " of %" PRId64 " subjects were left out, for a missing value or an entry outside the fit's "
               "times, %g to %g.",
               work->counts[1], work->counts[0] + work->counts[1], timing->entry.low, timing->until);
    return HZ_OK;
}

hz_status hz_simulate_fit(hz_context *context, const hz_fit *fit, const hz_data *cohort, const char *path,
                          const hz_options *options) {
    static const char *const known[] = {"seed", "truth", "write-model", "follow-up", "visit-gap", "dropout", NULL};
    hz_simulation_request asked = {.path = path,
                                   .model_path = hz_options_get(options, "write-model"),
                                   .seed = 1,
                                   .truth = hz_options_get(options, "truth") != NULL,
                                   .placed = true};
    HZ_TRY(hz_options_check(options, known, &context->error));
    HZ_TRY(hz_option_integer(options, "seed", 0, INT64_MAX, &asked.seed, &context->error));
    if (!fit->estimate.converged) hz_log(context, HZ_LOG_WARNING, "the fit did not converge.");
    bootstrap work = {.query = {.fit = fit, .model = fit->model}};
    hz_status status = run(context, &work, cohort, options, &asked);
    hz_names_clear(&asked.inputs);
    hz_population_clear(&work.population);
    hz_observation_process_free(work.observer);
    hz_query_clear(&work.query);
    free(work.given);
    return status;
}
