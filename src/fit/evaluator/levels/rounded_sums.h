/* Adding terms that are rounded to a quantum (group_totals.h), in vector code for each instruction set. */
#ifndef HZ_FIT_EVALUATOR_LEVELS_ROUNDED_SUMS_H
#define HZ_FIT_EVALUATOR_LEVELS_ROUNDED_SUMS_H

#include <stddef.h>

/* sums[i] += (weight * terms[i] + rounder) - rounder */
typedef void hz_rounded_adder(double *sums, double weight, const double *terms, size_t count, double rounder);

hz_rounded_adder hz_add_rounded_portable, hz_add_rounded_avx2, hz_add_rounded_avx512, hz_add_rounded_neon;

#endif
