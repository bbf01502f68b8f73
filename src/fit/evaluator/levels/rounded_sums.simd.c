#include "fit/evaluator/levels/rounded_sums.h"

#include "likelihood/simd.h"

void HZ_SIMD_NAME(hz_add_rounded)(double *sums, double weight, const double *terms, size_t count, double rounder) {
    size_t i = 0;
    for (; i + HZ_LANES <= count; i += HZ_LANES)
        hz_store(sums + i, hz_load(sums + i) + ((weight * hz_load(terms + i) + rounder) - rounder));
    for (; i < count; i++) sums[i] += (weight * terms[i] + rounder) - rounder;
}
