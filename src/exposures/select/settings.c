#include "exposures/select/settings.h"

#include "base/options.h"

#include <ctype.h>
#include <math.h>
#include <string.h>

enum { DEFAULT_LAMBDAS = 50, MOST_LAMBDAS = 1000, DEFAULT_FOLDS = 10, MOST_FOLDS = 1000, RANGE_PARTS = 3 };

/* Returns how many numbers stand between the colons; 0 if something else does, or too many. */
static size_t split_numbers(const char *text, double numbers[RANGE_PARTS]) {
    for (size_t count = 0; count < RANGE_PARTS; count++) {
        char part[2 * HZ_NUMBER_SIZE] = "";
        size_t length = strcspn(text, ":");
        if (length >= sizeof part) return 0;
        memcpy(part, text, length);
        if (!hz_parse_number(part, &numbers[count]) || !isfinite(numbers[count])) return 0;
        if (text[length] == '\0') return count + 1;
        text += length + 1;
    }
    return 0;
}

static hz_status read_lambdas(const char *text, hz_select_settings *settings, hz_error *error) {
    double numbers[RANGE_PARTS];
    if (!text) return HZ_OK;
    size_t parts = split_numbers(text, numbers);
    if (parts != 1 && parts != RANGE_PARTS)
        return HZ_REFUSE(error, "--lambda %.200s: write one number, or LOW:HIGH:COUNT such as 1e-4:1e-1:50.", text);
    double low = numbers[0], high = parts == 1 ? low : numbers[1], count = parts == 1 ? 1 : numbers[2];
    if (low < 0) return HZ_REFUSE(error, "--lambda %s: a penalty cannot be negative. Give 0 or more.", text);
    if (count < 1 || count > MOST_LAMBDAS || count != floor(count))
        return HZ_REFUSE(error, "--lambda %s: COUNT must be a whole number from 1 to %d.", text, MOST_LAMBDAS);
    if (count == 1 ? low != high : low == 0 || high <= low)
        return HZ_REFUSE(error,
                         "--lambda %s: the values are log-spaced. Give a LOW above 0, a HIGH above LOW and a COUNT of "
                         "2 or more; or one number.",
                         text);
    settings->lowest = low;
    settings->highest = high;
    settings->lambda_count = (size_t)count;
    return HZ_OK;
}

/* Returns what follows `word` and the spaces around it; NULL unless `text` starts so. */
static const char *after_word(const char *text, const char *word) {
    if (!text) return NULL;
    while (isspace((unsigned char)*text)) text++;
    if (strncmp(text, word, strlen(word)) != 0) return NULL;
    for (text += strlen(word); isspace((unsigned char)*text);) text++;
    return text;
}

static hz_status mark_transition(const hz_model *model, const char *text, bool *marked, hz_error *error) {
    const char *names[HZ_MAX_TRANSITIONS];
    for (size_t k = 0; k < model->transition_count; k++) {
        const hz_transition *transition = &model->transitions[k];
        const char *rest = after_word(after_word(after_word(text, model->states.items[transition->from]), "->"),
                                      model->states.items[transition->to]);
        names[k] = transition->name;
        if (!rest || *rest) continue;
        marked[k] = true;
        return HZ_OK;
    }
    return HZ_REFUSE(error, "--on '%.200s': %s has no such transition. Did you mean '%s'?", text, model->path,
                     hz_nearest(text, names, model->transition_count));
}

static hz_status read_transitions(const hz_model *model, const hz_options *options, hz_select_settings *settings,
                                  hz_error *error) {
    bool marked[HZ_MAX_TRANSITIONS] = {false};
    const char *text;
    for (size_t i = 0; (text = hz_option_nth(options, "on", i)); i++)
        HZ_TRY(mark_transition(model, text, marked, error));
    for (size_t k = 0; k < model->transition_count; k++)
        if (marked[k] || !hz_options_get(options, "on")) settings->transitions[settings->transition_count++] = k;
    return HZ_OK;
}

static hz_status read_own_options(const hz_options *options, int ranks, hz_select_settings *settings, hz_error *error) {
    const char *pattern;
    for (size_t i = 0; (pattern = hz_option_nth(options, "candidates", i)); i++)
        if (!hz_names_add(&settings->patterns, pattern)) return HZ_NO_MEMORY(error);
    if (settings->patterns.count == 0)
        return HZ_REFUSE(error, "--candidates is missing. Give a pattern for their names, such as 'protein_*'.");
    HZ_TRY(hz_option_number(options, "alpha", &settings->alpha, error));
    if (!(settings->alpha >= 0 && settings->alpha <= 1))
        return HZ_REFUSE(error, "--alpha %g: give a number from 0 (ridge) to 1 (the lasso).", settings->alpha);
    HZ_TRY(read_lambdas(hz_options_get(options, "lambda"), settings, error));
    HZ_TRY(hz_option_integer(options, "folds", 0, MOST_FOLDS, &settings->folds, error));
    if (settings->folds == 1)
        return HZ_REFUSE(error, "--folds 1 leaves nobody to fit. Give 2 or more, or 0 for no cross-validation.");
    HZ_TRY(hz_option_integer(options, "seed", 0, INT64_MAX, &settings->seed, error));
    HZ_TRY(hz_option_integer(options, "groups", 1, ranks, &settings->groups, error));
    return hz_cohort_options_read(options, &settings->cohort, error);
}

hz_status hz_select_settings_read(hz_context *context, const hz_model *model, const hz_options *options,
                                  hz_select_settings *settings) {
    *settings = (hz_select_settings){
        .alpha = 1, .lowest = NAN, .highest = NAN, .lambda_count = DEFAULT_LAMBDAS, .folds = DEFAULT_FOLDS, .seed = 1};
    HZ_TRY(hz_agree(context, read_own_options(options, context->ranks, settings, &context->error)));
    HZ_TRY(hz_agree(context, read_transitions(model, options, settings, &context->error)));
    HZ_TRY(hz_evaluator_options_read(context, options, &settings->evaluator));
    settings->evaluator.all_offsets = true;
    return HZ_OK;
}

void hz_select_settings_clear(hz_select_settings *settings) {
    hz_names_clear(&settings->patterns);
    hz_names_clear(&settings->cohort.where);
}
