#include "model/data_summary.h"

static void free_arrays(hz_data_summary *data_summary) {
    free(data_summary->variables);
    free(data_summary->baseline_knots);
    free(data_summary->durations);
    free(data_summary->term_knots);
    *data_summary = (hz_data_summary){0};
}

hz_status hz_data_summary_init(hz_data_summary *data_summary, const hz_model *model, hz_error *error) {
    *data_summary = (hz_data_summary){.variables = HZ_NEW(hz_variable_summary, model->variable_count),
                                      .durations = HZ_NEW(hz_duration_summary, model->transition_count),
                                      .baseline_knots = HZ_NEW(hz_numbers, model->baseline_count),
                                      .term_knots = HZ_NEW(hz_numbers, model->term_count)};
    if (!data_summary->variables || !data_summary->baseline_knots || !data_summary->term_knots ||
        !data_summary->durations) {
        free_arrays(data_summary);
        return HZ_NO_MEMORY(error);
    }
    data_summary->variable_count = model->variable_count;
    data_summary->baseline_count = model->baseline_count;
    data_summary->transition_count = model->transition_count;
    data_summary->term_count = model->term_count;
    return HZ_OK;
}

void hz_data_summary_clear(hz_data_summary *data_summary) {
    for (size_t v = 0; v < data_summary->variable_count; v++) hz_names_clear(&data_summary->variables[v].levels);
    for (size_t k = 0; k < data_summary->transition_count; k++) free(data_summary->durations[k].knots.values);
    for (size_t b = 0; b < data_summary->baseline_count; b++) free(data_summary->baseline_knots[b].values);
    for (size_t t = 0; t < data_summary->term_count; t++) free(data_summary->term_knots[t].values);
    free_arrays(data_summary);
}

size_t hz_base_level(const hz_variable *variable, const hz_names *levels) {
    if (!variable->base) return 0;
    size_t level = hz_names_find(levels, variable->base);
    double wanted, number;
    if (level != HZ_NONE || !hz_parse_number(variable->base, &wanted)) return level;
    for (level = 0; level < levels->count; level++)
        if (hz_parse_number(levels->items[level], &number) && number == wanted) return level;
    return HZ_NONE;
}
