#include "predict/quantities.h"

#include "predict/forward/markov.h"
#include "predict/forward/renewal/renewal.h"
#include "predict/forward/semi_markov.h"

#include <math.h>

enum { MOST_WINDOWS = 1024 };

/* Below this share of survivors, the solver no longer bounds the relative error of probabilities. */
static const double fewest_alive = 1e-30;

size_t hz_quantities_batch_size(const hz_query *query, size_t first, size_t limit) {
    size_t count = 1;
    while (count < limit && first + count < query->row_count &&
           query->rows[first + count].window - query->rows[first].window < MOST_WINDOWS)
        count++;
    return count;
}

hz_quantities *hz_quantities_create(const hz_query *query, size_t first, size_t count) {
    hz_quantities *quantities = HZ_NEW(hz_quantities, 1);
    if (!quantities) return NULL;
    const hz_query_row *rows = query->rows + first;
    *quantities = (hz_quantities){query, rows, count, .values = HZ_NEW(hz_fraction, count)};
    quantities->intensities = hz_intensity_matrix_create(query->fit->layout);
    quantities->solver = hz_forward_solver_create(query->fit->layout, rows[count - 1].window - rows[0].window + 1);
    if (!quantities->values || !quantities->intensities || !quantities->solver) {
        hz_quantities_free(quantities);
        return NULL;
    }
    quantities->intensities->estimates = query->fit->estimate.parameters;
    for (size_t r = 0; r < count; r++) quantities->needs_solver |= rows[r].quantity != HZ_INTENSITY;
    for (size_t e = 0; e < query->fit->model->data.event_count; e++)
        quantities->free_of[e] = hz_free_of(query->fit->model, e);
    quantities->windows = query->times.windows + rows[0].window;
    if (!isnan(quantities->windows[0].from)) hz_quantities_set_windows(quantities, quantities->windows);
    return quantities;
}

void hz_quantities_free(hz_quantities *quantities) {
    if (!quantities) return;
    hz_intensity_matrix_free(quantities->intensities);
    hz_forward_solver_free(quantities->solver);
    free(quantities->values);
    free(quantities);
}

void hz_quantities_set_windows(hz_quantities *quantities, const hz_window *windows) {
    quantities->windows = windows;
    hz_forward_solver_plan(quantities->solver, windows);
}

static double total_of(const hz_model *model, hz_states states, const double *by_state) {
    double sum = 0;
    for (size_t s = 0; s < model->states.count; s++)
        if (states & hz_state_bit(s)) sum += by_state[s];
    return sum;
}

/* The sum of P_ih(s, t) alpha_hj(t) over the transient states h outside `into` and the states j inside it. */
static double flow_into(const hz_quantities *quantities, hz_states into, const double *solution_row, double time) {
    const hz_model *model = quantities->query->fit->model;
    double flow = 0;
    for (size_t k = 0; k < model->transition_count; k++) {
        const hz_transition *transition = &model->transitions[k];
        if ((into & hz_state_bit(transition->from)) || !(into & hz_state_bit(transition->to))) continue;
        if (hz_depends_on_duration(transition))
            flow += solution_row[quantities->solver->shape.flows + k];
        else if (solution_row[transition->from] != 0)
            flow += solution_row[transition->from] * hz_intensity_at(quantities->intensities, k, time, 0);
    }
    return flow;
}

static hz_fraction fraction_of(const hz_quantities *quantities, const hz_query_row *row) {
    const hz_model *model = quantities->query->fit->model;
    hz_solution_shape shape = quantities->solver->shape;
    size_t index = row->window - quantities->rows[0].window;
    hz_window window = quantities->windows[index];
    const double *solution = quantities->solver->results + index * shape.size + row->start * shape.width;
    hz_fraction fraction = {.denominator = 1, .alive = total_of(model, model->transient, solution)};
    switch (row->quantity) {
    case HZ_TRANSITIONS: fraction.numerator = solution[shape.transitions + row->target]; break;
    case HZ_YEARS: fraction.numerator = solution[shape.years + row->target]; break;
    case HZ_LIFE_EXPECTANCY: fraction.numerator = total_of(model, model->transient, solution + shape.years); break;
    case HZ_INCIDENCE:
        fraction.numerator = flow_into(quantities, model->data.events[row->target].into, solution, window.to);
        fraction.denominator = total_of(model, quantities->free_of[row->target], solution);
        break;
    case HZ_INTENSITY:
        fraction.numerator = hz_intensity_at(quantities->intensities, row->target, window.to,
                                             hz_duration_at_end(quantities->query, row->start, window));
        break;
    default: fraction.numerator = solution[row->target];
    }
    if (row->quantity == HZ_PREVALENCE) fraction.denominator = fraction.alive;
    return fraction;
}

static void solve(hz_quantities *quantities, const double *parameters, const double *profile) {
    hz_intensity_matrix_set(quantities->intensities, parameters, profile);
    if (quantities->needs_solver && quantities->solver->renewal)
        hz_renewal_solve(quantities->solver, quantities->intensities, quantities->query->since, quantities->drawn);
    else if (quantities->needs_solver && quantities->solver->ill_stepper)
        hz_semi_markov_solve(quantities->solver, quantities->intensities, quantities->query->since.given);
    else if (quantities->needs_solver)
        hz_markov_solve(quantities->solver, quantities->intensities);
}

void hz_quantities_compute(hz_quantities *quantities, const double *parameters, const double *profile) {
    const hz_frailty_mixture *mixture = &quantities->query->frailty;
    for (size_t node = 0; node < mixture->count; node++) {
        quantities->intensities->frailty = mixture->z[node];
        solve(quantities, parameters, profile);
        for (size_t r = 0; r < quantities->count; r++) {
            hz_fraction own = fraction_of(quantities, &quantities->rows[r]), *mean = &quantities->values[r];
            if (node == 0) *mean = (hz_fraction){0};
            mean->numerator += mixture->shares[node] * own.numerator;
            mean->denominator += mixture->shares[node] * own.denominator;
            mean->alive += mixture->shares[node] * own.alive;
        }
    }
}

double hz_fraction_value(hz_quantity quantity, hz_fraction fraction) {
    if (!(fraction.denominator > fewest_alive)) return NAN;
    /* Rounding can carry a value just past its range. */
    double value = fraction.numerator / fraction.denominator;
    if (value > 1 && (quantity == HZ_PROBABILITY || quantity == HZ_PREVALENCE)) return 1;
    return value <= 0 ? 0 : value;
}

double hz_contrast(const hz_query *query, const double values[2]) {
    if (query->side_count == 1) return values[0];
    return query->ratio ? values[0] / values[1] : values[0] - values[1];
}
