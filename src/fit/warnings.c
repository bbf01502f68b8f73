#include "fit/warnings.h"

#include "fit/name_list.h"

#include <math.h>

/* Standard deviations between the reference and the data's mean, from which the penalty governs the coefficient. */
static const double REMOTE = 10;

size_t hz_remote_coefficient(const hz_fitter *fitter) {
    const hz_layout *layout = fitter->problem.layout;
    for (size_t k = 0; k < fitter->penalties.count && layout->model->reference_zero; k++)
        for (size_t j = 0; j < layout->dense_count && fitter->penalties.items[k].rescaled; j++)
            if (fitter->states[j] == HZ_FREE && fabs(fitter->penalties.items[k].direction[j]) > REMOTE) return j;
    return HZ_NONE;
}

static bool is_all_zero(const double *values, size_t count) {
    for (size_t j = 0; j < count; j++)
        if (values[j] != 0) return false;
    return true;
}

/* Starts zeroed. */
typedef struct sparse_multipliers {
    hz_name_list empty, uninformed, unseen, trendless;
    bool in_reference; /* an empty level counts in the mean covariates, not having been foreseen */
} sparse_multipliers;

static void list_sparse(const hz_fitter *fitter, sparse_multipliers *sparse) {
    const hz_layout *layout = fitter->problem.layout;
    for (const hz_multiplier *multiplier = fitter->multipliers.items;
         multiplier < fitter->multipliers.items + fitter->multipliers.count; multiplier++) {
        const char *name = layout->parameters[multiplier->first].name;
        if (fitter->states[multiplier->first] != HZ_NO_EVENTS) {
            if (fitter->problem.cohort->eventless[multiplier->first]) hz_list_add(&sparse->unseen, name, "");
        } else if (multiplier->level &&
                   !hz_level_is_negligible(&fitter->multipliers, multiplier, fitter->here.parameters)) {
            hz_list_add(&sparse->uninformed, name, "");
        } else {
            hz_list_add(&sparse->empty, name, "");
            sparse->in_reference |= multiplier->level && !fitter->problem.cohort->eventless[multiplier->first];
        }
    }
    for (size_t k = 0; k < layout->penalty_count; k++)
        if (fitter->penalties.items[k].trend_prior && fitter->states[layout->penalties[k].first_parameter] == HZ_FREE)
            hz_list_add(&sparse->trendless, layout->penalties[k].name, "");
    for (const hz_penalty *penalty = layout->penalties; penalty < layout->penalties + layout->penalty_count; penalty++)
        if (fitter->problem.bounded[penalty->first_parameter] &&
            is_all_zero(fitter->here.parameters + penalty->first_parameter, penalty->size))
            hz_list_add(&sparse->empty, penalty->name, "");
}

/* Also frees the list. */
static void warn_of(const hz_fitter *fitter, const char *before, hz_name_list *list, const char *after) {
    if (list->count > 0) hz_log(fitter->context, HZ_LOG_WARNING, "%s %s: %s", before, hz_list_finish(list), after);
    hz_text_clear(&list->text);
}

void hz_warn_of_estimate(const hz_fitter *fitter) {
    sparse_multipliers sparse = {0};
    list_sparse(fitter, &sparse);
    warn_of(fitter, "no events for", &sparse.empty,
            sparse.in_reference && !fitter->problem.layout->model->reference_zero
                ? "the intensity is held at zero, without a standard error. That also lowers the intensities at the "
                  "mean covariates, so give the factor in --at when predicting, or merge sparse levels."
                : "the intensity is held at zero, without a standard error. To avoid this, merge sparse levels, strata "
                  "or pieces.");
    warn_of(fitter, "there is no estimate for", &sparse.uninformed,
            "nobody is at risk, or there are no events or too few to give a finite value. The coefficient is held "
            "where it stood, and means nothing. Merge sparse levels.");
    warn_of(fitter, "no events are seen for", &sparse.unseen,
            "the estimate rests on transitions that may have happened between visits.");
    warn_of(fitter, "there are too few events to determine the trend of", &sparse.trendless,
            "a weak prior keeps it finite. Consider `family: constant` there, or `same_as` another transition.");
    size_t remote = hz_remote_coefficient(fitter);
    if (remote != HZ_NONE)
        hz_log(fitter->context, HZ_LOG_WARNING,
               "`reference: zero` penalizes the baseline far outside the data, which biases '%s'. Use `reference: "
               "mean`, or centre the covariate.",
               fitter->problem.layout->parameters[remote].name);
}

void hz_warn_of_sandwich(const hz_fitter *fitter, const hz_matrix *model_based, const hz_matrix *robust) {
    const hz_problem *problem = &fitter->problem;
    double *usual = fitter->work, *variances = usual + problem->size;
    hz_name_list vanishing = {0};
    hz_matrix_diagonal(model_based, usual);
    hz_matrix_diagonal(robust, variances);
    for (size_t j = 0; j < problem->size; j++)
        if (problem->layout->parameters[j].kind != HZ_PARAMETER_BASELINE && j != problem->layout->frailty_parameter &&
            variances[j] < 1e-8 * problem->unit * usual[j])
            hz_list_add(&vanishing, problem->layout->parameters[j].name, "");
    warn_of(fitter, "the robust standard error is zero but for rounding for", &vanishing,
            "too few clusters differ in the covariate. Use `variance: model`, or finer clusters.");
}
