#include "fit/fast_cycles.h"

#include "cohort/record.h"
#include "fit/name_list.h"

#include <math.h>

/* The correlation between the states at two visits is exp(-(a + b)) for a cycle of two states, whose transitions are
 * expected a and b times between them. It is next to nothing where each transition of a cycle is expected FAST times,
 * or any one of them twice as often. */
static const double FAST = 3;

static bool is_constant(const hz_layout *layout, size_t transition) {
    const hz_family *family = layout->baselines[layout->model->transitions[transition].baseline].family;
    const hz_predictor *predictor = &layout->predictors[transition];
    for (const hz_slot *slot = predictor->slots; slot < predictor->slots + predictor->slot_count; slot++)
        if (slot->column != HZ_NONE && (slot->basis != HZ_NONE || layout->columns[slot->column].calendar)) return false;
    return hz_family_is_constant(family) || hz_family_has_cuts(family);
}

/* At the mean covariates, in the first stratum. */
static double intensity_at(const hz_fitter *fitter, size_t transition, double time) {
    const hz_layout *layout = fitter->problem.layout;
    const hz_baseline *baseline = &layout->baselines[layout->model->transitions[transition].baseline];
    const hz_predictor *predictor = &layout->predictors[transition];
    const double *parameters = fitter->here.parameters;
    bool ratio = predictor->slot_count > 0 && predictor->slots[0].column == HZ_NONE;
    return hz_baseline_value(baseline, parameters + layout->cell_parameters[baseline->first_local], time) *
           (ratio ? exp(parameters[hz_slot_parameter(layout, transition, 0)]) : 1);
}

static bool on_cycle(const hz_states next[HZ_MAX_STATES], const hz_transition *transition) {
    return (next[transition->from] & hz_state_bit(transition->to)) &&
           (hz_reach(next, hz_state_bit(transition->to), ~(hz_states)0) & hz_state_bit(transition->from));
}

/* Lists the fast transitions of cycles at a time. */
static void list_fast(const hz_fitter *fitter, double time, hz_name_list *list) {
    const hz_model *model = fitter->problem.layout->model;
    hz_states all[HZ_MAX_STATES] = {0}, fast[HZ_MAX_STATES] = {0};
    double expected[HZ_MAX_TRANSITIONS];
    for (size_t k = 0; k < model->transition_count; k++) {
        const hz_transition *transition = &model->transitions[k];
        expected[k] = intensity_at(fitter, k, time) * fitter->problem.cohort->crude.visit_gap;
        all[transition->from] |= hz_state_bit(transition->to);
        if (expected[k] >= FAST) fast[transition->from] |= hz_state_bit(transition->to);
    }
    for (size_t k = 0; k < model->transition_count; k++)
        if (on_cycle(expected[k] >= 2 * FAST ? all : fast, &model->transitions[k]))
            hz_list_add(list, model->transitions[k].name, "");
}

void hz_warn_of_fast_cycles(hz_fitter *fitter) {
    const hz_layout *layout = fitter->problem.layout;
    const hz_data_summary *data = &layout->data_summary;
    if (layout->model->semi_markov) return; /* its baselines may be functions of another time */
    bool constant = true;
    for (size_t k = 0; k < layout->model->transition_count; k++) constant = constant && is_constant(layout, k);
    for (size_t band = 0; !constant && !fitter->warned_of_cycles && band < HZ_CRUDE_BANDS; band++) {
        hz_name_list fast = {0};
        double time = data->first_time + ((double)band + 0.5) * (data->last_time - data->first_time) / HZ_CRUDE_BANDS;
        list_fast(fitter, time, &fast);
        fitter->warned_of_cycles = fast.count > 0;
        if (fast.count > 0)
            hz_log(
                fitter->context, HZ_LOG_WARNING,
                "the fit has reached intensities at which %s, in a cycle, can happen %g times or more between two "
                "visits, "
                "around time %.3g. Visits say little about so fast a cycle, so the fit may be slow and these "
                "intensities uncertain. Merge the cycle's states, or use `family: constant` for all transitions out of "
                "them.",
                hz_list_finish(&fast), FAST, time);
        hz_text_clear(&fast.text);
    }
}
