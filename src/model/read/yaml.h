/* A YAML document as a tree that knows its lines, with typed access that explains what it expected. */
#ifndef HZ_MODEL_READ_YAML_H
#define HZ_MODEL_READ_YAML_H

#include "model/model.h"

enum { HZ_MAX_MODEL_BYTES = 1 << 20, HZ_MAX_NESTING = 16, HZ_MAX_ALIASES = 1000 };

typedef struct hz_yaml_node hz_yaml_node;
struct hz_yaml_node {
    enum { HZ_YAML_NULL, HZ_YAML_TEXT, HZ_YAML_LIST, HZ_YAML_MAP } kind;
    size_t line;
    char *text;                          /* `text` is never NULL: it is empty for a list or a map */
    const hz_yaml_node **keys, **values; /* a list has values only; an alias is the node that it names, not a copy */
    size_t count, key_capacity, value_capacity;
    hz_yaml_node *older; /* chains every node of the document */
};

typedef struct hz_yaml {
    const char *path;
    hz_error *error;
    const hz_yaml_node *root;
    hz_yaml_node *newest;
} hz_yaml;

#define HZ_REFUSE_LINE(document, line, ...) HZ_REFUSE_AT((document)->error, (document)->path, (line), __VA_ARGS__)

/* `document` has its path and error set, and is cleared by the caller whatever the outcome. */
hz_status hz_yaml_parse(hz_yaml *document, const char *text);
void hz_yaml_clear(hz_yaml *document);

/* The value under `key`; NULL if `map` is NULL, or the key is absent or has no value. */
const hz_yaml_node *hz_yaml_get(const hz_yaml_node *map, const char *key);

/* A list's items. One value stands for a list of one, and NULL for an empty list. */
size_t hz_yaml_length(const hz_yaml_node *list);
const hz_yaml_node *hz_yaml_item(const hz_yaml_node *list, size_t index);

/* In what follows, `what` names the node in messages, and a NULL node leaves the output as it is. */

/* Refuses anything but a map or an empty value, and any key outside `known`, which ends with NULL or is NULL. */
hz_status hz_yaml_check_map(const hz_yaml *document, const hz_yaml_node *node, const char *what,
                            const char *const *known);
/* Refuses anything but one value that is not empty. */
hz_status hz_yaml_check_text(const hz_yaml *document, const hz_yaml_node *node, const char *what);
hz_status hz_yaml_copy_text(const hz_yaml *document, const hz_yaml_node *node, const char *what, char **text);
hz_status hz_yaml_number(const hz_yaml *document, const hz_yaml_node *node, const char *what, double *value);
hz_status hz_yaml_count(const hz_yaml *document, const hz_yaml_node *node, const char *what, size_t low, size_t high,
                        size_t *value);
hz_status hz_yaml_numbers(const hz_yaml *document, const hz_yaml_node *node, const char *what, hz_numbers *numbers);
hz_status hz_yaml_boolean(const hz_yaml *document, const hz_yaml_node *node, const char *what, bool *value);
/* The position of the value among `choices`, which ends with NULL. */
hz_status hz_yaml_choice(const hz_yaml *document, const hz_yaml_node *node, const char *what,
                         const char *const *choices, size_t *value);

#endif
