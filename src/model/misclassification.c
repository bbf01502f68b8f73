#include "model/misclassification.h"

#include <math.h>

/* Errors without a starting value share this much of what a state's other errors leave. */
static const double USUAL_ERRORS = 0.1;

static const hz_log_odds *end_of(const hz_layout *layout) {
    return layout->log_odds + layout->log_odds_count;
}

static double at_reference(const hz_design_column *column) {
    return (column->reference - column->centre) / column->scale;
}

static double covariate_effect(const hz_layout *layout, const double *working, const hz_log_odds *odds,
                               const double *columns) {
    double effect = 0;
    for (size_t c = 0; c < odds->column_count; c++)
        effect += working[odds->first_parameter + 1 + c] *
                  (columns ? columns[odds->columns[c]] : at_reference(&layout->columns[odds->columns[c]]));
    return effect;
}

/* q, by category. */
static void find_probabilities(const hz_layout *layout, const double *working, size_t truth, const double *columns,
                               double *probabilities) {
    size_t count = layout->model->states.count;
    double estimated_odds = 0, largest = 0, total = 0;
    for (const hz_log_odds *odds = layout->log_odds; odds < end_of(layout); odds++)
        if (odds->truth == truth && !odds->known) estimated_odds += exp(-working[odds->first_parameter]);
    for (size_t category = 0; category < count; category++)
        probabilities[category] = category == hz_base_category(layout->model, truth) ? 0 : -INFINITY;
    for (const hz_log_odds *odds = layout->log_odds; odds < end_of(layout); odds++) {
        if (odds->truth != truth) continue;
        probabilities[odds->category] = covariate_effect(layout, working, odds, columns) -
                                        working[odds->first_parameter] + (odds->known ? log1p(estimated_odds) : 0);
        largest = fmax(largest, probabilities[odds->category]);
    }
    for (size_t category = 0; category < count; category++)
        total += probabilities[category] = exp(probabilities[category] - largest);
    for (size_t category = 0; category < count; category++) probabilities[category] /= total;
}

void hz_error_matrix(const hz_layout *layout, const double *working, const double *columns, double *matrix) {
    size_t count = layout->model->states.count;
    for (size_t truth = 0; truth < count; truth++)
        find_probabilities(layout, working, truth, columns, matrix + truth * count);
}

void hz_entry_shares(const hz_layout *layout, const double *working, double *shares) {
    find_probabilities(layout, working, HZ_AT_ENTRY, NULL, shares);
}

/* The sum of the probabilities that the model file gives for one true state: all, or only the known ones. */
static double given_probability(const hz_layout *layout, size_t truth, bool only_known) {
    double total = 0;
    for (const hz_log_odds *odds = layout->log_odds; odds < end_of(layout); odds++) {
        double given = layout->parameters[odds->first_parameter].initial;
        if (odds->truth == truth && !isnan(given) && (odds->known || !only_known)) total += given;
    }
    return total;
}

/* For estimated categories j and k, dq_j / d eta_k = q_j (1 if j = k, less q_k / (1 - K)). */
double hz_log_odds_probability(const hz_layout *layout, const double *working, const hz_log_odds *odds,
                               double *gradient) {
    if (odds->known) return layout->parameters[odds->first_parameter].initial;
    double probabilities[HZ_MAX_STATES], open = 1 - given_probability(layout, odds->truth, true);
    find_probabilities(layout, working, odds->truth, NULL, probabilities);
    for (const hz_log_odds *other = layout->log_odds; gradient && other < end_of(layout); other++) {
        if (other->truth != odds->truth || other->known) continue;
        double slope = probabilities[odds->category] *
                       ((other->category == odds->category) - probabilities[other->category] / open);
        gradient[other->first_parameter] -= slope;
        for (size_t c = 0; c < other->column_count; c++)
            gradient[other->first_parameter + 1 + c] += slope * at_reference(&layout->columns[other->columns[c]]);
    }
    return probabilities[odds->category];
}

static double starting_odds(const hz_layout *layout, const hz_log_odds *odds) {
    double given = layout->parameters[odds->first_parameter].initial, open = 0;
    double left = 1 - given_probability(layout, odds->truth, odds->known);
    if (odds->known) return given / left;
    for (const hz_log_odds *other = layout->log_odds; other < end_of(layout); other++)
        open += other->truth == odds->truth && isnan(layout->parameters[other->first_parameter].initial);
    double correct = open > 0 ? (1 - USUAL_ERRORS) * left : left;
    return (isnan(given) ? USUAL_ERRORS * left / open : given) / correct;
}

void hz_start_log_odds(const hz_layout *layout, double *working) {
    for (const hz_log_odds *odds = layout->log_odds; odds < end_of(layout); odds++)
        if (odds->known || odds->truth != HZ_AT_ENTRY)
            working[odds->first_parameter] =
                covariate_effect(layout, working, odds, NULL) - log(starting_odds(layout, odds));
}

hz_states hz_states_behind(const hz_model *model, hz_states recorded) {
    hz_states behind = recorded;
    for (size_t m = 0; m < model->misclassification_count; m++)
        if (recorded & hz_state_bit(model->misclassifications[m].recorded))
            behind |= hz_state_bit(model->misclassifications[m].truth);
    return behind;
}
