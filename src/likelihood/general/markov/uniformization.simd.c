#include "likelihood/general/markov/uniformization.h"

#include "likelihood/general/intensities/derivatives.h"

enum { TILE = HZ_SENSITIVITY_TILE };
/* A step holds no more lambda than this, so that HZ_MOST_POISSON_TERMS leave out less than 1e-40. */
static const double MOST_LAMBDA = 16, LEAST_LAMBDA = 1e-30;
/* The shares of the likelihood that the series may leave out. A second derivative loses n^2 times as much. */
static const double VALUE_TOLERANCE = 1e-13, DERIVATIVE_TOLERANCE = 1e-10;
/* A state in which the subject spends less than this share of the step, given the record, is left out of the Hessian.
 */
static const double UNLIKELY = 1e-9;

/* P, by the places of the step's states. */
typedef struct jump_matrix {
    hz_lanes staying[HZ_MAX_STATES];     /* the diagonal */
    hz_lanes moving[HZ_MAX_TRANSITIONS]; /* in the order of the couplings */
    size_t others[HZ_MAX_TRANSITIONS];   /* likewise: the place of the other state */
    const size_t *first;
    size_t size;
    hz_states places; /* those that products reach; the others stay as they are */
} jump_matrix;

/* Sets the cumulative intensity out of each place, and returns the largest; NaN where one is not finite. */
static hz_lanes sum_exits(const hz_active_transitions *active, const hz_kolmogorov *ode, hz_lanes *exits) {
    hz_lanes largest = {0}, nan_if_infinite = {0};
    hz_fill_lanes(exits, ode->state_count, hz_splat(0));
    for (size_t r = 0; r < active->intensity_count; r++) {
        hz_lanes exit = exits[ode->places[active->intensities[r].transition->from]] += active->intensities[r].values[0];
        largest = hz_max(largest, exit);
        nan_if_infinite += 0 * exit;
    }
    return largest + nan_if_infinite;
}

/* With the couplings `out_of`, for products with a column; with `into`, for those with a row. */
static void set_matrix(const hz_active_transitions *active, const hz_kolmogorov *ode, const hz_couplings *couplings,
                       const hz_lanes *exits, double lambda, jump_matrix *matrix) {
    matrix->first = couplings->first;
    matrix->size = ode->state_count;
    matrix->places = (hz_states)((UINT64_C(1) << ode->state_count) - 1);
    for (size_t place = 0; place < ode->state_count; place++)
        matrix->staying[place] = (lambda - exits[place]) * (1 / lambda);
    for (size_t c = 0; c < couplings->first[ode->state_count]; c++) {
        matrix->moving[c] = active->intensities[couplings->items[c].intensity].values[0] * (1 / lambda);
        matrix->others[c] = ode->places[couplings->items[c].other];
    }
}

/* Multiplies `width` vectors, which lie as [place][width]. */
HZ_INLINE void apply(const jump_matrix *matrix, const hz_lanes *restrict from, hz_lanes *restrict into, size_t width) {
    const size_t *first = matrix->first;
    for (hz_states left = matrix->places; left; left &= left - 1) {
        const size_t place = (size_t)__builtin_ctz(left);
        hz_lanes sums[TILE];
        for (size_t i = 0; i < width; i++) sums[i] = matrix->staying[place] * from[place * width + i];
        for (size_t c = first[place], end = first[place + 1]; c < end; c++)
            for (size_t i = 0; i < width; i++) sums[i] += matrix->moving[c] * from[matrix->others[c] * width + i];
        for (size_t i = 0; i < width; i++) into[place * width + i] = sums[i];
    }
}

/* A bound for the sum of the Poisson weights after w_n. */
static double tail_after(double lambda, size_t n, double weight) {
    return (double)n + 2 > lambda ? weight * lambda / (double)(n + 1) / (1 - lambda / (double)(n + 2)) : 1;
}

hz_step_error hz_uniformized_backward(const hz_workspace *work, const hz_kolmogorov *ode, hz_states controlled,
                                      const hz_lanes *late, hz_lanes *early) {
    hz_lanes exits[HZ_MAX_STATES], powers[2][HZ_MAX_STATES], largest = sum_exits(&work->active, ode, exits);
    hz_step_error estimate = {.stiffness = largest * (1 / MOST_LAMBDA)};
    if (hz_any_lane(~(estimate.stiffness <= 1))) return estimate;
    const double lambda = fmax(hz_lane_max(largest), LEAST_LAMBDA);
    jump_matrix matrix;
    set_matrix(&work->active, ode, &ode->out_of, exits, lambda, &matrix);
    hz_lanes bound = {0}; /* of every P^n b */
    for (size_t place = 0; place < matrix.size; place++) {
        powers[0][place] = late[ode->states[place]];
        bound = hz_max(bound, powers[0][place]);
        early[ode->states[place]] = hz_splat(0);
    }
    double weight = exp(-lambda);
    for (size_t n = 0; n < HZ_MOST_POISSON_TERMS; weight *= lambda / (double)++n) {
        hz_lanes least = hz_splat(INFINITY);
        for (size_t place = 0; place < matrix.size; place++) {
            hz_lanes sum = early[ode->states[place]] += weight * powers[n % 2][place];
            /* What is still 0 when every path has had its turn stays so. */
            if (n >= matrix.size) sum = hz_select(sum > 0, sum, least);
            if (hz_holds_state(controlled, ode->states[place])) least = hz_min(least, sum);
        }
        if (!hz_any_lane(tail_after(lambda, n, weight) * bound > VALUE_TOLERANCE * least)) break;
        apply(&matrix, powers[n % 2], powers[(n + 1) % 2], 1);
    }
    return estimate;
}

/* The series for the derivatives. With a_n = p P^n and B_n = w_n b + P B_(n+1), the derivative of p exp(Q) b in an
 * intensity from h to j is the sum over n of a_n[h] (B_(n+1)[j] - B_(n+1)[h]) / lambda. */
typedef struct series {
    hz_workspace *work;
    const hz_kolmogorov *ode;
    jump_matrix matrix; /* for rows */
    double lambda, weights[HZ_MOST_POISSON_TERMS + 1];
    size_t likely[HZ_MAX_TRANSITIONS], likely_count; /* the intensities out of the states that are not UNLIKELY */
    size_t length;                                   /* N: the last power */
    hz_lanes *forward;                               /* a_n as [n][place] */
    hz_lanes *gaps;                                  /* [intensity][n]: what a_n[h] is multiplied by */
    hz_lanes *sensitivities;                         /* those of a_n in a tile of directions, as [n][place][TILE] */
} series;

/* p b is 1 after the step, so what the series leaves out is a share of the likelihood. */
static void choose_length(series *self, const hz_lanes *late, const hz_lanes *start) {
    hz_lanes largest = {0}, total = {0};
    for (size_t place = 0; place < self->matrix.size; place++) {
        largest = hz_max(largest, late[self->ode->states[place]]);
        total += start[place];
    }
    double bound = hz_lane_max(largest * total), *weights = self->weights;
    size_t n = 0;
    for (weights[0] = exp(-self->lambda);
         n < HZ_MOST_POISSON_TERMS && (n < 2 || tail_after(self->lambda, n, weights[n]) * bound > DERIVATIVE_TOLERANCE);
         n++)
        weights[n + 1] = weights[n] * self->lambda / (double)(n + 1);
    self->length = n;
}

/* Returns the places that are not UNLIKELY. */
static hz_states find_gaps(const series *self, const hz_lanes *exits, const hz_lanes *late) {
    const hz_active_transitions *active = &self->work->active;
    const hz_kolmogorov *ode = self->ode;
    hz_lanes backward[HZ_MAX_STATES + 1], product[HZ_MAX_STATES]; /* B_n / lambda; the last is 0, for other states */
    hz_lanes shares[HZ_MAX_STATES];
    size_t origins[HZ_MAX_TRANSITIONS], targets[HZ_MAX_TRANSITIONS];
    jump_matrix matrix;
    set_matrix(active, ode, &ode->out_of, exits, self->lambda, &matrix);
    for (size_t r = 0; r < active->intensity_count; r++) {
        const hz_graph_transition *transition = active->intensities[r].transition;
        origins[r] = ode->places[transition->from];
        targets[r] = hz_holds_state(ode->during, transition->to) ? ode->places[transition->to] : matrix.size;
    }
    backward[matrix.size] = hz_splat(0);
    hz_fill_lanes(product, matrix.size, hz_splat(0));
    hz_fill_lanes(shares, matrix.size, hz_splat(0));
    for (size_t n = self->length; n > 0; n--) {
        for (size_t place = 0; place < matrix.size; place++) {
            backward[place] = self->weights[n] / self->lambda * late[ode->states[place]] + product[place];
            shares[place] += self->forward[(n - 1) * matrix.size + place] * backward[place];
        }
        for (size_t r = 0; r < active->intensity_count; r++)
            self->gaps[r * self->length + n - 1] = backward[targets[r]] - backward[origins[r]];
        apply(&matrix, backward, product, 1);
    }
    hz_states likely = 0;
    /* A path through an intensity of zero has no probability, but it has derivatives. */
    for (size_t place = 0; place < matrix.size; place++)
        if (self->work->graph->has_zero_span || hz_any_lane(shares[place] > UNLIKELY)) likely |= hz_state_bit(place);
    return likely;
}

/* The sum of w_n times term n of a sequence whose terms lie `stride` apart. */
static hz_lanes poisson_mean(const series *self, const hz_lanes *terms, size_t stride) {
    hz_lanes sum = {0};
    for (size_t n = 0; n <= self->length; n++) sum += self->weights[n] * terms[n * stride];
    return sum;
}

/* A sensitivity that is taken over the step: that of a direction of earlier steps, from its value so far; or that in an
 * active intensity, from 0. */
typedef struct sensitivity_source {
    const hz_step_intensity *intensity; /* NULL for the first kind */
    size_t direction;
} sensitivity_source;

static bool is_likely(const series *self, size_t state) {
    return hz_holds_state(self->ode->during, state) && hz_holds_state(self->matrix.places, self->ode->places[state]);
}

static void advance_tile(const series *self, const sensitivity_source *sources, size_t count, hz_lanes scale) {
    const hz_kolmogorov *ode = self->ode;
    const size_t size = self->matrix.size;
    hz_lanes *now = self->sensitivities;
    hz_fill_lanes(now, size * TILE, hz_splat(0));
    size_t origins[TILE], targets[TILE];
    for (size_t i = 0; i < count; i++) {
        const hz_graph_transition *transition = sources[i].intensity ? sources[i].intensity->transition : NULL;
        origins[i] = transition ? ode->places[transition->from] : HZ_NONE;
        targets[i] = transition && is_likely(self, transition->to) ? ode->places[transition->to] : HZ_NONE;
        if (transition) continue;
        hz_lanes *own = hz_sensitivity(&self->work->derivatives, sources[i].direction);
        for (size_t place = 0; place < size; place++)
            if (hz_holds_state(self->matrix.places, place)) now[place * TILE + i] = scale * own[ode->states[place]];
    }
    const double inverse = 1 / self->lambda;
    for (size_t n = 0; n < self->length; n++, now += size * TILE) {
        hz_lanes *next = now + size * TILE;
        apply(&self->matrix, now, next, TILE);
        for (size_t i = 0; i < count; i++) {
            if (origins[i] == HZ_NONE) continue;
            hz_lanes forcing = inverse * self->forward[n * size + origins[i]];
            next[origins[i] * TILE + i] -= forcing;
            if (targets[i] != HZ_NONE) next[targets[i] * TILE + i] += forcing;
        }
    }
}

/* The terms p_j Q_k b of equation (8). */
static void add_tile_pairs(const series *self, const sensitivity_source *sources, size_t count) {
    const hz_active_transitions *active = &self->work->active;
    const hz_derivatives derivatives = self->work->derivatives;
    const size_t stride = self->matrix.size * TILE;
    for (size_t k = 0; k < self->likely_count; k++) {
        const hz_step_intensity *intensity = &active->intensities[self->likely[k]];
        const hz_lanes *gaps = self->gaps + self->likely[k] * self->length;
        const hz_lanes *own = self->sensitivities + self->ode->places[intensity->transition->from] * TILE;
        hz_lanes sums[TILE] = {0};
        for (size_t n = 0; n < self->length; n++)
            for (size_t i = 0; i < TILE; i++) sums[i] += gaps[n] * own[n * stride + i];
        for (size_t i = 0; i < count; i++) {
            if (!sources[i].intensity) {
                hz_add_term_pairs(&derivatives, sources[i].direction, intensity, sums[i]);
                continue;
            }
            for (const hz_intensity_term *term = sources[i].intensity->terms; term < sources[i].intensity->end; term++)
                hz_add_term_pairs(&derivatives, term->direction, intensity, sums[i] * term->slope[0]);
        }
    }
}

/* Those of earlier directions come first, so that they are replaced before the intensities add to them. */
static void end_tile(const series *self, const sensitivity_source *sources, size_t count) {
    const hz_derivatives *derivatives = &self->work->derivatives;
    for (size_t i = 0; i < count; i++)
        for (size_t place = 0; place < self->matrix.size; place++) {
            const size_t state = self->ode->states[place];
            hz_lanes end = poisson_mean(self, self->sensitivities + place * TILE + i, self->matrix.size * TILE);
            if (!sources[i].intensity) {
                hz_sensitivity(derivatives, sources[i].direction)[state] = end;
                continue;
            }
            for (const hz_intensity_term *term = sources[i].intensity->terms; term < sources[i].intensity->end; term++)
                hz_sensitivity(derivatives, term->direction)[state] += term->slope[0] * end;
        }
}

void hz_differentiate_uniformized(hz_workspace *work, const hz_kolmogorov *ode, const hz_lanes *late, hz_lanes *vector,
                                  hz_lanes scale, bool last, hz_lanes *room) {
    const hz_active_transitions *active = &work->active;
    const size_t size = ode->state_count, earlier = work->derivatives.count;
    hz_lanes exits[HZ_MAX_STATES];
    series self;
    self.work = work;
    self.ode = ode;
    self.lambda = fmax(hz_lane_max(sum_exits(active, ode, exits)), LEAST_LAMBDA);
    set_matrix(active, ode, &ode->into, exits, self.lambda, &self.matrix);
    self.forward = room;
    for (size_t place = 0; place < size; place++) self.forward[place] = scale * vector[ode->states[place]];
    choose_length(&self, late, self.forward);
    self.gaps = self.forward + (self.length + 1) * size;
    self.sensitivities = self.gaps + self.length * active->intensity_count;
    for (size_t n = 0; n < self.length; n++)
        apply(&self.matrix, self.forward + n * size, self.forward + (n + 1) * size, 1);
    for (size_t place = 0; place < size; place++)
        vector[ode->states[place]] = poisson_mean(&self, self.forward + place, size);
    self.matrix.places = find_gaps(&self, exits, late);
    self.likely_count = 0;
    for (size_t place = 0; place < size; place++)
        for (size_t n = 1; !hz_holds_state(self.matrix.places, place) && n <= self.length; n++)
            hz_fill_lanes(self.sensitivities + (n * size + place) * TILE, TILE, hz_splat(0));

    hz_differentiate_intensities(work);
    for (size_t r = 0; r < active->intensity_count; r++) {
        const hz_lanes *own = self.forward + ode->places[active->intensities[r].transition->from];
        hz_lanes adjoint[HZ_STEP_NODES] = {0};
        for (size_t n = 0; n < self.length; n++) adjoint[0] += own[n * size] * self.gaps[r * self.length + n];
        hz_add_intensity_derivatives(work, &active->intensities[r], adjoint);
        if (is_likely(&self, active->intensities[r].transition->from)) self.likely[self.likely_count++] = r;
    }
    for (size_t first = 0, total = earlier + self.likely_count; first < total; first += TILE) {
        sensitivity_source sources[TILE];
        size_t count = hz_smaller(total - first, TILE);
        for (size_t i = 0, d = first; i < count; i++, d++)
            sources[i] = (sensitivity_source){d < earlier ? NULL : &active->intensities[self.likely[d - earlier]], d};
        advance_tile(&self, sources, count, scale);
        add_tile_pairs(&self, sources, count);
        if (!last) end_tile(&self, sources, count);
    }
}
