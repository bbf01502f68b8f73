/* The top-level key `frailty`. */
#include "model/frailty.h"

#include "model/read/reader.h"

static hz_status read_transitions(const hz_model_reader *reader, const hz_yaml_node *list) {
    for (size_t i = 0; i < hz_yaml_length(list); i++) {
        const hz_yaml_node *item = hz_yaml_item(list, i);
        size_t index;
        HZ_TRY(hz_read_transition(reader, item, "frailty", &index));
        hz_transition *transition = &reader->model->transitions[index];
        if (transition->frailty)
            return HZ_REFUSE_LINE(reader->document, item->line, "frailty lists %s twice. Keep one.", transition->name);
        transition->frailty = true;
    }
    return HZ_OK;
}

static hz_status read_value(const hz_yaml *document, const hz_yaml_node *node, hz_frailty_spec *frailty) {
    const hz_yaml_node *initial = hz_yaml_get(node, "initial"), *fixed = hz_yaml_get(node, "fixed");
    if (initial && fixed)
        return HZ_REFUSE_LINE(document, fixed->line, "the frailty has both `initial` and `fixed`. Keep one.");
    const hz_yaml_node *value = fixed ? fixed : initial;
    frailty->fixed = fixed != NULL;
    HZ_TRY(hz_yaml_number(document, value, "the frailty's standard deviation", &frailty->sd));
    if (value && !(frailty->sd >= 0 && frailty->sd <= HZ_MAX_FRAILTY_SD))
        return HZ_REFUSE_LINE(document, value->line, "the frailty's standard deviation must be from 0 to %d, not %g.",
                              HZ_MAX_FRAILTY_SD, frailty->sd);
    if (initial && hz_frailty_sd(frailty->sd) == 0)
        return HZ_REFUSE_LINE(document, initial->line,
                              "a fit cannot leave a frailty of 0. Give a positive `initial` value, or write fixed: 0.");
    return HZ_OK;
}

hz_status hz_read_frailty(const hz_model_reader *reader, const hz_yaml_node *node) {
    static const char *const keys[] = {"transitions", "initial", "fixed", NULL};
    if (!node) return HZ_OK;
    hz_model *model = reader->model;
    const hz_yaml_node *list = node->kind == HZ_YAML_MAP ? hz_yaml_get(node, "transitions") : NULL;
    if (node->kind == HZ_YAML_MAP) HZ_TRY(hz_yaml_check_map(reader->document, node, "frailty", keys));
    if (hz_yaml_length(list) == 0)
        return HZ_REFUSE_LINE(reader->document, node->line,
                              "frailty must list the transitions that it acts on, as in frailty: {transitions: [%s]}.",
                              model->transitions[0].name);
    model->frailty = (hz_frailty_spec){.sd = NAN, .line = node->line};
    HZ_TRY(read_transitions(reader, list));
    return read_value(reader->document, node, &model->frailty);
}
