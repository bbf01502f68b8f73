/* The lasso and the elastic net over many columns, with lambda chosen by cross-validation. */
#ifndef HAZFIT_SELECT_H
#define HAZFIT_SELECT_H

#include <hazfit/data.h>
#include <hazfit/model.h>
#include <stdbool.h>

HZ_BEGIN_DECLARATIONS

/* A path of penalized estimates. It holds nothing of the data, and is the same on every rank. */
typedef struct hz_selection hz_selection;

/* Takes the options of `hazfit select`, of which "candidates" is required. The files of "output" and "write-model" are
 * claimed before the work starts. Unless the status is HZ_OK, `*selection` is NULL. */
HZ_API hz_status hz_select(hz_context *context, const hz_model *model, const hz_data *data, const hz_options *options,
                           hz_selection **selection);

/* Whether a file can be opened, and says that it holds a selection. */
HZ_API bool hz_is_selection_file(hz_context *context, const char *path);
HZ_API hz_status hz_selection_load(hz_context *context, const char *path, hz_selection **selection);
HZ_API void hz_selection_free(hz_selection *selection);

/* Points are numbered from 0, from the largest lambda down. Past the last, a number is NaN. The score `cv` is minus the
 * held-out log-likelihood for each subject. */
HZ_API size_t hz_selection_point_count(const hz_selection *selection);
HZ_API double hz_selection_lambda(const hz_selection *selection, size_t point);
HZ_API double hz_selection_cv(const hz_selection *selection, size_t point);
HZ_API double hz_selection_cv_error(const hz_selection *selection, size_t point);

/* The lambda with the lowest score, or the largest within one standard error of it. */
typedef enum hz_lambda_rule { HZ_LAMBDA_BEST = 0, HZ_LAMBDA_ONE_SE = 1 } hz_lambda_rule;

/* Without cross-validation, the last point. */
HZ_API size_t hz_selection_chosen_point(const hz_selection *selection, hz_lambda_rule rule);

/* Terms are numbered from 0: the model's own, then the candidates that some point selects. Past the last, a name is
 * NULL and an estimate NaN. Estimates are log hazard ratios in the columns' own units. */
HZ_API size_t hz_selection_term_count(const hz_selection *selection);
HZ_API const char *hz_selection_transition(const hz_selection *selection, size_t term);
HZ_API const char *hz_selection_term(const hz_selection *selection, size_t term);
HZ_API double hz_selection_estimate(const hz_selection *selection, size_t point, size_t term);

/* Readable tables; JSON with the switch "json"; or, with "chosen" set to "best" or "one-se", the model file with that
 * point's candidates. Every rank gets the text, and frees it with hz_string_free. */
HZ_API hz_status hz_selection_summary(hz_context *context, const hz_selection *selection, const hz_options *options,
                                      char **text);

/* One self-contained HTML file with figures of the path. Takes the option "title". */
HZ_API hz_status hz_selection_report(hz_context *context, const hz_selection *selection, const hz_options *options,
                                     const char *path);

HZ_END_DECLARATIONS
#endif
