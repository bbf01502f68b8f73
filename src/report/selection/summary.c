#include "report/selection/selection.h"
#include "report/summary/json_values.h"

enum { TERMS_SHOWN = 20 };

char *hz_selection_text(const hz_selection *selection) {
    hz_text text = {0};
    hz_describe_selection(selection, &text);
    hz_text_add(&text, "\n");
    hz_sheet_write_titled(&text, "The path", hz_path_table(selection));
    if (selection->folds > 0)
        hz_text_add(&text, "  cv is minus the held-out log-likelihood for each subject: lower is better.\n");
    hz_sheet_write_titled(&text,
                          hz_best_point(selection) == HZ_NONE ? "Log hazard ratios at the smallest lambda"
                                                              : "Log hazard ratios at the best lambda",
                          hz_chosen_table(selection, TERMS_SHOWN));
    hz_text_printf(&text, "\nPenalized estimates are shrunken, and have no standard errors.\n%s\n", hz_refit_warning);
    if (selection->warnings.count > 0) hz_text_add(&text, "\nWarnings\n");
    for (size_t i = 0; i < selection->warnings.count; i++)
        hz_text_printf(&text, "  %s\n", selection->warnings.items[i]);

    /* Names come from users' files, and must not reach a terminal as escape sequences. */
    hz_text printable = {.failed = text.failed};
    hz_text_add_printable(&printable, hz_text_view(&text));
    hz_text_clear(&text);
    return hz_text_take(&printable);
}

static json_t *coefficients(const hz_selection *selection, size_t point) {
    json_t *array = json_array();
    for (size_t term = 0; term < selection->terms.count; term++)
        if (hz_estimate_at(selection, point, term) != 0)
            array = append(array, json_pack("{so so so sb}", "transition", words(selection->transitions.items[term]),
                                            "term", words(selection->terms.items[term]), "estimate",
                                            number(hz_estimate_at(selection, point, term)), "penalized",
                                            hz_is_candidate(selection, term)));
    return array;
}

static json_t *points(const hz_selection *selection) {
    json_t *array = json_array();
    for (size_t point = 0; point < selection->count; point++)
        array =
            append(array, json_pack("{so so so so sI so}", "lambda", number(selection->lambdas[point]), "cv",
                                    number(selection->scores[point]), "cv_se", number(selection->score_errors[point]),
                                    "loglik", number(selection->logliks[point]), "selected",
                                    (json_int_t)hz_selected_count(selection, point), "coefficients",
                                    coefficients(selection, point)));
    return array;
}

static json_t *lambda_at(const hz_selection *selection, size_t point) {
    return point == HZ_NONE ? json_null() : number(selection->lambdas[point]);
}

char *hz_selection_json(const hz_selection *selection) {
    return dump(json_pack("{sI sI sI so sI sI so so so so}", "subjects", (json_int_t)selection->subjects, "dropped",
                          (json_int_t)selection->dropped, "candidates", (json_int_t)selection->candidates, "alpha",
                          number(selection->alpha), "folds", (json_int_t)selection->folds, "seed",
                          (json_int_t)selection->seed, "lambda_best", lambda_at(selection, hz_best_point(selection)),
                          "lambda_one_se", lambda_at(selection, hz_one_se_point(selection)), "warnings",
                          names(&selection->warnings), "path", points(selection)));
}
