#include "model/random.h"

#include <string.h>

const hz_term *hz_first_random_term(const hz_model *model) {
    for (size_t t = 0; t < model->term_count; t++)
        if (model->terms[t].kind == HZ_TERM_RANDOM) return &model->terms[t];
    return NULL;
}

bool hz_is_only_random(const hz_model *model, size_t variable) {
    const char *column = model->variables[variable].column.name;
    for (size_t v = 0; v < model->variable_count; v++)
        if (v != variable && strcmp(model->variables[v].column.name, column) == 0) return false;
    for (size_t b = 0; b < model->baseline_count; b++)
        if (model->baselines[b].strata == variable) return false;
    bool random = false;
    for (size_t t = 0; t < model->term_count; t++)
        for (size_t i = 0; i < model->terms[t].variable_count; i++) {
            if (model->terms[t].variables[i] != variable) continue;
            if (model->terms[t].kind != HZ_TERM_RANDOM) return false;
            random = true;
        }
    return random;
}

const hz_term *hz_random_term(const hz_layout *layout, size_t effect) {
    return &layout->model->terms[layout->wide_terms[layout->random_effects[effect].wide_term].term];
}

const hz_names *hz_random_levels(const hz_layout *layout, size_t effect) {
    return &layout->data_summary.variables[hz_random_term(layout, effect)->variables[0]].levels;
}
