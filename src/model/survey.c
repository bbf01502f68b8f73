#include "model/survey.h"

static void free_arrays(hz_survey *survey) {
    free(survey->variables);
    free(survey->baseline_knots);
    free(survey->term_knots);
    *survey = (hz_survey){0};
}

hz_status hz_survey_init(hz_survey *survey, const hz_model *model, hz_error *error) {
    *survey = (hz_survey){.variables = HZ_NEW(hz_variable_survey, model->variable_count),
                          .baseline_knots = HZ_NEW(hz_numbers, model->baseline_count),
                          .term_knots = HZ_NEW(hz_numbers, model->term_count)};
    if (!survey->variables || !survey->baseline_knots || !survey->term_knots) {
        free_arrays(survey);
        return HZ_NO_MEMORY(error);
    }
    survey->variable_count = model->variable_count;
    survey->baseline_count = model->baseline_count;
    survey->term_count = model->term_count;
    return HZ_OK;
}

void hz_survey_clear(hz_survey *survey) {
    for (size_t v = 0; v < survey->variable_count; v++) hz_names_clear(&survey->variables[v].levels);
    for (size_t b = 0; b < survey->baseline_count; b++) free(survey->baseline_knots[b].values);
    for (size_t t = 0; t < survey->term_count; t++) free(survey->term_knots[t].values);
    free_arrays(survey);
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
