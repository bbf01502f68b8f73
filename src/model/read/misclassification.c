/* `misclassification` and `data.entry_state`: how the recorded states may differ from the true ones. */
#include "model/read/reader.h"

#include <math.h>
#include <string.h>

static const char separator[] = " as ";
/* How far shares may be from adding up to 1. */
static const double SHARE_ROUNDING = 1e-6;

static hz_status check_layout(const hz_model_reader *reader, const char *key, size_t line) {
    const hz_model *model = reader->model;
    if (model->data.layout != HZ_LAYOUT_VISITS)
        return HZ_REFUSE_LINE(reader->document, line,
                              "%s needs the state that was recorded at each visit. Give the data one row per visit, "
                              "and describe them with data.visits.",
                              key);
    if (model->semi_markov)
        return HZ_REFUSE_LINE(reader->document, line,
                              "%s together with duration or clock: reset is not supported: the true states must follow "
                              "a Markov model. Remove one of the two, or split the state into an early and a late one.",
                              key);
    return HZ_OK;
}

static hz_status read_states(const hz_model_reader *reader, const hz_yaml_node *key, hz_misclassification *wrong) {
    const hz_yaml *document = reader->document;
    const hz_model *model = reader->model;
    wrong->line = key->line;
    if (!strstr(key->text, separator))
        return HZ_REFUSE_LINE(document, key->line,
                              "'%.200s' in misclassification does not name two states. Write TRUE as RECORDED, as in "
                              "'%s as %s'.",
                              key->text, model->states.items[1], model->states.items[0]);
    HZ_TRY(hz_read_state_pair(reader, key, separator, "misclassification", &wrong->truth, &wrong->recorded));
    if (wrong->truth == wrong->recorded)
        return HZ_REFUSE_LINE(document, key->line,
                              "%s is a correct record, whose probability is what the errors leave. Remove it.",
                              key->text);
    hz_states exact = model->data.visits.exact & (hz_state_bit(wrong->truth) | hz_state_bit(wrong->recorded));
    if (exact)
        return HZ_REFUSE_LINE(document, key->line,
                              "%s cannot happen, since '%s' is in data.visits.exact and so is always recorded rightly. "
                              "Remove this line, or take the state out of exact.",
                              key->text, model->states.items[__builtin_ctz(exact)]);
    for (const hz_misclassification *earlier = model->misclassifications; earlier < wrong; earlier++)
        if (earlier->truth == wrong->truth && earlier->recorded == wrong->recorded)
            return HZ_REFUSE_LINE(document, key->line, "%s is given twice; the first is on line %zu. Keep one.",
                                  key->text, earlier->line);
    wrong->name = hz_format("%s as %s", model->states.items[wrong->truth], model->states.items[wrong->recorded]);
    return wrong->name ? HZ_OK : HZ_NO_MEMORY(document->error);
}

static hz_status read_probability(const hz_yaml *document, const hz_yaml_node *node, hz_misclassification *wrong) {
    wrong->probability = NAN;
    HZ_TRY(hz_yaml_number(document, hz_yaml_get(node, "probability"), "probability", &wrong->probability));
    HZ_TRY(hz_yaml_boolean(document, hz_yaml_get(node, "known"), "known", &wrong->known));
    if (wrong->known && isnan(wrong->probability))
        return HZ_REFUSE_LINE(document, wrong->line, "%s is known, but has no probability. Give it one.", wrong->name);
    if (wrong->probability < 0 || wrong->probability >= 1)
        return HZ_REFUSE_LINE(document, wrong->line,
                              "the probability of %s must be at least 0 and below 1, not %g. For a sensitivity of 70%% "
                              "it is 0.3.",
                              wrong->name, wrong->probability);
    if (wrong->probability == 0 && (!wrong->known || hz_yaml_length(hz_yaml_get(node, "covariates")) > 0))
        return HZ_REFUSE_LINE(document, wrong->line,
                              "a probability of 0 says that %s never happens, so it can be neither a starting value "
                              "nor changed by covariates. Give a value above 0, or remove the line.",
                              wrong->name);
    return HZ_OK;
}

static hz_status check_term(const hz_model_reader *reader, const hz_term *term, const char *name) {
    bool plain = term->kind == HZ_TERM_LINEAR;
    for (size_t i = 0; i < term->variable_count; i++)
        plain = plain && reader->model->variables[term->variables[i]].kind != HZ_VARIABLE_AFTER;
    if (plain) return HZ_OK;
    return HZ_REFUSE_LINE(reader->document, term->line,
                          "%s on %s is not supported: misclassification takes columns, factor() and interactions. Make "
                          "a column that holds the value at each visit.",
                          term->name, name);
}

/* They are read like a transition's, and then moved from the end of the model's lists. */
static hz_status read_covariates(hz_model_reader *reader, const hz_yaml_node *node, hz_misclassification *wrong) {
    hz_model *model = reader->model;
    size_t number = model->transition_count + (size_t)(wrong - model->misclassifications);
    size_t first_term = model->term_count, first_setting = model->setting_count;
    reader->at_visit = true;
    HZ_TRY(hz_read_terms(reader, number, hz_yaml_get(node, "covariates")));
    reader->at_visit = false;
    for (size_t t = first_term; t < model->term_count; t++) HZ_TRY(check_term(reader, &model->terms[t], wrong->name));
    HZ_TRY(hz_read_settings(reader, number, node));
    wrong->terms = HZ_NEW(hz_term, model->term_count - first_term);
    wrong->settings = HZ_NEW(hz_setting, model->setting_count - first_setting);
    if (!wrong->terms || !wrong->settings) return HZ_NO_MEMORY(reader->document->error);
    for (size_t t = first_term; t < model->term_count; t++) wrong->terms[wrong->term_count++] = model->terms[t];
    for (size_t s = first_setting; s < model->setting_count; s++)
        wrong->settings[wrong->setting_count++] = model->settings[s];
    model->term_count = first_term;
    model->setting_count = first_setting;
    return HZ_OK;
}

static hz_status read_misclassification(hz_model_reader *reader, const hz_yaml_node *key, const hz_yaml_node *node) {
    static const char *const keys[] = {"probability", "known", "covariates", "initial", "fixed", NULL};
    hz_model *model = reader->model;
    hz_misclassification *wrong = &model->misclassifications[model->misclassification_count++];
    HZ_TRY(read_states(reader, key, wrong));
    HZ_TRY(hz_yaml_check_map(reader->document, node, wrong->name, keys));
    HZ_TRY(read_probability(reader->document, node, wrong));
    if (wrong->probability != 0) return read_covariates(reader, node, wrong);
    /* An error that is known never to happen is as if it were not listed. */
    free(wrong->name);
    *wrong = (hz_misclassification){0};
    model->misclassification_count--;
    return HZ_OK;
}

static hz_status check_probabilities(const hz_model_reader *reader, const hz_misclassification *wrong) {
    const hz_model *model = reader->model;
    const char *truth = model->states.items[wrong->truth];
    double correct = 1;
    for (size_t m = 0; m < model->misclassification_count; m++)
        if (model->misclassifications[m].truth == wrong->truth && !isnan(model->misclassifications[m].probability))
            correct -= model->misclassifications[m].probability;
    if (correct <= SHARE_ROUNDING)
        return HZ_REFUSE_LINE(reader->document, wrong->line,
                              "the errors of %s have probabilities that add up to %g, which leaves none for a correct "
                              "record. Lower them.",
                              truth, 1 - correct);
    if (wrong->known || wrong->term_count > 0 || !(wrong->probability > correct)) return HZ_OK;
    return HZ_REFUSE_LINE(reader->document, wrong->line,
                          "%s starts at %g, and a correct record at %g; but an error can be estimated only if %s is "
                          "more often recorded rightly. Start lower, or add `known: true`. The probability is that of "
                          "the error: 0.3 for a sensitivity of 70%%.",
                          wrong->name, wrong->probability, correct, truth);
}

static hz_status read_misclassifications(hz_model_reader *reader, const hz_yaml_node *map) {
    const hz_yaml *document = reader->document;
    hz_model *model = reader->model;
    if (map->kind != HZ_YAML_MAP)
        return HZ_REFUSE_LINE(document, map->line,
                              "misclassification must be a map, with a line such as '%s as %s: {probability: 0.1}' for "
                              "each kind of error.",
                              model->states.items[1], model->states.items[0]);
    if (map->count > 0) HZ_TRY(check_layout(reader, "misclassification", map->line));
    if (!(model->misclassifications = HZ_NEW(hz_misclassification, map->count))) return HZ_NO_MEMORY(document->error);
    for (size_t i = 0; i < map->count; i++) HZ_TRY(read_misclassification(reader, map->keys[i], map->values[i]));
    for (size_t m = 0; m < model->misclassification_count; m++)
        HZ_TRY(check_probabilities(reader, &model->misclassifications[m]));
    return HZ_OK;
}

/* The living states, and an absorbing one that may be confused with another, as illness is in a model without death. */
static hz_states possible_at_entry(const hz_model *model) {
    hz_states states = model->transient;
    for (size_t m = 0; m < model->misclassification_count; m++)
        states |=
            hz_state_bit(model->misclassifications[m].truth) | hz_state_bit(model->misclassifications[m].recorded);
    return states;
}

static hz_status read_shares(const hz_model_reader *reader, const hz_yaml_node *map, hz_entry_spec *entry) {
    const hz_yaml *document = reader->document;
    double total = 0;
    for (size_t i = 0; i < map->count; i++) {
        const hz_yaml_node *key = map->keys[i];
        hz_states state = 0;
        HZ_TRY(hz_read_states(reader, key, "data.entry_state", &state));
        double *share = &entry->shares[__builtin_ctz(state)];
        HZ_TRY(hz_yaml_number(document, map->values[i], "a share in data.entry_state", share));
        if (*share < 0 || *share > 1)
            return HZ_REFUSE_LINE(document, key->line, "the share of %s at entry must be from 0 to 1, not %g.",
                                  key->text, *share);
        if (*share > 0 && !(state & possible_at_entry(reader->model)))
            return HZ_REFUSE_LINE(document, key->line,
                                  "%s has no way out, so nobody can be followed from there. Remove it from "
                                  "data.entry_state.",
                                  key->text);
        if (*share > 0) entry->states |= state;
        total += *share;
    }
    if (fabs(total - 1) <= SHARE_ROUNDING) return HZ_OK;
    return HZ_REFUSE_LINE(document, map->line, "the shares in data.entry_state add up to %.8g. Make them add up to 1.",
                          total);
}

/* A list names the states whose shares are estimated. */
static hz_status read_estimated_states(const hz_model_reader *reader, const hz_yaml_node *list, hz_entry_spec *entry) {
    HZ_TRY(hz_read_states(reader, list, "data.entry_state", &entry->states));
    entry->estimated = true;
    if (entry->states && !(entry->states & ~possible_at_entry(reader->model))) return HZ_OK;
    return HZ_REFUSE_LINE(reader->document, list->line,
                          "data.entry_state must list one or more states, each with a way out. To give their shares, "
                          "write {STATE: SHARE}.");
}

static hz_status read_entry_state(const hz_model_reader *reader, const hz_yaml_node *node) {
    static const char *const choices[] = {"recorded", "estimated", NULL};
    hz_entry_spec *entry = &reader->model->data.entry_state;
    entry->line = node->line;
    if (node->kind == HZ_YAML_MAP) {
        HZ_TRY(read_shares(reader, node, entry));
    } else if (node->kind == HZ_YAML_LIST) {
        HZ_TRY(read_estimated_states(reader, node, entry));
    } else {
        size_t choice = 0;
        HZ_TRY(
            hz_yaml_choice(reader->document, node, "data.entry_state (unless it is {STATE: SHARE})", choices, &choice));
        entry->estimated = choice == 1;
        if (entry->estimated) entry->states = possible_at_entry(reader->model);
    }
    if (entry->states) HZ_TRY(check_layout(reader, "data.entry_state", node->line));
    if (!reader->model->data.from_first_state) return HZ_OK;
    if (entry->states && !entry->estimated)
        return HZ_REFUSE_LINE(
            reader->document, node->line,
            "shares in data.entry_state do not go with data.first_state_at, from which they follow. "
            "Remove one of the two, or write `entry_state: estimated` if the first row may be wrong.");
    entry->states = 0;
    return HZ_OK;
}

hz_status hz_read_hidden_states(hz_model_reader *reader, const hz_yaml_node *misclassification,
                                const hz_yaml_node *entry_state) {
    if (misclassification) HZ_TRY(read_misclassifications(reader, misclassification));
    return entry_state ? read_entry_state(reader, entry_state) : HZ_OK;
}
