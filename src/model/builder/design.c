/* Terms to design columns, slots and rows of the table of coefficients. */
#include "model/builder/builder.h"

#include <string.h>

/* More levels than this, and a factor costs less as an offset than as dummy columns. */
enum { MOST_DUMMY_LEVELS = 8 };
/* Shared coefficients count once among the parameters, so there may be more slots and rows than parameters. */
enum { MOST_LOCALS = 2 * HZ_MAX_DENSE_PARAMETERS, MOST_ROWS = 8 * HZ_MAX_PARAMETERS };

static const hz_names *levels_of(const hz_layout *layout, size_t variable) {
    return &layout->data_summary.variables[variable].levels;
}

static size_t base_of(const hz_layout *layout, size_t variable) {
    return hz_base_level(&layout->model->variables[variable], levels_of(layout, variable));
}

/* Takes over `name`. */
static hz_status add_row(hz_layout_builder *builder, size_t transition, size_t term, char *name, hz_builder_row row) {
    hz_layout *layout = builder->layout;
    size_t count = layout->coefficient_count;
    if (count == MOST_ROWS) {
        free(name);
        return hz_refuse_parameter_count(builder);
    }
    if (!name || !hz_reserve(&builder->rows, &builder->row_capacity, count + 1, sizeof row) ||
        !hz_reserve(&layout->coefficients, &builder->coefficient_capacity, count + 1, sizeof(hz_coefficient))) {
        free(name);
        return HZ_NO_MEMORY(builder->error);
    }
    row.representative = count;
    builder->rows[count] = row;
    layout->coefficients[layout->coefficient_count++] =
        (hz_coefficient){.name = name, .transition = transition, .term = term};
    return HZ_OK;
}

/* Adds a slot and its row. Takes over `name`. */
static hz_status add_slot(hz_layout_builder *builder, size_t transition, hz_slot slot, char *name, size_t basis) {
    hz_layout *layout = builder->layout;
    hz_predictor *predictor = &layout->predictors[transition];
    bool ratio = slot.column == HZ_NONE;
    hz_builder_row row = {.kind = ratio ? HZ_PARAMETER_LOG_RATIO : HZ_PARAMETER_COLUMN,
                          .source = ratio ? transition : slot.column,
                          .place = layout->local_count,
                          .basis = basis};
    HZ_TRY(add_row(builder, transition, slot.term, name, row));
    if (++layout->local_count > MOST_LOCALS) return hz_refuse_parameter_count(builder);
    if (!hz_reserve(&predictor->slots, &builder->slot_capacity, predictor->slot_count + 1, sizeof slot))
        return HZ_NO_MEMORY(builder->error);
    predictor->slots[predictor->slot_count++] = slot;
    return HZ_OK;
}

static bool same_column(const hz_design_column *a, const hz_design_column *b) {
    if (a->part_count != b->part_count || a->calendar != b->calendar || a->varying != b->varying) return false;
    for (size_t i = 0; i < a->part_count; i++) {
        const hz_column_part *one = &a->parts[i], *other = &b->parts[i];
        if (one->kind != other->kind || one->variable != other->variable || one->index != other->index ||
            one->term != other->term)
            return false;
    }
    return true;
}

static char *column_name(const hz_layout *layout, const hz_design_column *column, const hz_term *term) {
    if (term->kind == HZ_TERM_CALENDAR) return strdup(term->name);
    if (term->kind == HZ_TERM_SMOOTH) {
        size_t index = column->parts[0].index, omitted = hz_omitted_basis(layout, column->parts[0].term);
        return hz_format("%s[%zu]", term->name, index < omitted ? index + 1 : index);
    }
    hz_text name = {0};
    for (size_t i = 0; i < column->part_count; i++) {
        const hz_column_part *part = &column->parts[i];
        hz_text_printf(&name, "%s%s", i ? ":" : "", layout->model->variables[part->variable].name);
        if (part->kind == HZ_PART_LEVEL)
            hz_text_printf(&name, "=%s", levels_of(layout, part->variable)->items[part->index]);
    }
    return hz_text_take(&name);
}

hz_status hz_use_column(hz_layout_builder *builder, hz_design_column column, const hz_term *term, size_t *index) {
    hz_layout *layout = builder->layout;
    for (*index = 0; *index < layout->column_count; ++*index)
        if (same_column(&layout->columns[*index], &column)) return HZ_OK;
    if (!hz_reserve(&layout->columns, &builder->column_capacity, layout->column_count + 1, sizeof column) ||
        !(column.name = column_name(layout, &column, term)))
        return HZ_NO_MEMORY(builder->error);
    column.scale = 1;
    column.drift = column.calendar;
    layout->columns[layout->column_count++] = column;
    return HZ_OK;
}

/* One slot for the column; or, in a varying term, one for each B-spline of time. */
static hz_status add_column(hz_layout_builder *builder, size_t term_index, hz_design_column column, size_t basis) {
    const hz_layout *layout = builder->layout;
    const hz_term *term = &layout->model->terms[term_index];
    hz_slot slot = {.term = term_index, .basis = HZ_NONE};
    column.calendar = term->kind == HZ_TERM_CALENDAR;
    column.varying = term->kind == HZ_TERM_VARYING;
    HZ_TRY(hz_use_column(builder, column, term, &slot.column));
    const char *name = layout->columns[slot.column].name;
    if (!column.varying) return add_slot(builder, term->transition, slot, strdup(name), basis);
    for (slot.basis = 0; slot.basis < layout->data_summary.term_knots[term_index].count + 2; slot.basis++)
        HZ_TRY(
            add_slot(builder, term->transition, slot, hz_format("varying(%s)[%zu]", name, slot.basis + 1), slot.basis));
    return HZ_OK;
}

static hz_status add_smooth(hz_layout_builder *builder, size_t term) {
    const hz_layout *layout = builder->layout;
    hz_column_part part = {.kind = HZ_PART_BASIS, .variable = layout->model->terms[term].variables[0], .term = term};
    for (size_t basis = 0; part.index < layout->data_summary.term_knots[term].count + 2; part.index++)
        if (part.index != hz_omitted_basis(layout, term))
            HZ_TRY(add_column(builder, term, (hz_design_column){.parts = {part}, .part_count = 1}, basis++));
    return HZ_OK;
}

/* Whether the predictor holds what is left of `term` without one of its variables: as a term, or as its strata. */
static bool has_margin(const hz_model *model, const hz_term *term, const hz_term *terms, size_t count, size_t without) {
    if (term->variable_count == 1) return true;
    size_t strata = term->transition < model->transition_count
                        ? model->baselines[model->transitions[term->transition].baseline].strata
                        : HZ_NONE;
    if (term->variable_count == 2 && strata != HZ_NONE &&
        strcmp(model->variables[strata].name, model->variables[term->variables[1 - without]].name) == 0)
        return true;
    for (const hz_term *other = terms; other < terms + count; other++) {
        if (other->transition != term->transition || other->variable_count != term->variable_count - 1 ||
            other->kind == HZ_TERM_RANDOM)
            continue;
        size_t common = 0;
        for (size_t i = 0; i < term->variable_count; i++)
            for (size_t j = 0; j < other->variable_count; j++)
                common += i != without && term->variables[i] == other->variables[j];
        if (common == other->variable_count) return true;
    }
    return false;
}

/* Factors are coded as in R: a factor loses its base level if the rest of the term is in the model, so that sex:x
 * alone gives a slope for each sex. The combination of nothing but base levels belongs to the baseline. */
hz_product_coding hz_code_product(const hz_layout *layout, const hz_term *term, const hz_term *terms, size_t count) {
    hz_product_coding coding = {.term = term, .combinations = 1};
    for (size_t i = 0; i < term->variable_count; i++) {
        coding.combinations *= hz_larger(levels_of(layout, term->variables[i])->count, 1);
        coding.contrasted[i] = has_margin(layout->model, term, terms, count, i);
    }
    return coding;
}

bool hz_product_column(const hz_layout *layout, const hz_product_coding *coding, size_t combination,
                       hz_design_column *column) {
    const hz_term *term = coding->term;
    bool all_base = true, omitted = false;
    *column = (hz_design_column){.part_count = term->variable_count};
    for (size_t i = 0, rest = combination; i < term->variable_count; i++) {
        size_t variable = term->variables[i], count = levels_of(layout, variable)->count;
        column->parts[i] = (hz_column_part){.kind = count ? HZ_PART_LEVEL : HZ_PART_VALUE,
                                            .variable = variable,
                                            .index = count ? rest % count : 0,
                                            .term = HZ_NONE};
        rest /= hz_larger(count, 1);
        bool base = count && column->parts[i].index == base_of(layout, variable);
        all_base = all_base && base;
        omitted = omitted || (base && coding->contrasted[i]);
    }
    return !all_base && !omitted;
}

static hz_status add_products(hz_layout_builder *builder, size_t term_index) {
    const hz_layout *layout = builder->layout;
    const hz_model *model = layout->model;
    hz_product_coding coding = hz_code_product(layout, &model->terms[term_index], model->terms, model->term_count);
    if (coding.combinations > HZ_MAX_PARAMETERS) return hz_refuse_parameter_count(builder);
    hz_design_column column;
    for (size_t combination = 0; combination < coding.combinations; combination++)
        if (hz_product_column(layout, &coding, combination, &column))
            HZ_TRY(add_column(builder, term_index, column, HZ_NONE));
    return HZ_OK;
}

static hz_status use_wide_factor(hz_layout_builder *builder, size_t variable, size_t *factor) {
    hz_layout *layout = builder->layout;
    for (*factor = 0; *factor < layout->wide_factor_count; ++*factor)
        if (layout->wide_factors[*factor].variable == variable) return HZ_OK;
    size_t count = levels_of(layout, variable)->count;
    hz_wide_factor *added = &layout->wide_factors[layout->wide_factor_count++];
    *added = (hz_wide_factor){.variable = variable, .level_count = count, .shares = HZ_NEW(double, count)};
    return added->shares ? HZ_OK : HZ_NO_MEMORY(builder->error);
}

static hz_status add_wide_term(hz_layout_builder *builder, size_t term_index) {
    hz_layout *layout = builder->layout;
    const hz_term *term = &layout->model->terms[term_index];
    const hz_names *levels = levels_of(layout, term->variables[0]);
    hz_builder_row row = {.kind = HZ_PARAMETER_LEVEL, .source = layout->wide_term_count, .basis = HZ_NONE};
    hz_wide_term *wide = &layout->wide_terms[layout->wide_term_count++];
    *wide = (hz_wide_term){.term = term_index,
                           .transition = term->transition,
                           .random = HZ_NONE,
                           .parameters = HZ_NEW(size_t, levels->count)};
    if (!wide->parameters) return HZ_NO_MEMORY(builder->error);
    HZ_TRY(use_wide_factor(builder, term->variables[0], &wide->factor));
    hz_predictor *predictor = &layout->predictors[term->transition];
    if (predictor->offset == HZ_NONE) predictor->offset = layout->offset_count++;
    size_t base = term->kind == HZ_TERM_RANDOM ? HZ_NONE : base_of(layout, term->variables[0]);
    if (base != HZ_NONE) wide->parameters[base] = HZ_NONE;
    for (row.place = 0; row.place < levels->count; row.place++)
        if (row.place != base)
            HZ_TRY(add_row(builder, term->transition, term_index,
                           hz_format("%s=%s", term->name, levels->items[row.place]), row));
    return HZ_OK;
}

static hz_status add_term(hz_layout_builder *builder, size_t term_index) {
    const hz_model *model = builder->layout->model;
    const hz_term *term = &model->terms[term_index];
    const hz_variable_summary *first = &builder->layout->data_summary.variables[term->variables[0]];
    if ((term->kind == HZ_TERM_SMOOTH || term->kind == HZ_TERM_CALENDAR) && first->levels.count > 0)
        return HZ_REFUSE_AT(builder->error, model->path, term->line, "%s needs a numeric column, and %s holds text.",
                            term->name, model->variables[term->variables[0]].name);
    if (term->kind == HZ_TERM_RANDOM && first->changes)
        return HZ_REFUSE_AT(builder->error, model->path, term->line,
                            "%s is not supported where the column changes within a subject's follow-up, as it does "
                            "here. Use its value at entry.",
                            term->name);
    if (term->kind == HZ_TERM_RANDOM) return add_wide_term(builder, term_index);
    if (term->kind == HZ_TERM_SMOOTH) return add_smooth(builder, term_index);
    bool wide = term->kind == HZ_TERM_LINEAR && term->variable_count == 1 && first->levels.count > MOST_DUMMY_LEVELS &&
                !first->changes;
    return wide ? add_wide_term(builder, term_index) : add_products(builder, term_index);
}

static hz_status add_duration(hz_layout_builder *builder, size_t transition) {
    const hz_layout *layout = builder->layout;
    const hz_transition *spec = &layout->model->transitions[transition];
    hz_builder_row row = {.kind = HZ_PARAMETER_DURATION, .source = transition, .basis = HZ_NONE};
    if (spec->duration) return add_row(builder, transition, HZ_NONE, strdup(HZ_DURATION), row);
    if (!spec->smooth_duration) return HZ_OK;
    for (row.basis = 0; row.basis <= layout->data_summary.durations[transition].knots.count; row.basis++)
        HZ_TRY(add_row(builder, transition, HZ_NONE, hz_format(HZ_DURATION "[%zu]", row.basis + 1), row));
    return HZ_OK;
}

static void place_duration(hz_layout *layout, hz_builder_row *row) {
    hz_predictor *predictor = &layout->predictors[row->source];
    row->place = layout->local_count++;
    if (predictor->duration_count++ == 0) predictor->first_duration = row->place;
    if (row->basis == HZ_NONE) layout->duration_local = row->place;
}

static hz_status add_transition(hz_layout_builder *builder, size_t transition) {
    hz_layout *layout = builder->layout;
    const hz_model *model = layout->model;
    layout->predictors[transition] = (hz_predictor){.first_local = layout->local_count, .offset = HZ_NONE};
    builder->slot_capacity = 0;
    if (hz_model_owner(model, transition) != transition)
        HZ_TRY(add_slot(builder, transition, (hz_slot){HZ_NONE, HZ_NONE, HZ_NONE}, strdup(HZ_LOG_RATIO), HZ_NONE));
    for (size_t t = 0; t < model->term_count; t++)
        if (model->terms[t].transition == transition) HZ_TRY(add_term(builder, t));
    return add_duration(builder, transition);
}

hz_status hz_build_design(hz_layout_builder *builder) {
    hz_layout *layout = builder->layout;
    const hz_model *model = layout->model;
    layout->predictors = HZ_NEW(hz_predictor, model->transition_count);
    layout->wide_factors = HZ_NEW(hz_wide_factor, model->variable_count);
    layout->wide_terms = HZ_NEW(hz_wide_term, model->term_count);
    if (!layout->predictors || !layout->wide_factors || !layout->wide_terms) return HZ_NO_MEMORY(builder->error);
    for (size_t k = 0; k < model->transition_count; k++) {
        HZ_TRY(add_transition(builder, k));
        builder->first_row[k + 1] = layout->coefficient_count;
    }
    for (size_t r = 0; r < layout->coefficient_count; r++)
        if (builder->rows[r].kind == HZ_PARAMETER_DURATION) place_duration(layout, &builder->rows[r]);
    return HZ_OK;
}
