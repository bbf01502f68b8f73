/* A transition's `initial`, `fixed` and `shared`. Their names are matched later, once the levels are known. */
#include "model/reader.h"

#include <string.h>

hz_status hz_add_setting(hz_model_reader *reader, hz_setting setting) {
    hz_model *model = reader->model;
    if (model->setting_count == HZ_MAX_PARAMETERS) {
        free(setting.term);
        return HZ_REFUSE_LINE(reader->document, setting.line, "there are more values than the limit of %d parameters.",
                              HZ_MAX_PARAMETERS);
    }
    if (!setting.term ||
        !hz_reserve(&model->settings, &reader->setting_capacity, model->setting_count + 1, sizeof setting)) {
        free(setting.term);
        return HZ_NO_MEMORY(reader->document->error);
    }
    model->settings[model->setting_count++] = setting;
    return HZ_OK;
}

/* Coefficients are named after their columns, so factor(x)=2 is another way to write x=2. */
static char *coefficient_name(const char *written) {
    static const char wrapper[] = "factor(";
    hz_text name = {0};
    const char *open, *close;
    while ((open = strstr(written, wrapper)) && (open == written || strchr(":(", open[-1])) &&
           (close = strchr(open, ')'))) {
        hz_text_add_bytes(&name, written, (size_t)(open - written));
        open += strlen(wrapper);
        hz_text_add_bytes(&name, open, (size_t)(close - open));
        written = close + 1;
    }
    hz_text_add(&name, written);
    return hz_text_take(&name);
}

/* A list gives the coefficients of a curve in order: smooth(x)[1], smooth(x)[2], ... */
static hz_status read_values(hz_model_reader *reader, hz_setting setting, const hz_node *key, const hz_node *values) {
    for (size_t i = 0; i < hz_node_length(values); i++) {
        HZ_TRY(hz_node_number(reader->document, hz_node_item(values, i), key->text, &setting.value));
        char *name = coefficient_name(key->text);
        setting.term = name;
        if (name && values->kind == HZ_NODE_LIST) {
            setting.term = hz_format("%s[%zu]", name, i + 1);
            free(name);
        }
        HZ_TRY(hz_add_setting(reader, setting));
    }
    return HZ_OK;
}

static hz_status read_partner(hz_model_reader *reader, hz_setting setting, const hz_node *key, const hz_node *partner) {
    HZ_TRY(hz_read_transition(reader, partner, "shared", &setting.shared_with));
    if (setting.shared_with == setting.transition)
        return HZ_REFUSE_LINE(reader->document, key->line, "shared names its own transition. Name another.");
    setting.term = coefficient_name(key->text);
    return hz_add_setting(reader, setting);
}

hz_status hz_read_settings(hz_model_reader *reader, size_t transition, const hz_node *node) {
    static const char *const keys[] = {
        [HZ_SETTING_INITIAL] = "initial", [HZ_SETTING_FIXED] = "fixed", [HZ_SETTING_SHARED] = "shared"};
    hz_setting setting = {.transition = transition};
    for (setting.kind = HZ_SETTING_INITIAL; setting.kind <= HZ_SETTING_SHARED; setting.kind++) {
        const hz_node *map = hz_node_get(node, keys[setting.kind]);
        if (!map) continue;
        if (map->kind != HZ_NODE_MAP)
            return HZ_REFUSE_LINE(reader->document, map->line,
                                  "a transition's %s is a map from terms, as in {score: %s}. The values of its "
                                  "baseline go in baseline: {initial: [...]}.",
                                  keys[setting.kind], setting.kind == HZ_SETTING_SHARED ? "FROM -> TO" : "0.5");
        for (size_t i = 0; i < map->count; i++) {
            setting.line = map->keys[i]->line;
            HZ_TRY(setting.kind == HZ_SETTING_SHARED ? read_partner(reader, setting, map->keys[i], map->values[i])
                                                     : read_values(reader, setting, map->keys[i], map->values[i]));
        }
    }
    return HZ_OK;
}
