#include "fit/optimizer/priors/trend_prior.h"

static const double VARIANCE = HZ_TREND_SD * HZ_TREND_SD;

static double precision(const hz_penalties *penalties) {
    return penalties->problem->dispersion / VARIANCE;
}

static double trend(const hz_penalty_block *block, const double *parameters) {
    return parameters[block->first + block->size - 1] - parameters[block->first];
}

double hz_trend_prior(const hz_penalties *penalties, const double *parameters) {
    double total = 0;
    for (const hz_penalty_block *block = penalties->items; block < penalties->items + penalties->count; block++)
        if (block->trend_prior) total -= precision(penalties) * trend(block, parameters) * trend(block, parameters) / 2;
    return total;
}

void hz_trend_prior_add_derivatives(const hz_penalties *penalties, const double *parameters, double *gradient,
                                    hz_matrix *information) {
    double weight = precision(penalties);
    for (const hz_penalty_block *block = penalties->items; block < penalties->items + penalties->count; block++) {
        if (!block->trend_prior) continue;
        uint32_t first = (uint32_t)block->first, last = (uint32_t)(block->first + block->size - 1);
        const hz_entry entries[] = {{first, first, weight}, {last, last, weight}, {last, first, -weight}};
        gradient[first] += weight * trend(block, parameters);
        gradient[last] -= weight * trend(block, parameters);
        hz_matrix_add_entries(information, entries, HZ_COUNT(entries));
    }
}
