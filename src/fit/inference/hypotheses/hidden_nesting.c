#include "fit/inference/hypotheses/hidden_nesting.h"

#include <math.h>
#include <string.h>

static const hz_parameter *find(const hz_layout *layout, const char *name) {
    for (const hz_log_odds *odds = layout->log_odds; odds < layout->log_odds + layout->log_odds_count; odds++)
        for (size_t j = odds->first_parameter; j <= odds->first_parameter + odds->column_count; j++)
            if (strcmp(layout->parameters[j].name, name) == 0) return &layout->parameters[j];
    return NULL;
}

bool hz_same_hidden_states(const hz_layout *one, const hz_layout *other) {
    for (const hz_log_odds *odds = one->log_odds; odds < one->log_odds + one->log_odds_count; odds++)
        if (!find(other, one->parameters[odds->first_parameter].name)) return false;
    const hz_entry_spec *entry = &one->model->data.entry_state, *other_entry = &other->model->data.entry_state;
    return one->log_odds_count == other->log_odds_count &&
           (entry->states || entry->estimated) == (other_entry->states || other_entry->estimated);
}

/* 0 where the parameter is absent, and NaN where it is estimated. */
static double held_value(const hz_layout *layout, const char *name) {
    const hz_parameter *parameter = find(layout, name);
    return !parameter ? 0 : parameter->fixed ? parameter->initial : NAN;
}

static bool restrictions_hold(const hz_layout *listed, const hz_layout *small, const hz_layout *large) {
    for (const hz_log_odds *odds = listed->log_odds; odds < listed->log_odds + listed->log_odds_count; odds++)
        for (size_t j = odds->first_parameter; j <= odds->first_parameter + odds->column_count; j++) {
            double value = held_value(large, listed->parameters[j].name);
            if (!isnan(value) && value != held_value(small, listed->parameters[j].name)) return false;
        }
    return true;
}

bool hz_log_odds_nested(const hz_layout *small, const hz_layout *large) {
    return restrictions_hold(small, small, large) && restrictions_hold(large, small, large);
}
