/* A transition's columns must vary, and vary independently, within the groups that have a level of their own: its
 * strata, and the levels of each wide factor. */
#include "cohort/design/moments.h"

#include <math.h>

/* The share of a column's variance that the others must leave unexplained, and the standardized weight in the
 * combination from which another column is named. */
static const double least_residual = 1e-11, least_weight = 1e-4;

typedef struct column_set {
    hz_cohort_builder *builder;
    const hz_moments *moments;
    size_t *uses; /* slots, by parameter */
    size_t transition;
    size_t *columns, count;
    double *matrix;        /* [count][count]: the lower triangle of their correlations within groups, then its factor */
    double *norms, *spare; /* [count] */
    hz_sum *stratum;       /* [moments->size] */
} column_set;

static bool is_constant(const hz_moments *moments, size_t column) {
    return moments->lows[column] == moments->highs[column];
}

/* The slot's column, if the data alone must determine its coefficient; otherwise HZ_NONE. The penalty helps a smooth
 * term, and calendar time varies with time even where its column does not. */
static size_t estimated_column(const hz_layout *layout, size_t transition, size_t index) {
    const hz_slot *slot = &layout->predictors[transition].slots[index];
    if (slot->column == HZ_NONE || (slot->basis != HZ_NONE && slot->basis > 0) ||
        layout->parameters[hz_slot_parameter(layout, transition, index)].fixed)
        return HZ_NONE;
    const hz_design_column *column = &layout->columns[slot->column];
    const hz_family *family = layout->baselines[layout->model->transitions[transition].baseline].family;
    bool absorbs_trend = hz_family_absorbs_trend(family) && !layout->model->transitions[transition].reset;
    return column->parts[0].kind == HZ_PART_BASIS || (column->calendar && !absorbs_trend) ? HZ_NONE : slot->column;
}

static bool is_estimated(const hz_layout *layout, size_t column) {
    for (size_t transition = 0; transition < layout->predictor_count; transition++)
        for (size_t slot = 0; slot < layout->predictors[transition].slot_count; slot++)
            if (estimated_column(layout, transition, slot) == column) return true;
    for (const hz_log_odds *odds = layout->log_odds; odds < layout->log_odds + layout->log_odds_count; odds++)
        for (size_t c = 0; c < odds->column_count; c++)
            if (odds->columns[c] == column && !layout->parameters[odds->first_parameter + 1 + c].fixed) return true;
    return false;
}

static hz_status check_constants(hz_cohort_builder *builder, const hz_moments *moments) {
    const hz_layout *layout = builder->cohort->layout;
    for (size_t column = 0; column < layout->column_count; column++) {
        char number[HZ_NUMBER_SIZE];
        if (is_constant(moments, column) && is_estimated(layout, column))
            HZ_TRY(hz_refuse_constant(builder, layout->columns[column].name,
                                      layout->columns[column].calendar
                                          ? "time plus one number"
                                          : hz_number_text(moments->lows[column], number)));
    }
    return HZ_OK;
}

/* Shared coefficients are left to the fit, since another transition may tell them apart. */
static void list_columns(column_set *set) {
    const hz_layout *layout = set->builder->cohort->layout;
    double weight = hz_moments_product(set->moments, set->moments->size - 1, set->moments->size - 1);
    set->count = 0;
    for (size_t slot = 0; slot < layout->predictors[set->transition].slot_count; slot++) {
        size_t column = estimated_column(layout, set->transition, slot);
        if (column == HZ_NONE || is_constant(set->moments, column) ||
            set->uses[hz_slot_parameter(layout, set->transition, slot)] > 1)
            continue;
        set->norms[set->count] = sqrt(weight * hz_moments_variance(set->moments, column));
        set->columns[set->count++] = column;
    }
}

static void start_matrix(const column_set *set) {
    for (size_t row = 0; row < set->count; row++)
        for (size_t column = 0; column <= row; column++)
            set->matrix[row * set->count + column] =
                hz_moments_product(set->moments, set->columns[row], set->columns[column]) / set->norms[row] /
                set->norms[column];
}

static void remove_group_mean(const column_set *set, const hz_sum *sums) {
    double weight = hz_sum_value(&sums[set->moments->size - 1]);
    for (size_t row = 0; weight > 0 && row < set->count; row++) {
        set->spare[row] = hz_sum_value(&sums[set->columns[row]]) / set->norms[row];
        for (size_t column = 0; column <= row; column++)
            set->matrix[row * set->count + column] -= set->spare[row] * set->spare[column] / weight;
    }
}

/* The Cholesky factorization of the correlation matrix. Pivot j is 1 - R^2 of column j regressed on those before it,
 * its tolerance. Returns the first column whose tolerance is at most `least_residual`, or HZ_NONE, and leaves that
 * regression's coefficients in `spare`. */
static size_t first_explained(const column_set *set) {
    for (size_t row = 0; row < set->count; row++) {
        double *own = set->matrix + row * set->count;
        for (size_t column = 0; column <= row; column++) {
            const double *other = set->matrix + column * set->count;
            for (size_t inner = 0; inner < column; inner++) own[column] -= own[inner] * other[inner];
            if (column < row) own[column] /= other[column];
        }
        if (own[row] > least_residual) {
            own[row] = sqrt(own[row]);
            continue;
        }
        for (size_t column = row; column-- > 0;) {
            set->spare[column] = own[column] / set->matrix[column * set->count + column];
            for (size_t inner = 0; inner < column; inner++)
                own[inner] -= set->spare[column] * set->matrix[column * set->count + inner];
        }
        return row;
    }
    return HZ_NONE;
}

/* `grouping` names the variable whose groups were removed, and may be NULL. */
static hz_status refuse_collinear(const column_set *set, const char *kind, const char *grouping, bool *independent) {
    size_t explained = first_explained(set);
    *independent = explained == HZ_NONE;
    if (*independent) return HZ_OK;
    hz_cohort_builder *builder = set->builder;
    const hz_design_column *columns = builder->cohort->layout->columns;
    const hz_transition *transition = &builder->model->transitions[set->transition];
    hz_text others = {0};
    for (size_t index = 0; index < explained; index++)
        if (fabs(set->spare[index]) > least_weight)
            hz_text_printf(&others, "%s%s", others.length ? ", " : "", columns[set->columns[index]].name);
    if (grouping) hz_text_printf(&others, "%sthe %s of %s", others.length ? " and " : "", kind, grouping);
    hz_status status = hz_refuse_or_list(builder,
                                         "%s, line %zu: in %s, covariate %s is collinear with %s, so their effects "
                                         "cannot be told apart. Remove one of them.",
                                         builder->model->path, transition->line, transition->name,
                                         columns[set->columns[explained]].name, hz_text_view(&others));
    hz_text_clear(&others);
    return status;
}

/* With HZ_NONE for `strata`, the cohort is one group. */
static hz_status check_within_strata(const column_set *set, size_t strata, bool *independent) {
    const hz_layout *layout = set->builder->cohort->layout;
    size_t size = set->moments->size,
           levels = strata == HZ_NONE ? 1 : layout->data_summary.variables[strata].levels.count;
    start_matrix(set);
    for (size_t level = 0; level < levels; level++) {
        for (size_t column = 0; column < size; column++) {
            set->stratum[column] = (hz_sum){0};
            for (size_t cell = 0; cell < layout->cell_count; cell++)
                if (levels == 1 || cell / layout->cell_strides[strata] % levels == level)
                    hz_sum_merge(&set->stratum[column], &set->moments->cell_sums[cell * size + column]);
        }
        remove_group_mean(set, set->stratum);
    }
    return refuse_collinear(set, "strata", strata == HZ_NONE ? NULL : layout->model->variables[strata].name,
                            independent);
}

static hz_status check_transition(column_set *set) {
    const hz_layout *layout = set->builder->cohort->layout;
    const hz_model *model = layout->model;
    const hz_baseline_spec *baseline = &model->baselines[model->transitions[set->transition].baseline];
    bool independent;
    list_columns(set);
    HZ_TRY(check_within_strata(set, HZ_NONE, &independent));
    if (independent && baseline->owner == set->transition && baseline->strata != HZ_NONE)
        HZ_TRY(check_within_strata(set, baseline->strata, &independent));
    for (size_t index = 0; independent && index < layout->wide_term_count; index++) {
        const hz_wide_term *term = &layout->wide_terms[index];
        const hz_sum *sums = set->moments->level_sums[term->factor];
        if (term->transition != set->transition || term->random != HZ_NONE || !sums) continue;
        start_matrix(set);
        for (size_t level = 0; level < layout->wide_factors[term->factor].level_count; level++)
            remove_group_mean(set, sums + level * set->moments->size);
        HZ_TRY(refuse_collinear(set, "levels", model->terms[term->term].name, &independent));
    }
    return HZ_OK;
}

hz_status hz_check_design(hz_cohort_builder *builder, const hz_moments *moments) {
    const hz_layout *layout = builder->cohort->layout;
    if (layout->column_count == 0) return HZ_OK;
    HZ_TRY(check_constants(builder, moments));
    size_t most = layout->column_count;
    column_set set = {.builder = builder,
                      .moments = moments,
                      .uses = HZ_NEW(size_t, layout->parameter_count),
                      .columns = HZ_NEW(size_t, most),
                      .matrix = hz_zeroed(most * most, sizeof(double)),
                      .norms = HZ_NEW(double, most),
                      .spare = HZ_NEW(double, most),
                      .stratum = HZ_NEW(hz_sum, moments->size)};
    hz_status status = hz_agree_allocated(builder->context, set.uses && set.columns && set.matrix && set.norms &&
                                                                set.spare && set.stratum);
    for (size_t local = 0; status == HZ_OK && local < layout->local_count; local++)
        set.uses[layout->cell_parameters[local]]++;
    for (; status == HZ_OK && set.transition < layout->predictor_count; set.transition++)
        status = check_transition(&set);
    free(set.uses);
    free(set.columns);
    free(set.matrix);
    free(set.norms);
    free(set.spare);
    free(set.stratum);
    return status;
}
