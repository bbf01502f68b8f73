#include "simulate/traits.h"

#include "simulate/generator.h"

#include <string.h>

size_t hz_traits_find(const hz_traits *traits, const char *column) {
    for (size_t i = 0; i < traits->count; i++)
        if (strcmp(traits->items[i].law.column, column) == 0) return i;
    return HZ_NONE;
}

static hz_status add_trait(hz_traits *traits, const hz_column_law *law, hz_error *error) {
    hz_trait *trait = &traits->items[traits->count++];
    trait->law = *law;
    trait->law.levels = (hz_names){0};
    trait->law.shares = NULL;
    if (law->kind != HZ_LAW_LEVELS) return HZ_OK;
    if (!hz_labels_sort(&trait->labels, &law->levels) || !(trait->cumulative = HZ_NEW(double, law->levels.count)))
        return HZ_NO_MEMORY(error);
    size_t count = trait->labels.sorted.count;
    for (size_t i = 0; i < law->levels.count; i++)
        trait->cumulative[trait->labels.levels[i]] += law->shares ? law->shares[i] : 1;
    for (size_t level = 1; level < count; level++) trait->cumulative[level] += trait->cumulative[level - 1];
    for (size_t level = 0; level < count; level++) trait->cumulative[level] /= trait->cumulative[count - 1];
    return HZ_OK;
}

/* Collects each LEVEL of COLUMN=LEVEL in the names of the coefficients that have values. */
static bool add_named_levels(const hz_model *model, const char *column, hz_names *levels) {
    static const char varying[] = "varying(";
    size_t length = strlen(column);
    for (size_t s = 0; s < model->setting_count; s++) {
        const char *name = model->settings[s].term;
        bool wrapped = strncmp(name, varying, strlen(varying)) == 0;
        for (const char *part = wrapped ? name + strlen(varying) : name; *part; part += *part == ':') {
            const char *start = part;
            part += strcspn(part, ":");
            if (strncmp(start, column, length) != 0 || start[length] != '=' || part <= start + length) continue;
            start += length + 1;
            char *level = strndup(start, strcspn(start, wrapped ? ")" : ":"));
            bool added = level && (hz_names_find(levels, level) != HZ_NONE || hz_names_add(levels, level));
            free(level);
            if (!added) return false;
        }
    }
    return true;
}

/* A base level has no coefficient to name it. Without `base`, it gets a label that sorts before the others. */
static bool add_base_level(const hz_variable *variable, hz_names *levels) {
    if (variable->base) return hz_names_add(levels, variable->base);
    double lowest = INFINITY, number;
    for (size_t i = 0; i < levels->count; i++) {
        if (!hz_parse_number(levels->items[i], &number)) return hz_names_add(levels, "(base)");
        lowest = fmin(lowest, number);
    }
    char spelled[HZ_NUMBER_SIZE];
    return hz_names_add(levels, hz_number_text(lowest - 1, spelled));
}

static bool has_use(const hz_model *model, const char *column, hz_variable_kind kind) {
    for (size_t v = 0; v < model->variable_count; v++)
        if (model->variables[v].kind == kind && strcmp(model->variables[v].column.name, column) == 0) return true;
    return false;
}

/* As many strata as a baseline has sets of initial values, and at least two levels. */
static size_t default_level_count(const hz_model *model, const char *column) {
    size_t count = 2;
    for (size_t b = 0; b < model->baseline_count; b++) {
        const hz_baseline_spec *spec = &model->baselines[b];
        if (spec->strata == HZ_NONE || strcmp(model->variables[spec->strata].column.name, column) != 0) continue;
        size_t knots = spec->curve.listed.count + spec->curve.count + (spec->family == HZ_PIECEWISE ? 2 : 0);
        count = hz_larger(count, spec->initial.count / hz_family_size(spec->family, knots));
    }
    return count;
}

static hz_status add_numbered_trait(hz_traits *traits, hz_column_law law, size_t count, hz_error *error) {
    law.kind = HZ_LAW_LEVELS;
    hz_status status = hz_number_levels(&law.levels, 1, count) ? add_trait(traits, &law, error) : HZ_NO_MEMORY(error);
    hz_names_clear(&law.levels);
    return status;
}

static hz_status add_default_trait(const hz_model *model, const hz_timing *timing, size_t v, hz_traits *traits,
                                   hz_error *error) {
    const hz_variable *variable = &model->variables[v];
    const char *cluster = model->data.cluster.name;
    hz_column_law law = {.column = variable->column.name, .line = variable->column.line, .deviation = 1};
    law.per_cluster = cluster && strcmp(cluster, law.column) == 0;
    if (variable->kind == HZ_VARIABLE_SWITCH) {
        law.kind = HZ_LAW_UNIFORM;
        law.range = (hz_range){timing->entry.low, timing->until};
        law.never = has_use(model, law.column, HZ_VARIABLE_PLAIN) ? 0 : 0.5;
    }
    for (size_t t = 0; t < model->term_count; t++) {
        const hz_numbers *knots = &model->terms[t].curve.listed;
        if (model->terms[t].kind != HZ_TERM_SMOOTH || model->terms[t].variables[0] != v || knots->count == 0) continue;
        law.kind = HZ_LAW_UNIFORM;
        law.range = (hz_range){knots->values[0], knots->values[knots->count - 1]};
    }
    bool collected = add_named_levels(model, law.column, &law.levels);
    if (collected && law.levels.count == 0 && has_use(model, law.column, HZ_VARIABLE_FACTOR) && !variable->base)
        return add_numbered_trait(traits, law, default_level_count(model, law.column), error);
    if (collected && (law.levels.count > 0 || variable->base)) {
        law.kind = HZ_LAW_LEVELS;
        collected = add_base_level(variable, &law.levels);
    }
    hz_status status = collected ? add_trait(traits, &law, error) : HZ_NO_MEMORY(error);
    hz_names_clear(&law.levels);
    return status;
}

static const char *unsuited(const hz_model *model, const hz_trait *trait) {
    const hz_column_law *law = &trait->law;
    bool text = law->kind == HZ_LAW_LEVELS && !trait->labels.numbers;
    bool switches = has_use(model, law->column, HZ_VARIABLE_SWITCH);
    bool factor = has_use(model, law->column, HZ_VARIABLE_FACTOR);
    if (factor && law->kind != HZ_LAW_LEVELS) return "is a factor or strata, so it needs levels or a probability";
    if (law->never > 0 && (!switches || factor || has_use(model, law->column, HZ_VARIABLE_PLAIN)))
        return "has 'never', which is for a column that is used only in after()";
    if (switches && (text || law->redraw > 0)) return "is the time of an after() switch, so it is one number a subject";
    if (law->redraw > 0 && !model->data.visits.time.name) return "has 'redraw', which needs data.visits";
    if (model->data.weight.name && strcmp(model->data.weight.name, law->column) == 0 &&
        (text || law->redraw > 0 || law->kind == HZ_LAW_NORMAL || hz_trait_range(trait).low < 0))
        return "holds weights, so it is one number a subject, and never negative";
    return NULL;
}

/* The column of entry or visit times may be a covariate too. */
static void add_time_trait(const hz_model *model, const hz_timing *timing, hz_traits *traits) {
    bool visits = model->data.visits.time.name != NULL;
    const hz_column_name *time = visits ? &model->data.visits.time : &model->data.entry;
    if (!time->name || !has_use(model, time->name, HZ_VARIABLE_PLAIN) || hz_traits_find(traits, time->name) != HZ_NONE)
        return;
    hz_column_law law = {.column = time->name, .line = time->line, .kind = HZ_LAW_UNIFORM, .redraw = visits};
    law.range = (hz_range){timing->entry.low, visits ? timing->until : timing->entry.high};
    traits->items[traits->count++] = (hz_trait){.law = law, .is_time = true};
}

hz_status hz_traits_settle(const hz_model *model, const hz_timing *timing, hz_traits *traits, hz_error *error) {
    enum { DEFAULT_WEIGHTS = 3 };
    const hz_column_name *weight = &model->data.weight;
    traits->items = HZ_NEW(hz_trait, model->scheme.law_count + model->variable_count + 1);
    traits->of_variable = HZ_NEW(size_t, model->variable_count);
    if (!traits->items || !traits->of_variable) return HZ_NO_MEMORY(error);
    for (size_t i = 0; i < model->scheme.law_count; i++) HZ_TRY(add_trait(traits, &model->scheme.laws[i], error));
    add_time_trait(model, timing, traits);
    if (weight->name && hz_traits_find(traits, weight->name) == HZ_NONE)
        HZ_TRY(add_numbered_trait(traits, (hz_column_law){.column = weight->name}, DEFAULT_WEIGHTS, error));
    for (size_t v = 0; v < model->variable_count; v++) {
        const char *column = model->variables[v].column.name;
        if (hz_traits_find(traits, column) == HZ_NONE) HZ_TRY(add_default_trait(model, timing, v, traits, error));
        traits->of_variable[v] = hz_traits_find(traits, column);
    }
    for (size_t i = 0; i < traits->count; i++) {
        const hz_column_law *law = &traits->items[i].law;
        const char *trouble = unsuited(model, &traits->items[i]);
        if (trouble)
            return HZ_REFUSE_AT(error, model->path, law->line, "the simulated column %s %s.", law->column, trouble);
        traits->change = traits->change || law->redraw > 0;
    }
    return HZ_OK;
}

void hz_traits_clear(hz_traits *traits) {
    for (size_t i = 0; i < traits->count; i++) {
        hz_labels_clear(&traits->items[i].labels);
        free(traits->items[i].cumulative);
    }
    free(traits->items);
    free(traits->of_variable);
    *traits = (hz_traits){0};
}

double hz_trait_draw(const hz_trait *trait, hz_random *random) {
    const hz_column_law *law = &trait->law;
    if (law->never > 0 && hz_draw_chance(random, law->never)) return NAN;
    if (law->kind == HZ_LAW_NORMAL) return law->mean + law->deviation * hz_random_normal(random);
    if (law->kind == HZ_LAW_UNIFORM) return hz_draw_between(random, law->range.low, law->range.high);
    return (double)hz_draw_index(random, trait->cumulative, trait->labels.sorted.count);
}

double hz_trait_cell(const hz_trait *trait, double value) {
    return trait->law.kind == HZ_LAW_LEVELS && !isnan(value) ? hz_labels_cell(&trait->labels, (size_t)value) : value;
}

hz_range hz_trait_range(const hz_trait *trait) {
    static const double deviations = 4;
    const hz_column_law *law = &trait->law;
    if (law->kind == HZ_LAW_UNIFORM) return law->range;
    if (law->kind == HZ_LAW_NORMAL)
        return (hz_range){law->mean - deviations * law->deviation, law->mean + deviations * law->deviation};
    return (hz_range){hz_labels_cell(&trait->labels, 0),
                      hz_labels_cell(&trait->labels, trait->labels.sorted.count - 1)};
}
