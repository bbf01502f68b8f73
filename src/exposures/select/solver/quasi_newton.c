#include "exposures/select/solver/quasi_newton.h"

#include "linalg/dense.h"

#include <math.h>
#include <string.h>

enum { WIDTH = 2 * HZ_SECANT_PAIRS, MOST_SWEEPS = 1000 };
/* Coordinate descent ends when a sweep adds less than this share to the gain; or less than the second, as long as it
 * has cost less than a pass. */
static const double ROUGHLY = 1e-3, CLOSELY = 1e-7;
/* A pair is passed over unless y's is at least this share of s'B s. */
static const double LEAST_CURVATURE = 1e-4;

bool hz_quasi_newton_init(hz_quasi_newton *model, const hz_working_set *set) {
    size_t size = set->capacity, transitions = set->passes->transitions;
    *model = (hz_quasi_newton){.set = set,
                               .start = HZ_NEW(double, size),
                               .gradient = HZ_NEW(double, size),
                               .target = HZ_NEW(double, size),
                               .corrections = HZ_NEW(double, (size * WIDTH)),
                               .diagonal = HZ_NEW(double, size),
                               .work = HZ_NEW(double, size),
                               .order = HZ_NEW(size_t, size)};
    for (hz_secant_pair *pair = model->pairs; pair < model->pairs + HZ_SECANT_PAIRS; pair++) {
        *pair = (hz_secant_pair){HZ_NEW(double, size), HZ_NEW(double, size), HZ_NEW(double, size)};
        if (!pair->step || !pair->fall || !pair->product) return false;
    }
    for (size_t t = 0; t < transitions; t++)
        if (!(model->products[t] = hz_aligned(size / transitions + HZ_PRODUCT_ROWS, sizeof(double)))) return false;
    return model->start && model->gradient && model->target && model->corrections && model->diagonal && model->work &&
           model->order;
}

void hz_quasi_newton_clear(hz_quasi_newton *model) {
    for (hz_secant_pair *pair = model->pairs; pair < model->pairs + HZ_SECANT_PAIRS; pair++) {
        free(pair->step);
        free(pair->fall);
        free(pair->product);
    }
    for (size_t t = 0; t < HZ_MAX_TRANSITIONS; t++) free(model->products[t]);
    free(model->start);
    free(model->gradient);
    free(model->target);
    free(model->corrections);
    free(model->diagonal);
    free(model->work);
    free(model->order);
    *model = (hz_quasi_newton){0};
}

void hz_quasi_newton_forget(hz_quasi_newton *model) {
    model->pair_count = model->known = 0;
    model->random = hz_random_stream(0, 0);
}

static void zero_products(hz_quasi_newton *model) {
    for (size_t t = 0; t < model->set->passes->transitions; t++)
        memset(model->products[t], 0, model->set->blocks[t].stride * sizeof(double));
}

/* Adds a variable's column of G, times `factor`, to the products. */
static void add_column(hz_quasi_newton *model, size_t variable, double factor) {
    const hz_variable_place *place = &model->set->places[variable];
    const hz_covariance_block *block = &model->set->blocks[place->transition];
    model->set->passes->products->add_column(block->matrix + place->row * block->stride, factor, block->stride,
                                             model->products[place->transition]);
}

static double product_of(const hz_quasi_newton *model, size_t variable) {
    const hz_variable_place *place = &model->set->places[variable];
    return model->products[place->transition][place->row];
}

/* A pair says nothing new of a variable that came later: there, y is what G predicts. */
void hz_quasi_newton_extend(hz_quasi_newton *model, bool renewed) {
    size_t count = model->set->count;
    for (size_t p = 0; p < model->pair_count && (renewed || model->known < count); p++) {
        hz_secant_pair *pair = &model->pairs[p];
        zero_products(model);
        for (size_t v = 0; v < model->known; v++)
            if (pair->step[v] != 0) add_column(model, v, pair->step[v]);
        for (size_t v = 0; v < count; v++) pair->product[v] = product_of(model, v);
        for (size_t v = model->known; v < count; v++) {
            pair->step[v] = 0;
            pair->fall[v] = model->information[model->set->places[v].transition] * pair->product[v];
        }
    }
    model->known = count;
}

/* What the first `width` corrections add to a variable's entry of B x, given their products with x. Every other one is
 * subtracted. */
static double correction_of(const hz_quasi_newton *model, size_t variable, const double *loads, size_t width) {
    const double *row = model->corrections + variable * WIDTH;
    double added = 0, taken = 0;
    for (size_t i = 0; i < width; i += 2) {
        taken += row[i] * loads[i];
        added += row[i + 1] * loads[i + 1];
    }
    return added - taken;
}

static void add_loads(const hz_quasi_newton *model, size_t variable, double factor, size_t width, double *loads) {
    for (size_t i = 0; i < width; i++) loads[i] += factor * model->corrections[variable * WIDTH + i];
}

static void apply_pair(hz_quasi_newton *model, size_t index) {
    const hz_secant_pair *pair = &model->pairs[index];
    size_t count = model->set->count, width = 2 * index;
    double loads[WIDTH] = {0}, *predicted = model->work;
    for (size_t v = 0; v < count; v++) add_loads(model, v, pair->step[v], width, loads);
    for (size_t v = 0; v < count; v++)
        predicted[v] = model->information[model->set->places[v].transition] * pair->product[v] +
                       correction_of(model, v, loads, width);
    double before = hz_dot(predicted, pair->step, count), after = hz_dot(pair->fall, pair->step, count);
    bool usable = before > 0 && after > LEAST_CURVATURE * before;
    double taken = usable ? 1 / sqrt(before) : 0, added = usable ? 1 / sqrt(after) : 0;
    for (size_t v = 0; v < count; v++) {
        model->corrections[v * WIDTH + width] = taken * predicted[v];
        model->corrections[v * WIDTH + width + 1] = added * pair->fall[v];
    }
}

/* A transition without information, as where its intensity is held at zero, gets a trace of it. */
static void build_model(hz_quasi_newton *model) {
    const hz_working_set *set = model->set;
    const hz_select_passes *passes = set->passes;
    for (size_t t = 0; t < passes->transitions; t++)
        model->information[t] = fmax(passes->information[t], 1e-9 * passes->weight);
    for (size_t p = 0; p < model->pair_count; p++) apply_pair(model, p);
    for (size_t v = 0; v < set->count; v++) {
        const hz_variable_place *place = &set->places[v];
        const hz_covariance_block *block = &set->blocks[place->transition];
        double plain = model->information[place->transition] * (double)block->matrix[place->row * (block->stride + 1)];
        model->diagonal[v] =
            fmax(plain + correction_of(model, v, model->corrections + v * WIDTH, 2 * model->pair_count), 1e-9 * plain);
        model->target[v] = model->start[v] = passes->coefficients[hz_coefficient_of(set, v)];
        model->gradient[v] = passes->gradient[hz_coefficient_of(set, v)];
        model->order[v] = v;
    }
    zero_products(model);
}

/* A variable's entry of B times the step. */
static double curvature_of(const hz_quasi_newton *model, size_t variable, const double *loads) {
    return model->information[model->set->places[variable].transition] * product_of(model, variable) +
           correction_of(model, variable, loads, 2 * model->pair_count);
}

/* Soft thresholding. Returns a lower bound of what it gains. */
static double update_coordinate(hz_quasi_newton *model, hz_elastic_net penalty, size_t variable, double *loads) {
    double scale = model->set->passes->scales[model->set->places[variable].column], *value = &model->target[variable];
    double slope =
        model->diagonal[variable] * *value + model->gradient[variable] - curvature_of(model, variable, loads);
    double excess = fabs(slope) - penalty.lasso * scale,
           curvature = model->diagonal[variable] + penalty.ridge * scale * scale;
    double best = excess > 0 ? copysign(excess, slope) / curvature : 0, change = best - *value;
    if (change == 0) return 0;
    *value = best;
    add_column(model, variable, change);
    add_loads(model, variable, change, 2 * model->pair_count, loads);
    return curvature * change * change / 2;
}

/* In a fresh random order, since a fixed one is slow where many columns share a factor (Lee and Wright 2019). */
static double sweep(hz_quasi_newton *model, hz_elastic_net penalty, double *loads) {
    double gain = 0;
    for (size_t left = model->set->count; left > 0; left--) {
        size_t drawn = hz_random_bits(&model->random) % left, variable = model->order[drawn];
        model->order[drawn] = model->order[left - 1];
        model->order[left - 1] = variable;
        gain += update_coordinate(model, penalty, variable, loads);
    }
    return gain;
}

void hz_quasi_newton_solve(hz_quasi_newton *model, hz_elastic_net penalty) {
    const hz_working_set *set = model->set;
    double loads[WIDTH] = {0}, total = 0;
    size_t cheap_sweeps = (size_t)set->passes->group->cohort->census.subjects / (set->count + 1);
    build_model(model);
    for (size_t done = 0; done < MOST_SWEEPS; done++) {
        double gain = sweep(model, penalty, loads);
        total += gain;
        if (!(gain > (done < cheap_sweeps ? CLOSELY : ROUGHLY) * total)) break;
    }
    model->gain = -hz_penalty_rise(model, penalty, 1);
    for (size_t v = 0; v < set->count; v++)
        model->gain += (model->target[v] - model->start[v]) * (model->gradient[v] - curvature_of(model, v, loads) / 2);
}

double hz_penalty_rise(const hz_quasi_newton *model, hz_elastic_net penalty, double fraction) {
    double rise = 0;
    for (size_t v = 0; v < model->set->count; v++) {
        double scale = model->set->passes->scales[model->set->places[v].column], from = scale * model->start[v];
        double to = from + scale * fraction * (model->target[v] - model->start[v]);
        rise += penalty.lasso * (fabs(to) - fabs(from)) + penalty.ridge * (to - from) * (to + from) / 2;
    }
    return rise;
}

void hz_quasi_newton_learn(hz_quasi_newton *model, double fraction) {
    if (model->pair_count == HZ_SECANT_PAIRS) {
        hz_secant_pair oldest = model->pairs[0];
        memmove(model->pairs, model->pairs + 1, --model->pair_count * sizeof oldest);
        model->pairs[model->pair_count] = oldest;
    }
    hz_secant_pair *pair = &model->pairs[model->pair_count++];
    for (size_t v = 0; v < model->set->count; v++) {
        pair->step[v] = fraction * (model->target[v] - model->start[v]);
        pair->fall[v] = model->gradient[v] - model->set->passes->gradient[hz_coefficient_of(model->set, v)];
        pair->product[v] = fraction * product_of(model, v);
    }
}
