#include "fit/inference/undetermined.h"

#include "fit/inference/hypotheses/chi_square.h"
#include "fit/name_list.h"
#include "model/random.h"

#include <math.h>

static bool is_penalized(const hz_layout *layout, size_t parameter) {
    if (hz_is_random_parameter(layout, parameter)) return true;
    for (const hz_penalty *penalty = layout->penalties; penalty < layout->penalties + layout->penalty_count; penalty++)
        if (parameter >= penalty->first_parameter && parameter < penalty->first_parameter + penalty->size) return true;
    return false;
}

/* The difference in a working column to which a coefficient's ratio belongs. A variable has the largest variance that
 * its mean and its range allow only if it takes two values. */
static double contrast(const hz_problem *problem, size_t parameter) {
    const hz_layout *layout = problem->layout;
    if (layout->parameters[parameter].kind != HZ_PARAMETER_COLUMN) return 1;
    const hz_design_column *column = &layout->columns[layout->parameters[parameter].source];
    if (hz_slot_is_level(layout, &(hz_slot){.column = layout->parameters[parameter].source, .basis = HZ_NONE}))
        return problem->sensitivity[parameter];
    if (column->part_count > 1 || column->calendar) return 1;
    const hz_variable_summary *variable = &layout->data_summary.variables[column->parts[0].variable];
    double largest = (column->mean - variable->low) * (variable->high - column->mean);
    return column->deviation * column->deviation > 0.999 * largest ? problem->sensitivity[parameter] : 1;
}

void hz_mark_undetermined(const hz_fitter *fitter, const hz_matrix *inverse, uint8_t *states) {
    const hz_problem *problem = &fitter->problem;
    double *variances = fitter->work;
    hz_name_list list = {0};
    hz_matrix_diagonal(inverse, variances);
    for (size_t j = 0; j < problem->size; j++) {
        const hz_parameter *parameter = &problem->layout->parameters[j];
        if (states[j] != HZ_FREE || parameter->kind == HZ_PARAMETER_FRAILTY ||
            parameter->kind == HZ_PARAMETER_BASELINE || is_penalized(problem->layout, j))
            continue;
        double size = fabs(fitter->here.parameters[j]),
               margin = HZ_NORMAL_95 * sqrt(problem->dispersion * variances[j]);
        if (!(margin > size && (size + margin) * contrast(problem, j) > HZ_ABSURD_LOG_RATIO)) continue;
        states[j] = HZ_NO_EVENTS;
        hz_list_add(&list, parameter->name, "");
    }
    if (list.count > 0)
        hz_log(
            fitter->context, HZ_LOG_WARNING,
            "there is no estimate for %s: hazard ratios more than a million times apart fit the data as well as each "
            "other. Merge sparse levels, remove the term, or use `prior: {sd: 2.5}`.",
            hz_list_finish(&list));
    hz_text_clear(&list.text);
}
