#include "model/read/yaml.h"

#include <string.h>
#include <yaml.h>

typedef struct builder {
    hz_yaml *document;
    hz_yaml_node *open[HZ_MAX_NESTING];
    const hz_yaml_node *waiting_key[HZ_MAX_NESTING];
    struct {
        char *name;
        const hz_yaml_node *node;
    } anchors[HZ_MAX_ALIASES];
    size_t depth, anchor_count, aliases, documents;
} builder;

enum { MOST_KEYS = 20000 };

static bool append(hz_yaml_node *parent, const hz_yaml_node *key, const hz_yaml_node *value) {
    if (!hz_reserve(&parent->values, &parent->value_capacity, parent->count + 1, sizeof(void *))) return false;
    if (key && !hz_reserve(&parent->keys, &parent->key_capacity, parent->count + 1, sizeof(void *))) return false;
    if (key) parent->keys[parent->count] = key;
    parent->values[parent->count++] = value;
    return true;
}

static size_t find_key(const hz_yaml_node *map, const char *key) {
    for (size_t i = 0; i < map->count; i++)
        if (strcmp(map->keys[i]->text, key) == 0) return i;
    return HZ_NONE;
}

static hz_status attach(builder *tree, const hz_yaml_node *node) {
    hz_yaml *document = tree->document;
    if (tree->depth == 0) {
        document->root = node;
        return HZ_OK;
    }
    hz_yaml_node *parent = tree->open[tree->depth - 1];
    const hz_yaml_node **key = &tree->waiting_key[tree->depth - 1];
    if (parent->kind == HZ_YAML_LIST || *key) {
        bool added = append(parent, *key, node);
        *key = NULL;
        return added ? HZ_OK : HZ_NO_MEMORY(document->error);
    }
    if (node->kind == HZ_YAML_LIST || node->kind == HZ_YAML_MAP)
        return HZ_REFUSE_LINE(document, node->line, "a key must be one name. Check the brackets on this line.");
    if (parent->count == MOST_KEYS)
        return HZ_REFUSE_LINE(document, node->line, "a map has more keys than the limit of %d.", MOST_KEYS);
    size_t earlier = find_key(parent, node->text);
    if (earlier != HZ_NONE)
        return HZ_REFUSE_LINE(document, node->line, "the key '%s' is given twice; the first is on line %zu. Keep one.",
                              node->text, parent->keys[earlier]->line);
    *key = node;
    return HZ_OK;
}

/* `<<: *name` brings in the keys of another map that this one lacks. */
static hz_status merge_keys(hz_yaml *document, hz_yaml_node *map) {
    size_t place = find_key(map, "<<");
    if (place >= map->count) return HZ_OK;
    const hz_yaml_node *other = map->values[place];
    if (other->kind != HZ_YAML_MAP || other->count > HZ_MAX_TRANSITIONS)
        return HZ_REFUSE_LINE(document, map->keys[place]->line, "'<<' takes one map of at most %d keys.",
                              HZ_MAX_TRANSITIONS);
    for (size_t i = place + 1; i < map->count; i++) {
        map->keys[i - 1] = map->keys[i];
        map->values[i - 1] = map->values[i];
    }
    map->count--;
    for (size_t i = 0; i < other->count; i++)
        if (find_key(map, other->keys[i]->text) == HZ_NONE && !append(map, other->keys[i], other->values[i]))
            return HZ_NO_MEMORY(document->error);
    return HZ_OK;
}

static hz_status new_node(builder *tree, size_t line, const char *text, const yaml_char_t *anchor,
                          hz_yaml_node **node) {
    hz_yaml *document = tree->document;
    if (!(*node = HZ_NEW(hz_yaml_node, 1))) return HZ_NO_MEMORY(document->error);
    **node = (hz_yaml_node){.line = line, .text = strdup(text), .older = document->newest};
    document->newest = *node;
    if (!(*node)->text) return HZ_NO_MEMORY(document->error);
    if (!anchor) return HZ_OK;
    if (tree->anchor_count == HZ_MAX_ALIASES)
        return HZ_REFUSE_LINE(document, line, "there are more anchors than the limit of %d.", HZ_MAX_ALIASES);
    if (!(tree->anchors[tree->anchor_count].name = strdup((const char *)anchor))) return HZ_NO_MEMORY(document->error);
    tree->anchors[tree->anchor_count++].node = *node;
    return HZ_OK;
}

static hz_status add_scalar(builder *tree, const yaml_event_t *event, size_t line) {
    const char *text = (const char *)event->data.scalar.value;
    if (strlen(text) != event->data.scalar.length)
        return HZ_REFUSE_LINE(tree->document, line, "a value holds a zero character. Remove it.");
    hz_yaml_node *node;
    HZ_TRY(new_node(tree, line, text, event->data.scalar.anchor, &node));
    bool null = event->data.scalar.style == YAML_PLAIN_SCALAR_STYLE &&
                (text[0] == '\0' || strcmp(text, "~") == 0 || strcasecmp(text, "null") == 0);
    node->kind = null ? HZ_YAML_NULL : HZ_YAML_TEXT;
    return attach(tree, node);
}

static hz_status add_alias(builder *tree, const char *anchor, size_t line) {
    if (++tree->aliases > HZ_MAX_ALIASES)
        return HZ_REFUSE_LINE(tree->document, line, "there are more aliases than the limit of %d.", HZ_MAX_ALIASES);
    const hz_yaml_node *node = NULL;
    for (size_t i = 0; i < tree->anchor_count; i++)
        if (strcmp(tree->anchors[i].name, anchor) == 0) node = tree->anchors[i].node;
    if (!node)
        return HZ_REFUSE_LINE(tree->document, line,
                              "the alias *%s has no anchor before it. If it is a name, put it in quotes.", anchor);
    for (size_t level = 0; level < tree->depth; level++)
        if (tree->open[level] == node)
            return HZ_REFUSE_LINE(tree->document, line, "the alias *%s lies inside what it names.", anchor);
    return attach(tree, node);
}

static hz_status open_collection(builder *tree, bool map, const yaml_char_t *anchor, size_t line) {
    if (tree->depth == HZ_MAX_NESTING)
        return HZ_REFUSE_LINE(tree->document, line, "the nesting is deeper than the limit of %d levels.",
                              HZ_MAX_NESTING);
    hz_yaml_node *node;
    HZ_TRY(new_node(tree, line, "", anchor, &node));
    node->kind = map ? HZ_YAML_MAP : HZ_YAML_LIST;
    HZ_TRY(attach(tree, node));
    tree->open[tree->depth++] = node;
    return HZ_OK;
}

static hz_status close_collection(builder *tree) {
    if (tree->depth == 0) return HZ_OK;
    hz_yaml_node *node = tree->open[--tree->depth];
    return node->kind == HZ_YAML_MAP ? merge_keys(tree->document, node) : HZ_OK;
}

static hz_status take_event(builder *tree, const yaml_event_t *event) {
    size_t line = event->start_mark.line + 1;
    switch (event->type) {
    case YAML_SCALAR_EVENT: return add_scalar(tree, event, line);
    case YAML_ALIAS_EVENT: return add_alias(tree, (const char *)event->data.alias.anchor, line);
    case YAML_SEQUENCE_START_EVENT: return open_collection(tree, false, event->data.sequence_start.anchor, line);
    case YAML_MAPPING_START_EVENT: return open_collection(tree, true, event->data.mapping_start.anchor, line);
    case YAML_SEQUENCE_END_EVENT:
    case YAML_MAPPING_END_EVENT: return close_collection(tree);
    case YAML_DOCUMENT_START_EVENT:
        if (tree->documents++ == 0) return HZ_OK;
        return HZ_REFUSE_LINE(tree->document, line, "a second YAML document starts here. Keep one model in a file.");
    default: return HZ_OK;
    }
}

static size_t line_of_byte(const char *text, size_t offset) {
    size_t line = 1;
    for (size_t i = 0; i < offset && text[i]; i++) line += text[i] == '\n';
    return line;
}

static hz_status refuse_syntax(const hz_yaml *document, const yaml_parser_t *parser, const char *text) {
    if (parser->error == YAML_MEMORY_ERROR) return HZ_NO_MEMORY(document->error);
    if (parser->error == YAML_READER_ERROR)
        return HZ_REFUSE_LINE(document, line_of_byte(text, parser->problem_offset),
                              "this is not YAML text (%s). Save the model file as plain text.", parser->problem);
    const char *remedy = "Check the indentation, brackets and quotes.";
    if (strstr(text, "\u00A0")) remedy = "Replace the no-break spaces, which come with pasted text, by plain ones.";
    if (strchr(text, '\t')) remedy = "Indent with spaces, not tabs, and check the brackets and quotes.";
    size_t line = parser->problem_mark.line + 1;
    if (!parser->context) return HZ_REFUSE_LINE(document, line, "broken YAML: %s. %s", parser->problem, remedy);
    return HZ_REFUSE_LINE(document, line, "broken YAML: %s, %s that starts on line %zu. %s", parser->problem,
                          parser->context, parser->context_mark.line + 1, remedy);
}

hz_status hz_yaml_parse(hz_yaml *document, const char *text) {
    yaml_parser_t parser;
    if (!yaml_parser_initialize(&parser)) return HZ_NO_MEMORY(document->error);
    yaml_parser_set_input_string(&parser, (const unsigned char *)text, strlen(text));
    builder tree = {.document = document};
    hz_status status = HZ_OK;
    for (bool ended = false; status == HZ_OK && !ended;) {
        yaml_event_t event;
        if (!yaml_parser_parse(&parser, &event)) {
            status = refuse_syntax(document, &parser, text);
            break;
        }
        ended = event.type == YAML_STREAM_END_EVENT;
        status = take_event(&tree, &event);
        yaml_event_delete(&event);
    }
    for (size_t i = 0; i < tree.anchor_count; i++) free(tree.anchors[i].name);
    yaml_parser_delete(&parser);
    return status;
}

void hz_yaml_clear(hz_yaml *document) {
    while (document->newest) {
        hz_yaml_node *node = document->newest;
        document->newest = node->older;
        free(node->text);
        free(node->keys);
        free(node->values);
        free(node);
    }
    document->root = NULL;
}

const hz_yaml_node *hz_yaml_get(const hz_yaml_node *map, const char *key) {
    size_t place = map && map->kind == HZ_YAML_MAP ? find_key(map, key) : HZ_NONE;
    return place == HZ_NONE || map->values[place]->kind == HZ_YAML_NULL ? NULL : map->values[place];
}

size_t hz_yaml_length(const hz_yaml_node *list) {
    if (!list) return 0;
    return list->kind == HZ_YAML_LIST ? list->count : 1;
}

const hz_yaml_node *hz_yaml_item(const hz_yaml_node *list, size_t index) {
    return list->kind == HZ_YAML_LIST ? list->values[index] : list;
}
