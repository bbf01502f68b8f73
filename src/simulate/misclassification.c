#include "simulate/misclassification.h"

#include "simulate/generator.h"

hz_status hz_check_error_probabilities(const hz_model *model, hz_error *error) {
    for (const hz_misclassification *wrong = model->misclassifications;
         wrong < model->misclassifications + model->misclassification_count; wrong++)
        if (isnan(wrong->probability))
            return HZ_REFUSE_AT(error, model->path, wrong->line,
                                "%s has no probability to simulate from. Add one, as in {probability: 0.1}.",
                                wrong->name);
    return HZ_OK;
}

static bool is_surely_true(const hz_scenario *scenario, size_t visit) {
    const hz_data_spec *data = &scenario->model->data;
    if (scenario->history->continuous || (visit == 0 && !data->entry_state.states && !data->entry_state.estimated))
        return true;
    const char *confirmed = data->visits.confirmed.name;
    size_t column = confirmed ? hz_covariates_find(&scenario->covariates, confirmed) : HZ_NONE;
    return column != HZ_NONE &&
           hz_covariate_cell(&scenario->covariates.items[column], hz_covariates_at(scenario, visit)[column]) == 1;
}

/* A wrong record has the weight p exp(x'beta), and the correct one what the p leave of 1; x is 0 at the reference. */
size_t hz_draw_recorded_state(hz_scenario *scenario, size_t visit, size_t truth) {
    if (scenario->model->misclassification_count == 0 || is_surely_true(scenario, visit)) return truth;
    const hz_process *process = &scenario->process;
    const hz_layout *layout = process->layout;
    hz_set_variables(scenario, visit, scenario->history->visits[visit]);
    hz_process_set(&scenario->process, scenario->variable_rows);
    double weights[HZ_MAX_STATES] = {0}, total = 0;
    weights[truth] = 1;
    for (const hz_log_odds *odds = layout->log_odds; odds < layout->log_odds + layout->log_odds_count; odds++) {
        if (odds->truth != truth) continue;
        const double *values = process->values + odds->first_parameter;
        double effect = 0;
        for (size_t c = 0; c < odds->column_count; c++) effect += values[1 + c] * process->design[odds->columns[c]];
        weights[odds->category] = values[0] * exp(effect);
        weights[truth] -= values[0];
    }
    size_t count = scenario->model->states.count;
    for (size_t state = 0; state < count; state++) weights[state] = total += weights[state];
    for (size_t state = 0; state < count; state++) weights[state] /= total;
    return hz_draw_index(&scenario->history->errors, weights, count);
}
