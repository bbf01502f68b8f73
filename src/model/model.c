/* Questions about a model's graph, and its release. model/read/ makes one. */
#include "model/model.h"

size_t hz_model_transition(const hz_model *model, size_t from, size_t to) {
    for (size_t k = 0; k < model->transition_count; k++)
        if (model->transitions[k].from == from && model->transitions[k].to == to) return k;
    return HZ_NONE;
}

bool hz_model_has_clocks(const hz_model *model) {
    for (size_t k = 0; k < model->transition_count; k++)
        if (model->transitions[k].reset || model->transitions[k].smooth_duration) return true;
    return false;
}

bool hz_model_shares_baseline(const hz_model *model, size_t transition) {
    for (size_t k = 0; k < model->transition_count; k++)
        if (k != transition && model->transitions[k].baseline == model->transitions[transition].baseline) return true;
    return false;
}

hz_states hz_model_reachable(const hz_model *model, hz_states start, hz_states within) {
    hz_states reached = start, before;
    do {
        before = reached;
        for (size_t k = 0; k < model->transition_count; k++)
            if (reached & hz_state_bit(model->transitions[k].from))
                reached |= hz_state_bit(model->transitions[k].to) & within;
    } while (reached != before);
    return reached;
}

static void clear_data(hz_data_spec *data) {
    for (size_t e = 0; e < data->event_count; e++) {
        free(data->events[e].name);
        free(data->events[e].status.name);
        free(data->events[e].at.name);
        free(data->events[e].after.name);
        free(data->events[e].by.name);
    }
    for (size_t c = 0; c < data->visits.code_count; c++) free(data->visits.codes[c].value);
    const hz_episodes_spec *episodes = &data->episodes;
    for (size_t c = 0; c < episodes->code_count; c++) free(episodes->codes[c].value);
    const hz_column_name columns[] = {
        data->entry,    data->id,          data->weight,       data->cluster,           data->birth,
        data->origin,   data->visits.time, data->visits.state, data->visits.continuous, episodes->start,
        episodes->stop, episodes->from,    episodes->event,    episodes->into,          episodes->status};
    for (size_t c = 0; c < HZ_COUNT(columns); c++) free(columns[c].name);
    free(data->visits.confirmed.name);
    free(data->events);
    free(data->visits.codes);
    free(episodes->codes);
    free(data->time_label);
    hz_names_clear(&data->missing);
}

static void clear_simulation_spec(hz_simulation_spec *simulation_spec) {
    for (size_t i = 0; i < simulation_spec->distribution_count; i++) {
        free(simulation_spec->distributions[i].column);
        free(simulation_spec->distributions[i].shares);
        hz_names_clear(&simulation_spec->distributions[i].levels);
    }
    free(simulation_spec->distributions);
}

static void clear_misclassification(hz_misclassification *misclassification) {
    for (size_t t = 0; t < misclassification->term_count; t++) free(misclassification->terms[t].name);
    for (size_t s = 0; s < misclassification->setting_count; s++) free(misclassification->settings[s].term);
    free(misclassification->terms);
    free(misclassification->settings);
    free(misclassification->name);
}

void hz_model_free(hz_model *model) {
    if (!model) return;
    for (size_t k = 0; k < model->transition_count; k++) {
        free(model->transitions[k].name);
        free(model->transitions[k].duration_curve.listed.values);
    }
    for (size_t b = 0; b < model->baseline_count; b++) {
        free(model->baselines[b].curve.listed.values);
        free(model->baselines[b].initial.values);
    }
    for (size_t v = 0; v < model->variable_count; v++) {
        free(model->variables[v].name);
        free(model->variables[v].column.name);
        free(model->variables[v].base);
    }
    for (size_t t = 0; t < model->term_count; t++) {
        free(model->terms[t].name);
        free(model->terms[t].curve.listed.values);
    }
    for (size_t s = 0; s < model->setting_count; s++) free(model->settings[s].term);
    for (size_t m = 0; m < model->misclassification_count; m++) clear_misclassification(&model->misclassifications[m]);
    free(model->misclassifications);
    clear_data(&model->data);
    clear_simulation_spec(&model->simulation_spec);
    hz_names_clear(&model->states);
    free(model->transitions);
    free(model->baselines);
    free(model->variables);
    free(model->terms);
    free(model->settings);
    free(model->path);
    free(model->text);
    free(model);
}
