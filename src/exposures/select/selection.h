/* Everything that a selection's file holds. The same on every rank. */
#ifndef HZ_EXPOSURES_SELECT_SELECTION_H
#define HZ_EXPOSURES_SELECT_SELECTION_H

#include "model/model.h"

#include <hazfit/select.h>

struct hz_selection {
    char *path; /* the file that it was loaded from, or NULL */
    char *version, *created, *command;
    int64_t ranks;
    hz_model *model; /* without the candidates */
    hz_names files, warnings;
    int64_t subjects, dropped, candidates, folds, seed;
    double alpha;

    /* By point, from the largest lambda down. A score is minus the held-out log-likelihood for each subject, or NaN. */
    size_t count;
    double *lambdas, *logliks, *scores, *score_errors;

    /* The model's own coefficients, then the candidates that some point selects. */
    hz_names transitions, terms;
    double *deviations; /* of a candidate's column; 0 for the model's own */
    double *estimates;  /* [point][term], in the columns' own units */
};

static inline bool hz_is_candidate(const hz_selection *selection, size_t term) {
    return selection->deviations[term] > 0;
}

static inline double hz_estimate_at(const hz_selection *selection, size_t point, size_t term) {
    return selection->estimates[point * selection->terms.count + term];
}

/* The candidates' coefficients that are not zero. */
size_t hz_selected_count(const hz_selection *selection, size_t point);

/* The point with the lowest score, and the first within one standard error of it; HZ_NONE without scores. */
size_t hz_best_point(const hz_selection *selection);
size_t hz_one_se_point(const hz_selection *selection);

/* By hz_lambda_rule, and ending with NULL. */
extern const char *const hz_lambda_rule_names[];

/* What to tell everyone who refits a chosen model. */
extern const char hz_refit_warning[];

/* A new string: the model file with the candidates that a point selects. */
hz_status hz_chosen_model_text(const hz_selection *selection, size_t point, char **text, hz_error *error);

#endif
