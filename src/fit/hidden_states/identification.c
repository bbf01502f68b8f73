#include "fit/hidden_states/identification.h"

#include "fit/diagnosis.h"
#include "fit/inference/hypotheses/chi_square.h"
#include "fit/name_list.h"

#include <math.h>

/* An error rate that may be 0, but also this, is called undetermined. */
static const double WIDE_LIMIT = 0.25;
/* A fit that was allowed fewer steps than this was merely cut short. */
enum { ENOUGH_STEPS = 20 };

static const char remedy[] =
    "Give the error rates from a validation study with `known: true`, mark the rows whose "
    "state is certain with data.visits.confirmed, or allow fewer kinds of error or transition.";

static bool is_on_bound(const hz_fitter *fitter, size_t j) {
    return fitter->problem.bounded[j] && fitter->states[j] == HZ_FREE &&
           fitter->here.parameters[j] + (fitter->step.exists ? fitter->step.change[j] : 0) == 0;
}

bool hz_error_is_on_bound(const hz_fitter *fitter) {
    const hz_layout *layout = fitter->problem.layout;
    for (size_t m = 0; m < layout->model->misclassification_count; m++)
        if (is_on_bound(fitter, layout->log_odds[m].first_parameter)) return true;
    return false;
}

static void list_estimated(const hz_fitter *fitter, bool only_on_bound, hz_name_list *list) {
    const hz_layout *layout = fitter->problem.layout;
    for (size_t m = 0; m < layout->model->misclassification_count; m++) {
        size_t j = layout->log_odds[m].first_parameter;
        if (only_on_bound ? is_on_bound(fitter, j) : fitter->states[j] == HZ_FREE)
            hz_list_add(list, layout->parameters[j].name, "");
    }
}

/* Whether the base category of the shares at entry vanishes, which takes the others' log odds to infinity. */
static bool first_share_vanishes(const hz_fitter *fitter) {
    const hz_layout *layout = fitter->problem.layout;
    for (size_t o = layout->model->misclassification_count; o < layout->log_odds_count; o++)
        if (!layout->log_odds[o].known &&
            fitter->here.parameters[layout->log_odds[o].first_parameter] < -HZ_ABSURD_LOG_RATIO)
            return true;
    return false;
}

static bool error_coefficient_diverges(const hz_fitter *fitter, hz_termination termination) {
    const hz_layout *layout = fitter->problem.layout;
    for (const hz_log_odds *odds = layout->log_odds; odds < layout->log_odds + layout->log_odds_count; odds++)
        for (size_t j = odds->first_parameter + 1; j <= odds->first_parameter + odds->column_count; j++)
            if ((termination == HZ_DIVERGING && hz_step_is_long(fitter, j)) ||
                fabs(fitter->here.parameters[j]) * fitter->problem.sensitivity[j] > HZ_ABSURD_LOG_RATIO)
                return true;
    return false;
}

static void explain(hz_fitter *fitter, hz_termination termination, hz_name_list *list, hz_text *text) {
    const hz_model *model = fitter->problem.layout->model;
    bool cut_short =
        termination == HZ_NOT_FINITE || (termination == HZ_ITERATION_LIMIT && fitter->progress.steps < ENOUGH_STEPS);
    if (!cut_short && hz_error_is_on_bound(fitter)) {
        list_estimated(fitter, true, list);
        hz_text_printf(text,
                       "the data cannot tell errors from transitions: the likelihood is highest where %s is as common "
                       "as a correct record, or more so. %s",
                       hz_list_finish(list), remedy);
        return;
    }
    if (first_share_vanishes(fitter)) {
        hz_text_printf(text, "the share of %s at entry tends to 0. Give the shares in data.entry_state.",
                       model->states.items[__builtin_ctz(model->data.entry_state.states)]);
        return;
    }
    bool separated = error_coefficient_diverges(fitter, termination);
    char *cause = hz_explain_termination(fitter, termination);
    text->failed |= !cause;
    hz_text_add(text, cause ? cause : "");
    free(cause);
    list_estimated(fitter, false, list);
    if (separated)
        hz_text_add(text, " A prior does not act on the coefficients of misclassification.");
    else if (!cut_short && list->count > 0)
        hz_text_printf(text, " It may be that the data cannot tell errors (%s) from transitions. %s",
                       hz_list_finish(list), remedy);
}

char *hz_explain_with_hidden_states(hz_fitter *fitter, hz_termination termination) {
    hz_text text = {0};
    hz_name_list list = {0};
    explain(fitter, termination, &list, &text);
    hz_text_clear(&list.text);
    return hz_text_take(&text);
}

void hz_warn_of_weak_errors(const hz_fitter *fitter, const hz_estimate *estimate, const double *variances) {
    const hz_layout *layout = fitter->problem.layout;
    hz_name_list list = {0};
    for (size_t m = 0; m < layout->model->misclassification_count; m++) {
        size_t j = layout->log_odds[m].first_parameter;
        double limit = estimate->upper_limits[m];
        bool reaches_bound = fitter->problem.bounded[j] && estimate->parameters[j] < HZ_NORMAL_95 * sqrt(variances[m]);
        if (isnan(limit) ? reaches_bound : limit > WIDE_LIMIT) hz_list_add(&list, layout->parameters[j].name, "");
    }
    if (list.count > 0)
        hz_log(fitter->context, HZ_LOG_WARNING,
               "the data can hardly tell errors from transitions: very different rates of %s fit about as well, and "
               "the intensities depend on them. %s",
               hz_list_finish(&list), remedy);
    hz_text_clear(&list.text);
}
