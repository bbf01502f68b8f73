#include "exposures/select/selection.h"

#include "model/added_covariates.h"

#include <math.h>
#include <string.h>

const char *const hz_lambda_rule_names[] = {[HZ_LAMBDA_BEST] = "best", [HZ_LAMBDA_ONE_SE] = "one-se", NULL};

const char hz_refit_warning[] = "The intervals and p-values of a refit to the same data ignore the selection: they are "
                                "too narrow, and its hazard ratios too far from 1. Use other data to test them.";

void hz_selection_free(hz_selection *selection) {
    if (!selection) return;
    free(selection->path);
    free(selection->version);
    free(selection->created);
    free(selection->command);
    hz_model_free(selection->model);
    hz_names_clear(&selection->files);
    hz_names_clear(&selection->warnings);
    free(selection->lambdas);
    free(selection->logliks);
    free(selection->scores);
    free(selection->score_errors);
    hz_names_clear(&selection->transitions);
    hz_names_clear(&selection->terms);
    free(selection->deviations);
    free(selection->estimates);
    free(selection);
}

size_t hz_selected_count(const hz_selection *selection, size_t point) {
    size_t count = 0;
    for (size_t term = 0; term < selection->terms.count; term++)
        count += hz_is_candidate(selection, term) && hz_estimate_at(selection, point, term) != 0;
    return count;
}

size_t hz_best_point(const hz_selection *selection) {
    size_t best = HZ_NONE;
    for (size_t point = 0; point < selection->count; point++)
        if (selection->scores[point] < (best == HZ_NONE ? INFINITY : selection->scores[best])) best = point;
    return best;
}

size_t hz_one_se_point(const hz_selection *selection) {
    size_t best = hz_best_point(selection);
    for (size_t point = 0; best != HZ_NONE && point < best; point++)
        if (selection->scores[point] <= selection->scores[best] + selection->score_errors[best]) return point;
    return best;
}

size_t hz_selection_chosen_point(const hz_selection *selection, hz_lambda_rule rule) {
    size_t point = rule == HZ_LAMBDA_ONE_SE ? hz_one_se_point(selection) : hz_best_point(selection);
    return point == HZ_NONE ? selection->count - 1 : point;
}

hz_status hz_chosen_model_text(const hz_selection *selection, size_t point, char **text, hz_error *error) {
    const hz_model *model = selection->model;
    hz_names added[HZ_MAX_TRANSITIONS] = {{0}};
    hz_text written = {0};
    for (size_t term = 0; term < selection->terms.count; term++)
        for (size_t k = 0; hz_is_candidate(selection, term) && k < model->transition_count; k++)
            if (hz_estimate_at(selection, point, term) != 0 &&
                strcmp(selection->transitions.items[term], model->transitions[k].name) == 0)
                written.failed |= !hz_names_add(&added[k], selection->terms.items[term]);
    hz_text_printf(&written,
                   "# With the %zu terms that `hazfit select` chose at lambda %.6g and alpha %g.\n# WARNING: %s\n",
                   hz_selected_count(selection, point), selection->lambdas[point], selection->alpha, hz_refit_warning);
    hz_status status = hz_write_with_covariates(model, added, &written, error);
    for (size_t k = 0; k < model->transition_count; k++) hz_names_clear(&added[k]);
    *text = status == HZ_OK ? hz_text_take(&written) : NULL;
    hz_text_clear(&written);
    return status == HZ_OK && !*text ? HZ_NO_MEMORY(error) : status;
}
