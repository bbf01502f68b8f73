/* A transition's `initial`, `fixed` and `shared`. Their names are matched later, once the levels are known. */
#include "model/read/reader.h"

#include <string.h>

const char *const hz_setting_keys[] = {
    [HZ_SETTING_INITIAL] = "initial", [HZ_SETTING_FIXED] = "fixed", [HZ_SETTING_SHARED] = "shared"};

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

/* `name` is duration, smooth(x), varying(x) or varying(x=LEVEL). */
static void imply_term_knots(hz_model *model, size_t transition, const char *name, size_t values) {
    if (transition < model->transition_count && strcmp(name, HZ_DURATION) == 0)
        hz_imply_knots(&model->transitions[transition].duration_curve, values + 1);
    for (size_t t = 0; t < model->term_count; t++) {
        hz_term *term = &model->terms[t];
        size_t stem = strlen(term->name) - 1;
        if (term->transition != transition || strncmp(name, term->name, stem) != 0) continue;
        if (name[stem] != ')' && name[stem] != '=') continue;
        if (term->kind == HZ_TERM_SMOOTH) hz_imply_knots(&term->curve, values + 1);
        if (term->kind == HZ_TERM_VARYING) hz_imply_knots(&term->curve, values);
    }
}

/* A list gives the coefficients of a curve in order: smooth(x)[1], smooth(x)[2], ... */
static hz_status add_values(hz_model_reader *reader, hz_setting setting, const char *name, const hz_yaml_node *values) {
    bool curve = values->kind == HZ_YAML_LIST;
    if (curve) imply_term_knots(reader->model, setting.transition, name, values->count);
    for (size_t i = 0; i < hz_yaml_length(values); i++) {
        HZ_TRY(hz_yaml_number(reader->document, hz_yaml_item(values, i), name, &setting.value));
        setting.term = curve ? hz_format("%s[%zu]", name, i + 1) : strdup(name);
        HZ_TRY(hz_add_setting(reader, setting));
    }
    return HZ_OK;
}

static hz_status read_values(hz_model_reader *reader, hz_setting setting, const hz_yaml_node *key,
                             const hz_yaml_node *values) {
    char *name = coefficient_name(key->text);
    hz_status status = name ? add_values(reader, setting, name, values) : HZ_NO_MEMORY(reader->document->error);
    free(name);
    return status;
}

static hz_status read_shared(hz_model_reader *reader, hz_setting setting, const hz_yaml_node *key,
                             const hz_yaml_node *partner) {
    HZ_TRY(hz_read_transition(reader, partner, "shared", &setting.shared_with));
    if (setting.shared_with == setting.transition)
        return HZ_REFUSE_LINE(reader->document, key->line, "shared names its own transition. Name another.");
    setting.term = coefficient_name(key->text);
    return hz_add_setting(reader, setting);
}

hz_status hz_read_settings(hz_model_reader *reader, size_t transition, const hz_yaml_node *node) {
    hz_setting setting = {.transition = transition};
    for (setting.kind = HZ_SETTING_INITIAL; setting.kind <= HZ_SETTING_SHARED; setting.kind++) {
        const hz_yaml_node *map = hz_yaml_get(node, hz_setting_keys[setting.kind]);
        if (!map) continue;
        if (map->kind != HZ_YAML_MAP)
            return HZ_REFUSE_LINE(reader->document, map->line,
                                  "a transition's %s is a map from terms, as in {score: %s}. The values of its "
                                  "baseline go in baseline: {initial: [...]}.",
                                  hz_setting_keys[setting.kind],
                                  setting.kind == HZ_SETTING_SHARED ? "FROM -> TO" : "0.5");
        for (size_t i = 0; i < map->count; i++) {
            setting.line = map->keys[i]->line;
            HZ_TRY(setting.kind == HZ_SETTING_SHARED ? read_shared(reader, setting, map->keys[i], map->values[i])
                                                     : read_values(reader, setting, map->keys[i], map->values[i]));
        }
    }
    return HZ_OK;
}
