/* Loops over arrays of numbers, which reading spends much of its time in. None of them rounds, so every instruction set
 * gives the same results. A word is any eight bytes, at any address. */
#ifndef HZ_BASE_ARRAYS_ARRAYS_H
#define HZ_BASE_ARRAYS_ARRAYS_H

#include "base/isa.h"

#include <stddef.h>
#include <stdint.h>

typedef struct hz_array_loops {
    /* Extends [low, high] to hold the values that are not NaN. */
    void (*widen_range)(const double *values, size_t count, double *low, double *high);
    /* How many values are smaller than `size` in magnitude; and how many are NaN. */
    size_t (*count_smaller)(const double *values, size_t count, double size);
    size_t (*count_missing)(const double *values, size_t count);
    /* Adds `term` to sums[i] where one[i] < other[i]. */
    void (*add_where_less)(const double *one, const double *other, size_t count, uint64_t term, uint64_t *sums);
    /* The sum over i from 1 of SplitMix64's output function at word i + salt + i * step. Words are little-endian. */
    uint64_t (*sum_scrambled)(const void *words, size_t count, uint64_t salt, uint64_t step);

    /* Delta coding. `marks` has a bit for each word, in whole bytes, which is set where it differs from the word at the
     * same place in `before`; `changes` are those words. Both return the number of changes. The first needs room for
     * `count` of them; the second may read one word beyond the last. */
    size_t (*find_changes)(const void *words, const void *before, size_t count, uint8_t *marks, void *changes);
    size_t (*apply_changes)(const uint8_t *marks, const void *changes, const void *before, size_t count, void *words);
    /* Value i is runs[n - 1], where n counts the bits of `starts` up to and including bit i. The first is set. */
    void (*expand_runs)(const uint8_t *starts, const double *runs, size_t count, double *values);
} hz_array_loops;

extern const hz_array_loops hz_array_loops_portable, hz_array_loops_avx2, hz_array_loops_avx512, hz_array_loops_neon;

static inline const hz_array_loops *hz_arrays(void) {
    hz_isa isa = hz_isa_best();
    return HZ_ISA_SELECT(isa, hz_array_loops);
}

#endif
