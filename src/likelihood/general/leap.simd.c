#include "likelihood/general/leap.h"

#include "likelihood/general/derivatives.h"

/* The series is summed at cumulative intensities of at most a quarter, where this order leaves only rounding. */
enum { TAYLOR_ORDER = 12 };
/* Keeps a leap's memory to a few megabytes. */
enum { MOST_ENTRIES = 1 << 16 };
/* Each squaring doubles the rounding error, which reaches 1e-8 at this cumulative intensity. */
static const double MOST_INTENSITY = 1e7;

/* A square matrix over the flow's states, followed by its first derivatives in `rates` staged rates and by the packed
 * triangle of its second derivatives. */
typedef struct jet {
    hz_lanes *entries;
    size_t size, rates;
} jet;

static size_t entry_count(size_t size, size_t rates) {
    return (1 + rates + rates * (rates + 1) / 2) * size * size;
}

static hz_lanes *first_derivative(jet of, size_t r) {
    return of.entries + (1 + r) * of.size * of.size;
}

/* For s <= r. */
static hz_lanes *second_derivative(jet of, size_t r, size_t s) {
    return first_derivative(of, of.rates + r * (r + 1) / 2 + s);
}

int hz_leap_squarings(const hz_stage *stage, const hz_flow *flow) {
    const hz_rate *end = stage->rates + stage->rate_count;
    for (const hz_rate *rate = stage->rates; rate < end; rate++)
        if (!rate->polynomial || rate->move->baseline->family == HZ_SPLINE) return 0;
    if (entry_count(flow->state_count, stage->rate_count) > MOST_ENTRIES) return 0;
    hz_lanes exits[HZ_MAX_STATES], largest = {0};
    for (size_t place = 0; place < flow->state_count; place++) exits[flow->states[place]] = hz_splat(0);
    for (const hz_rate *rate = stage->rates; rate < end; rate++)
        largest = hz_max(largest, exits[rate->move->from] += rate->values[0]);
    /* About as many steps as a leap costs. */
    double steps = 4 + (double)(stage->rate_count * flow->state_count * flow->state_count) / 8;
    double intensity = hz_lane_max(largest);
    return intensity > steps * HZ_STEP_INTENSITY && intensity <= MOST_INTENSITY ? ilogb(intensity) + 3 : 0;
}

static void add_product(size_t size, const hz_lanes *left, const hz_lanes *right, hz_lanes *sum) {
    for (size_t i = 0; i < size; i++) {
        for (size_t j = 0; j < size; j++) {
            hz_lanes entry = sum[i * size + j];
            for (size_t k = 0; k < size; k++) entry += left[i * size + k] * right[k * size + j];
            sum[i * size + j] = entry;
        }
    }
}

static void multiply(jet left, jet right, jet product) {
    size_t size = product.size;
    hz_fill_lanes(product.entries, entry_count(size, product.rates), hz_splat(0));
    add_product(size, left.entries, right.entries, product.entries);
    for (size_t r = 0; r < product.rates; r++) {
        add_product(size, first_derivative(left, r), right.entries, first_derivative(product, r));
        add_product(size, left.entries, first_derivative(right, r), first_derivative(product, r));
        for (size_t s = 0; s <= r; s++) {
            hz_lanes *sum = second_derivative(product, r, s);
            add_product(size, second_derivative(left, r, s), right.entries, sum);
            add_product(size, first_derivative(left, r), first_derivative(right, s), sum);
            add_product(size, first_derivative(left, s), first_derivative(right, r), sum);
            add_product(size, left.entries, second_derivative(right, r, s), sum);
        }
    }
}

static void set_scaled(jet result, jet source, hz_lanes factor) {
    for (size_t e = entry_count(result.size, result.rates); e-- > 0;) result.entries[e] = factor * source.entries[e];
}

static size_t place_of(const hz_flow *flow, size_t state) {
    return (size_t)__builtin_popcount(flow->during & (hz_state_bit(state) - 1));
}

/* `share` times Q, into a zeroed jet. */
static void set_generator(jet generator, const hz_stage *stage, const hz_flow *flow, double share) {
    for (size_t r = 0; r < stage->rate_count; r++) {
        const hz_rate *rate = &stage->rates[r];
        size_t ends[] = {rate->move->from, rate->move->to};
        for (size_t k = 0; k < 2 && hz_holds_state(flow->during, ends[k]); k++) {
            size_t entry = place_of(flow, ends[0]) * generator.size + place_of(flow, ends[k]);
            double factor = k == 0 ? -share : share;
            generator.entries[entry] += factor * rate->values[0];
            if (r < generator.rates) first_derivative(generator, r)[entry] = hz_splat(factor);
        }
    }
}

/* exp(Q) / exp(*log_scale), whose entries the caller frees; they are NULL for want of memory. */
static jet exponential(hz_workspace *work, const hz_flow *flow, size_t rates, hz_lanes *log_scale) {
    size_t size = flow->state_count, count = entry_count(size, rates);
    jet result = {hz_aligned(3 * count, sizeof(hz_lanes)), size, rates};
    work->out_of_memory = !result.entries;
    if (!result.entries) return result;
    jet generator = {result.entries + count, size, rates}, product = {result.entries + 2 * count, size, rates};
    int squarings = hz_leap_squarings(&work->stage, flow);
    set_generator(generator, &work->stage, flow, ldexp(1, -squarings));
    for (int order = TAYLOR_ORDER + 1; order > 0; order--) {
        multiply(generator, result, product);
        set_scaled(result, product, hz_splat(1.0 / order));
        for (size_t i = 0; i < size; i++) result.entries[i * size + i] += 1;
    }
    *log_scale = hz_splat(0);
    for (int k = 0; k < squarings; k++) {
        multiply(result, result, product);
        hz_lanes sum = {0};
        for (size_t e = 0; e < size * size; e++) sum += product.entries[e];
        set_scaled(result, product, 1 / sum);
        *log_scale = 2 * *log_scale + hz_ln(sum);
    }
    return result;
}

/* Vectors are by state. */
static void times_column(const hz_flow *flow, const hz_lanes *matrix, const hz_lanes *column, hz_lanes *product) {
    for (size_t i = 0; i < flow->state_count; i++) {
        hz_lanes sum = {0};
        for (size_t j = 0; j < flow->state_count; j++) sum += *matrix++ * column[flow->states[j]];
        product[flow->states[i]] = sum;
    }
}

static void add_row_times(const hz_flow *flow, hz_lanes factor, const hz_lanes *row, const hz_lanes *matrix,
                          hz_lanes *sum) {
    for (size_t i = 0; i < flow->state_count; i++)
        for (size_t j = 0; j < flow->state_count; j++)
            sum[flow->states[j]] += factor * row[flow->states[i]] * *matrix++;
}

static hz_lanes between(const hz_flow *flow, const hz_lanes *row, const hz_lanes *matrix, const hz_lanes *column) {
    hz_lanes product[HZ_MAX_STATES], sum = {0};
    times_column(flow, matrix, column, product);
    for (size_t i = 0; i < flow->state_count; i++) sum += row[flow->states[i]] * product[flow->states[i]];
    return sum;
}

bool hz_leap_backward(hz_workspace *work, const hz_flow *flow, const hz_lanes *late, hz_lanes *early,
                      hz_lanes *log_scale) {
    hz_lanes own_scale;
    jet transition = exponential(work, flow, 0, &own_scale);
    if (!transition.entries) return false;
    times_column(flow, transition.entries, late, early);
    *log_scale += own_scale;
    free(transition.entries);
    return true;
}

/* Takes `vector` over the leap, and leaves what it was, scaled, in `before`. */
static void carry(const hz_flow *flow, jet transition, hz_lanes scale, hz_lanes *vector, hz_lanes *before) {
    for (size_t place = 0; place < flow->state_count; place++) {
        before[flow->states[place]] = scale * vector[flow->states[place]];
        vector[flow->states[place]] = hz_splat(0);
    }
    add_row_times(flow, hz_splat(1), before, transition.entries, vector);
}

/* Adds `factor` times the slope of each of a rate's terms to their entries with a direction. */
static void add_pairs(const hz_derivatives *derivatives, size_t direction, const hz_rate *rate, hz_lanes factor) {
    for (const hz_rate_term *term = rate->terms; term < rate->end; term++)
        *hz_hessian_pair(derivatives, direction, term->direction) += factor * term->slope[0];
}

bool hz_differentiate_leap(hz_workspace *work, const hz_flow *flow, const hz_lanes *late, hz_lanes *vector,
                           hz_lanes scale) {
    const hz_rate *rates = work->stage.rates;
    const hz_derivatives *derivatives = &work->derivatives;
    hz_lanes log_scale, before[HZ_MAX_STATES], influence[HZ_NODES] = {0};
    jet transition = exponential(work, flow, work->stage.rate_count, &log_scale);
    if (!transition.entries) return false;
    hz_differentiate_rates(work);
    for (size_t d = 0; d < derivatives->count; d++) {
        carry(flow, transition, scale, hz_carried(derivatives, d), before);
        for (size_t r = 0; r < transition.rates; r++)
            add_pairs(derivatives, d, &rates[r], between(flow, before, first_derivative(transition, r), late));
    }
    carry(flow, transition, scale, vector, before);
    for (size_t r = 0; r < transition.rates; r++) {
        influence[0] = between(flow, before, first_derivative(transition, r), late);
        hz_add_rate_derivatives(work, &rates[r], influence);
        for (const hz_rate_term *term = rates[r].terms; term < rates[r].end; term++)
            add_row_times(flow, term->slope[0], before, first_derivative(transition, r),
                          hz_carried(derivatives, term->direction));
        for (size_t s = 0; s <= r; s++) {
            hz_lanes curvature = (s == r ? 0.5 : 1) * between(flow, before, second_derivative(transition, r, s), late);
            for (const hz_rate_term *term = rates[r].terms; term < rates[r].end; term++)
                add_pairs(derivatives, term->direction, &rates[s], curvature * term->slope[0]);
        }
    }
    free(transition.entries);
    return true;
}
