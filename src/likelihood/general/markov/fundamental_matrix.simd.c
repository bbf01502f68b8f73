#include "likelihood/general/markov/fundamental_matrix.h"

/* One state's turn in a Gauss-Seidel sweep: values[place] = start + sign * the integral of its couplings. Returns that
 * integral over the whole step. */
HZ_INLINE hz_lanes update(const hz_kolmogorov *ode, const hz_collocation *rule, const hz_couplings *couplings,
                          size_t place, double start, double sign, hz_node_values *values) {
    hz_lanes slope[HZ_STEP_NODES] = {0};
    for (size_t c = couplings->first[place]; c < couplings->first[place + 1]; c++) {
        const hz_lanes *coefficient = ode->coefficients[couplings->items[c].intensity],
                       *other = values[ode->places[couplings->items[c].other]];
        for (size_t i = 0; i < HZ_STEP_NODES; i++) slope[i] += sign * coefficient[i] * other[i];
    }
    return hz_integrate_to_nodes(rule, HZ_FORWARD, hz_splat(start), slope, values[place]);
}

/* One sweep over every row of U. Returns whether some entry changed by more than the tolerance, relative to itself: an
 * entry that is tiny may be the only path that the record allows. */
static bool sweep_forward(const hz_kolmogorov *ode, const hz_collocation *rule, hz_fundamental_matrix *matrix) {
    hz_lanes change = {0};
    for (size_t column = 0; column < ode->state_count; column++) {
        for (size_t row = 0; row < ode->state_count; row++) {
            double start = row == column;
            hz_lanes entry = (start + update(ode, rule, &ode->into, column, start, 1, matrix->forward[row])) *
                             ode->survival[ode->states[column]];
            change = hz_max(change, hz_abs(entry - matrix->across[row][column]) - HZ_SWEEP_TOLERANCE * hz_abs(entry));
            matrix->across[row][column] = entry;
        }
    }
    return hz_any_lane(change > 0);
}

/* One sweep over every column of V, which follows V' = -k V. */
static void sweep_inverse(const hz_kolmogorov *ode, const hz_collocation *rule, hz_fundamental_matrix *matrix) {
    for (size_t row = ode->state_count; row-- > 0;)
        for (size_t column = 0; column < ode->state_count; column++)
            (void)update(ode, rule, &ode->out_of, row, row == column, -1, matrix->inverse[column]);
}

void hz_solve_fundamental_matrix(const hz_kolmogorov *ode, const hz_collocation *rule, hz_fundamental_matrix *matrix) {
    for (size_t row = 0; row < ode->state_count; row++) {
        for (size_t column = 0; column < ode->state_count; column++) {
            hz_fill_lanes(matrix->forward[row][column], HZ_STEP_NODES, hz_splat(row == column));
            hz_fill_lanes(matrix->inverse[row][column], HZ_STEP_NODES, hz_splat(row == column));
            matrix->across[row][column] = hz_splat(0);
        }
    }
    /* V sums the same paths as U with alternating signs, so the sweeps that changed U are enough for it. */
    for (size_t sweep = 0; sweep < HZ_MAX_SWEEPS && sweep_forward(ode, rule, matrix); sweep++)
        sweep_inverse(ode, rule, matrix);
}

/* U is then upper triangular. */
void hz_solve_forward_matrix(const hz_kolmogorov *ode, const hz_collocation *rule, hz_fundamental_matrix *matrix) {
    for (size_t row = 0; row < ode->state_count; row++)
        for (size_t column = 0; column < ode->state_count; column++) {
            hz_lanes entry = hz_splat(row == column);
            if (column > row)
                entry = update(ode, rule, &ode->into, column, 0, 1, matrix->forward[row]);
            else
                hz_fill_lanes(matrix->forward[row][column], HZ_STEP_NODES, entry);
            matrix->across[row][column] = entry * ode->survival[ode->states[column]];
        }
}
