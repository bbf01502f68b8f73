/* The derivatives of log W, equations (8) and (9). Nothing is divided by an intensity or by I, either of which is zero
 * where spline coefficients sit on their bound. */
#include "likelihood/time_dependent/intensities.h"
#include "likelihood/time_dependent/regressors.h"
#include "likelihood/time_dependent/window.h"

/* AVX-512 and NEON have 32 vector registers, and the others 16. */
#if HZ_LANES == 8 || HZ_NEON
enum { TILE_ROWS = 4 };
#else
enum { TILE_ROWS = 2 };
#endif

/* A variable over consecutive steps in which it acts. One that comes back after a pause, as it may where lanes change
 * rows at different times, is a new direction. */
typedef struct direction {
    hz_lanes exponent;   /* S at the end of its last step */
    hz_lanes integral;   /* the derivative of I / W over its steps */
    hz_lanes score;      /* g */
    const hz_step *last; /* NULL if it acts only at the end of the window */
    size_t variable;
} direction;

/* A direction in the sum over pairs of equation (9). */
typedef struct listed_direction {
    hz_lanes score, later; /* g; and the posterior mean of S + N over the times after the current step */
    size_t variable;
} listed_direction;

typedef struct window_work {
    hz_time_workspace *work;
    const hz_window_lanes *windows;
    hz_lanes weights;
    direction *directions, **latest; /* the second is by variable; NULL between batches */
    size_t direction_count;
    listed_direction *listed;
    size_t *places; /* by direction: its place in that list */
    /* By direction of the current step, with those of a -> b first: S; the density of I / W times S + N; and for
     * a -> b the same times S / 2 + N. */
    hz_lanes (*left)[HZ_NODES], (*right)[HZ_NODES], (*halved)[HZ_NODES];
    size_t *variables, local_count;
} window_work;

static size_t most_window_directions(const hz_time_workspace *work) {
    return HZ_MOST_STRETCHES * work->model->time_count + work->pair_stride;
}

size_t hz_window_scratch_bytes(const hz_time_workspace *work) {
    return most_window_directions(work) * (sizeof(direction) + sizeof(listed_direction) + sizeof(size_t)) +
           work->model->most_directions * 3 * HZ_NODES * sizeof(hz_lanes) +
           work->pair_stride * (sizeof(void *) + sizeof(size_t));
}

static window_work lay_out(hz_time_workspace *work, const hz_window_lanes *windows) {
    size_t most = most_window_directions(work), local = work->model->most_directions;
    window_work self = {.work = work, .windows = windows, .weights = windows->stretches->weights};
    self.left = work->window_scratch;
    self.right = self.left + local;
    self.halved = self.right + local;
    self.directions = (direction *)(self.halved + local);
    self.listed = (listed_direction *)(self.directions + most);
    self.latest = (direction **)(self.listed + most);
    self.variables = (size_t *)(self.latest + work->pair_stride);
    self.places = self.variables + work->pair_stride;
    return self;
}

HZ_INLINE size_t intercept_of(const window_work *self, size_t stretch, size_t place) {
    return self->work->model->time_count + stretch * self->windows->count + place;
}

HZ_INLINE direction *new_direction(window_work *self, size_t variable) {
    direction *made = self->latest[variable] = &self->directions[self->direction_count++];
    made->exponent = made->integral = made->score = hz_splat(0);
    made->last = NULL;
    made->variable = variable;
    return made;
}

/* Adds the sum over nodes of left * right to the pairs of rows `first` to `height` - 1 of a tile with one column. */
HZ_INLINE void multiply_column(hz_lanes left[TILE_ROWS][HZ_NODES], hz_lanes *const pairs[TILE_ROWS], size_t first,
                               size_t height, const hz_lanes right[HZ_NODES], size_t column) {
    hz_lanes sums[TILE_ROWS];
    HZ_UNROLLED
    for (size_t i = first; i < height; i++) sums[i] = left[i][0] * right[0];
    HZ_UNROLLED
    for (size_t n = 1; n < HZ_NODES; n++) {
        HZ_UNROLLED
        for (size_t i = first; i < height; i++) sums[i] += left[i][n] * right[n];
    }
    HZ_UNROLLED
    for (size_t i = first; i < height; i++) pairs[i][column] += sums[i];
}

/* The rows of a -> b take all of its columns. The others take those before them, and half of their own. */
HZ_INLINE void multiply_tile(const window_work *self, size_t row, size_t height, size_t unseen_count, hz_lanes scale) {
    hz_lanes left[TILE_ROWS][HZ_NODES], *pairs[TILE_ROWS];
    const size_t *variables = self->variables;
    const bool unseen = row < unseen_count;
    hz_lanes(*right)[HZ_NODES] = unseen ? self->halved : self->right;
    HZ_UNROLLED
    for (size_t i = 0; i < height; i++) {
        pairs[i] = hz_pair_row(self->work, variables[row + i]);
        HZ_UNROLLED
        for (size_t n = 0; n < HZ_NODES; n++) left[i][n] = scale * self->left[row + i][n];
    }
    for (size_t j = 0, end = unseen ? unseen_count : row; j < end; j++)
        multiply_column(left, pairs, 0, height, right[j], variables[j]);
    if (unseen) return;
    HZ_UNROLLED
    for (size_t i = 0; i < height; i++) {
        pairs[i][variables[row + i]] += 0.5 * hz_nodes_dot(left[i], right[row + i]);
        multiply_column(left, pairs, i + 1, height, right[row + i], variables[row + i]);
    }
}

/* The posterior mean over one step of the products in equation (9). Apart from N they are symmetric. */
static void add_step_products(const window_work *self, size_t unseen_count) {
    const hz_lanes scale = self->weights * self->windows->end_factors[HZ_MOVED];
    for (size_t row = 0, rows; row < self->local_count; row += rows) {
        rows = hz_smaller((row < unseen_count ? unseen_count : self->local_count) - row, TILE_ROWS);
        HZ_UNROLLED
        for (size_t height = 1; height <= TILE_ROWS; height++)
            if (height == rows) multiply_tile(self, row, height, unseen_count, scale);
    }
}

/* What the directions of one intensity have in common over a step. */
typedef struct step_weights {
    hz_lanes density[HZ_NODES], factors[HZ_NODES]; /* of I / W, with the rule's weights; the second without alpha_ab */
    hz_lanes omega[HZ_NODES];                      /* the derivatives of log W in the intensity's values */
} step_weights;

/* `slope` is D, the derivative of the intensity in the direction, with its sign in E. */
HZ_INLINE void add_direction(window_work *self, hz_step *step, const step_weights *weights, size_t variable,
                             const hz_lanes slope[HZ_NODES], bool unseen) {
    const hz_node_rule *rule = &self->work->model->rule;
    direction *own = self->latest[variable];
    if (!own || own->last != step->previous) own = new_direction(self, variable);
    const size_t local = self->local_count++;
    hz_lanes left[HZ_NODES], mean = {0};
    hz_integrate_from(rule, own->exponent, slope, left, &own->exponent);
    HZ_UNROLLED
    for (size_t n = 0; n < HZ_NODES; n++) {
        hz_lanes right = weights->density[n] * left[n];
        if (unseen) {
            hz_lanes event = weights->factors[n] * slope[n];
            self->halved[local][n] = 0.5 * right - event;
            right -= event;
        }
        self->left[local][n] = left[n];
        self->right[local][n] = right;
        mean += right;
    }
    own->score += hz_nodes_dot(weights->omega, slope);
    own->integral += mean;
    own->last = step;
    self->variables[local] = variable;
    step->means[local] = mean;
    step->directions[local] = (size_t)(own - self->directions);
}

HZ_INLINE void add_directions(window_work *self, hz_step *step, size_t place, const step_weights *weights,
                              bool unseen) {
    const hz_node_intensity *intensity = &step->intensities[place];
    const size_t count = hz_direction_count(self->work, intensity->transition);
    const double sign = place >= self->windows->first_moved ? 1 : -1;
    for (size_t d = 0; d <= count; d++) {
        const hz_lanes *base =
            d < count && d < intensity->transition->additive_count ? intensity->unit : intensity->values;
        hz_lanes slope[HZ_NODES];
        HZ_UNROLLED
        for (size_t n = 0; n < HZ_NODES; n++) slope[n] = sign * base[n];
        if (d < count) {
            HZ_UNROLLED
            for (size_t n = 0; n < HZ_NODES; n++) slope[n] *= intensity->multipliers[d][n];
        }
        add_direction(self, step, weights,
                      d < count ? intensity->variables[d] : intercept_of(self, step->stretch, place), slope, unseen);
    }
}

/* Equation (7). The second derivatives with the intercept wait in the pairs for the others. */
static void differentiate_intensity(const window_work *self, const hz_node_intensity *intensity, size_t stretch,
                                    size_t place, const hz_lanes *adjoint, size_t nodes) {
    hz_lanes derivatives[HZ_MOST_DIRECTIONS + 1], *pairs = hz_pair_row(self->work, intercept_of(self, stretch, place));
    hz_differentiate_sum(self->work, intensity, &self->windows->stretches[stretch], adjoint, nodes, derivatives);
    for (size_t d = 0; self->work->second && d < hz_direction_count(self->work, intensity->transition); d++)
        pairs[intensity->variables[d]] += derivatives[d];
}

static void differentiate_step(window_work *self, hz_step *step) {
    const hz_window_lanes *windows = self->windows;
    const hz_node_rule *rule = &self->work->model->rule;
    const hz_lanes stayed = windows->end_factors[HZ_STAYED] * windows->paths[HZ_STAYED];
    const hz_lanes end_factor = windows->end_factors[HZ_MOVED];
    step_weights weights;
    hz_lanes density[HZ_NODES],
        staying[HZ_NODES]; /* the latter is the posterior of being in a, with the rule's weights */
    HZ_UNROLLED
    for (size_t n = 0; n < HZ_NODES; n++) {
        density[n] = step->factors[n] * step->intensities[windows->unseen].values[n];
        weights.density[n] = rule->weights[n] * density[n];
        weights.factors[n] = rule->weights[n] * step->factors[n];
    }
    HZ_UNROLLED
    for (size_t n = 0; n < HZ_NODES; n++)
        staying[n] = rule->weights[n] * (stayed + end_factor * (step->later + hz_rule_sum(rule->after[n], density)));
    size_t unseen_count = 0;
    self->local_count = 0;
    for (size_t i = 0; i < windows->count; i++) {
        const size_t place = i == 0 ? windows->unseen : i - (i <= windows->unseen);
        hz_lanes adjoint[HZ_NODES];
        HZ_UNROLLED
        for (size_t n = 0; n < HZ_NODES; n++) {
            weights.omega[n] = staying[n] - (double)(i == 0) * end_factor * weights.factors[n];
            adjoint[n] = -self->weights * weights.omega[n];
            if (place >= windows->first_moved) adjoint[n] = self->weights * (staying[n] - rule->weights[n]);
        }
        differentiate_intensity(self, &step->intensities[place], step->stretch, place, adjoint, HZ_NODES);
        if (!self->work->second) continue;
        if (i == 0) {
            add_directions(self, step, place, &weights, true);
            unseen_count = self->local_count;
        } else {
            add_directions(self, step, place, &weights, false);
        }
    }
    step->direction_count = self->local_count;
    add_step_products(self, unseen_count);
}

/* The terms of f0 or f1. */
static void differentiate_end(window_work *self, const hz_step *step, size_t path, const hz_node_intensity *intensity) {
    const hz_window_lanes *windows = self->windows;
    const hz_lanes share = windows->paths[path], adjoint = self->weights * share;
    differentiate_intensity(self, intensity, step->stretch, windows->end_places[path], &adjoint, 1);
    if (!self->work->second) return;
    hz_lanes slopes[HZ_MOST_DIRECTIONS + 1], *rows[HZ_MOST_DIRECTIONS + 1];
    const size_t count = hz_direction_count(self->work, intensity->transition);
    for (size_t d = 0; d <= count; d++) {
        size_t variable =
            d < count ? intensity->variables[d] : intercept_of(self, step->stretch, windows->end_places[path]);
        slopes[d] = (d < count && d < intensity->transition->additive_count ? intensity->unit : intensity->values)[0];
        if (d < count) slopes[d] *= intensity->multipliers[d][0];
        (self->latest[variable] ? self->latest[variable] : new_direction(self, variable))->score += share * slopes[d];
        rows[d] = hz_pair_row(self->work, variable);
    }
    for (const direction *own = self->directions; own < self->directions + self->direction_count && own->last; own++) {
        /* The derivative of the path's exp(E(R)) or I, over W. */
        hz_lanes derivative = share * own->exponent;
        if (path == HZ_MOVED) derivative = own->integral + own->last->later * own->exponent;
        derivative *= self->weights;
        const size_t variable = own->variable;
        for (size_t d = 0; d <= count; d++) rows[d][variable] += derivative * slopes[d];
    }
}

/* Lists a direction, and adds its terms with those listed so far, whose steps end no earlier. */
HZ_INLINE void list_direction(window_work *self, size_t index, hz_lanes later, size_t place) {
    const direction *own = &self->directions[index];
    const hz_lanes exponent = self->weights * own->exponent, score = self->weights * own->score;
    listed_direction *listed = self->listed;
    hz_lanes *pairs = self->work->pairs;
    const size_t variable = own->variable, stride = self->work->pair_stride;
    for (size_t j = 0; j < place; j++) {
        /* Either way round would do; keeping to one triangle spares the cache. */
        size_t other = listed[j].variable;
        pairs[hz_larger(variable, other) * stride + hz_smaller(variable, other)] +=
            exponent * listed[j].later - score * listed[j].score;
    }
    listed[place].score = own->score;
    listed[place].later = later * own->exponent;
    listed[place].variable = variable;
    pairs[variable * stride + variable] += 0.5 * (exponent * listed[place].later - score * own->score);
    self->places[index] = place;
    self->latest[variable] = NULL;
}

/* The rest of equation (9): the products over the times after one of two directions has ended, when its S stays as it
 * is; and the product of the scores. */
static void add_later_products(window_work *self, const hz_step *last) {
    const hz_lanes stayed = self->windows->end_factors[HZ_STAYED] * self->windows->paths[HZ_STAYED];
    const hz_lanes end_factor = self->windows->end_factors[HZ_MOVED];
    size_t count = 0;
    for (size_t index = self->direction_count; index-- > 0 && !self->directions[index].last;)
        list_direction(self, index, hz_splat(0), count++);
    for (const hz_step *step = last; step; step = step->previous) {
        for (size_t d = 0; d < step->direction_count; d++)
            if (self->directions[step->directions[d]].last == step)
                list_direction(self, step->directions[d], stayed + end_factor * step->later, count++);
        for (size_t d = 0; step->previous && d < step->direction_count; d++)
            self->listed[self->places[step->directions[d]]].later += end_factor * step->means[d];
    }
}

/* Lists the time variables that may have acted, in ascending order for each transition. Returns their number. */
static size_t list_time_variables(const window_work *self) {
    const hz_window_lanes *windows = self->windows;
    size_t count = 0;
    for (size_t i = 0; self->work->in_variables && i < windows->count; i++) {
        const hz_time_transition *transition = windows->transitions[i];
        for (const hz_time_term *term = transition->terms; term < transition->terms + transition->term_count; term++) {
            const size_t *spans = term->curve == HZ_NONE ? NULL : self->work->model->curves[term->curve].own_spans;
            size_t end = (spans ? spans[windows->last_span] : 0) + (term->kind == HZ_TIME_CUBIC ? HZ_CUBIC : 1);
            for (size_t j = spans ? spans[windows->first_span] : 0; j < end; j++)
                self->variables[count++] = term->first_variable + j;
        }
    }
    return count;
}

/* Equation (10), which takes the intercepts' rows and columns out of the pairs. */
static void pass_on_intercepts(const window_work *self) {
    const hz_window_lanes *windows = self->windows;
    const hz_time_workspace *work = self->work;
    const size_t stretches = windows->window.stretches, first = intercept_of(self, 0, 0);
    const size_t count = list_time_variables(self), *variables = self->variables, stride = work->pair_stride;
    hz_lanes *taken = (hz_lanes *)self->listed, *pairs = work->pairs;
    for (size_t stretch = 0; stretch < stretches; stretch++)
        for (size_t place = 0; place < windows->count; place++) {
            const size_t own = intercept_of(self, stretch, place);
            for (size_t i = 0; i < count; i++) {
                hz_lanes *one = &pairs[own * stride + variables[i]], *other = &pairs[variables[i] * stride + own];
                taken[i] = *one + *other;
                *one = *other = hz_splat(0);
            }
            hz_add_time_pairs(work, windows->transitions[place], &windows->stretches[stretch], variables, taken, count);
            for (size_t other = 0; other < windows->count; other++) {
                for (size_t j = 0; j < stretches; j++)
                    taken[j] = pairs[own * stride + intercept_of(self, j, other)] +
                               pairs[intercept_of(self, j, other) * stride + own];
                if (stretches == 1 && other == place)
                    hz_add_curvatures(work, windows->transitions[place], windows->stretches, taken[0]);
                else
                    hz_add_intercept_pairs(work, windows->transitions[place], &windows->stretches[stretch],
                                           windows->transitions[other], windows->stretches, taken, stretches);
            }
        }
    for (size_t row = first, end = intercept_of(self, stretches, 0); row < end; row++)
        for (size_t column = first; column < end; column++) pairs[row * stride + column] = hz_splat(0);
}

void hz_differentiate_windows(hz_time_workspace *work, const hz_window_lanes *windows) {
    window_work self = lay_out(work, windows);
    hz_step *step = work->steps, *last = NULL;
    for (size_t s = 0; s < windows->step_count; s++, last = step, step = step->next) differentiate_step(&self, step);
    for (size_t s = 0; s < windows->instant_count; s++, step = step->next) {
        const hz_node_intensity *intensity = step->intensities;
        for (size_t path = 0; path < HZ_PATHS; path++)
            if (windows->end_places[path] != HZ_NONE) differentiate_end(&self, step, path, intensity++);
    }
    if (!work->second) return;
    add_later_products(&self, last);
    pass_on_intercepts(&self);
}
