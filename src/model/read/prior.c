/* `prior: {sd: S}`, at the top level and in a transition. */
#include "model/read/reader.h"

#include <string.h>

static const double LEAST_SD = 1e-6, MOST_SD = 1e6;

static hz_status read_prior(const hz_yaml *document, const hz_yaml_node *node, double *sd) {
    static const char *const keys[] = {"sd", NULL};
    if (!node) return HZ_OK;
    if (strcmp(node->text, "none") == 0) {
        *sd = 0;
        return HZ_OK;
    }
    if (node->kind == HZ_YAML_MAP) HZ_TRY(hz_yaml_check_map(document, node, "prior", keys));
    const hz_yaml_node *value = node->kind == HZ_YAML_MAP ? hz_yaml_get(node, "sd") : NULL;
    if (!value)
        return HZ_REFUSE_LINE(document, node->line,
                              "prior needs a standard deviation. Write prior: {sd: 2.5}, or prior: none.");
    HZ_TRY(hz_yaml_number(document, value, "the prior's sd", sd));
    if (*sd >= LEAST_SD && *sd <= MOST_SD) return HZ_OK;
    return HZ_REFUSE_LINE(document, value->line,
                          "the prior's sd is %.200s, and must lie between %g and %g. For no prior, write prior: none; "
                          "to hold a coefficient, use `fixed`.",
                          value->text, LEAST_SD, MOST_SD);
}

hz_status hz_read_priors(hz_model_reader *reader, const hz_yaml_node *common, const hz_yaml_node *transitions) {
    double common_sd = 0;
    HZ_TRY(read_prior(reader->document, common, &common_sd));
    for (size_t k = 0; k < transitions->count; k++) {
        double *sd = &reader->model->transitions[k].prior_sd;
        *sd = common_sd;
        HZ_TRY(read_prior(reader->document, hz_yaml_get(transitions->values[k], "prior"), sd));
    }
    return HZ_OK;
}
