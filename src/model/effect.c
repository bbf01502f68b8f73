#include "model/effect.h"

hz_effect hz_effect_of(const hz_layout *layout, size_t transition, const double *local, const double *design) {
    const hz_predictor *predictor = &layout->predictors[transition];
    hz_effect effect = {0};
    for (size_t s = 0; s < predictor->slot_count; s++) {
        const hz_slot *slot = &predictor->slots[s];
        double parameter = local[predictor->first_local + s];
        if (slot->column == HZ_NONE) {
            effect.level += parameter;
        } else if (slot->basis != HZ_NONE) {
            effect.varying = true;
        } else {
            effect.level += parameter * design[slot->column];
            effect.drift += parameter * layout->columns[slot->column].drift;
        }
    }
    return effect;
}

double hz_term_time(const hz_layout *layout, size_t term, double time) {
    hz_knots knots = hz_term_knots(layout, term);
    double first = knots.values[0], last = knots.values[knots.count - 1];
    return time < first ? first : time > last ? last : time;
}

double hz_effect_at(const hz_layout *layout, size_t transition, const double *local, const double *design,
                    hz_effect effect, double time) {
    const hz_predictor *predictor = &layout->predictors[transition];
    double sum = effect.level + effect.drift * (time - layout->time_centre), basis[HZ_CUBIC] = {0};
    size_t term = HZ_NONE, span = 0;
    for (size_t s = 0; effect.varying && s < predictor->slot_count; s++) {
        const hz_slot *slot = &predictor->slots[s];
        if (slot->basis == HZ_NONE) continue;
        if (slot->term != term) {
            term = slot->term;
            span = hz_bspline_values(hz_term_knots(layout, term), hz_term_time(layout, term, time), basis);
        }
        if (slot->basis >= span && slot->basis < span + HZ_CUBIC)
            sum += local[predictor->first_local + s] * design[slot->column] * basis[slot->basis - span];
    }
    return sum;
}
