#include "model/added_covariates.h"

#include "model/read/yaml.h"

#include <ctype.h>
#include <string.h>

/* Whether YAML reads the text back as it is without quotes, also within brackets. */
static bool is_plain(const char *string) {
    size_t length = strlen(string);
    for (size_t i = 0; i < length; i++)
        if (!isalnum((unsigned char)string[i]) && !strchr(i > 0 ? "_.-+=()/> " : "_.-", string[i])) return false;
    return length > 0 && string[length - 1] != ' ' && strcasecmp(string, "null") != 0 &&
           (string[0] != '-' || isalnum((unsigned char)string[1]));
}

static void add_escaped(hz_text *text, const char *string) {
    for (const char *c = string; *c; c++) {
        if ((unsigned char)*c < ' ' || *c == '\x7f')
            hz_text_printf(text, "\\x%02x", (unsigned)*c);
        else
            hz_text_printf(text, "%s%c", *c == '"' || *c == '\\' ? "\\" : "", *c);
    }
}

/* In double quotes where it needs them, with `mark` on both sides of it. */
static void add_scalar(hz_text *text, const char *string, const char *mark) {
    const char *quote = *mark || !is_plain(string) ? "\"" : "";
    hz_text_printf(text, "%s%s", quote, mark);
    add_escaped(text, string);
    hz_text_printf(text, "%s%s", mark, quote);
}

/* On one line. The depth is at most HZ_MAX_NESTING, and that of a checked model far less. */
static void add_node(hz_text *text, const hz_yaml_node *node) { /* NOLINT(misc-no-recursion) */
    if (node->kind == HZ_YAML_NULL) hz_text_add(text, "null");
    if (node->kind == HZ_YAML_TEXT) add_scalar(text, node->text, "");
    if (node->kind != HZ_YAML_LIST && node->kind != HZ_YAML_MAP) return;
    hz_text_add(text, node->kind == HZ_YAML_MAP ? "{" : "[");
    for (size_t i = 0; i < node->count; i++) {
        if (i > 0) hz_text_add(text, ", ");
        if (node->kind == HZ_YAML_MAP) add_scalar(text, node->keys[i]->text, "");
        if (node->kind == HZ_YAML_MAP) hz_text_add(text, ": ");
        add_node(text, node->values[i]);
    }
    hz_text_add(text, node->kind == HZ_YAML_MAP ? "}" : "]");
}

static void add_entry(hz_text *text, const char *indent, const hz_yaml_node *map, size_t index) {
    hz_text_add(text, indent);
    add_scalar(text, map->keys[index]->text, "");
    hz_text_add(text, ": ");
    add_node(text, map->values[index]);
    hz_text_add(text, "\n");
}

static void add_transition(hz_text *text, const char *name, const hz_yaml_node *node, const hz_names *added) {
    const hz_yaml_node *covariates = hz_yaml_get(node, "covariates");
    hz_text_add(text, "  ");
    add_scalar(text, name, "");
    hz_text_add(text, ":\n");
    for (size_t i = 0; i < node->count; i++)
        if (strcmp(node->keys[i]->text, "covariates") != 0) add_entry(text, "    ", node, i);
    hz_text_printf(text, "    covariates:%s\n", hz_yaml_length(covariates) + added->count > 0 ? "" : " []");
    for (size_t i = 0; i < hz_yaml_length(covariates); i++) {
        hz_text_add(text, "      - ");
        add_node(text, hz_yaml_item(covariates, i));
        hz_text_add(text, "\n");
    }
    for (size_t i = 0; i < added->count; i++) {
        hz_text_add(text, "      - ");
        add_scalar(text, added->items[i], strpbrk(added->items[i], ":*()") ? "`" : "");
        hz_text_add(text, "  # selected\n");
    }
}

hz_status hz_write_with_covariates(const hz_model *model, const hz_names *added, hz_text *text, hz_error *error) {
    hz_yaml document = {.path = model->path, .error = error};
    hz_status status = hz_yaml_parse(&document, model->text);
    const hz_yaml_node *root = document.root;
    for (size_t i = 0; status == HZ_OK && i < root->count; i++) {
        const hz_yaml_node *section = root->values[i];
        bool transitions = strcmp(root->keys[i]->text, "transitions") == 0;
        if (!transitions && strcmp(root->keys[i]->text, "data") != 0) {
            add_entry(text, "", root, i);
            continue;
        }
        hz_text_printf(text, "%s:\n", root->keys[i]->text);
        for (size_t k = 0; k < section->count; k++) {
            if (transitions)
                add_transition(text, model->transitions[k].name, section->values[k], &added[k]);
            else
                add_entry(text, "  ", section, k);
        }
    }
    hz_yaml_clear(&document);
    return status;
}
