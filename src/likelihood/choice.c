#include "likelihood/choice.h"

#include "likelihood/clocks/clocks.h"
#include "likelihood/general/general.h"
#include "likelihood/semi_markov/semi_markov.h"
#include "model/frailty.h"

const hz_engine_type *hz_engine_for_any_record(const hz_layout *layout) {
    if (hz_model_has_clocks(layout->model)) return &hz_clocks_engine;
    return layout->model->semi_markov ? &hz_semi_markov_engine : &hz_general_engine;
}

bool hz_is_markov(const hz_layout *layout) {
    return !layout->model->semi_markov && !hz_has_frailty(layout->model);
}
