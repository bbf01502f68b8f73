/* The `simulate` section. */
#include "model/read/reader.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

enum { DEFAULT_CLUSTER_SIZE = 10, LARGEST_CLUSTER = 1000000000 };

static hz_status read_probability(const hz_yaml *document, const hz_yaml_node *map, const char *key,
                                  double *probability) {
    const hz_yaml_node *node = hz_yaml_get(map, key);
    HZ_TRY(hz_yaml_number(document, node, key, probability));
    if (!node || (*probability >= 0 && *probability <= 1)) return HZ_OK;
    return HZ_REFUSE_LINE(document, node->line, "%s is a probability, from 0 to 1, not %g.", key, *probability);
}

static hz_status read_range(const hz_yaml *document, const hz_yaml_node *map, const char *key, bool positive,
                            hz_range *range) {
    const hz_yaml_node *node = hz_yaml_get(map, key);
    *range = (hz_range){NAN, NAN};
    if (!node) return HZ_OK;
    size_t count = hz_yaml_length(node);
    if (count == 1 || count == 2) {
        HZ_TRY(hz_yaml_number(document, hz_yaml_item(node, 0), key, &range->low));
        HZ_TRY(hz_yaml_number(document, hz_yaml_item(node, count - 1), key, &range->high));
    }
    if (range->low <= range->high && (!positive || range->low > 0)) return HZ_OK;
    return HZ_REFUSE_LINE(document, node->line, "%s must be a%s number, or a range [LOW, HIGH] of them.", key,
                          positive ? " positive" : "");
}

/* The values of a map, which are not negative and not all zero. */
static hz_status read_shares(const hz_yaml *document, const hz_yaml_node *map, double *shares) {
    double total = 0;
    for (size_t i = 0; i < map->count; i++) {
        HZ_TRY(hz_yaml_number(document, map->values[i], "a share", &shares[i]));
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
static hz_status read_levels(const hz_yaml *document, const hz_yaml_node *node, hz_column_distribution *distribution) {
    size_t count = node->count;
    if (node->kind == HZ_YAML_TEXT) {
        HZ_TRY(hz_yaml_count(document, node, "levels", 1, HZ_MAX_LEVELS, &count));
        return hz_number_levels(&distribution->levels, 1, count) ? HZ_OK : HZ_NO_MEMORY(document->error);
    }
    if (count == 0 || count > HZ_MAX_LEVELS)
        return HZ_REFUSE_LINE(document, node->line, "levels takes from 1 to the limit of %d levels.", HZ_MAX_LEVELS);
    for (size_t i = 0; i < count; i++) {
        const hz_yaml_node *level = node->kind == HZ_YAML_MAP ? node->keys[i] : node->values[i];
        HZ_TRY(hz_yaml_check_text(document, level, "a level"));
        if (!hz_names_add(&distribution->levels, level->text)) return HZ_NO_MEMORY(document->error);
    }
    if (node->kind != HZ_YAML_MAP) return HZ_OK;
    distribution->shares = HZ_NEW(double, count);
    return distribution->shares ? read_shares(document, node, distribution->shares) : HZ_NO_MEMORY(document->error);
}

static hz_status read_binary(const hz_yaml *document, const hz_yaml_node *node, hz_column_distribution *distribution) {
    if (!(distribution->shares = HZ_NEW(double, 2))) return HZ_NO_MEMORY(document->error);
    HZ_TRY(read_probability(document, node, "probability", &distribution->shares[1]));
    distribution->shares[0] = 1 - distribution->shares[1];
    return hz_number_levels(&distribution->levels, 0, 1) ? HZ_OK : HZ_NO_MEMORY(document->error);
}

static hz_status read_normal(const hz_yaml *document, const hz_yaml_node *node, hz_column_distribution *distribution) {
    if (hz_yaml_length(node) == 2) {
        HZ_TRY(hz_yaml_number(document, hz_yaml_item(node, 0), "normal", &distribution->mean));
        HZ_TRY(hz_yaml_number(document, hz_yaml_item(node, 1), "normal", &distribution->deviation));
    }
    if (distribution->deviation > 0) return HZ_OK;
    return HZ_REFUSE_LINE(document, node->line, "normal takes [MEAN, SD], with a positive standard deviation.");
}

static hz_status read_distribution(const hz_yaml *document, const hz_yaml_node *key, const hz_yaml_node *node,
                                   hz_column_distribution *distribution) {
    static const char *const keys[] = {"normal", "uniform", "probability", "levels",
                                       "never",  "redraw",  "per_cluster", NULL};
    enum { DISTRIBUTIONS = 4 };
    distribution->line = key->line;
    HZ_TRY(hz_yaml_copy_text(document, key, "a column", &distribution->column));
    HZ_TRY(hz_yaml_check_map(document, node, key->text, keys));
    size_t given = 0;
    for (size_t i = 0; i < DISTRIBUTIONS; i++) given += hz_yaml_get(node, keys[i]) != NULL;
    if (given != 1)
        return HZ_REFUSE_LINE(document, key->line, "%s needs exactly one of normal, uniform, probability and levels.",
                              key->text);
    HZ_TRY(read_probability(document, node, "never", &distribution->never));
    HZ_TRY(read_probability(document, node, "redraw", &distribution->redraw));
    HZ_TRY(hz_yaml_boolean(document, hz_yaml_get(node, "per_cluster"), "per_cluster", &distribution->per_cluster));
    const hz_yaml_node *normal = hz_yaml_get(node, "normal"), *levels = hz_yaml_get(node, "levels");
    distribution->kind = normal                         ? HZ_DISTRIBUTION_NORMAL
                         : hz_yaml_get(node, "uniform") ? HZ_DISTRIBUTION_UNIFORM
                                                        : HZ_DISTRIBUTION_LEVELS;
    if (normal) return read_normal(document, normal, distribution);
    if (distribution->kind == HZ_DISTRIBUTION_UNIFORM)
        return read_range(document, node, "uniform", false, &distribution->range);
    return levels ? read_levels(document, levels, distribution) : read_binary(document, node, distribution);
}

static hz_status read_distributions(const hz_yaml *document, const hz_yaml_node *map,
                                    hz_simulation_spec *simulation_spec) {
    HZ_TRY(hz_yaml_check_map(document, map, "simulate.columns", NULL));
    if (!map) return HZ_OK;
    if (map->count > HZ_MAX_DENSE_PARAMETERS)
        return HZ_REFUSE_LINE(document, map->line, "simulate.columns has more than the limit of %d columns.",
                              HZ_MAX_DENSE_PARAMETERS);
    if (!(simulation_spec->distributions = HZ_NEW(hz_column_distribution, map->count)))
        return HZ_NO_MEMORY(document->error);
    simulation_spec->distribution_count = map->count;
    size_t levels = 0;
    for (size_t i = 0; i < map->count; i++) {
        HZ_TRY(read_distribution(document, map->keys[i], map->values[i], &simulation_spec->distributions[i]));
        levels += simulation_spec->distributions[i].levels.count;
        if (levels > 2 * HZ_MAX_PARAMETERS)
            return HZ_REFUSE_LINE(document, map->keys[i]->line,
                                  "simulate.columns has more than the limit of %d levels in all.",
                                  2 * HZ_MAX_PARAMETERS);
    }
    return HZ_OK;
}

static hz_status read_start(const hz_model_reader *reader, const hz_yaml_node *map,
                            hz_simulation_spec *simulation_spec) {
    const hz_yaml *document = reader->document;
    const hz_model *model = reader->model;
    const hz_entry_spec *entry = &model->data.entry_state;
    if (!map && entry->states && !entry->estimated) {
        for (size_t s = 0; s < model->states.count; s++) simulation_spec->start[s] = entry->shares[s];
        return HZ_OK;
    }
    if (!map) {
        simulation_spec->start[__builtin_ctz(model->transient)] = 1;
        return HZ_OK;
    }
    HZ_TRY(hz_yaml_check_map(document, map, "simulate.start", NULL));
    if (model->data.from_first_state)
        return HZ_REFUSE_LINE(document, map->line,
                              "simulate.start does not go with data.first_state_at, from which the state at entry "
                              "follows. Remove one of the two.");
    if ((model->data.layout != HZ_LAYOUT_VISITS && !model->data.episodes.from.name) || map->count > model->states.count)
        return HZ_REFUSE_LINE(
            document, map->line,
            "simulate.start needs data.visits or data.episodes.from, and takes one share for each state.");
    double shares[HZ_MAX_STATES];
    HZ_TRY(read_shares(document, map, shares));
    for (size_t i = 0; i < map->count; i++) {
        hz_states state = 0;
        HZ_TRY(hz_read_states(reader, map->keys[i], "simulate.start", &state));
        if (!(state & model->transient))
            return HZ_REFUSE_LINE(document, map->keys[i]->line, "nobody can start in '%s', which has no way out.",
                                  map->keys[i]->text);
        simulation_spec->start[__builtin_ctz(state)] = shares[i];
    }
    return HZ_OK;
}

hz_status hz_read_simulation(hz_model_reader *reader, const hz_yaml_node *node) {
    static const char *const keys[] = {"entry",      "follow_up",    "until",           "visit_gap", "dropout", "start",
                                       "continuous", "cluster_size", "cluster_sharing", "columns",   NULL};
    const hz_yaml *document = reader->document;
    hz_simulation_spec *simulation_spec = &reader->model->simulation_spec;
    *simulation_spec = (hz_simulation_spec){
        .line = node ? node->line : 0, .until = NAN, .continuous = 0.5, .cluster_size = DEFAULT_CLUSTER_SIZE};
    HZ_TRY(hz_yaml_check_map(document, node, "simulate", keys));
    HZ_TRY(read_range(document, node, "entry", false, &simulation_spec->entry));
    HZ_TRY(read_range(document, node, "follow_up", true, &simulation_spec->follow_up));
    HZ_TRY(read_range(document, node, "visit_gap", true, &simulation_spec->visit_gap));
    HZ_TRY(hz_yaml_number(document, hz_yaml_get(node, "until"), "until", &simulation_spec->until));
    HZ_TRY(read_probability(document, node, "dropout", &simulation_spec->dropout));
    HZ_TRY(read_probability(document, node, "continuous", &simulation_spec->continuous));
    HZ_TRY(read_probability(document, node, "cluster_sharing", &simulation_spec->cluster_sharing));
    HZ_TRY(hz_yaml_count(document, hz_yaml_get(node, "cluster_size"), "cluster_size", 1, LARGEST_CLUSTER,
                         &simulation_spec->cluster_size));
    HZ_TRY(read_start(reader, hz_yaml_get(node, "start"), simulation_spec));
    return read_distributions(document, hz_yaml_get(node, "columns"), simulation_spec);
}
