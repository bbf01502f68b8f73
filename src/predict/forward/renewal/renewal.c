/* The mesh of cells, chosen adaptively back from each end. */
#include "predict/forward/renewal/state.h"

#include <string.h>

/* Of the last Legendre coefficients of V, fine and coarse. The errors of the results are a tenth of these at most. */
static const double tolerances[] = {1e-6, 1e-3};
/* An infinite end is reached once this share is left. Failing that it is so many units of the layout's time away. */
static const double negligible = 1e-10, longest_horizon = 1e9;

typedef struct mesh {
    hz_renewal *renewal;
    double first;  /* the earliest start */
    double spread; /* entries into a state are taken to be spread over at least so long */
    bool coarse;
} mesh;

/* Gaussian elimination, in which the row with the largest entry is added to the pivot's. `sides` has `width` columns.
 */
static void solve_system(double *matrix, size_t size, double *sides, size_t width) {
    for (size_t column = 0; column < size; column++) {
        size_t pivot = column;
        for (size_t row = column + 1; row < size; row++)
            if (fabs(matrix[row * size + column]) > fabs(matrix[pivot * size + column])) pivot = row;
        double *top = matrix + column * size, *top_side = sides + column * width;
        if (pivot != column) {
            double sign = top[column] * matrix[pivot * size + column] < 0 ? -1 : 1;
            hz_add_scaled_row(top, sign, matrix + pivot * size, size);
            hz_add_scaled_row(top_side, sign, sides + pivot * width, width);
        }
        for (size_t row = column + 1; row < size; row++) {
            double factor = -matrix[row * size + column] / top[column];
            hz_add_scaled_row(matrix + row * size + column, factor, top + column, size - column);
            hz_add_scaled_row(sides + row * width, factor, top_side, width);
        }
    }
    for (size_t row = size; row-- > 0;) {
        for (size_t column = row + 1; column < size; column++)
            hz_add_scaled_row(sides + row * width, -matrix[row * size + column], sides + column * width, width);
        for (size_t i = 0; i < width; i++) sides[row * width + i] /= matrix[row * size + row];
    }
}

/* Finds V on the next cell, whose edges are set. */
static bool collocate(hz_renewal *renewal) {
    size_t cell = renewal->cell_count, width = renewal->shape.width, unknowns = renewal->entered_count * HZ_CELL_TERMS;
    if (!hz_reserve(&renewal->coefficients, &renewal->capacity, (cell + 1) * unknowns * width, sizeof(double)))
        return false;
    double start = renewal->edges[cell + 1], length = renewal->edges[cell] - start;
    memset(renewal->system, 0, unknowns * unknowns * sizeof(double));
    for (size_t state = 0; state < renewal->layout->model->states.count; state++) {
        size_t place = renewal->states[state].place;
        for (size_t i = 0; place != HZ_NONE && i < HZ_CELL_TERMS; i++) {
            double node = renewal->rules[0].nodes[i],
                   *equation = renewal->system + (place * HZ_CELL_TERMS + i) * unknowns;
            hz_legendre_values(node, equation + place * HZ_CELL_TERMS);
            if (!hz_follow_stay(renewal, state, start + length * node, 0,
                                hz_cell_coefficients(renewal, cell, place) + i * width, equation))
                return false;
        }
    }
    solve_system(renewal->system, unknowns, hz_cell_coefficients(renewal, cell, 0), width);
    return true;
}

/* The last coefficients of one state's V on the new cell, in units of their tolerance. Probabilities of being alive are
 * judged against their sum, so that prevalences stay accurate; and a short cell counts for as little as happens in it.
 */
static double excess_of(const mesh *cells, const double *mean, double length) {
    const hz_renewal *renewal = cells->renewal;
    const hz_model *model = renewal->layout->model;
    hz_solution_shape shape = renewal->shape;
    double alive = renewal->endless ? 1e-4 : 1e-30, years = 0, flows = 0, excess = 0;
    for (size_t s = 0; s < model->states.count; s++) {
        if (model->transient & hz_state_bit(s)) alive += fabs(mean[s]);
        years += fabs(mean[shape.years + s]);
    }
    for (size_t i = shape.flows; i < shape.width; i++) flows += fabs(mean[i]);
    double share = fmin(1, length / cells->spread);
    for (size_t i = 0; i < shape.width; i++) {
        double size = i >= shape.flows                     ? alive / cells->spread + share * flows
                      : i >= shape.transitions             ? fmax(1, mean[i])
                      : i >= shape.years                   ? years + cells->spread
                      : model->transient & hz_state_bit(i) ? alive
                                                           : 1;
        double tail =
            fabs(mean[(HZ_CELL_TERMS - 1) * shape.width + i]) + fabs(mean[(HZ_CELL_TERMS - 2) * shape.width + i]) / 8;
        if (!(tail <= excess * size)) excess = tail / size;
    }
    return excess * share / tolerances[cells->coarse];
}

static double latest_before(const hz_sorted *sorted, double origin, double sign, double edge, double latest) {
    for (size_t i = 0; i < sorted->count; i++) {
        double time = origin + sign * sorted->values[i];
        if (time < edge && time > latest) latest = time;
    }
    return latest;
}

/* V changes its formula at the knots in time, where covariates switch, and at the knots in duration before the end. A
 * coarse mesh follows only those at which an intensity jumps. */
static double previous_break(const mesh *cells, double edge) {
    const hz_renewal *renewal = cells->renewal;
    double latest = cells->first, change = latest;
    while (change < edge) {
        latest = change;
        change = hz_intensity_matrix_seek_covariates(renewal->intensities, renewal->anchor, change);
    }
    for (size_t state = 0; state < renewal->layout->model->states.count; state++) {
        const hz_living_state *living = &renewal->states[state];
        if (living->place == HZ_NONE) continue;
        latest = latest_before(cells->coarse ? &living->time_jumps : &living->times, -renewal->anchor, 1, edge, latest);
        if (!renewal->endless)
            latest = latest_before(cells->coarse ? &living->duration_jumps : &living->durations, 0, -1, edge, latest);
    }
    return latest;
}

/* Just before a finite end, V has the singularity of any Weibull baseline in duration. */
static double first_length(const mesh *cells) {
    const hz_renewal *renewal = cells->renewal;
    double shape = INFINITY;
    for (size_t state = 0; !renewal->endless && state < renewal->layout->model->states.count; state++)
        if (renewal->states[state].place != HZ_NONE) shape = fmin(shape, hz_least_shape(renewal, state, true));
    return isinf(shape) ? (renewal->end - cells->first) / 4
                        : cells->spread * fmax(pow(tolerances[cells->coarse], 1 / shape), 1e-100);
}

static bool solve_cells(const mesh *cells) {
    hz_renewal *renewal = cells->renewal;
    double *edges = renewal->edges, length = first_length(cells);
    renewal->cell_count = 0;
    edges[0] = renewal->end;
    for (int tries = 0; renewal->entered_count > 0 && edges[renewal->cell_count] > cells->first; tries++) {
        size_t cell = renewal->cell_count;
        if (tries == HZ_MOST_CELLS) return false;
        double limit = previous_break(cells, edges[cell]), room = edges[cell] - limit, excess = 0;
        length = fmin(length, 0.75 * room + renewal->layout->time_scale);
        edges[cell + 1] = length < 0.9 * room ? edges[cell] - length : limit;
        double taken = edges[cell] - edges[cell + 1];
        if (!collocate(renewal)) return false;
        for (size_t place = 0; place < renewal->entered_count; place++) {
            double own = excess_of(cells, hz_cell_coefficients(renewal, cell, place), taken);
            if (!(own <= excess)) excess = own;
        }
        if (isnan(excess)) return false;
        bool accepted = excess <= 1 || taken < 1e-12 * fabs(edges[cell]);
        /* After an accepted cell V is smoother, in proportion to its distance from the end. */
        double growth = fmin(fmax(0.8 * pow(excess, -1.0 / 7), 0.1), 4);
        if (accepted && !renewal->endless) growth *= fmin(edges[cell + 1] / fmin(edges[cell], -taken), 3);
        length = accepted && taken < length ? fmax(length, taken * growth) : taken * growth;
        renewal->cell_count += accepted;
    }
    return true;
}

/* Solves the windows that end at one time of the grid, as if they ended at `end`. Returns the most that is left alive.
 */
static double solve_windows(hz_forward_solver *solver, size_t last, double end, hz_time_spent since, bool coarse) {
    hz_renewal *renewal = solver->renewal;
    const hz_model *model = renewal->layout->model;
    hz_solution_shape shape = solver->shape;
    renewal->anchor = renewal->endless ? 0 : end;
    renewal->end = end - renewal->anchor;
    mesh cells = {renewal, solver->grid[solver->earliest[last]] - renewal->anchor, renewal->layout->time_scale, coarse};
    for (size_t w = 0; w < solver->count; w++)
        if (solver->lasts[w] == last && solver->firsts[w] < last)
            cells.spread = fmin(cells.spread, end - solver->grid[solver->firsts[w]]);
    bool solved = solve_cells(&cells);
    double alive = 0;
    for (size_t w = 0; w < solver->count; w++)
        for (size_t state = 0; solver->lasts[w] == last && state < model->states.count; state++) {
            if (!(model->transient & hz_state_bit(state))) continue;
            double from = solver->grid[solver->firsts[w]],
                   *row = solver->results + w * shape.size + state * shape.width;
            if (!solved ||
                !hz_follow_stay(renewal, state, from - renewal->anchor, hz_time_in(since, state, from), row, NULL))
                for (size_t i = 0; i < shape.width; i++) row[i] = NAN;
            for (size_t s = 0; s < model->states.count; s++)
                if (model->transient & hz_state_bit(s)) alive = fmax(alive, row[s]);
        }
    return alive;
}

/* The years of those who are never absorbed are infinite. */
static void take_limit(hz_forward_solver *solver, size_t last) {
    const hz_model *model = solver->renewal->layout->model;
    hz_solution_shape shape = solver->shape;
    for (size_t w = 0; w < solver->count; w++)
        for (size_t start = 0; solver->lasts[w] == last && start < model->states.count; start++)
            for (size_t s = 0; s < model->states.count; s++) {
                if (!(model->transient & hz_state_bit(start)) || !(model->transient & hz_state_bit(s))) continue;
                double *row = solver->results + w * shape.size + start * shape.width;
                if (row[s] <= negligible) row[s] = 0;
                if (row[s] > negligible) row[shape.years + s] = INFINITY;
            }
}

static void solve_endless(hz_forward_solver *solver, size_t last, hz_time_spent since, bool coarse) {
    static const double horizons[] = {16, 256, 65536};
    double from = solver->grid[last - 1], scale = solver->renewal->layout->time_scale, alive = 1;
    for (size_t h = 0; h <= HZ_COUNT(horizons) && alive > negligible; h++)
        alive = solve_windows(solver, last, from + scale * (h < HZ_COUNT(horizons) ? horizons[h] : longest_horizon),
                              since, coarse);
    take_limit(solver, last);
}

void hz_renewal_solve(hz_forward_solver *solver, hz_intensity_matrix *intensities, hz_time_spent since, bool coarse) {
    hz_renewal *renewal = solver->renewal;
    renewal->intensities = intensities;
    renewal->rule = &renewal->rules[coarse];
    for (size_t last = 0; last < solver->grid_count; last++) {
        if (solver->earliest[last] == HZ_NONE) continue;
        renewal->endless = isinf(solver->grid[last]);
        if (renewal->endless)
            solve_endless(solver, last, since, coarse);
        else
            (void)solve_windows(solver, last, solver->grid[last], since, coarse);
    }
}
