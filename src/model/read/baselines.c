/* Each transition's baseline: its own keys over the defaults. */
#include "model/read/reader.h"

#include <math.h>
#include <string.h>

static const char *const baseline_keys[] = {"family", "knots",   "placement", "kappa", "cuts",
                                            "strata", "initial", "same_as",   NULL};

static bool is_auto(const hz_yaml_node *node) {
    return !node || strcasecmp(node->text, "auto") == 0;
}

static hz_status read_increasing(const hz_yaml *document, const hz_yaml_node *node, const char *what, size_t fewest,
                                 size_t most, hz_numbers *numbers) {
    size_t count = hz_yaml_length(node);
    if (count < fewest || count > most)
        return HZ_REFUSE_LINE(document, node->line, "%s lists %zu values, but takes from %zu to the limit of %zu.",
                              what, count, fewest, most);
    HZ_TRY(hz_yaml_numbers(document, node, what, numbers));
    for (size_t i = 1; i < count; i++)
        if (numbers->values[i] <= numbers->values[i - 1])
            return HZ_REFUSE_LINE(document, node->line, "%s must increase, but %g follows %g.", what,
                                  numbers->values[i], numbers->values[i - 1]);
    return HZ_OK;
}

hz_status hz_read_curve(const hz_yaml *document, const hz_yaml_node *knots, const hz_yaml_node *placement,
                        const hz_yaml_node *kappa, hz_curve_spec *curve) {
    static const char *const placements[] = {"equal", "quantile", NULL};
    size_t placed = 0;
    HZ_TRY(hz_yaml_choice(document, placement, "placement", placements, &placed));
    if (knots && knots->kind == HZ_YAML_LIST) {
        HZ_TRY(read_increasing(document, knots, "knots", 2, HZ_MAX_KNOTS, &curve->listed));
    } else {
        curve->quantiles = placed == 1;
        if (!is_auto(knots)) HZ_TRY(hz_yaml_count(document, knots, "knots", 2, HZ_MAX_KNOTS, &curve->count));
    }
    curve->kappa = NAN;
    if (is_auto(kappa)) return HZ_OK;
    HZ_TRY(hz_yaml_number(document, kappa, "kappa", &curve->kappa));
    if (curve->kappa < 0) return HZ_REFUSE_LINE(document, kappa->line, "kappa is negative. Give 0 or more, or auto.");
    return HZ_OK;
}

void hz_imply_knots(hz_curve_spec *curve, size_t b_splines) {
    if (curve->count == 0 && curve->listed.count == 0 && b_splines >= 4 && b_splines <= HZ_MAX_KNOTS + 2)
        curve->count = b_splines - 2;
}

/* The two maps that describe one transition's baseline; either may be NULL. */
typedef struct baseline_nodes {
    const hz_yaml_node *own, *defaults;
} baseline_nodes;

static const hz_yaml_node *value_of(baseline_nodes nodes, const char *key) {
    const hz_yaml_node *own = hz_yaml_get(nodes.own, key);
    return own ? own : hz_yaml_get(nodes.defaults, key);
}

/* A default key that does not apply to a baseline is ignored; in the transition's own map it is an error. */
static hz_status refuse_own_keys(const hz_yaml *document, const hz_yaml_node *own, const char *const *keys,
                                 const char *kind) {
    for (; *keys; keys++) {
        const hz_yaml_node *node = hz_yaml_get(own, *keys);
        if (node)
            return HZ_REFUSE_LINE(document, node->line, "'%s' does not go with a %s baseline. Remove it.", *keys, kind);
    }
    return HZ_OK;
}

static hz_status read_shape(const hz_yaml *document, baseline_nodes nodes, hz_baseline_spec *spec) {
    static const char *const spline_keys[] = {"knots", "placement", "kappa", NULL}, *const cut_keys[] = {"cuts", NULL};
    const char *family = spec->family->name;
    if (!hz_family_has_cuts(spec->family)) HZ_TRY(refuse_own_keys(document, nodes.own, cut_keys, family));
    if (hz_family_has_spline(spec->family))
        return hz_read_curve(document, value_of(nodes, "knots"), value_of(nodes, "placement"), value_of(nodes, "kappa"),
                             &spec->curve);
    HZ_TRY(refuse_own_keys(document, nodes.own, spline_keys, family));
    if (!hz_family_has_cuts(spec->family)) return HZ_OK;
    const hz_yaml_node *cuts = value_of(nodes, "cuts");
    if (!cuts)
        return HZ_REFUSE_LINE(document, spec->line,
                              "a piecewise baseline needs 'cuts': the times at which it changes.");
    return read_increasing(document, cuts, "cuts", 1, HZ_MAX_KNOTS - 2, &spec->curve.listed);
}

static hz_status read_initial(const hz_yaml *document, const hz_yaml_node *node, hz_baseline_spec *spec) {
    HZ_TRY(hz_yaml_numbers(document, node, "initial", &spec->initial));
    if (hz_family_has_spline(spec->family)) hz_imply_knots(&spec->curve, spec->initial.count);
    for (size_t i = 0; i < spec->initial.count; i++) {
        const char *requirement = spec->family->check(i, spec->initial.values[i]);
        if (requirement)
            return HZ_REFUSE_LINE(document, node->line, "initial value %zu of a %s baseline is %g, but must be %s.",
                                  i + 1, spec->family->name, spec->initial.values[i], requirement);
    }
    return HZ_OK;
}

/* Leaves `family` as it is if the map has no such key. */
static hz_status read_family(const hz_yaml *document, const hz_yaml_node *map, const hz_family **family) {
    const char *names[HZ_MOST_FAMILIES] = {hz_families[0]->name};
    for (size_t f = 1; hz_families[f]; f++) names[f] = hz_families[f]->name;
    size_t choice = HZ_NONE;
    HZ_TRY(hz_yaml_choice(document, hz_yaml_get(map, "family"), "family", names, &choice));
    if (choice != HZ_NONE) *family = hz_families[choice];
    return HZ_OK;
}

static hz_status read_own_baseline(hz_model_reader *reader, size_t transition, baseline_nodes nodes) {
    const hz_yaml *document = reader->document;
    hz_model *model = reader->model;
    const hz_yaml_node *declared = nodes.own ? nodes.own : nodes.defaults;
    const hz_family *default_family = hz_families[0];
    HZ_TRY(read_family(document, nodes.defaults, &default_family));
    const hz_family *family = default_family;
    HZ_TRY(read_family(document, nodes.own, &family));
    if (!value_of(nodes, "family")) model->family_unnamed = true;

    model->transitions[transition].baseline = model->baseline_count;
    hz_baseline_spec *spec = &model->baselines[model->baseline_count++];
    *spec = (hz_baseline_spec){.family = family,
                               .owner = transition,
                               .line = declared ? declared->line : model->transitions[transition].line,
                               .curve.kappa = NAN,
                               .strata = HZ_NONE};
    HZ_TRY(read_shape(document, nodes, spec));

    bool defaults_differ =
        hz_yaml_get(nodes.defaults, "same_as") || (hz_yaml_get(nodes.defaults, "family") && family != default_family);
    HZ_TRY(
        read_initial(document, defaults_differ ? hz_yaml_get(nodes.own, "initial") : value_of(nodes, "initial"), spec));

    const hz_yaml_node *strata = value_of(nodes, "strata");
    if (hz_yaml_length(strata) == 0) return HZ_OK;
    if (hz_yaml_length(strata) > 1)
        return HZ_REFUSE_LINE(document, strata->line,
                              "strata of several columns are not supported. Combine them into one column.");
    strata = hz_yaml_item(strata, 0);
    HZ_TRY(hz_yaml_check_text(document, strata, "strata"));
    return hz_use_variable(reader, strata->text, HZ_VARIABLE_FACTOR, strata->line, &spec->strata);
}

/* The transition whose baseline this one shares, or HZ_NONE. A default `same_as` does not apply to the transition that
 * it names, nor to those with a family of their own. */
static hz_status read_same_as(const hz_model_reader *reader, size_t transition, baseline_nodes nodes, size_t *owner) {
    const hz_yaml_node *own = hz_yaml_get(nodes.own, "same_as"), *node = value_of(nodes, "same_as");
    *owner = HZ_NONE;
    if (!node || (!own && hz_yaml_get(nodes.own, "family"))) return HZ_OK;
    HZ_TRY(hz_read_transition(reader, node, "same_as", owner));
    if (*owner != transition) return HZ_OK;
    *owner = HZ_NONE;
    return own ? HZ_REFUSE_LINE(reader->document, node->line, "same_as names its own transition. Name another.")
               : HZ_OK;
}

static hz_status share_baseline(hz_model_reader *reader, size_t transition, baseline_nodes nodes,
                                const size_t *owners) {
    static const char *const owner_keys[] = {"family", "knots", "placement", "kappa", "cuts", "strata", NULL};
    const hz_yaml *document = reader->document;
    hz_transition *transitions = reader->model->transitions;
    size_t owner = owners[transition];
    if (owners[owner] != HZ_NONE)
        return HZ_REFUSE_LINE(document, transitions[transition].line,
                              "same_as names %s, which is itself same_as %s. Name a transition with its own baseline.",
                              transitions[owner].name, transitions[owners[owner]].name);
    HZ_TRY(refuse_own_keys(document, nodes.own, owner_keys, "same_as"));
    transitions[transition].baseline = transitions[owner].baseline;

    const hz_yaml_node *initial =
        hz_yaml_get(nodes.defaults, "same_as") ? value_of(nodes, "initial") : hz_yaml_get(nodes.own, "initial");
    if (!initial) return HZ_OK;
    if (hz_yaml_length(initial) != 1)
        return HZ_REFUSE_LINE(document, initial->line, "the initial of a same_as baseline is one value: [log ratio].");
    hz_setting setting = {.kind = HZ_SETTING_INITIAL, .transition = transition, .line = initial->line};
    HZ_TRY(hz_yaml_number(document, hz_yaml_item(initial, 0), "initial", &setting.value));
    setting.term = strdup(HZ_LOG_RATIO);
    return hz_add_setting(reader, setting);
}

hz_status hz_read_baselines(hz_model_reader *reader, const hz_yaml_node *defaults, const hz_yaml_node *transitions) {
    hz_model *model = reader->model;
    size_t count = model->transition_count, owners[HZ_MAX_TRANSITIONS];
    HZ_TRY(hz_yaml_check_map(reader->document, defaults, "baseline", baseline_keys));
    if (!(model->baselines = HZ_NEW(hz_baseline_spec, count))) return HZ_NO_MEMORY(reader->document->error);
    for (size_t k = 0; k < count; k++) {
        baseline_nodes nodes = {hz_yaml_get(transitions->values[k], "baseline"), defaults};
        HZ_TRY(hz_yaml_check_map(reader->document, nodes.own, "baseline", baseline_keys));
        HZ_TRY(read_same_as(reader, k, nodes, &owners[k]));
        if (owners[k] == HZ_NONE) HZ_TRY(read_own_baseline(reader, k, nodes));
    }
    for (size_t k = 0; k < count; k++) {
        baseline_nodes nodes = {hz_yaml_get(transitions->values[k], "baseline"), defaults};
        if (owners[k] != HZ_NONE) HZ_TRY(share_baseline(reader, k, nodes, owners));
    }
    return HZ_OK;
}
