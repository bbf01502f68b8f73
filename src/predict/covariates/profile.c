#include "predict/covariates/profile.h"

#include "model/random.h"
#include "predict/covariates/settings.h"

#include <math.h>
#include <string.h>
#include <strings.h>

double *hz_profile_create(const hz_layout *layout) {
    double *profile = HZ_NEW(double, layout->model->variable_count);
    for (size_t v = 0; profile && v < layout->model->variable_count; v++) profile[v] = NAN;
    return profile;
}

static const char *column_of(const hz_layout *layout, size_t variable) {
    return layout->model->variables[variable].column.name;
}

static bool is_categorical(const hz_layout *layout, size_t variable) {
    return layout->data_summary.variables[variable].levels.count > 0;
}

static bool parse_logical_or_number(const char *text, double *value) {
    bool yes = strcasecmp(text, "true") == 0 || strcasecmp(text, "yes") == 0;
    *value = yes;
    return yes || strcasecmp(text, "false") == 0 || strcasecmp(text, "no") == 0 || hz_parse_number(text, value);
}

static hz_status parse_level(const hz_layout *layout, size_t variable, const char *name, double *index,
                             hz_error *error) {
    const hz_names *levels = &layout->data_summary.variables[variable].levels;
    size_t found = hz_names_find(levels, name);
    double number, other;
    if (found == HZ_NONE && hz_parse_number(name, &number))
        for (size_t i = 0; found == HZ_NONE && i < levels->count; i++)
            if (hz_parse_number(levels->items[i], &other) && other == number) found = i;
    if (found == HZ_NONE && hz_is_only_random(layout->model, variable))
        return HZ_REFUSE(
            error, "the fit has no level '%s' of %s. Did you mean '%s'? For a new level, give --at %s=median.", name,
            column_of(layout, variable), hz_nearest(name, (const char *const *)levels->items, levels->count),
            column_of(layout, variable));
    if (found == HZ_NONE)
        return HZ_REFUSE(error, "the fit has no level '%s' of %s. Did you mean '%s'?", name,
                         column_of(layout, variable),
                         hz_nearest(name, (const char *const *)levels->items, levels->count));
    *index = (double)found;
    return HZ_OK;
}

hz_status hz_profile_check_value(const hz_layout *layout, size_t variable, double value, hz_error *error) {
    const hz_model *model = layout->model;
    if (!isfinite(value)) return HZ_REFUSE(error, "%s is not finite. Give a number.", column_of(layout, variable));
    for (size_t t = 0; t < model->term_count; t++) {
        if (model->terms[t].kind != HZ_TERM_SMOOTH || model->terms[t].variables[0] != variable) continue;
        const hz_numbers *knots = &layout->data_summary.term_knots[t];
        char texts[3][HZ_NUMBER_SIZE];
        if (value < knots->values[0] || value > knots->values[knots->count - 1])
            return HZ_REFUSE(
                error, "%s is outside the knots of %s, and a spline is not extrapolated. Stay from %s to %s.",
                hz_number_text(value, texts[0]), model->terms[t].name, hz_number_text(knots->values[0], texts[1]),
                hz_number_text(knots->values[knots->count - 1], texts[2]));
    }
    return HZ_OK;
}

hz_status hz_profile_value(const hz_layout *layout, size_t variable, const char *text, double *value, hz_error *error) {
    if (layout->model->variables[variable].kind == HZ_VARIABLE_AFTER) {
        *value = INFINITY;
        if (strcasecmp(text, "never") == 0 || hz_parse_number(text, value)) return HZ_OK;
        return HZ_REFUSE(error, "'%s' is not a time. Give the time at which after(%s) switches on, or 'never'.", text,
                         column_of(layout, variable));
    }
    if (is_categorical(layout, variable)) return parse_level(layout, variable, text, value, error);
    if (parse_logical_or_number(text, value)) return hz_profile_check_value(layout, variable, *value, error);
    return HZ_REFUSE(error, "'%s' is not a number, and %s is numeric in the fit. Give one, with a point for decimals.",
                     text, column_of(layout, variable));
}

static char *trim(char *text) {
    text += strspn(text, " ");
    for (size_t length = strlen(text); length > 0 && text[length - 1] == ' ';) text[--length] = '\0';
    return text;
}

size_t hz_averaged_variable(const hz_layout *layout, const double *profile) {
    for (size_t v = 0; v < layout->model->variable_count; v++)
        if (is_categorical(layout, v) && profile[v] == HZ_AVERAGE_LEVEL) return v;
    return HZ_NONE;
}

/* Whether `text` is that word and no level. Where a level has the name, the word goes in parentheses. */
static bool is_word(const hz_layout *layout, size_t variable, const char *text, const char *word) {
    size_t length = strlen(word);
    bool enclosed = text[0] == '(' && strncmp(text + 1, word, length) == 0 && strcmp(text + 1 + length, ")") == 0;
    return (enclosed || strcmp(text, word) == 0) && is_categorical(layout, variable) &&
           hz_names_find(&layout->data_summary.variables[variable].levels, text) == HZ_NONE;
}

static hz_status set_value(const hz_layout *layout, size_t variable, const char *text, double *profile,
                           hz_error *error) {
    bool median = is_word(layout, variable, text, "median"), average = is_word(layout, variable, text, "average");
    if (!median && !average) return hz_profile_value(layout, variable, text, &profile[variable], error);
    if (!hz_is_only_random(layout->model, variable))
        return HZ_REFUSE(
            error,
            "%s is for a column that is used in random() alone, and %s is not. Name a level, or use --standardize.",
            text, column_of(layout, variable));
    profile[variable] = median ? HZ_MEDIAN_LEVEL : HZ_AVERAGE_LEVEL;
    return HZ_OK;
}

static hz_status apply_setting(const hz_layout *layout, hz_column_setting setting, double *profile, hz_error *error) {
    char *copy = strndup(setting.value, (size_t)(setting.end - setting.value));
    hz_status status = copy ? HZ_OK : HZ_NO_MEMORY(error);
    for (size_t v = 0; status == HZ_OK && v < layout->model->variable_count; v++) {
        if (strcmp(column_of(layout, v), setting.column) != 0) continue;
        status = isnan(profile[v]) ? set_value(layout, v, trim(copy), profile, error)
                                   : HZ_REFUSE(error, "%s is given twice. Keep one value.", setting.column);
    }
    free(copy);
    return status;
}

hz_status hz_profile_parse(const hz_layout *layout, const char *text, const char *flag, double *profile,
                           hz_error *error) {
    while (*text) {
        hz_column_setting setting = hz_first_setting(layout->model, &layout->data_summary, text);
        hz_status status = hz_setting_check(layout->model, text, setting, error);
        if (status == HZ_OK) status = apply_setting(layout, setting, profile, error);
        if (status != HZ_OK) return HZ_FAIL(error, status, "--%s: %s", flag, error->message);
        text = setting.end + (*setting.end != '\0');
    }
    return HZ_OK;
}

void hz_profile_override(const hz_layout *layout, const double *profile, const double *settings, double *target) {
    for (size_t v = 0; v < layout->model->variable_count; v++)
        target[v] = isnan(settings[v]) ? profile[v] : settings[v];
}

static bool has_part(const hz_design_column *column, const hz_column_part *part) {
    for (size_t p = 0; p < column->part_count; p++) {
        const hz_column_part *own = &column->parts[p];
        if (own->variable == part->variable && own->kind == part->kind &&
            (own->kind == HZ_PART_VALUE || own->index == part->index))
            return true;
    }
    return false;
}

/* Whether `other` is the product of `parts` and of any levels of the factors that make up the rest of `column`. */
static bool is_sibling(const hz_design_column *other, const hz_design_column *column, const hz_column_part *parts,
                       size_t count) {
    bool same = other->part_count == column->part_count;
    for (size_t p = 0; same && p < column->part_count; p++)
        same = other->parts[p].variable == column->parts[p].variable;
    for (size_t p = 0; same && p < count; p++) same = has_part(other, &parts[p]);
    return same;
}

/* Under `reference: zero` factors are at their base level, which has a column where each level has its own slope. */
static double zero_reference_of(const hz_layout *layout, const hz_column_part *parts, size_t count) {
    for (const hz_column_part *part = parts; part < parts + count; part++) {
        const hz_names *levels = &layout->data_summary.variables[part->variable].levels;
        if (part->kind != HZ_PART_LEVEL ||
            part->index != hz_base_level(&layout->model->variables[part->variable], levels))
            return 0;
    }
    return 1;
}

/* The reference of the product of some of a column's parts: that of the column which they make, or the sum of those of
 * their products with every level of the rest. NaN without either. */
static double reference_of(const hz_layout *layout, const hz_design_column *column, const hz_column_part *parts,
                           size_t count) {
    if (layout->model->reference_zero) return zero_reference_of(layout, parts, count);
    size_t siblings = 0, combinations = 1;
    double sum = 0;
    for (const hz_design_column *other = layout->columns; other < layout->columns + layout->column_count; other++) {
        bool same = other->part_count == count && !other->calendar;
        for (size_t p = 0; same && p < count; p++) same = has_part(other, &parts[p]);
        if (same) return other->reference;
        if (!is_sibling(other, column, parts, count)) continue;
        sum += other->reference;
        siblings++;
    }
    for (size_t p = 0, skipped = 0; p < column->part_count; p++) {
        if (skipped < count && parts[skipped].variable == column->parts[p].variable)
            skipped++;
        else
            combinations *= layout->data_summary.variables[column->parts[p].variable].levels.count;
    }
    return siblings == combinations ? sum : NAN;
}

double hz_profile_design(const hz_layout *layout, size_t index, const double *const *variables) {
    const hz_design_column *column = &layout->columns[index];
    hz_column_part absent[HZ_MAX_INTERACTION];
    size_t absent_count = 0;
    double value = 1;
    for (size_t p = 0; p < column->part_count; p++) {
        const hz_column_part *part = &column->parts[p];
        double given = variables[part->variable][0];
        if (isnan(given))
            absent[absent_count++] = *part;
        else
            value *= part->kind == HZ_PART_LEVEL ? given == (double)part->index : given;
    }
    if (absent_count == 0)
        hz_design_values(layout, index, variables, 1, &value);
    else if (absent_count == column->part_count)
        value = column->reference;
    else
        value *= reference_of(layout, column, absent, absent_count);
    return (value - column->centre) / column->scale;
}

const char *hz_stratum_level(const hz_layout *layout, const hz_stratum_baseline *stratum) {
    if (stratum->level == HZ_NONE) return "";
    return layout->data_summary.variables[layout->model->baselines[stratum->baseline].strata]
        .levels.items[stratum->level];
}

/* The variable that makes strata of this one's column, or HZ_NONE. */
static size_t strata_of(const hz_layout *layout, size_t variable) {
    for (size_t b = 0; b < layout->model->baseline_count; b++) {
        size_t strata = layout->model->baselines[b].strata;
        if (strata != HZ_NONE && strcmp(column_of(layout, strata), column_of(layout, variable)) == 0) return strata;
    }
    return HZ_NONE;
}

/* Strata have no mean, so those left out take their first level; and covariates from the same column follow them. */
static void choose_strata(const hz_layout *layout, double *profile) {
    for (size_t v = 0; v < layout->model->variable_count; v++) {
        size_t strata = strata_of(layout, v);
        if (strata == HZ_NONE || !isnan(profile[v])) continue;
        size_t level = isnan(profile[strata]) ? 0 : (size_t)profile[strata];
        hz_error unused;
        if (hz_profile_value(layout, v, layout->data_summary.variables[strata].levels.items[level], &profile[v],
                             &unused) != HZ_OK)
            profile[v] = NAN;
    }
}

hz_status hz_profile_complete(const hz_layout *layout, double *profile, hz_error *error) {
    choose_strata(layout, profile);
    for (size_t c = 0; c < layout->column_count; c++) {
        const hz_design_column *column = &layout->columns[c];
        hz_column_part absent[HZ_MAX_INTERACTION];
        size_t count = 0;
        for (size_t p = 0; p < column->part_count; p++)
            if (isnan(profile[column->parts[p].variable])) absent[count++] = column->parts[p];
        if (count > 0 && count < column->part_count && !layout->model->variables[absent[0].variable].at_visit &&
            isnan(reference_of(layout, column, absent, count)))
            return HZ_REFUSE(error, "--at: %s needs %s too, which has no reference value of its own. Give it.",
                             column->name, column_of(layout, absent[0].variable));
    }
    return HZ_OK;
}

static const hz_design_column *own_column(const hz_layout *layout, size_t variable, bool calendar) {
    for (const hz_design_column *column = layout->columns; column < layout->columns + layout->column_count; column++)
        if (column->part_count == 1 && column->parts[0].variable == variable &&
            column->parts[0].kind == HZ_PART_VALUE && column->calendar == calendar)
            return column;
    return NULL;
}

static void describe_reference(const hz_layout *layout, size_t variable, hz_text *text) {
    const hz_model *model = layout->model;
    const char *name = column_of(layout, variable);
    const hz_names *levels = &layout->data_summary.variables[variable].levels;
    if (strata_of(layout, variable) == variable) {
        hz_text_printf(text, "%s=%s (its first stratum)", name, levels->items[0]);
        return;
    }
    if (hz_is_only_random(model, variable)) {
        hz_text_printf(text, "%s=median", name);
        return;
    }
    if (levels->count > 0) {
        hz_text_printf(text, model->reference_zero ? "%s at its base level" : "%s at the cohort's mix of levels", name);
        return;
    }
    const hz_design_column *plain = own_column(layout, variable, false), *calendar = own_column(layout, variable, true);
    if (plain) hz_text_printf(text, "%s=%.6g%s", plain->name, plain->reference, calendar ? ", " : "");
    if (calendar) hz_text_printf(text, "%s=%.6g at all times", calendar->name, calendar->reference);
    if (!plain && !calendar)
        hz_text_printf(text, model->reference_zero ? "%s with no effect" : "%s at its mean effect", name);
}

void hz_profile_note_references(hz_context *context, const hz_layout *layout, const double *profile) {
    hz_text text = {0};
    for (size_t v = 0; v < layout->model->variable_count; v++) {
        if (layout->model->variables[v].at_visit) continue;
        if (!isnan(profile[v]) || (strata_of(layout, v) != HZ_NONE && strata_of(layout, v) != v)) continue;
        if (text.length > 0) hz_text_add(&text, ", ");
        describe_reference(layout, v, &text);
    }
    if (text.length > 0)
        hz_log(context, HZ_LOG_NOTE, "covariates left out take their reference values: %s. Set them with --at.",
               hz_text_view(&text));
    hz_text_clear(&text);
}

bool hz_profile_is_outside(const hz_layout *layout, size_t variable, double value) {
    const hz_variable_summary *seen = &layout->data_summary.variables[variable];
    const hz_variable *spec = &layout->model->variables[variable];
    if (is_categorical(layout, variable) || spec->kind == HZ_VARIABLE_AFTER || spec->at_visit) return false;
    return value < seen->low || value > seen->high;
}

void hz_profile_warn_outside(hz_context *context, const hz_layout *layout, const double *profile, const double *known) {
    for (size_t v = 0; v < layout->model->variable_count; v++) {
        const hz_variable_summary *seen = &layout->data_summary.variables[v];
        if (hz_profile_is_outside(layout, v, profile[v]) && !(known && known[v] == profile[v]))
            hz_log(context, HZ_LOG_WARNING, "%s=%g is outside the data (%g to %g): its effect is extrapolated.",
                   column_of(layout, v), profile[v], seen->low, seen->high);
    }
}

size_t hz_profile_wide_parameter(const hz_layout *layout, const double *profile, size_t wide_term) {
    const hz_wide_term *term = &layout->wide_terms[wide_term];
    double level = profile[layout->wide_factors[term->factor].variable];
    if (level >= 0) return term->parameters[(size_t)level];
    return layout->model->reference_zero || term->random != HZ_NONE ? HZ_NONE : layout->parameter_count + wide_term;
}
