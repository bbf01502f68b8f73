#include "simulate/covariates.h"

#include "model/random.h"
#include "simulate/generator.h"

#include <string.h>

size_t hz_covariates_find(const hz_simulated_covariates *covariates, const char *column) {
    for (size_t i = 0; i < covariates->count; i++)
        if (strcmp(covariates->items[i].law.column, column) == 0) return i;
    return HZ_NONE;
}

static hz_status add_covariate(hz_simulated_covariates *covariates, const hz_column_distribution *law,
                               hz_error *error) {
    hz_simulated_covariate *covariate = &covariates->items[covariates->count++];
    covariate->law = *law;
    covariate->law.levels = (hz_names){0};
    covariate->law.shares = NULL;
    if (law->kind != HZ_DISTRIBUTION_LEVELS) return HZ_OK;
    if (!hz_simulated_levels_sort(&covariate->labels, &law->levels) ||
        !(covariate->cumulative = HZ_NEW(double, law->levels.count)))
        return HZ_NO_MEMORY(error);
    size_t count = covariate->labels.sorted.count;
    for (size_t i = 0; i < law->levels.count; i++)
        covariate->cumulative[covariate->labels.levels[i]] += law->shares ? law->shares[i] : 1;
    for (size_t level = 1; level < count; level++) covariate->cumulative[level] += covariate->cumulative[level - 1];
    for (size_t level = 0; level < count; level++) covariate->cumulative[level] /= covariate->cumulative[count - 1];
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

/* As many strata as a baseline has sets of initial values, and at least two levels; or 50 for a random effect. */
static size_t default_level_count(const hz_model *model, size_t variable) {
    enum { RANDOM_LEVELS = 50 };
    const char *column = model->variables[variable].column.name;
    size_t count = hz_is_only_random(model, variable) ? RANDOM_LEVELS : 2;
    for (size_t b = 0; b < model->baseline_count; b++) {
        const hz_baseline_spec *spec = &model->baselines[b];
        if (spec->strata == HZ_NONE || strcmp(model->variables[spec->strata].column.name, column) != 0) continue;
        size_t knots = spec->curve.listed.count + spec->curve.count + (hz_family_has_cuts(spec->family) ? 2 : 0);
        count = hz_larger(count, spec->initial.count / hz_family_size(spec->family, knots));
    }
    return count;
}

static hz_status add_numbered_covariate(hz_simulated_covariates *covariates, hz_column_distribution law, size_t count,
                                        hz_error *error) {
    law.kind = HZ_DISTRIBUTION_LEVELS;
    hz_status status =
        hz_number_levels(&law.levels, 1, count) ? add_covariate(covariates, &law, error) : HZ_NO_MEMORY(error);
    hz_names_clear(&law.levels);
    return status;
}

static hz_status add_default_covariate(const hz_model *model, const hz_timing *timing, size_t v,
                                       hz_simulated_covariates *covariates, hz_error *error) {
    const hz_variable *variable = &model->variables[v];
    const char *cluster = model->data.cluster.name;
    hz_column_distribution law = {.column = variable->column.name, .line = variable->column.line, .deviation = 1};
    law.per_cluster = cluster && strcmp(cluster, law.column) == 0;
    if (variable->kind == HZ_VARIABLE_AFTER) {
        law.kind = HZ_DISTRIBUTION_UNIFORM;
        law.range = (hz_range){timing->entry.low, timing->until};
        law.never = has_use(model, law.column, HZ_VARIABLE_PLAIN) ? 0 : 0.5;
    }
    for (size_t t = 0; t < model->term_count; t++) {
        const hz_numbers *knots = &model->terms[t].curve.listed;
        if (model->terms[t].kind != HZ_TERM_SMOOTH || model->terms[t].variables[0] != v || knots->count == 0) continue;
        law.kind = HZ_DISTRIBUTION_UNIFORM;
        law.range = (hz_range){knots->values[0], knots->values[knots->count - 1]};
    }
    bool collected = add_named_levels(model, law.column, &law.levels);
    if (collected && law.levels.count == 0 && has_use(model, law.column, HZ_VARIABLE_FACTOR) && !variable->base)
        return add_numbered_covariate(covariates, law, default_level_count(model, v), error);
    if (collected && (law.levels.count > 0 || variable->base)) {
        law.kind = HZ_DISTRIBUTION_LEVELS;
        collected = add_base_level(variable, &law.levels);
    }
    hz_status status = collected ? add_covariate(covariates, &law, error) : HZ_NO_MEMORY(error);
    hz_names_clear(&law.levels);
    return status;
}

static const char *unsuited(const hz_model *model, const hz_simulated_covariate *covariate) {
    const hz_column_distribution *law = &covariate->law;
    bool text = law->kind == HZ_DISTRIBUTION_LEVELS && !covariate->labels.numbers;
    bool switches = has_use(model, law->column, HZ_VARIABLE_AFTER);
    bool factor = has_use(model, law->column, HZ_VARIABLE_FACTOR);
    if (factor && law->kind != HZ_DISTRIBUTION_LEVELS)
        return "is a factor or strata, so it needs levels or a probability";
    if (law->never > 0 && (!switches || factor || has_use(model, law->column, HZ_VARIABLE_PLAIN)))
        return "has 'never', which is for a column that is used only in after()";
    if (switches && (text || law->redraw > 0)) return "is the time of an after() switch, so it is one number a subject";
    if (law->redraw > 0 && model->data.layout == HZ_LAYOUT_EVENTS)
        return "has 'redraw', which needs data.visits or data.episodes";
    if (model->data.weight.name && strcmp(model->data.weight.name, law->column) == 0 &&
        (text || law->redraw > 0 || law->kind == HZ_DISTRIBUTION_NORMAL || hz_covariate_range(covariate).low < 0))
        return "holds weights, so it is one number a subject, and never negative";
    return NULL;
}

/* The column of entry or visit times may be a covariate too. */
static void add_time_covariate(const hz_model *model, const hz_timing *timing, hz_simulated_covariates *covariates) {
    bool visits = model->data.layout == HZ_LAYOUT_VISITS;
    const hz_column_name *time = visits ? &model->data.visits.time : &model->data.entry;
    if (!time->name || !has_use(model, time->name, HZ_VARIABLE_PLAIN) ||
        hz_covariates_find(covariates, time->name) != HZ_NONE)
        return;
    hz_column_distribution law = {
        .column = time->name, .line = time->line, .kind = HZ_DISTRIBUTION_UNIFORM, .redraw = visits};
    law.range = (hz_range){timing->entry.low, visits ? timing->until : timing->entry.high};
    covariates->items[covariates->count++] = (hz_simulated_covariate){.law = law, .is_time = true};
}

hz_status hz_covariates_choose(const hz_model *model, const hz_timing *timing, hz_simulated_covariates *covariates,
                               hz_error *error) {
    enum { DEFAULT_WEIGHTS = 3 };
    const hz_column_name *weight = &model->data.weight;
    covariates->items =
        HZ_NEW(hz_simulated_covariate, model->simulation_spec.distribution_count + model->variable_count + 1);
    covariates->of_variable = HZ_NEW(size_t, model->variable_count);
    if (!covariates->items || !covariates->of_variable) return HZ_NO_MEMORY(error);
    for (size_t i = 0; i < model->simulation_spec.distribution_count; i++)
        HZ_TRY(add_covariate(covariates, &model->simulation_spec.distributions[i], error));
    add_time_covariate(model, timing, covariates);
    if (weight->name && hz_covariates_find(covariates, weight->name) == HZ_NONE)
        HZ_TRY(add_numbered_covariate(covariates, (hz_column_distribution){.column = weight->name}, DEFAULT_WEIGHTS,
                                      error));
    for (size_t v = 0; v < model->variable_count; v++) {
        const char *column = model->variables[v].column.name;
        if (hz_covariates_find(covariates, column) == HZ_NONE)
            HZ_TRY(add_default_covariate(model, timing, v, covariates, error));
        covariates->of_variable[v] = hz_covariates_find(covariates, column);
    }
    for (size_t i = 0; i < covariates->count; i++) {
        const hz_column_distribution *law = &covariates->items[i].law;
        const char *trouble = unsuited(model, &covariates->items[i]);
        if (trouble)
            return HZ_REFUSE_AT(error, model->path, law->line, "the simulated column %s %s.", law->column, trouble);
        covariates->change = covariates->change || law->redraw > 0;
    }
    return HZ_OK;
}

void hz_covariates_clear(hz_simulated_covariates *covariates) {
    for (size_t i = 0; i < covariates->count; i++) {
        hz_simulated_levels_clear(&covariates->items[i].labels);
        free(covariates->items[i].cumulative);
    }
    free(covariates->items);
    free(covariates->of_variable);
    *covariates = (hz_simulated_covariates){0};
}

double hz_covariate_draw(const hz_simulated_covariate *covariate, hz_random *random) {
    const hz_column_distribution *law = &covariate->law;
    if (law->never > 0 && hz_draw_chance(random, law->never)) return NAN;
    if (law->kind == HZ_DISTRIBUTION_NORMAL) return law->mean + law->deviation * hz_random_normal(random);
    if (law->kind == HZ_DISTRIBUTION_UNIFORM) return hz_draw_between(random, law->range.low, law->range.high);
    return (double)hz_draw_index(random, covariate->cumulative, covariate->labels.sorted.count);
}

double hz_covariate_cell(const hz_simulated_covariate *covariate, double value) {
    return covariate->law.kind == HZ_DISTRIBUTION_LEVELS && !isnan(value)
               ? hz_simulated_level_cell(&covariate->labels, (size_t)value)
               : value;
}

hz_range hz_covariate_range(const hz_simulated_covariate *covariate) {
    static const double deviations = 4;
    const hz_column_distribution *law = &covariate->law;
    if (law->kind == HZ_DISTRIBUTION_UNIFORM) return law->range;
    if (law->kind == HZ_DISTRIBUTION_NORMAL)
        return (hz_range){law->mean - deviations * law->deviation, law->mean + deviations * law->deviation};
    return (hz_range){hz_simulated_level_cell(&covariate->labels, 0),
                      hz_simulated_level_cell(&covariate->labels, covariate->labels.sorted.count - 1)};
}
