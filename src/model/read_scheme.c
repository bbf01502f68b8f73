/* The `simulate` section. */
#include "model/reader.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

enum { DEFAULT_CLUSTER_SIZE = 10, LARGEST_CLUSTER = 1000000000 };

static hz_status read_chance(const hz_document *document, const hz_node *map, const char *key, double *chance) {
    const hz_node *node = hz_node_get(map, key);
    HZ_TRY(hz_node_number(document, node, key, chance));
    if (!node || (*chance >= 0 && *chance <= 1)) return HZ_OK;
    return HZ_REFUSE_LINE(document, node->line, "%s is a probability, from 0 to 1, not %g.", key, *chance);
}

static hz_status read_range(const hz_document *document, const hz_node *map, const char *key, bool positive,
                            hz_range *range) {
    const hz_node *node = hz_node_get(map, key);
    *range = (hz_range){NAN, NAN};
    if (!node) return HZ_OK;
    size_t count = hz_node_length(node);
    if (count == 1 || count == 2) {
        HZ_TRY(hz_node_number(document, hz_node_item(node, 0), key, &range->low));
        HZ_TRY(hz_node_number(document, hz_node_item(node, count - 1), key, &range->high));
    }
    if (range->low <= range->high && (!positive || range->low > 0)) return HZ_OK;
    return HZ_REFUSE_LINE(document, node->line, "%s must be a%s number, or a range [LOW, HIGH] of them.", key,
                          positive ? " positive" : "");
}

/* The values of a map, which are not negative and not all zero. */
static hz_status read_shares(const hz_document *document, const hz_node *map, double *shares) {
    double total = 0;
    for (size_t i = 0; i < map->count; i++) {
        HZ_TRY(hz_node_number(document, map->values[i], "a share", &shares[i]));
        total += shares[i] < 0 ? NAN : shares[i];
    }
    if (total > 0 && isfinite(total)) return HZ_OK;
    return HZ_REFUSE_LINE(document, map->line, "shares must be 0 or more, and not all 0.");
}

bool hz_number_levels(hz_names *levels, size_t first, size_t last) {
    for (size_t level = first; level <= last; level++) {
        char name[HZ_NUMBER_SIZE];
        (void)snprintf(name, sizeof name, "%zu", level);
        if (!hz_names_add(levels, name)) return false;
    }
    return true;
}

/* A count, a list, or a map from levels to their shares. */
static hz_status read_levels(const hz_document *document, const hz_node *node, hz_column_law *law) {
    size_t count = node->count;
    if (node->kind == HZ_NODE_TEXT) {
        HZ_TRY(hz_node_count(document, node, "levels", 1, HZ_MAX_LEVELS, &count));
        return hz_number_levels(&law->levels, 1, count) ? HZ_OK : HZ_NO_MEMORY(document->error);
    }
    if (count == 0 || count > HZ_MAX_LEVELS)
        return HZ_REFUSE_LINE(document, node->line, "levels takes from 1 to the limit of %d levels.", HZ_MAX_LEVELS);
    for (size_t i = 0; i < count; i++) {
        const hz_node *level = node->kind == HZ_NODE_MAP ? node->keys[i] : node->values[i];
        HZ_TRY(hz_node_check_text(document, level, "a level"));
        if (!hz_names_add(&law->levels, level->text)) return HZ_NO_MEMORY(document->error);
    }
    if (node->kind != HZ_NODE_MAP) return HZ_OK;
    law->shares = HZ_NEW(double, count);
    return law->shares ? read_shares(document, node, law->shares) : HZ_NO_MEMORY(document->error);
}

static hz_status read_binary(const hz_document *document, const hz_node *node, hz_column_law *law) {
    if (!(law->shares = HZ_NEW(double, 2))) return HZ_NO_MEMORY(document->error);
    HZ_TRY(read_chance(document, node, "probability", &law->shares[1]));
    law->shares[0] = 1 - law->shares[1];
    return hz_number_levels(&law->levels, 0, 1) ? HZ_OK : HZ_NO_MEMORY(document->error);
}

static hz_status read_normal(const hz_document *document, const hz_node *node, hz_column_law *law) {
    if (hz_node_length(node) == 2) {
        HZ_TRY(hz_node_number(document, hz_node_item(node, 0), "normal", &law->mean));
        HZ_TRY(hz_node_number(document, hz_node_item(node, 1), "normal", &law->deviation));
    }
    if (law->deviation > 0) return HZ_OK;
    return HZ_REFUSE_LINE(document, node->line, "normal takes [MEAN, SD], with a positive standard deviation.");
}

static hz_status read_law(const hz_document *document, const hz_node *key, const hz_node *node, hz_column_law *law) {
    static const char *const keys[] = {"normal", "uniform", "probability", "levels",
                                       "never",  "redraw",  "per_cluster", NULL};
    enum { DISTRIBUTIONS = 4 };
    law->line = key->line;
    HZ_TRY(hz_node_copy_text(document, key, "a column", &law->column));
    HZ_TRY(hz_node_check_map(document, node, key->text, keys));
    size_t given = 0;
    for (size_t i = 0; i < DISTRIBUTIONS; i++) given += hz_node_get(node, keys[i]) != NULL;
    if (given != 1)
        return HZ_REFUSE_LINE(document, key->line, "%s needs exactly one of normal, uniform, probability and levels.",
                              key->text);
    HZ_TRY(read_chance(document, node, "never", &law->never));
    HZ_TRY(read_chance(document, node, "redraw", &law->redraw));
    HZ_TRY(hz_node_switch(document, hz_node_get(node, "per_cluster"), "per_cluster", &law->per_cluster));
    const hz_node *normal = hz_node_get(node, "normal"), *levels = hz_node_get(node, "levels");
    law->kind = normal ? HZ_LAW_NORMAL : hz_node_get(node, "uniform") ? HZ_LAW_UNIFORM : HZ_LAW_LEVELS;
    if (normal) return read_normal(document, normal, law);
    if (law->kind == HZ_LAW_UNIFORM) return read_range(document, node, "uniform", false, &law->range);
    return levels ? read_levels(document, levels, law) : read_binary(document, node, law);
}

static hz_status read_laws(const hz_document *document, const hz_node *map, hz_scheme *scheme) {
    HZ_TRY(hz_node_check_map(document, map, "simulate.columns", NULL));
    if (!map) return HZ_OK;
    if (map->count > HZ_MAX_DENSE_PARAMETERS)
        return HZ_REFUSE_LINE(document, map->line, "simulate.columns has more than the limit of %d columns.",
                              HZ_MAX_DENSE_PARAMETERS);
    if (!(scheme->laws = HZ_NEW(hz_column_law, map->count))) return HZ_NO_MEMORY(document->error);
    scheme->law_count = map->count;
    size_t levels = 0;
    for (size_t i = 0; i < map->count; i++) {
        HZ_TRY(read_law(document, map->keys[i], map->values[i], &scheme->laws[i]));
        levels += scheme->laws[i].levels.count;
        if (levels > 2 * HZ_MAX_PARAMETERS)
            return HZ_REFUSE_LINE(document, map->keys[i]->line,
                                  "simulate.columns has more than the limit of %d levels in all.",
                                  2 * HZ_MAX_PARAMETERS);
    }
    return HZ_OK;
}

static hz_status read_start(const hz_model_reader *reader, const hz_node *map, hz_scheme *scheme) {
    const hz_document *document = reader->document;
    const hz_model *model = reader->model;
    if (!map) {
        scheme->start[__builtin_ctz(model->living)] = 1;
        return HZ_OK;
    }
    HZ_TRY(hz_node_check_map(document, map, "simulate.start", NULL));
    if (!model->data.visits.time.name || map->count > model->states.count)
        return HZ_REFUSE_LINE(document, map->line,
                              "simulate.start needs data.visits, and takes one share for each state.");
    double shares[HZ_MAX_STATES];
    HZ_TRY(read_shares(document, map, shares));
    for (size_t i = 0; i < map->count; i++) {
        hz_states state = 0;
        HZ_TRY(hz_read_states(reader, map->keys[i], "simulate.start", &state));
        if (!(state & model->living))
            return HZ_REFUSE_LINE(document, map->keys[i]->line, "nobody can start in '%s', which has no way out.",
                                  map->keys[i]->text);
        scheme->start[__builtin_ctz(state)] = shares[i];
    }
    return HZ_OK;
}

hz_status hz_read_scheme(hz_model_reader *reader, const hz_node *node) {
    static const char *const keys[] = {"entry",      "follow_up",    "until",           "visit_gap", "dropout", "start",
                                       "continuous", "cluster_size", "cluster_sharing", "columns",   NULL};
    const hz_document *document = reader->document;
    hz_scheme *scheme = &reader->model->scheme;
    *scheme = (hz_scheme){
        .line = node ? node->line : 0, .until = NAN, .continuous = 0.5, .cluster_size = DEFAULT_CLUSTER_SIZE};
    HZ_TRY(hz_node_check_map(document, node, "simulate", keys));
    HZ_TRY(read_range(document, node, "entry", false, &scheme->entry));
    HZ_TRY(read_range(document, node, "follow_up", true, &scheme->follow_up));
    HZ_TRY(read_range(document, node, "visit_gap", true, &scheme->visit_gap));
    HZ_TRY(hz_node_number(document, hz_node_get(node, "until"), "until", &scheme->until));
    HZ_TRY(read_chance(document, node, "dropout", &scheme->dropout));
    HZ_TRY(read_chance(document, node, "continuous", &scheme->continuous));
    HZ_TRY(read_chance(document, node, "cluster_sharing", &scheme->cluster_sharing));
    HZ_TRY(hz_node_count(document, hz_node_get(node, "cluster_size"), "cluster_size", 1, LARGEST_CLUSTER,
                         &scheme->cluster_size));
    HZ_TRY(read_start(reader, hz_node_get(node, "start"), scheme));
    return read_laws(document, hz_node_get(node, "columns"), scheme);
}
