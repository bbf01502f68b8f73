/* Whether the levels of a wide factor are eliminated (linalg/arrow/arrow.h), or the matrices are held whole. */
#include "fit/evaluator/state.h"

#include "fit/evaluator/level_pass.h"
#include "parallel/collective.h"

#include <math.h>

/* Up to this many parameters a whole matrix costs next to nothing. */
enum { SMALL_MODEL = 500 };
/* The levels of other wide factors join the corner if they are few, or few beside those that are eliminated. */
enum { FEW_LEVELS = 100, FEW_BESIDE = 20, LARGEST_CORNER = 2 * HZ_MAX_DENSE_PARAMETERS };
/* Clusters cross a factor if those that span several levels meet more than this many for each level. */
enum { MOST_SPANNING = 4 };

static size_t factor_of(const hz_layout *layout, size_t parameter) {
    return parameter < layout->dense_count ? HZ_NONE : layout->wide_terms[layout->parameters[parameter].source].factor;
}

/* The wide factor with the most parameters, and their number. */
static size_t largest_factor(const hz_layout *layout, size_t *most) {
    size_t largest = HZ_NONE;
    *most = 0;
    for (size_t factor = 0; factor < layout->wide_factor_count; factor++) {
        size_t count = 0;
        for (size_t j = layout->dense_count; j < layout->parameter_count; j++) count += factor_of(layout, j) == factor;
        if (count > *most) *most = count, largest = factor;
    }
    return largest;
}

/* Whether a wide term of the factor has a parameter that is not shared with an earlier one. */
static bool has_own_parameters(const hz_layout *layout, size_t wide_term, size_t factor) {
    const hz_wide_term *term = &layout->wide_terms[wide_term];
    for (size_t level = 0; term->factor == factor && level < layout->wide_factors[factor].level_count; level++)
        if (term->parameters[level] != HZ_NONE && layout->parameters[term->parameters[level]].source == wide_term)
            return true;
    return false;
}

/* The corner keeps the order of the parameters, so a dense parameter is its own place. A level is a group. */
static bool make_shape(const hz_layout *layout, size_t factor, size_t corner, hz_arrow_shape *shape) {
    size_t levels = layout->wide_factors[factor].level_count, width = 0;
    for (size_t w = 0; w < layout->wide_term_count; w++) width += has_own_parameters(layout, w, factor);
    if (!hz_arrow_shape_init(shape, layout->parameter_count, corner, width, levels)) return false;
    for (size_t j = 0, place = 0; j < layout->parameter_count; j++)
        if (factor_of(layout, j) != factor) hz_arrow_shape_put(shape, j, place++);
    for (size_t w = 0, first = corner; w < layout->wide_term_count; w++) {
        if (!has_own_parameters(layout, w, factor)) continue;
        for (size_t level = 0; level < levels; level++) {
            size_t parameter = layout->wide_terms[w].parameters[level];
            if (parameter != HZ_NONE && layout->parameters[parameter].source == w)
                hz_arrow_shape_put(shape, parameter, first + level * width);
        }
        first++;
    }
    return true;
}

/* Why a factor's levels cannot be eliminated, or NULL. */
static const char *obstacle_to(const hz_evaluator *evaluator, size_t factor, size_t count) {
    const hz_layout *layout = evaluator->layout;
    if (factor == HZ_NONE) return "no term is a factor of many levels";
    size_t corner = layout->parameter_count - count;
    if (corner - layout->dense_count > hz_larger(FEW_LEVELS, count / FEW_BESIDE) || corner > LARGEST_CORNER)
        return "more than one factor has many levels";
    if (evaluator->level_clusters &&
        evaluator->level_clusters[factor].spanning > MOST_SPANNING * (int64_t)layout->wide_factors[factor].level_count)
        return "the clusters cross the levels of the largest factor";
    return NULL;
}

static hz_status measure_clusters(hz_evaluator *evaluator) {
    const hz_layout *layout = evaluator->layout;
    evaluator->level_clusters = HZ_NEW(hz_level_clusters, layout->wide_factor_count);
    evaluator->level_scores = HZ_NEW(double, layout->parameter_count);
    HZ_TRY(hz_agree_allocated(evaluator->context, evaluator->level_clusters && evaluator->level_scores));
    for (size_t f = 0; f < layout->wide_factor_count; f++)
        HZ_TRY(hz_level_clusters_measure(evaluator->context, evaluator->cohort, f, &evaluator->level_clusters[f]));
    return HZ_OK;
}

static hz_status use_arrow(hz_evaluator *evaluator, size_t factor, size_t count) {
    const hz_layout *layout = evaluator->layout;
    const hz_wide_factor *wide = &layout->wide_factors[factor];
    evaluator->eliminated = factor;
    for (size_t level = 0; level < wide->level_count; level++)
        evaluator->heaviest_level =
            fmax(evaluator->heaviest_level, wide->shares[level] * evaluator->cohort->census.weight);
    HZ_TRY(hz_agree_allocated(evaluator->context,
                              make_shape(layout, factor, layout->parameter_count - count, &evaluator->shape)));
    evaluator->active_levels = HZ_NEW(bool, wide->level_count);
    evaluator->level_sums = HZ_NEW(hz_sum, wide->level_count * hz_level_term_count(&evaluator->shape));
    HZ_TRY(hz_agree_allocated(evaluator->context, evaluator->active_levels && evaluator->level_sums));
    return hz_solver_create_arrow(evaluator->context, &evaluator->shape, &evaluator->solver);
}

hz_status hz_choose_solver(hz_evaluator *evaluator, hz_solver_kind kind) {
    hz_context *context = evaluator->context;
    const hz_layout *layout = evaluator->layout;
    size_t count, factor = largest_factor(layout, &count), size = layout->parameter_count;
    bool wanted =
        kind == HZ_SOLVER_ARROW || (kind == HZ_SOLVER_AUTO && (layout->random_effect_count > 0 || size > SMALL_MODEL));
    evaluator->eliminated = HZ_NONE;
    if (layout->model->robust && factor != HZ_NONE && (wanted || layout->random_effect_count > 0))
        HZ_TRY(measure_clusters(evaluator));
    const char *obstacle = wanted ? obstacle_to(evaluator, factor, count) : "--solver asks for whole matrices";
    /* The root alone would factorize a large corner, which ScaLAPACK shares out. */
    bool pays = kind == HZ_SOLVER_ARROW || layout->random_effect_count > 0 || 2 * count > size;
    if (!obstacle && pays) return use_arrow(evaluator, factor, count);
    if (kind == HZ_SOLVER_ARROW)
        return HZ_REFUSE(&context->error, "--solver arrow does not suit %s, since %s. Leave it out.",
                         layout->model->path, obstacle);
    if (size > HZ_MAX_CROSSED_PARAMETERS)
        return HZ_REFUSE(&context->error,
                         "%s: on these data the model has %zu parameters, and the limit is %d where %s. Merge "
                         "levels, or put the factors on fewer transitions.",
                         layout->model->path, size, HZ_MAX_CROSSED_PARAMETERS, obstacle);
    return hz_solver_create(context, kind, size, &evaluator->solver);
}
