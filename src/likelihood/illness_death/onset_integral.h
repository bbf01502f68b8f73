/* The integral I over the interval-censored time of onset, equation (4), by composite Gauss-Legendre quadrature. On
 * each piece of the window it yields the moments
 *     M_m = the integral of exp(E(u) - E*) x(u)^m du,                                                      (8)
 * where E is the exponent (2) and E*, the `peak`, is its largest value at the ends of the pieces. */
#ifndef HZ_LIKELIHOOD_ILLNESS_DEATH_ONSET_INTEGRAL_H
#define HZ_LIKELIHOOD_ILLNESS_DEATH_ONSET_INTEGRAL_H

#include "likelihood/illness_death/batch.h"

enum { NODES = 6, MOST_PARTS = 20000 };

HZ_INLINE hz_lanes exponent_at(const hz_lanes *exponent, hz_lanes x) {
    return exponent[0] + x * (exponent[1] + x * (exponent[2] + x * (exponent[3] + x * exponent[4])));
}

/* Cuts the window at the knots, and sets E on each piece. Returns E*, which is subtracted before exponentiating so
 * that nothing overflows. `final` receives E(R). */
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

/* |e_1| to |e_4| of equation (10): the coefficients of E on a piece that is mapped to [-1, 1]. */
HZ_INLINE void measure_exponent(const piece *part, hz_lanes sizes[QUARTIC - 1]) {
    const hz_lanes *e = part->exponent;
    hz_lanes x = 0.5 * (part->from + part->to), half = 0.5 * (part->to - part->from), square = half * half;
    sizes[0] = half * hz_abs(e[1] + x * (2 * e[2] + x * (3 * e[3] + 4 * x * e[4])));
    sizes[1] = square * hz_abs(e[2] + x * (3 * e[3] + 6 * x * e[4]));
    sizes[2] = square * half * hz_abs(e[3] + 4 * x * e[4]);
    sizes[3] = square * square * hz_abs(e[4]);
}

/* The number n of equal parts that satisfies equation (10); 0 if it exceeds MOST_PARTS. A six-point rule errs by
 * about the integrand's Taylor coefficient of degree 12. Cauchy's estimate on a circle of six half-widths keeps that
 * below 1e-9 of the integral if E changes by at most `allowed` within the circle. */
HZ_INLINE size_t parts_needed(const hz_lanes sizes[QUARTIC - 1]) {
    const double radius = 6, allowed = 7;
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

/* Adds the six-point Gauss-Legendre rule for equation (8) over one part, which runs from `from` to `from + width` in
 * x and has `length` in time. */
HZ_INLINE void add_moments(const hz_kernel_model *model, const hz_lanes *exponent, hz_lanes from, hz_lanes width,
                           hz_lanes length, hz_lanes *moments, size_t count) {
    hz_lanes values[NODES];
    UNROLLED
    for (size_t n = 0; n < NODES; n++) values[n] = exponent_at(exponent, from + width * model->nodes[n]);
    UNROLLED
    for (size_t n = 0; n < NODES; n++) values[n] = hz_exp(values[n]);
    UNROLLED
    for (size_t n = 0; n < NODES; n++) values[n] *= length * model->node_weights[n];
    UNROLLED
    for (size_t m = 0; m < count; m++) {
        moments[m] += (values[0] + values[1]) + (values[2] + values[3]) + (values[4] + values[5]);
        UNROLLED
        for (size_t n = 0; n < NODES; n++) values[n] *= from + width * model->nodes[n];
    }
}

/* Equation (8): all twelve moments with derivatives, otherwise the four that equation (9) needs. */
HZ_INLINE void integrate_piece(const hz_kernel_model *model, const piece *part, hz_lanes peak, bool derivatives,
                               hz_lanes moments[MOMENTS]) {
    const double negligible = -60;
    size_t count = derivatives ? MOMENTS : CUBIC;
    hz_lanes sizes[QUARTIC - 1];
    measure_exponent(part, sizes);
    size_t parts = parts_needed(sizes);
    hz_mask present = part->length > 0;
    const hz_lanes *e = part->exponent, exponent[QUARTIC] = {e[0] - hz_where(present, peak), e[1], e[2], e[3], e[4]};
    /* Adding to minus zero changes nothing, so the compiler leaves it out. */
    UNROLLED
    for (size_t m = 0; m < count; m++) moments[m] = -hz_splat(0);
    if (parts == 1) {
        add_moments(model, exponent, part->from, part->to - part->from, part->length, moments, count);
        return;
    }
    if (parts == 0) moments[0] = hz_splat(NAN);
    double share = 1 / (double)parts;
    hz_lanes width = share * (part->to - part->from);
    for (size_t p = 0; p < parts; p++) {
        hz_lanes from = part->from + (double)p * width;
        if (parts > 4 && !hz_any_lane(present & (exponent_at(exponent, from) > negligible))) continue;
        add_moments(model, exponent, from, width, share * part->length, moments, count);
    }
}

#endif
