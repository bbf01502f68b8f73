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

/* Some variables with a vector for each. Time variables come first, and then intercepts. */
typedef struct variable_list {
    size_t *variables;
    hz_lanes *values;
    size_t time_count, count;
} variable_list;

/* What is known of the derivatives in one variable. */
typedef struct variable_sums {
    hz_lanes exponent; /* S: that of E at the end of the steps so far */
    hz_lanes integral; /* that of I, over W */
    hz_lanes score;    /* g */
    size_t last_step;  /* in which it took part, counting from 1; 0 if it has not */
} variable_sums;

typedef struct window_work {
    hz_time_workspace *work;
    const hz_window_lanes *windows;
    hz_lanes weights;
    variable_sums *sums;                            /* by variable */
    variable_list touched;                          /* the time variables so far; the intercepts join them at the end */
    variable_list local;                            /* the directions of the current step, with their shares of g */
    hz_lanes (*left)[HZ_NODES], (*right)[HZ_NODES]; /* by such a direction: S, and omega D */
    size_t step_number;
} window_work;

size_t hz_window_scratch_bytes(const hz_time_workspace *work) {
    return work->pair_stride * (sizeof(variable_sums) + sizeof(hz_lanes) + sizeof(size_t)) +
           work->model->most_directions * ((2 * HZ_NODES + 1) * sizeof(hz_lanes) + sizeof(size_t));
}

static window_work lay_out(hz_time_workspace *work, const hz_window_lanes *windows) {
    size_t variables = work->pair_stride, directions = work->model->most_directions;
    window_work self = {.work = work, .windows = windows, .weights = windows->stretches->weights};
    self.sums = work->window_scratch;
    self.touched.values = (hz_lanes *)(self.sums + variables);
    self.local.values = self.touched.values + variables;
    self.left = (hz_lanes(*)[HZ_NODES])(self.local.values + directions);
    self.right = self.left + directions;
    self.touched.variables = (size_t *)(self.right + directions);
    self.local.variables = self.touched.variables + variables;
    return self;
}

HZ_INLINE size_t intercept_of(const window_work *self, size_t stretch, size_t place) {
    return self->work->model->time_count + stretch * self->windows->count + place;
}

HZ_INLINE size_t direction_count(const window_work *self, const hz_node_intensity *intensity) {
    return self->work->in_variables ? intensity->transition->direction_count : 0;
}

/* Makes a variable direction number `direction` of the current step. */
HZ_INLINE variable_sums *enlist(window_work *self, size_t variable, size_t direction) {
    variable_sums *sums = &self->sums[variable];
    if (sums->last_step == 0 && variable < self->work->model->time_count)
        self->touched.variables[self->touched.time_count++] = variable;
    sums->last_step = self->step_number;
    self->local.variables[direction] = variable;
    return sums;
}

/* Adds `left` times each of the first `count` values of a list to the row of `variable` in the pairs. */
HZ_INLINE void add_to_row(const window_work *self, size_t variable, hz_lanes left, const variable_list *right,
                          size_t count) {
    hz_lanes *row = hz_pair_row(self->work, variable);
    hz_lanes scaled = left;
    if (variable < self->work->model->time_count) scaled *= self->weights;
    const size_t *variables = right->variables, time_count = hz_smaller(right->time_count, count);
    const hz_lanes *values = right->values;
    for (size_t j = 0; j < time_count; j++) row[variables[j]] += scaled * values[j];
    for (size_t j = time_count; j < count; j++) row[variables[j]] += left * values[j];
}

HZ_INLINE void multiply_tile(const window_work *self, size_t row, size_t height, size_t first, size_t end,
                             hz_lanes scale) {
    hz_lanes left[TILE_ROWS][HZ_NODES], *pairs[TILE_ROWS];
    const size_t *variables = self->local.variables;
    HZ_UNROLLED
    for (size_t i = 0; i < height; i++) {
        pairs[i] = hz_pair_row(self->work, variables[row + i]);
        HZ_UNROLLED
        for (size_t n = 0; n < HZ_NODES; n++) left[i][n] = scale * self->left[row + i][n];
    }
    const hz_lanes *right = self->right[first];
    for (size_t j = first; j < end; j++, right += HZ_NODES) {
        size_t column = variables[j];
        hz_lanes sums[TILE_ROWS];
        HZ_UNROLLED
        for (size_t i = 0; i < height; i++) sums[i] = pairs[i][column];
        HZ_UNROLLED
        for (size_t n = 0; n < HZ_NODES; n++) {
            HZ_UNROLLED
            for (size_t i = 0; i < height; i++) sums[i] += left[i][n] * right[n];
        }
        HZ_UNROLLED
        for (size_t i = 0; i < height; i++) pairs[i][column] = sums[i];
    }
}

/* The sum over nodes of S times omega D, for a range of directions in each. */
static void multiply(const window_work *self, size_t row, size_t end_row, size_t first, size_t end, hz_lanes scale) {
    if (first == end) return;
    for (; row + TILE_ROWS <= end_row; row += TILE_ROWS) multiply_tile(self, row, TILE_ROWS, first, end, scale);
    HZ_UNROLLED
    for (size_t height = 1; height < TILE_ROWS; height++)
        if (row + height == end_row) multiply_tile(self, row, height, first, end, scale);
}

/* The adjoints of one intensity over a step, with the weights of the rule. */
typedef struct adjoints {
    hz_lanes of_integral[HZ_NODES], omega[HZ_NODES]; /* the derivatives of I / W and of log W in its values */
    double sign;                                     /* of its part in E */
} adjoints;

/* `slope` is D, the derivative of the intensity in the direction. */
HZ_INLINE void add_direction(window_work *self, const adjoints *adjoint, size_t variable, size_t direction,
                             const hz_lanes slope[HZ_NODES]) {
    const hz_node_rule *rule = &self->work->model->rule;
    variable_sums *sums = enlist(self, variable, direction);
    hz_lanes *restrict left = self->left[direction], *restrict right = self->right[direction], start = sums->exponent;
    HZ_UNROLLED
    for (size_t n = 0; n < HZ_NODES; n++) {
        left[n] = start + adjoint->sign * hz_rule_sum(rule->before[n], slope);
        right[n] = adjoint->omega[n] * slope[n];
    }
    hz_lanes score = (right[0] + right[1]) + (right[2] + right[3]) + (right[4] + right[5]);
    self->local.values[direction] = score;
    sums->score += score;
    sums->exponent = start + adjoint->sign * hz_rule_sum(rule->weights, slope);
    if (self->windows->end_places[HZ_MOVED] != HZ_NONE) sums->integral += hz_nodes_dot(adjoint->of_integral, slope);
}

/* Lists an intensity's directions from `direction` on, and its intercept. */
static void add_directions(window_work *self, const hz_step *step, size_t place, const adjoints *adjoint,
                           size_t direction) {
    const hz_node_intensity *intensity = &step->intensities[place];
    for (size_t d = 0, count = direction_count(self, intensity); d < count; d++) {
        const hz_lanes *base = d < intensity->transition->additive_count ? intensity->unit : intensity->values;
        hz_lanes slope[HZ_NODES];
        HZ_UNROLLED
        for (size_t n = 0; n < HZ_NODES; n++) slope[n] = base[n] * intensity->multipliers[d][n];
        add_direction(self, adjoint, intensity->variables[d], direction + d, slope);
    }
    add_direction(self, adjoint, intercept_of(self, step->stretch, place), self->local.time_count + place,
                  intensity->values);
}

/* The products in equation (9) over one step. In a variable that takes no part in it, S stays as it is. */
static void add_step_products(window_work *self, size_t stretch) {
    const variable_list *local = &self->local;
    multiply(self, 0, local->time_count, 0, local->time_count, self->weights);
    multiply(self, 0, local->time_count, local->time_count, local->count, hz_splat(1));
    multiply(self, local->time_count, local->count, 0, local->count, hz_splat(1));
    for (size_t i = 0; i < self->touched.time_count; i++) {
        size_t variable = self->touched.variables[i];
        if (self->sums[variable].last_step != self->step_number)
            add_to_row(self, variable, self->sums[variable].exponent, local, local->count);
    }
    for (size_t variable = intercept_of(self, 0, 0); variable < intercept_of(self, stretch, 0); variable++)
        add_to_row(self, variable, self->sums[variable].exponent, local, local->count);
}

static void differentiate_step(window_work *self, const hz_step *step) {
    const hz_window_lanes *windows = self->windows;
    const hz_node_rule *rule = &self->work->model->rule;
    const hz_lanes stayed = windows->end_factors[HZ_STAYED] * windows->paths[HZ_STAYED];
    hz_lanes density[HZ_NODES], later[HZ_NODES];
    HZ_UNROLLED
    for (size_t n = 0; n < HZ_NODES; n++) density[n] = step->factors[n] * step->intensities[windows->unseen].values[n];
    HZ_UNROLLED
    for (size_t n = 0; n < HZ_NODES; n++) later[n] = step->later + hz_rule_sum(rule->after[n], density);
    self->local.time_count = 0;
    for (size_t i = 0; i < windows->count; i++) self->local.time_count += direction_count(self, &step->intensities[i]);
    self->local.count = self->local.time_count + windows->count;
    for (size_t i = 0, direction = 0; i < windows->count; direction += direction_count(self, &step->intensities[i++])) {
        adjoints adjoint;
        hz_lanes whole[HZ_NODES]; /* with the term of (2) that lies outside W */
        double moved = i >= windows->first_moved, unseen = i == windows->unseen;
        adjoint.sign = 2 * moved - 1;
        HZ_UNROLLED
        for (size_t n = 0; n < HZ_NODES; n++) {
            adjoint.of_integral[n] = rule->weights[n] * (adjoint.sign * later[n] + unseen * step->factors[n]);
            adjoint.omega[n] =
                windows->end_factors[HZ_MOVED] * adjoint.of_integral[n] + adjoint.sign * rule->weights[n] * stayed;
            whole[n] = adjoint.omega[n] - moved * rule->weights[n];
        }
        hz_differentiate_sum(self->work, &step->intensities[i], &windows->stretches[step->stretch], whole);
        if (self->work->second) add_directions(self, step, i, &adjoint, direction);
    }
    if (self->work->second) add_step_products(self, step->stretch);
}

/* The derivative of a path's exp(E(R)) or I, over W. */
HZ_INLINE hz_lanes path_derivative(const window_work *self, size_t path, size_t variable) {
    const variable_sums *sums = &self->sums[variable];
    if (path == HZ_MOVED) return sums->integral;
    return self->windows->paths[HZ_STAYED] * sums->exponent;
}

/* The terms of f0 or f1. */
static void differentiate_end(window_work *self, const hz_step *step, size_t path, const hz_node_intensity *intensity) {
    const hz_window_lanes *windows = self->windows;
    const hz_lanes adjoint[HZ_NODES] = {windows->paths[path]};
    hz_differentiate_sum(self->work, intensity, &windows->stretches[step->stretch], adjoint);
    if (!self->work->second) return;
    variable_list *local = &self->local;
    size_t earlier = self->touched.time_count;
    local->time_count = direction_count(self, intensity);
    local->count = local->time_count + 1;
    for (size_t d = 0; d < local->count; d++) {
        bool intercept = d == local->time_count;
        local->values[d] =
            d < intensity->transition->additive_count && !intercept ? intensity->unit[0] : intensity->values[0];
        if (!intercept) local->values[d] *= intensity->multipliers[d][0];
        size_t variable =
            intercept ? intercept_of(self, step->stretch, windows->end_places[path]) : intensity->variables[d];
        enlist(self, variable, d)->score += adjoint[0] * local->values[d];
    }
    if (windows->step_count == 0) return;
    for (size_t i = 0; i < earlier; i++) {
        size_t variable = self->touched.variables[i];
        add_to_row(self, variable, path_derivative(self, path, variable), local, local->count);
    }
    for (size_t variable = intercept_of(self, 0, 0); variable < intercept_of(self, step->stretch + 1, 0); variable++)
        add_to_row(self, variable, path_derivative(self, path, variable), local, local->count);
}

/* The last term of equation (9). Leaves the sums zeroed for the next batch. */
static void subtract_score_squares(window_work *self) {
    variable_list *all = &self->touched;
    all->count = all->time_count;
    for (size_t v = intercept_of(self, 0, 0); v < intercept_of(self, self->windows->window.stretches, 0); v++)
        all->variables[all->count++] = v;
    for (size_t i = 0; i < all->count; i++) {
        hz_lanes score = self->sums[all->variables[i]].score;
        self->sums[all->variables[i]] = (variable_sums){0};
        all->values[i] = 0.5 * score;
        add_to_row(self, all->variables[i], -score, all, i + 1);
        all->values[i] = score;
    }
}

/* Takes a second derivative out of the pairs. */
HZ_INLINE hz_lanes take_pair(const hz_time_workspace *work, size_t one, size_t other) {
    hz_lanes *first = hz_pair_row(work, one) + other, *second = hz_pair_row(work, other) + one, sum = *first + *second;
    *first = *second = hz_splat(0);
    return sum;
}

/* Equation (10) for one intercept and the time variables. */
static void pass_on_time_pairs(window_work *self, size_t stretch, size_t place) {
    const hz_time_workspace *work = self->work;
    const hz_time_transition *transition = self->windows->transitions[place];
    const hz_lane_rows *lanes = &self->windows->stretches[stretch];
    const variable_list *all = &self->touched;
    bool apart = work->apart.cross && transition->offset != HZ_NONE;
    for (size_t i = 0; i < all->time_count; i++)
        all->values[i] = take_pair(work, all->variables[i], intercept_of(self, stretch, place));
    if (apart && !work->apart.weighted)
        hz_add_to_targets(work, lanes, transition->offset, all->variables, all->values, all->time_count);
    for (size_t i = 0; i < all->time_count; i++) all->values[i] *= self->weights;
    if (apart && work->apart.weighted)
        hz_add_to_targets(work, lanes, transition->offset, all->variables, all->values, all->time_count);
    hz_add_regressor_products(work, transition, lanes, all->variables, all->values, all->time_count);
}

/* And for the pairs of intercepts. */
static void pass_on_intercepts(window_work *self) {
    const hz_window_lanes *windows = self->windows;
    const size_t stretches = windows->window.stretches, first = intercept_of(self, 0, 0);
    for (size_t stretch = 0; stretch < stretches; stretch++)
        for (size_t place = 0; place < windows->count; place++) {
            size_t own = intercept_of(self, stretch, place);
            if (self->touched.time_count > 0) pass_on_time_pairs(self, stretch, place);
            for (size_t other = 0; other < windows->count; other++) {
                hz_lanes derivatives[HZ_MOST_STRETCHES];
                for (size_t j = 0; j < stretches; j++)
                    derivatives[j] = hz_pair_row(self->work, own)[intercept_of(self, j, other)] +
                                     hz_pair_row(self->work, intercept_of(self, j, other))[own];
                hz_add_intercept_pairs(self->work, windows->transitions[place], &windows->stretches[stretch],
                                       windows->transitions[other], windows->stretches, derivatives, stretches);
            }
        }
    for (size_t row = first, end = intercept_of(self, stretches, 0); row < end; row++)
        for (size_t column = first; column < end; column++) hz_pair_row(self->work, row)[column] = hz_splat(0);
}

void hz_differentiate_windows(hz_time_workspace *work, const hz_window_lanes *windows) {
    window_work self = lay_out(work, windows);
    const hz_step *step = work->steps;
    for (size_t s = 0; s < windows->step_count + windows->instant_count; s++, step = step->next) {
        self.step_number = s + 1;
        if (s < windows->step_count) {
            differentiate_step(&self, step);
            continue;
        }
        const hz_node_intensity *intensity = step->intensities;
        for (size_t path = 0; path < HZ_PATHS; path++)
            if (windows->end_places[path] != HZ_NONE) differentiate_end(&self, step, path, intensity++);
    }
    if (!work->second) return;
    subtract_score_squares(&self);
    pass_on_intercepts(&self);
}
