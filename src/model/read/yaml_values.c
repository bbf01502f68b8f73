/* Typed access to the nodes of a document. */
#include "model/read/yaml.h"

#include <math.h>
#include <string.h>

/* Refuses `word` with the nearest of `choices`, and all of them. */
static hz_status refuse_unknown(const hz_yaml *document, const hz_yaml_node *word, const char *noun, const char *what,
                                const char *const *choices) {
    hz_text all = {0};
    size_t count = 0;
    for (; choices[count]; count++) hz_text_printf(&all, "%s%s", count ? ", " : "", choices[count]);
    hz_status status =
        HZ_REFUSE_LINE(document, word->line, "unknown %s '%.200s' in %s. Did you mean '%s'? The choices are: %s.", noun,
                       word->text, what, hz_nearest(word->text, choices, count), hz_text_view(&all));
    hz_text_clear(&all);
    return status;
}

static size_t position(const char *const *choices, const char *word, int (*compare)(const char *, const char *)) {
    for (size_t i = 0; choices[i]; i++)
        if (compare(choices[i], word) == 0) return i;
    return HZ_NONE;
}

hz_status hz_yaml_check_map(const hz_yaml *document, const hz_yaml_node *node, const char *what,
                            const char *const *known) {
    if (!node || node->kind == HZ_YAML_NULL) return HZ_OK;
    if (node->kind != HZ_YAML_MAP)
        return HZ_REFUSE_LINE(document, node->line, "%s must be a map. Write {%s: ...}, with a space after the colon.",
                              what, known ? known[0] : "NAME");
    for (size_t i = 0; known && i < node->count; i++)
        if (position(known, node->keys[i]->text, strcmp) == HZ_NONE)
            return refuse_unknown(document, node->keys[i], "key", what, known);
    return HZ_OK;
}

hz_status hz_yaml_check_text(const hz_yaml *document, const hz_yaml_node *node, const char *what) {
    if (!node || node->text[0] != '\0') return HZ_OK;
    if (node->kind == HZ_YAML_LIST || node->kind == HZ_YAML_MAP)
        return HZ_REFUSE_LINE(document, node->line, "%s must be one value, not a %s.", what,
                              node->kind == HZ_YAML_LIST ? "list" : "map");
    return HZ_REFUSE_LINE(document, node->line, "%s is empty. Give it a value.", what);
}

hz_status hz_yaml_copy_text(const hz_yaml *document, const hz_yaml_node *node, const char *what, char **text) {
    if (!node) return HZ_OK;
    HZ_TRY(hz_yaml_check_text(document, node, what));
    *text = strdup(node->text);
    return *text ? HZ_OK : HZ_NO_MEMORY(document->error);
}

hz_status hz_yaml_number(const hz_yaml *document, const hz_yaml_node *node, const char *what, double *value) {
    if (!node) return HZ_OK;
    HZ_TRY(hz_yaml_check_text(document, node, what));
    if (hz_parse_number(node->text, value) && isfinite(*value)) return HZ_OK;
    return HZ_REFUSE_LINE(document, node->line, "%s must be a finite number, such as 2.5 or 1e6, not '%.200s'.", what,
                          node->text);
}

hz_status hz_yaml_count(const hz_yaml *document, const hz_yaml_node *node, const char *what, size_t low, size_t high,
                        size_t *value) {
    if (!node) return HZ_OK;
    HZ_TRY(hz_yaml_check_text(document, node, what));
    double number;
    if (!hz_parse_number(node->text, &number) || number != floor(number) || number < (double)low ||
        number > (double)high)
        return HZ_REFUSE_LINE(document, node->line,
                              "%s must be a whole number from %zu to the limit of %zu, not '%.200s'.", what, low, high,
                              node->text);
    *value = (size_t)number;
    return HZ_OK;
}

hz_status hz_yaml_numbers(const hz_yaml *document, const hz_yaml_node *node, const char *what, hz_numbers *numbers) {
    if (!node) return HZ_OK;
    numbers->count = hz_yaml_length(node);
    if (!(numbers->values = HZ_NEW(double, numbers->count))) return HZ_NO_MEMORY(document->error);
    for (size_t i = 0; i < numbers->count; i++)
        HZ_TRY(hz_yaml_number(document, hz_yaml_item(node, i), what, &numbers->values[i]));
    return HZ_OK;
}

hz_status hz_yaml_choice(const hz_yaml *document, const hz_yaml_node *node, const char *what,
                         const char *const *choices, size_t *value) {
    if (!node) return HZ_OK;
    HZ_TRY(hz_yaml_check_text(document, node, what));
    size_t found = position(choices, node->text, strcasecmp);
    if (found == HZ_NONE) return refuse_unknown(document, node, "value", what, choices);
    *value = found;
    return HZ_OK;
}

hz_status hz_yaml_boolean(const hz_yaml *document, const hz_yaml_node *node, const char *what, bool *value) {
    static const char *const words[] = {"false", "true", "no", "yes", NULL};
    size_t choice = *value;
    HZ_TRY(hz_yaml_choice(document, node, what, words, &choice));
    *value = choice % 2 == 1;
    return HZ_OK;
}
