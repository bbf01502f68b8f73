#include "exposures/select/solver/products.h"

#include "likelihood/simd.h"

HZ_INLINE hz_lanes widen(const float *values) {
#if HZ_LANES == 8
    return (hz_lanes)_mm512_cvtps_pd(_mm256_loadu_ps(values));
#elif HZ_LANES == 4
    return (hz_lanes)_mm256_cvtps_pd(_mm_loadu_ps(values));
#else
    return (hz_lanes){(double)values[0], (double)values[1]};
#endif
}

static void combine(const hz_tile *given, size_t length, double *vectors) {
    const hz_tile tile = *given;
    for (size_t i = 0; i < length; i += HZ_LANES) {
        hz_lanes values[HZ_TILE_COLUMNS];
#pragma GCC unroll 4
        for (size_t c = 0; c < HZ_TILE_COLUMNS; c++) values[c] = widen(tile.columns[c] + i);
#pragma GCC unroll 3
        for (size_t v = 0; v < HZ_TILE_VECTORS; v++) {
            hz_lanes sum = hz_load(vectors + v * length + i);
#pragma GCC unroll 4
            for (size_t c = 0; c < HZ_TILE_COLUMNS; c++) sum += tile.factors[v][c] * values[c];
            hz_store(vectors + v * length + i, sum);
        }
    }
}

static void project(hz_tile *tile, size_t length, const double *vectors) {
    hz_lanes sums[HZ_TILE_VECTORS][HZ_TILE_COLUMNS] = {{{0}}};
    for (size_t i = 0; i < length; i += HZ_LANES) {
#pragma GCC unroll 4
        for (size_t c = 0; c < HZ_TILE_COLUMNS; c++) {
            hz_lanes values = widen(tile->columns[c] + i);
#pragma GCC unroll 3
            for (size_t v = 0; v < HZ_TILE_VECTORS; v++) sums[v][c] += values * hz_load(vectors + v * length + i);
        }
    }
    for (size_t v = 0; v < HZ_TILE_VECTORS; v++)
        for (size_t c = 0; c < HZ_TILE_COLUMNS; c++) tile->factors[v][c] = hz_lane_sum(sums[v][c]);
}

static void add_column(const float *column, double factor, size_t length, double *vector) {
    for (size_t i = 0; i < length; i += HZ_LANES)
        hz_store(vector + i, hz_load(vector + i) + factor * widen(column + i));
}

const hz_tile_products HZ_SIMD_NAME(hz_select_products) = {combine, project, add_column};
