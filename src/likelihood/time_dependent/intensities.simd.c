#include "likelihood/time_dependent/intensities.h"

#include "likelihood/time_dependent/regressors.h"

hz_step *hz_step_after(hz_time_workspace *work, hz_step *step) {
    hz_step **link = step ? &step->next : &work->steps;
    if (*link) return *link;
    /* A direction has a multiplier, and perhaps a basis function of its own. */
    size_t intensities = work->model->most_transitions * sizeof(hz_node_intensity);
    size_t directions = work->model->most_directions, store = 2 * directions * HZ_NODES;
    hz_step *made = *link = hz_aligned(
        sizeof *made + intensities + (store + directions) * sizeof(hz_lanes) + directions * sizeof(size_t), 1);
    work->out_of_memory |= !made;
    if (!made) return NULL;
    made->intensities = (hz_node_intensity *)(made + 1);
    made->store = (hz_lanes *)(made->intensities + work->model->most_transitions);
    made->means = made->store + store;
    made->directions = (size_t *)(made->means + directions);
    made->previous = step;
    return made;
}

/* The nodes of a step. */
typedef struct step_nodes {
    hz_lanes positions[HZ_NODES]; /* on the model's scale */
    hz_lanes times[HZ_NODES];
    hz_lanes length;
    hz_lanes *store;
    size_t span;
    size_t count;  /* of those that are evaluated: at an instant, only the first */
    bool jacobian; /* dt = centre * exp(position) * d position */
} step_nodes;

HZ_INLINE hz_lanes *take_store(step_nodes *nodes, size_t functions) {
    hz_lanes *taken = nodes->store;
    nodes->store += functions * HZ_NODES;
    return taken;
}

/* [function][node]. */
HZ_INLINE const hz_lanes *basis_of(hz_time_workspace *work, step_nodes *nodes, size_t index) {
    if (work->bases[index]) return work->bases[index];
    const hz_cubic_basis *cubic = &work->model->curves[index].bases[nodes->span];
    const double origin = work->model->origins[nodes->span];
    hz_lanes *restrict basis = take_store(nodes, HZ_CUBIC), x[HZ_NODES];
    HZ_UNROLLED
    for (size_t n = 0; n < nodes->count; n++) x[n] = nodes->times[n] - origin;
    for (size_t j = 0; j < HZ_CUBIC; j++) {
        const double *c = cubic->of[j], c0 = c[0], c1 = c[1], c2 = c[2], c3 = c[3];
        HZ_UNROLLED
        for (size_t n = 0; n < nodes->count; n++) basis[j * HZ_NODES + n] = c0 + x[n] * (c1 + x[n] * (c2 + x[n] * c3));
    }
    return work->bases[index] = basis;
}

HZ_INLINE void add_multiple(const step_nodes *nodes, hz_lanes sum[HZ_NODES], double factor,
                            const hz_lanes values[HZ_NODES]) {
    HZ_UNROLLED
    for (size_t n = 0; n < nodes->count; n++) sum[n] += factor * values[n];
}

/* Lists the four directions of a spline from `direction` on, and adds their combination to `sum`. */
HZ_INLINE void add_cubic(hz_time_workspace *work, step_nodes *nodes, const hz_time_term *term,
                         const hz_lane_rows *lanes, hz_node_intensity *intensity, size_t direction,
                         hz_lanes sum[HZ_NODES]) {
    const hz_lanes *basis = basis_of(work, nodes, term->curve);
    size_t first = term->first_variable + work->model->curves[term->curve].own_spans[nodes->span];
    if (term->column != HZ_NONE) {
        hz_lanes column = hz_gather(work->design + term->column, work->row_stride, lanes->rows);
        hz_lanes *products = take_store(nodes, HZ_CUBIC);
        for (size_t first_node = 0; first_node < (size_t)HZ_CUBIC * HZ_NODES; first_node += HZ_NODES) {
            HZ_UNROLLED
            for (size_t n = 0; n < nodes->count; n++) products[first_node + n] = column * basis[first_node + n];
        }
        basis = products;
    }
    HZ_UNROLLED
    for (size_t j = 0; j < HZ_CUBIC; j++) {
        intensity->multipliers[direction + j] = basis + j * HZ_NODES;
        intensity->variables[direction + j] = first + j;
        add_multiple(nodes, sum, work->model->values[first + j], basis + j * HZ_NODES);
    }
}

/* Likewise for a term with one direction. */
HZ_INLINE void add_single(const hz_time_model *model, step_nodes *nodes, const hz_time_term *term,
                          hz_node_intensity *intensity, size_t direction, hz_lanes exponent[HZ_NODES]) {
    hz_lanes *multiplier = take_store(nodes, 1);
    size_t variable = term->first_variable;
    if (term->kind == HZ_TIME_POWER) {
        double shape = term->shape;
        HZ_UNROLLED
        for (size_t n = 0; n < nodes->count; n++) multiplier[n] = 1 + shape * nodes->positions[n];
        add_multiple(nodes, exponent, shape - 1, nodes->positions);
    } else {
        bool steps = term->kind == HZ_TIME_STEPS;
        double level = steps, slope = term->slope, origin = term->origin;
        if (steps) variable += model->curves[term->curve].own_spans[nodes->span];
        HZ_UNROLLED
        for (size_t n = 0; n < nodes->count; n++) multiplier[n] = level + slope * (nodes->times[n] - origin);
        add_multiple(nodes, exponent, model->values[variable], multiplier);
    }
    intensity->multipliers[direction] = multiplier;
    intensity->variables[direction] = variable;
}

HZ_INLINE void evaluate_intensity(hz_time_workspace *work, step_nodes *nodes, const hz_lane_rows *lanes,
                                  hz_node_intensity *intensity) {
    const hz_time_model *model = work->model;
    const hz_time_transition *transition = intensity->transition;
    const hz_time_term *term = transition->terms + (transition->additive_count > 0);
    hz_lanes exponent[HZ_NODES];
    hz_lanes predictor = hz_gather_predictors(work, transition, lanes);
    HZ_UNROLLED
    for (size_t n = 0; n < nodes->count; n++) exponent[n] = predictor;
    if (nodes->jacobian) add_multiple(nodes, exponent, 1, nodes->positions);
    for (size_t d = transition->additive_count; d < transition->direction_count; term++)
        if (term->kind == HZ_TIME_CUBIC) {
            add_cubic(work, nodes, term, lanes, intensity, d, exponent);
            d += HZ_CUBIC;
        } else {
            add_single(model, nodes, term, intensity, d++, exponent);
        }
    if (nodes->count == 1)
        intensity->variation = hz_splat(0);
    else if (transition->exponent == HZ_EXPONENT_CURVED)
        intensity->variation = hz_variation(&model->rule, exponent);
    else
        intensity->variation = hz_abs(exponent[HZ_NODES - 1] - exponent[0]) * model->rule.linear_variation;

    hz_lanes *exponential = transition->additive_count > 0 ? intensity->unit : intensity->values;
    if (transition->exponent == HZ_EXPONENT_CONSTANT) {
        hz_lanes constant = nodes->length * hz_exp(exponent[0]);
        for (size_t n = 0; n < nodes->count; n++) exponential[n] = constant;
    } else {
        HZ_UNROLLED
        for (size_t n = 0; n < nodes->count; n++) exponential[n] = nodes->length * hz_exp(exponent[n]);
    }
    if (transition->additive_count == 0) return;
    hz_lanes spline[HZ_NODES] = {0};
    add_cubic(work, nodes, transition->terms, lanes, intensity, 0, spline);
    HZ_UNROLLED
    for (size_t n = 0; n < nodes->count; n++)
        intensity->values[n] = hz_max(hz_splat(0), spline[n]) * intensity->unit[n];
}

HZ_INLINE hz_lanes evaluate_nodes(hz_time_workspace *work, const hz_time_transition *const *transitions, size_t count,
                                  const hz_lane_rows *lanes, const hz_step_place *place, bool instant, hz_step *step) {
    const hz_time_model *model = work->model;
    const double centre = model->layout->time_centre;
    step_nodes nodes;
    nodes.store = step->store;
    nodes.count = instant ? 1 : HZ_NODES;
    nodes.span = place->span;
    nodes.jacobian = model->log_time && !instant;
    nodes.length = (nodes.jacobian ? centre : 1) * place->length;
    hz_lanes extent = instant ? hz_splat(0) : place->length, least = {0}, largest = {0};
    HZ_UNROLLED
    for (size_t n = 0; n < nodes.count; n++)
        nodes.times[n] = nodes.positions[n] = place->start + model->rule.nodes[n] * extent;
    if (model->log_time && model->needs_time) {
        for (size_t n = 0; n < nodes.count; n++) nodes.times[n] = centre * hz_exp(nodes.positions[n]);
        /* A cubic in t grows no faster than exp(3 log t). */
        least = 3 * HZ_CAUCHY_RADIUS * 0.5 * extent;
    }
    for (size_t c = 0; c < model->curve_count; c++) work->bases[c] = NULL;
    for (size_t i = 0; i < count; i++) {
        hz_node_intensity *intensity = &step->intensities[i];
        intensity->transition = transitions[i];
        evaluate_intensity(work, &nodes, lanes, intensity);
        intensity->variation += least;
        largest = hz_max(largest, intensity->variation);
    }
    return largest;
}

hz_lanes hz_evaluate_step(hz_time_workspace *work, const hz_time_transition *const *transitions, size_t count,
                          const hz_lane_rows *lanes, const hz_step_place *place, hz_step *step) {
    return evaluate_nodes(work, transitions, count, lanes, place, false, step);
}

void hz_evaluate_instant(hz_time_workspace *work, const hz_time_transition *const *transitions, size_t count,
                         const hz_lane_rows *lanes, const hz_step_place *place, hz_step *step) {
    (void)evaluate_nodes(work, transitions, count, lanes, place, true, step);
}

HZ_INLINE hz_lanes sum_nodes(const hz_lanes values[HZ_NODES], size_t nodes) {
    if (nodes == 1) return values[0];
    return (values[0] + values[1]) + (values[2] + values[3]) + (values[4] + values[5]);
}

HZ_INLINE hz_lanes dot_nodes(const hz_lanes a[HZ_NODES], const hz_lanes b[HZ_NODES], size_t nodes) {
    if (nodes == 1) return a[0] * b[0];
    return hz_nodes_dot(a, b);
}

HZ_INLINE void differentiate_nodes(hz_time_workspace *work, const hz_node_intensity *intensity,
                                   const hz_lane_rows *lanes, const hz_lanes *adjoint, size_t nodes,
                                   hz_lanes derivatives[HZ_MOST_DIRECTIONS + 1]) {
    const hz_time_transition *transition = intensity->transition;
    const size_t count = hz_direction_count(work, transition), additive = hz_smaller(transition->additive_count, count);
    const size_t *variables = intensity->variables;
    hz_lanes whole[HZ_NODES], slopes[HZ_MOST_DIRECTIONS][HZ_NODES];
    HZ_UNROLLED
    for (size_t n = 0; n < nodes; n++) whole[n] = adjoint[n] * intensity->values[n];
    derivatives[count] = sum_nodes(whole, nodes);
    for (size_t d = 0; d < additive; d++) {
        HZ_UNROLLED
        for (size_t n = 0; n < nodes; n++)
            slopes[d][n] = adjoint[n] * intensity->unit[n] * intensity->multipliers[d][n];
        derivatives[d] = sum_nodes(slopes[d], nodes);
    }
    for (size_t e = additive; e < count; e++) {
        hz_lanes multiplier[HZ_NODES], *pairs = hz_pair_row(work, variables[e]);
        HZ_UNROLLED
        for (size_t n = 0; n < nodes; n++) {
            multiplier[n] = intensity->multipliers[e][n];
            slopes[e][n] = whole[n] * multiplier[n];
        }
        derivatives[e] = dot_nodes(whole, multiplier, nodes);
        if (!work->second) continue;
        pairs[variables[e]] += 0.5 * dot_nodes(slopes[e], multiplier, nodes);
        for (size_t d = 0; d < e; d++) pairs[variables[d]] += dot_nodes(slopes[d], multiplier, nodes);
    }
    /* The second derivative of log alpha in log(shape) is m - 1. */
    if (work->second && count > 0 && transition->terms->kind == HZ_TIME_POWER)
        hz_pair_row(work, variables[0])[variables[0]] += 0.5 * (derivatives[0] - derivatives[count]);
    hz_add_scores(work, transition, lanes, variables, derivatives);
}

void hz_differentiate_sum(hz_time_workspace *work, const hz_node_intensity *intensity, const hz_lane_rows *lanes,
                          const hz_lanes *adjoint, size_t nodes, hz_lanes derivatives[HZ_MOST_DIRECTIONS + 1]) {
    if (nodes == 1)
        differentiate_nodes(work, intensity, lanes, adjoint, 1, derivatives);
    else
        differentiate_nodes(work, intensity, lanes, adjoint, HZ_NODES, derivatives);
}
