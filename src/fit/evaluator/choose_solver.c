/* Whether the levels of a wide factor are eliminated (linalg/arrow/arrow.h), or the matrices are held whole. */
#include "fit/evaluator/state.h"

#include "parallel/collective.h"

#include <math.h>

/* Up to this many parameters a whole matrix costs next to nothing. */
enum { SMALL_MODEL = 500 };
/* The levels of other wide factors join the corner if they are few, or few beside those that are eliminated. */
enum { FEW_LEVELS = 100, FEW_BESIDE = 20, LARGEST_CORNER = 2 * HZ_MAX_DENSE_PARAMETERS };
/* Clusters cross a factor if those that span several levels meet more than this many for each level. */
enum { MOST_SPANNING = 4 };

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

static hz_status use_arrow(hz_evaluator *evaluator) {
    const hz_wide_factor *wide = &evaluator->layout->wide_factors[evaluator->largest.index];
    evaluator->eliminates = true;
    for (size_t level = 0; level < wide->level_count; level++)
        evaluator->heaviest_level =
            fmax(evaluator->heaviest_level, wide->shares[level] * evaluator->cohort->census.weight);
    return hz_solver_create_arrow(evaluator->context, &evaluator->largest.shape, &evaluator->solver);
}

hz_status hz_choose_solver(hz_evaluator *evaluator, hz_solver_kind kind) {
    hz_context *context = evaluator->context;
    const hz_layout *layout = evaluator->layout;
    HZ_TRY(hz_agree_allocated(context, hz_largest_factor_init(&evaluator->largest, layout)));
    size_t factor = evaluator->largest.index, count = evaluator->largest.parameter_count,
           size = layout->parameter_count;
    bool wanted =
        kind == HZ_SOLVER_ARROW || (kind == HZ_SOLVER_AUTO && (layout->random_effect_count > 0 || size > SMALL_MODEL));
    if (layout->model->robust && factor != HZ_NONE && (wanted || layout->random_effect_count > 0))
        HZ_TRY(measure_clusters(evaluator));
    const char *obstacle = wanted ? obstacle_to(evaluator, factor, count) : "--solver asks for whole matrices";
    /* The root alone would factorize a large corner, which ScaLAPACK shares out. */
    bool pays = kind == HZ_SOLVER_ARROW || layout->random_effect_count > 0 || 2 * count > size;
    if (!obstacle && pays) return use_arrow(evaluator);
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
