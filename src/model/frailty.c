#include "model/frailty.h"

bool hz_frailty_is_replicated(const hz_model *model) {
    hz_states origins = 0, targets = 0;
    for (const hz_transition *one = model->transitions; one < model->transitions + model->transition_count; one++) {
        if (!one->frailty) continue;
        origins |= hz_state_bit(one->from);
        targets |= hz_state_bit(one->to);
    }
    return (hz_model_reachable(model, targets, ~(hz_states)0) & origins) != 0;
}
