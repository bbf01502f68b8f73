#include "exposures/score/dosages.h"

#include "exposures/score/floats.h"

#include <math.h>

/* As many floats as a vector has doubles. */
typedef float narrow __attribute__((vector_size(HZ_LANES * sizeof(float)), may_alias, aligned(sizeof(float))));

static void find_range(const hz_batch *batch, hz_dosage_sums *sums) {
    const hz_floats *values = (const hz_floats *)batch->staged_values;
    hz_floats least = INFINITY - (hz_floats){0}, most = -least;
    for (size_t v = 0; v < batch->null->rows / HZ_FLOATS; v++) {
        least = (hz_floats)hz_choose_bits(values[v] < least, (hz_integers)values[v], (hz_integers)least);
        most = (hz_floats)hz_choose_bits(values[v] > most, (hz_integers)values[v], (hz_integers)most);
    }
    for (int lane = 0; lane < HZ_FLOATS; lane++) {
        sums->least = fminf(sums->least, least[lane]);
        sums->most = fmaxf(sums->most, most[lane]);
    }
}

hz_dosage_sums HZ_SIMD_NAME(hz_sum_dosages)(const hz_batch *batch) {
    const narrow *values = (const narrow *)batch->staged_values,
                 *frequencies = (const narrow *)batch->null->frequencies;
    hz_lanes called = {0}, total = {0}, frequency = {0}, sum = {0}, squares = {0};
    for (size_t v = 0; v < batch->null->rows / HZ_LANES; v++) {
        hz_lanes value = __builtin_convertvector(values[v], hz_lanes);
        hz_mask known = value >= -INFINITY;
        hz_lanes weight = hz_where(known, __builtin_convertvector(frequencies[v], hz_lanes));
        value = hz_where(known, value);
        called += hz_where(known, hz_splat(1));
        total += value;
        frequency += weight;
        sum += weight * value;
        squares += weight * value * value;
    }
    hz_dosage_sums sums = {.least = INFINITY, .most = -INFINITY};
    for (int lane = 0; lane < HZ_LANES; lane++) {
        sums.called += called[lane];
        sums.total += total[lane];
        sums.frequency += frequency[lane];
        sums.sum += sum[lane];
        sums.squares += squares[lane];
    }
    find_range(batch, &sums);
    return sums;
}

void HZ_SIMD_NAME(hz_keep_dosages)(hz_batch *batch) {
    const hz_floats *staged = (const hz_floats *)batch->staged_values;
    const hz_integers shift = (hz_integers)((float)batch->variants[batch->count].shift - (hz_floats){0});
    const hz_integers lane_bits = hz_lane_bits();
    for (size_t tile = 0, at = batch->count; tile < batch->null->tiles; tile++, at += batch->stride) {
        hz_floats *differences = (hz_floats *)(batch->values + at * HZ_TILE_ROWS);
        uint64_t carriers = 0;
        for (size_t first = 0; first < HZ_TILE_ROWS; first += HZ_FLOATS, staged++, differences++) {
            *differences =
                (hz_floats)hz_choose_bits(*staged >= -INFINITY, (hz_integers)(*staged - batch->usual), shift);
            hz_integers bits = (*differences != 0) & lane_bits;
            int32_t word = 0;
            for (int lane = 0; lane < HZ_FLOATS; lane++) word |= bits[lane];
            carriers |= (uint64_t)word << first;
        }
        batch->bits[at] = (hz_tile_bits){carriers, 0};
    }
}
