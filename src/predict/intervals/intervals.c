/* Ranks share the draws to compute them, and then the rows to find their quantiles. Rows are taken in runs that do not
 * depend on the number of ranks, so neither do the results. */
#include "predict/intervals/intervals.h"

#include "parallel/collective.h"
#include "predict/covariates/profile.h"
#include "predict/intervals/covariance.h"
#include "predict/intervals/draws.h"
#include "predict/order.h"

#include <math.h>
#include <string.h>

enum { MOST_VALUES = 1 << 22, MOST_ROWS = 1 << 16, DRAWS_AT_ONCE = 8 };

typedef struct run {
    hz_context *context;
    const hz_query *query;
    const hz_weighted_profiles *groups;
    size_t first, count;
    hz_quantities *quantities;
    hz_fraction *means;       /* [side][row] */
    hz_fraction *corrections; /* likewise: whole cohort over sample */
    double *values;           /* [DRAWS_AT_ONCE][row] */
    double *table;            /* [row][own draw] */
} run;

bool hz_pool_levels(hz_weighted_profiles *group, const hz_layout *layout, size_t factor) {
    if (!group->pools && !(group->pools = HZ_NEW(double *, layout->wide_factor_count))) return false;
    group->pool_count = layout->wide_factor_count;
    return (group->pools[factor] = HZ_NEW(double, layout->wide_factors[factor].level_count)) != NULL;
}

void hz_weighted_profiles_clear(hz_weighted_profiles *group) {
    for (size_t factor = 0; factor < group->pool_count; factor++) free(group->pools[factor]);
    free(group->pools);
    free(group->profiles);
    free(group->weights);
    free(group->whole);
    *group = (hz_weighted_profiles){0};
}

void hz_weighted_mean(const hz_weighted_profiles *group, hz_quantities *quantities, const double *parameters,
                      hz_fraction *means) {
    memset(means, 0, quantities->count * sizeof *means);
    for (size_t i = 0; i < group->count; i++) {
        hz_quantities_compute(quantities, parameters,
                              group->profiles + i * quantities->query->fit->model->variable_count);
        for (size_t r = 0; r < quantities->count; r++) {
            means[r].numerator += group->weights[i] * quantities->values[r].numerator;
            means[r].denominator += group->weights[i] * quantities->values[r].denominator;
            means[r].alive += group->weights[i] * quantities->values[r].alive;
        }
    }
}

static void average(const run *rows, const double *parameters) {
    for (size_t side = 0; side < rows->query->side_count; side++)
        hz_weighted_mean(&rows->groups[side], rows->quantities, parameters, rows->means + side * rows->count);
}

static double proportion(double whole, double sample) {
    return sample > 0 && isfinite(sample) ? whole / sample : 1;
}

static void estimate(const run *rows, const double *parameters, hz_interval *results, double *alive) {
    average(rows, parameters);
    for (size_t r = 0; r < rows->count; r++) {
        double values[2] = {0};
        alive[r] = 0;
        for (size_t side = 0; side < rows->query->side_count; side++) {
            const hz_fraction *wholes = rows->groups[side].whole;
            hz_fraction mean = rows->means[side * rows->count + r], whole = wholes ? wholes[rows->first + r] : mean;
            rows->corrections[side * rows->count + r] = (hz_fraction){
                proportion(whole.numerator, mean.numerator), proportion(whole.denominator, mean.denominator), 1};
            values[side] = hz_fraction_value(rows->quantities->rows[r].quantity, whole);
            alive[r] = fmax(alive[r], whole.alive);
        }
        results[r] = (hz_interval){hz_contrast(rows->query, values), NAN, NAN};
    }
}

static void values_of_draw(const run *rows, const double *parameters, double *values) {
    if (rows->query->side_count == 1 && rows->groups->count == 1 && !rows->groups->whole) {
        hz_quantities_compute(rows->quantities, parameters, rows->groups->profiles);
        for (size_t r = 0; r < rows->count; r++)
            values[r] = hz_fraction_value(rows->quantities->rows[r].quantity, rows->quantities->values[r]);
        return;
    }
    average(rows, parameters);
    for (size_t r = 0; r < rows->count; r++) {
        double sides[2] = {0};
        for (size_t side = 0; side < rows->query->side_count; side++) {
            hz_fraction mean = rows->means[side * rows->count + r];
            mean.numerator *= rows->corrections[side * rows->count + r].numerator;
            mean.denominator *= rows->corrections[side * rows->count + r].denominator;
            sides[side] = hz_fraction_value(rows->quantities->rows[r].quantity, mean);
        }
        values[r] = hz_contrast(rows->query, sides);
    }
}

static size_t share_start(const hz_context *context, size_t count, int rank) {
    return (size_t)hz_partition_start((int64_t)count, context->ranks, rank);
}

static size_t share_size(const hz_context *context, size_t count, int rank) {
    return share_start(context, count, rank + 1) - share_start(context, count, rank);
}

/* Fills the table, a cache line of each row at a time. */
static void compute_draws(const run *rows, hz_draws *draws) {
    const hz_context *context = rows->context;
    size_t first = share_start(context, (size_t)rows->query->draws, context->rank);
    size_t own = share_size(context, (size_t)rows->query->draws, context->rank);
    for (size_t done = 0; done < own; done += DRAWS_AT_ONCE) {
        size_t batch = hz_smaller(own - done, DRAWS_AT_ONCE);
        for (size_t d = 0; d < batch; d++)
            values_of_draw(rows, hz_draw(draws, (uint64_t)rows->query->seed, first + done + d),
                           rows->values + d * rows->count);
        for (size_t r = 0; r < rows->count; r++)
            for (size_t d = 0; d < batch; d++) rows->table[r * own + done + d] = rows->values[d * rows->count + r];
    }
}

/* `received` is [sender][own row][sender's draw]. A draw can leave a quantity undefined, as a ratio of two zeros is; if
 * so many do that they could make up a tail, there is no interval. */
static void find_bounds(const run *rows, const double *received, double *line, hz_interval *results) {
    const hz_context *context = rows->context;
    size_t draws = (size_t)rows->query->draws, own = share_size(context, rows->count, context->rank);
    double tail = (1 - rows->query->level) / 2;
    for (size_t r = 0; r < own; r++) {
        size_t defined = 0;
        for (int sender = 0; sender < context->ranks; sender++) {
            size_t sent = share_size(context, draws, sender);
            const double *values = received + share_start(context, draws, sender) * own + r * sent;
            for (size_t d = 0; d < sent; d++)
                if (!isnan(values[d])) line[defined++] = values[d];
        }
        hz_interval *result = &results[share_start(context, rows->count, context->rank) + r];
        if (isnan(result->estimate) || (double)(draws - defined) > tail * (double)draws) continue;
        result->lower = fmin(hz_quantile(line, defined, tail), result->estimate);
        result->upper = fmax(hz_quantile(line, defined, 1 - tail), result->estimate);
    }
}

static hz_status share_results(const run *rows, hz_interval *results) {
    hz_context *context = rows->context;
    void *gathered;
    size_t count;
    HZ_TRY(hz_gather(context, results + share_start(context, rows->count, context->rank),
                     share_size(context, rows->count, context->rank), sizeof *results, &gathered, &count));
    memcpy(results, gathered, count * sizeof *results);
    free(gathered);
    hz_broadcast(context, results, rows->count * sizeof *results);
    return HZ_OK;
}

static hz_status bound(const run *rows, hz_draws *draws, hz_interval *results) {
    hz_context *context = rows->context;
    size_t own = share_size(context, (size_t)rows->query->draws, context->rank), received_count;

    double *line = HZ_NEW(double, (size_t)rows->query->draws);
    size_t *counts = HZ_NEW(size_t, (size_t)context->ranks);
    void *received = NULL;
    hz_status status = hz_agree_allocated(context, line && counts);
    if (status == HZ_OK) {
        rows->quantities->drawn = true;
        compute_draws(rows, draws);
        for (int rank = 0; rank < context->ranks; rank++) counts[rank] = share_size(context, rows->count, rank) * own;
        if (context->ranks > 1)
            status = hz_exchange(context, rows->table, counts, sizeof(double), &received, &received_count);
    }
    if (status == HZ_OK) {
        find_bounds(rows, received ? received : rows->table, line, results);
        status = share_results(rows, results);
    }
    free(line);
    free(counts);
    free(received);
    return status;
}

static hz_status do_run(run rows, const double *estimates, hz_draws *draws, hz_interval *results, double *alive) {
    rows.quantities = hz_quantities_create(rows.query, rows.first, rows.count);
    rows.means = HZ_NEW(hz_fraction, 2 * rows.count);
    rows.corrections = HZ_NEW(hz_fraction, 2 * rows.count);
    rows.values = HZ_NEW(double, rows.count *DRAWS_AT_ONCE);
    hz_status status =
        hz_agree_allocated(rows.context, rows.quantities && rows.means && rows.corrections && rows.values);
    if (status == HZ_OK) estimate(&rows, estimates, results + rows.first, alive + rows.first);
    if (status == HZ_OK && rows.query->draws > 0) status = bound(&rows, draws, results + rows.first);
    hz_quantities_free(rows.quantities);
    free(rows.means);
    free(rows.corrections);
    free(rows.values);
    return status;
}

static hz_status prepare_draws(hz_context *context, const hz_query *query, const hz_weighted_profiles *groups,
                               hz_draws *draws) {
    const hz_layout *layout = query->fit->layout;
    bool *used = HZ_NEW(bool, hz_extended_count(layout));
    const double **pools = HZ_NEW(const double *, layout->wide_factor_count);
    hz_status status = hz_agree_allocated(context, used && pools);
    for (size_t side = 0; status == HZ_OK && side < query->side_count; side++)
        for (size_t i = 0; i < groups[side].count; i++)
            for (size_t w = 0; w < layout->wide_term_count; w++) {
                size_t parameter =
                    hz_profile_wide_parameter(layout, groups[side].profiles + i * layout->model->variable_count, w);
                size_t factor = layout->wide_terms[w].factor;
                if (groups[side].pools && groups[side].pools[factor])
                    pools[factor] = groups[side].pools[factor];
                else if (parameter != HZ_NONE)
                    used[parameter] = true;
            }
    if (status == HZ_OK) status = hz_draws_init(context, query->fit, used, pools, draws);
    free(used);
    free(pools);
    return status;
}

/* Replaces the intervals of one transition's intensity by its Bayesian band. */
static hz_status band_transition(hz_context *context, const hz_query *query, const double *profile, size_t transition,
                                 hz_interval *results) {
    size_t most = query->times.window_count, count = 0;
    double *times = HZ_NEW(double, 2 * most);
    size_t *places = HZ_NEW(size_t, most);
    hz_interval *band = HZ_NEW(hz_interval, most);
    hz_status status = hz_agree_allocated(context, times && places && band);
    for (size_t r = 0; status == HZ_OK && r < query->row_count; r++) {
        if (query->rows[r].quantity != HZ_INTENSITY || query->rows[r].target != transition) continue;
        hz_window window = query->times.windows[query->rows[r].window];
        times[count] = window.to;
        times[most + count] = hz_duration_at_end(query, query->rows[r].start, window);
        places[count++] = r;
    }
    if (status == HZ_OK)
        status =
            hz_profile_band(context, query->fit, transition, profile, query->level, times, times + most, count, band);
    for (size_t i = 0; status == HZ_OK && i < count; i++) results[places[i]] = band[i];
    free(times);
    free(places);
    free(band);
    return status;
}

hz_status hz_intervals(hz_context *context, const hz_query *query, const hz_weighted_profiles groups[2],
                       hz_interval *results, double *alive) {
    size_t limit =
        hz_smaller(MOST_VALUES / hz_larger((size_t)query->draws, 1), hz_smaller(query->row_count, MOST_ROWS));
    run rows = {context, query, groups, .first = 0};
    rows.table = hz_uninitialized(limit * share_size(context, (size_t)query->draws, context->rank), sizeof(double));
    hz_draws draws = {0};
    double *estimates = hz_extended_estimates(query->fit);
    hz_status status = hz_agree_allocated(context, estimates && rows.table);
    if (status == HZ_OK && query->draws > 0) status = prepare_draws(context, query, groups, &draws);
    for (; status == HZ_OK && rows.first < query->row_count; rows.first += rows.count) {
        rows.count = hz_quantities_batch_size(query, rows.first, limit);
        status = do_run(rows, estimates, &draws, results, alive);
    }
    free(rows.table);
    for (size_t k = 0; status == HZ_OK && query->bayesian && k < query->fit->model->transition_count; k++)
        status = band_transition(context, query, groups[0].profiles, k, results);
    hz_draws_clear(&draws);
    free(estimates);
    return status;
}
