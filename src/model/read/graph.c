/* States, and the arrows between them. */
#include "model/read/reader.h"

#include <ctype.h>
#include <string.h>

static const char arrow[] = "->";

static hz_status find_state(const hz_model_reader *reader, const char *name, size_t line, const char *what,
                            size_t *state) {
    const hz_names *states = &reader->model->states;
    *state = hz_names_find(states, name);
    if (*state != HZ_NONE) return HZ_OK;
    return HZ_REFUSE_LINE(reader->document, line, "'%.200s' in %s is not one of the states. Did you mean '%s'?", name,
                          what, hz_nearest(name, (const char *const *)states->items, states->count));
}

hz_status hz_read_states(const hz_model_reader *reader, const hz_yaml_node *node, const char *what, hz_states *states) {
    if (hz_yaml_length(node) > HZ_MAX_STATES)
        return HZ_REFUSE_LINE(reader->document, node->line, "%s lists more states than the limit of %d.", what,
                              HZ_MAX_STATES);
    for (size_t i = 0; i < hz_yaml_length(node); i++) {
        const hz_yaml_node *item = hz_yaml_item(node, i);
        size_t state;
        HZ_TRY(hz_yaml_check_text(reader->document, item, what));
        HZ_TRY(find_state(reader, item->text, item->line, what, &state));
        *states |= hz_state_bit(state);
    }
    return HZ_OK;
}

static hz_status read_end(const hz_model_reader *reader, const hz_yaml_node *node, const char *start, const char *end,
                          const char *what, size_t *state) {
    while (start < end && isspace((unsigned char)*start)) start++;
    while (start < end && isspace((unsigned char)end[-1])) end--;
    char *name = strndup(start, (size_t)(end - start));
    if (!name) return HZ_NO_MEMORY(reader->document->error);
    hz_status status = find_state(reader, name, node->line, what, state);
    free(name);
    return status;
}

hz_status hz_read_state_pair(const hz_model_reader *reader, const hz_yaml_node *node, const char *separator,
                             const char *what, size_t *first, size_t *second) {
    /* The first state's name may hold the separator too. */
    const char *middle = strstr(node->text, separator);
    if (!middle)
        return HZ_REFUSE_LINE(reader->document, node->line, "'%s' must be two states with '%s' between them.",
                              node->text, separator);
    for (const char *place = middle; place; place = strstr(place + 1, separator))
        if (read_end(reader, node, node->text, place, what, first) == HZ_OK) middle = place;
    HZ_TRY(read_end(reader, node, node->text, middle, what, first));
    return read_end(reader, node, middle + strlen(separator), middle + strlen(middle), what, second);
}

static hz_status read_arrow(const hz_model_reader *reader, const hz_yaml_node *node, const char *what, size_t *from,
                            size_t *to) {
    HZ_TRY(hz_yaml_check_text(reader->document, node, what));
    if (!strstr(node->text, arrow))
        return HZ_REFUSE_LINE(reader->document, node->line, "'%.200s' in %s is not a transition. Write FROM -> TO.",
                              node->text, what);
    return hz_read_state_pair(reader, node, arrow, what, from, to);
}

hz_status hz_read_transition(const hz_model_reader *reader, const hz_yaml_node *node, const char *what,
                             size_t *transition) {
    size_t from, to;
    HZ_TRY(read_arrow(reader, node, what, &from, &to));
    *transition = hz_model_transition(reader->model, from, to);
    if (*transition != HZ_NONE) return HZ_OK;
    return HZ_REFUSE_LINE(reader->document, node->line, "%s names %s, which is not listed under transitions.", what,
                          node->text);
}

static hz_status read_state_names(hz_model_reader *reader, const hz_yaml_node *list) {
    const hz_yaml *document = reader->document;
    size_t count = hz_yaml_length(list);
    if (count < 2)
        return HZ_REFUSE_LINE(document, list->line, "states must list two names or more, as in [healthy, ill, dead].");
    if (count > HZ_MAX_STATES)
        return HZ_REFUSE_LINE(document, list->line, "there are %zu states, and the limit is %d.", count, HZ_MAX_STATES);
    for (size_t i = 0; i < count; i++) {
        const hz_yaml_node *item = hz_yaml_item(list, i);
        HZ_TRY(hz_yaml_check_text(document, item, "a state"));
        if (strstr(item->text, arrow))
            return HZ_REFUSE_LINE(document, item->line, "the state '%.200s' has an arrow in its name. Rename it.",
                                  item->text);
        if (hz_names_find(&reader->model->states, item->text) != HZ_NONE)
            return HZ_REFUSE_LINE(document, item->line, "the state '%.200s' is listed twice. Keep one.", item->text);
        if (!hz_names_add(&reader->model->states, item->text)) return HZ_NO_MEMORY(document->error);
    }
    return HZ_OK;
}

static hz_status add_transition(hz_model_reader *reader, const hz_yaml_node *key) {
    hz_model *model = reader->model;
    size_t from, to;
    HZ_TRY(read_arrow(reader, key, "transitions", &from, &to));
    if (from == to)
        return HZ_REFUSE_LINE(reader->document, key->line,
                              "%s leads from a state to itself. Remove it: staying put needs no transition. For "
                              "recurrent events, let two states alternate, as even -> odd and odd -> even with "
                              "`same_as` and `shared`: see \"Recurrent events\" in the manual.",
                              key->text);
    size_t earlier = hz_model_transition(model, from, to);
    if (earlier != HZ_NONE)
        return HZ_REFUSE_LINE(reader->document, key->line, "%s is given twice; the first is on line %zu. Keep one.",
                              key->text, model->transitions[earlier].line);
    char *name = hz_format("%s -> %s", model->states.items[from], model->states.items[to]);
    if (!name) return HZ_NO_MEMORY(reader->document->error);
    model->transitions[model->transition_count++] =
        (hz_transition){.name = name, .from = from, .to = to, .line = key->line};
    model->transient |= hz_state_bit(from);
    return HZ_OK;
}

hz_status hz_read_graph(hz_model_reader *reader, const hz_yaml_node *states, const hz_yaml_node *transitions) {
    const hz_yaml *document = reader->document;
    hz_model *model = reader->model;
    HZ_TRY(read_state_names(reader, states));
    if (transitions->kind != HZ_YAML_MAP || transitions->count == 0)
        return HZ_REFUSE_LINE(document, transitions->line,
                              "transitions must be a map, with a line such as '%s -> %s: {}' for each.",
                              model->states.items[0], model->states.items[1]);
    if (transitions->count > HZ_MAX_TRANSITIONS)
        return HZ_REFUSE_LINE(document, transitions->line, "there are %zu transitions, and the limit is %d.",
                              transitions->count, HZ_MAX_TRANSITIONS);
    if (!(model->transitions = HZ_NEW(hz_transition, transitions->count))) return HZ_NO_MEMORY(document->error);
    hz_states entered = 0;
    for (size_t k = 0; k < transitions->count; k++) {
        HZ_TRY(add_transition(reader, transitions->keys[k]));
        entered |= hz_state_bit(model->transitions[k].to);
    }
    for (size_t s = 0; s < model->states.count; s++)
        if (!((entered | model->transient) & hz_state_bit(s)))
            return HZ_REFUSE_LINE(document, states->line,
                                  "no transition enters or leaves the state '%s'. Add one, or remove the state.",
                                  model->states.items[s]);
    return HZ_OK;
}
