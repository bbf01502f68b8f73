/* The integral I over the interval-censored time of onset, equation (4), by composite Gauss-Legendre quadrature. On
 * each piece of the window it yields the moments
 *     M_m = the integral of exp(E(u) - E*) x(u)^m du,                                                      (8)
 * where E is the exponent (2) and E*, the `peak`, is its value at R or, if that is far lower, its largest at
 * the ends of the pieces. */
#ifndef HZ_LIKELIHOOD_ILLNESS_DEATH_ONSET_INTEGRAL_H
#define HZ_LIKELIHOOD_ILLNESS_DEATH_ONSET_INTEGRAL_H

#include "likelihood/illness_death/batch.h"

enum { MOST_PARTS = 20000 };

HZ_INLINE hz_lanes exponent_at(const hz_lanes *exponent, hz_lanes x) {
    return exponent[0] + x * (exponent[1] + x * (exponent[2] + x * (exponent[3] + x * exponent[4])));
}

/* Cuts the window at the knots, and sets E on each piece. Returns the largest E at their ends. `final` receives E(R).
 */
HZ_INLINE hz_lanes cut_window(const workspace *work, const batch *lanes, hz_lanes *final) {
    hz_lanes peak = hz_splat(-INFINITY);
    *final = hz_splat(0);
    for (size_t s = lanes->first_span; s <= lanes->last_span; s++) {
        const hz_span *span = &work->model->spans[s];
        piece *part = &work->pieces[s - lanes->first_span];
        hz_lanes from = hz_max(lanes->left, hz_splat(span->start)), to = hz_min(lanes->right.time, hz_splat(span->end));
        hz_mask present = to > from;
        part->length = hz_where(present, to - from);
        part->from = hz_where(present, position(span, from));
        part->to = hz_where(present, position(span, to));
        UNROLLED
        for (size_t m = 0; m < QUARTIC; m++)
            part->exponent[m] =
                hz_where(present, lanes->hazard_ratio[ILL_DEATH] * span->cumulative[ILL_DEATH][m] -
                                      lanes->hazard_ratio[HEALTHY_DEATH] * span->cumulative[HEALTHY_DEATH][m] -
                                      lanes->hazard_ratio[ONSET] * span->cumulative[ONSET][m]);
        hz_lanes at_end = exponent_at(part->exponent, part->to);
        peak = hz_select(present, hz_max(hz_max(exponent_at(part->exponent, part->from), at_end), peak), peak);
        *final = hz_select(present, at_end, *final);
    }
    return peak;
}

/* e_0 to e_4 of equation (10): the coefficients of a quartic on an interval of x that is mapped to [-1, 1]. */
HZ_INLINE void localize(const hz_lanes e[QUARTIC], hz_lanes x, hz_lanes half, hz_lanes local[QUARTIC]) {
    UNROLLED
    for (size_t m = 0; m < QUARTIC; m++) local[m] = e[m];
    UNROLLED
    for (size_t done = 0; done < QUARTIC - 1; done++) {
        UNROLLED
        for (size_t m = QUARTIC - 1; m > done; m--) local[m - 1] += x * local[m];
    }
    const hz_lanes square = half * half;
    local[1] *= half;
    local[2] *= square;
    local[3] *= square * half;
    local[4] *= square * square;
}

/* The number n of equal parts that satisfies equation (10); 0 if it exceeds MOST_PARTS. A six-point rule errs by
 * about the integrand's Taylor coefficient of degree 12. Cauchy's estimate on a circle of six half-widths keeps that
 * below 1e-9 of the integral if E changes by at most `allowed` within the circle. */
HZ_INLINE size_t parts_needed(const hz_lanes local[QUARTIC]) {
    const double radius = 6, allowed = 7;
    const hz_lanes sizes[QUARTIC - 1] = {hz_abs(local[1]), hz_abs(local[2]), hz_abs(local[3]), hz_abs(local[4])};
    if (!hz_any_lane(radius * (sizes[0] + radius * (sizes[1] + radius * (sizes[2] + radius * sizes[3]))) > allowed))
        return 1;
    for (size_t parts = 2; parts <= MOST_PARTS; parts += 1 + parts / 4) {
        double near = 1 - 1 / (double)parts, far = near + radius / (double)parts, nearer = 1, farther = 1;
        hz_lanes change = {0};
        UNROLLED
        for (size_t m = 0; m < QUARTIC - 1; m++) {
            nearer *= near;
            farther *= far;
            change += (farther - nearer) * sizes[m];
        }
        if (!hz_any_lane(change > allowed)) return parts;
    }
    return 0;
}

/* Replaces each y by exp(8 y), from Taylor's series for exp(y) and three squarings. On a part, equation (10) keeps E
 * within 7/6 of its value in the middle. At that limit this errs by less than 1e-12; at half of that, by rounding
 * alone. */
HZ_INLINE void exponentiate_eighths(hz_lanes values[NODES]) {
    static const double taylor[] = {1, 1, 1.0 / 2, 1.0 / 6, 1.0 / 24, 1.0 / 120, 1.0 / 720, 1.0 / 5040, 1.0 / 40320};
    hz_lanes sums[NODES];
    UNROLLED
    for (size_t n = 0; n < NODES; n++) sums[n] = hz_splat(taylor[HZ_COUNT(taylor) - 1]);
    UNROLLED
    for (size_t m = HZ_COUNT(taylor) - 1; m > 0; m--) {
        UNROLLED
        for (size_t n = 0; n < NODES; n++) sums[n] = sums[n] * values[n] + taylor[m - 1];
    }
    UNROLLED
    for (size_t n = 0; n < NODES; n++) {
        hz_lanes square = sums[n] * sums[n], fourth = square * square;
        values[n] = fourth * fourth;
    }
}

/* Adds the six-point Gauss-Legendre rule for equation (8) over one part, which reaches `half` to either side of
 * `middle` in x and has `length` in time. `local` is E - E* on it. */
HZ_INLINE void add_moments(const hz_kernel_model *model, const hz_lanes local[QUARTIC], hz_lanes middle, hz_lanes half,
                           hz_lanes length, hz_lanes *moments, size_t count) {
    const hz_lanes scale = length * hz_exp(local[0]);
    hz_lanes values[NODES], positions[NODES];
    UNROLLED
    for (size_t n = 0; n < NODES / 2; n++) {
        const double *eighths = model->node_eighths[n];
        hz_lanes odd = eighths[1] * local[1] + eighths[3] * local[3],
                 even = eighths[2] * local[2] + eighths[4] * local[4];
        values[2 * n] = even + odd;
        values[2 * n + 1] = even - odd;
    }
    exponentiate_eighths(values);
    UNROLLED
    for (size_t n = 0; n < NODES / 2; n++) {
        hz_lanes weight = scale * model->node_weights[n], distance = half * model->nodes[n];
        values[2 * n] *= weight;
        values[2 * n + 1] *= weight;
        positions[2 * n] = middle + distance;
        positions[2 * n + 1] = middle - distance;
    }
    UNROLLED
    for (size_t m = 0; m < count; m++) {
        moments[m] += (values[0] + values[1]) + (values[2] + values[3]) + (values[4] + values[5]);
        UNROLLED
        for (size_t n = 0; n < NODES; n++) values[n] *= positions[n];
    }
}

/* A piece that needs several parts. */
static void integrate_parts(const hz_kernel_model *model, const piece *part, hz_lanes peak, size_t parts,
                            hz_lanes moments[MOMENTS]) {
    const double negligible = -60, share = 1 / (double)parts;
    const hz_mask present = part->length > 0;
    const hz_lanes half = 0.5 * share * (part->to - part->from);
    for (size_t m = 0; m < MOMENTS; m++) moments[m] = hz_splat(parts == 0 ? NAN : 0);
    for (size_t p = 0; p < parts; p++) {
        hz_lanes middle = part->from + (double)(2 * p + 1) * half, local[QUARTIC];
        localize(part->exponent, middle, half, local);
        local[0] -= hz_where(present, peak);
        if (parts > 4 && !hz_any_lane(present & (local[0] > negligible))) continue;
        add_moments(model, local, middle, half, share * part->length, moments, MOMENTS);
    }
}

/* Equation (8): all twelve moments with derivatives, otherwise the four that equation (9) needs. */
HZ_INLINE void integrate_piece(const hz_kernel_model *model, piece *part, hz_lanes peak, bool derivatives,
                               hz_lanes moments[MOMENTS]) {
    const size_t count = derivatives ? MOMENTS : CUBIC;
    hz_lanes middle = 0.5 * (part->from + part->to), half = 0.5 * (part->to - part->from), local[QUARTIC];
    localize(part->exponent, middle, half, local);
    size_t parts = parts_needed(local);
    if (parts != 1) {
        integrate_parts(model, part, peak, parts, part->exp_moments);
        UNROLLED
        for (size_t m = 0; m < count; m++) moments[m] = part->exp_moments[m];
        return;
    }
    /* Adding to minus zero changes nothing, so the compiler leaves it out. */
    UNROLLED
    for (size_t m = 0; m < count; m++) moments[m] = -hz_splat(0);
    local[0] -= hz_where(part->length > 0, peak);
    add_moments(model, local, middle, half, part->length, moments, count);
}

#endif
