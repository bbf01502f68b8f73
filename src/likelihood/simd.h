/* The vector type of *.simd.c files, which are compiled once for each instruction set. */
#ifndef HZ_LIKELIHOOD_SIMD_H
#define HZ_LIKELIHOOD_SIMD_H

#include "base/isa.h"

#include <math.h>
#include <stdbool.h>
#include <stdint.h>
#include <string.h>

/* The number of lanes follows HZ_SIMD_TARGET and not the compiler's macros, since a site may set -march for all
 * files. */
#define HZ_SIMD_LANES_portable 2
#define HZ_SIMD_LANES_avx2 4
#define HZ_SIMD_LANES_avx512 8
#define HZ_SIMD_LANES_neon 2
#define HZ_LANES HZ_SIMD_NAME(HZ_SIMD_LANES)
#define HZ_SIMD_IS_NEON_neon 1
#define HZ_NEON HZ_SIMD_NAME(HZ_SIMD_IS_NEON) /* for #if, where the other targets' undefined names are 0 */

#if HZ_LANES > 2
#include <immintrin.h>
#include <sleef.h>
#elif HZ_NEON
#include <arm_neon.h>
#include <sleef.h>
#endif

/* Under the sanitizers, forced inlining makes a kernel take six times as long to compile. */
#ifdef __SANITIZE_ADDRESS__
#define HZ_INLINE static inline
#else
#define HZ_INLINE static inline __attribute__((always_inline))
#endif

/* Arithmetic and comparisons work lane by lane, also with a scalar operand; v[i] is a lane. */
typedef double hz_lanes __attribute__((vector_size(HZ_LANES * sizeof(double))));
/* What a comparison gives: all ones or all zeros in each lane. */
typedef __typeof__((hz_lanes){0} < (hz_lanes){0}) hz_mask;

HZ_INLINE hz_lanes hz_splat(double value) {
    return value - (hz_lanes){0};
}

HZ_INLINE hz_lanes hz_load(const double *values) {
    hz_lanes lanes;
    memcpy(&lanes, values, sizeof lanes);
    return lanes;
}

HZ_INLINE void hz_store(double *values, hz_lanes lanes) {
    memcpy(values, &lanes, sizeof lanes);
}

HZ_INLINE hz_lanes hz_select(hz_mask mask, hz_lanes yes, hz_lanes no) {
    return (hz_lanes)((mask & (hz_mask)yes) | (~mask & (hz_mask)no));
}

/* `lanes` where the mask is set, and zero elsewhere. */
HZ_INLINE hz_lanes hz_where(hz_mask mask, hz_lanes lanes) {
    return (hz_lanes)(mask & (hz_mask)lanes);
}

HZ_INLINE hz_lanes hz_abs(hz_lanes lanes) {
    return (hz_lanes)((hz_mask)lanes & INT64_MAX);
}

#if HZ_LANES == 8
#define HZ_INTRINSIC(name) _mm512_##name##_pd
#define HZ_SLEEF(name) Sleef_##name##d8_u10avx512f
#elif HZ_LANES == 4
#define HZ_INTRINSIC(name) _mm256_##name##_pd
#define HZ_SLEEF(name) Sleef_##name##d4_u10avx2
#elif HZ_NEON
#define HZ_SLEEF(name) Sleef_##name##d2_u10advsimd
#endif

/* Both give `b` where either is NaN. */
HZ_INLINE hz_lanes hz_min(hz_lanes a, hz_lanes b) {
#if HZ_LANES > 2
    return HZ_INTRINSIC(min)(a, b);
#else
    return hz_select(a < b, a, b);
#endif
}

HZ_INLINE hz_lanes hz_max(hz_lanes a, hz_lanes b) {
#if HZ_LANES > 2
    return HZ_INTRINSIC(max)(a, b);
#else
    return hz_select(a > b, a, b);
#endif
}

#define HZ_LN2_HIGH 0x1.62e42fefa39efp-1
#define HZ_LN2_LOW 0x1.abc9e3b39803fp-56

/* A call to SLEEF spills every register, so on x86-64 exp(x) is inlined, to two units in the last place. AVX-512 has
 * Tang's table method: 2^(k / 16) exp(r), with exp(r) from a Taylor polynomial. AVX2 has 2^k exp(r), and gives 0 below
 * x = -708.7 and infinity above 709.4. */
HZ_INLINE hz_lanes hz_exp(hz_lanes x) {
#if HZ_LANES == 8
    static const double sixteenths[16] = {1.0,
                                          1.0442737824274138,
                                          1.0905077326652577,
                                          1.1387886347566916,
                                          1.189207115002721,
                                          1.241857812073484,
                                          1.2968395546510096,
                                          1.3542555469368927,
                                          1.4142135623730951,
                                          1.4768261459394993,
                                          1.5422108254079407,
                                          1.6104903319492543,
                                          1.681792830507429,
                                          1.7562521603732995,
                                          1.8340080864093424,
                                          1.9152065613971474};
    const double rounder = 0x1.8p48;
    x = hz_min(hz_splat(1000), hz_max(hz_splat(-1000), x));
    hz_lanes rounded = x * M_LOG2E + rounder, power = rounded - rounder;
    hz_lanes r = _mm512_fnmadd_pd(power, hz_splat(HZ_LN2_HIGH), x) - power * HZ_LN2_LOW;
    hz_lanes base = _mm512_permutex2var_pd(hz_load(sixteenths), (__m512i)rounded, hz_load(sixteenths + 8));
    hz_lanes series =
        1 + r * (0.5 + r * (1.0 / 6 + r * (1.0 / 24 + r * (1.0 / 120 + r * (1.0 / 720 + r * (1.0 / 5040))))));
    return _mm512_scalef_pd(base + base * r * series, power);
#elif HZ_LANES == 4
    /* The sum with `rounder` has the biased exponent of 2^k in its last bits. At the limits that is 0 or infinity. */
    const double rounder = 0x1.8p52 + 1023;
    x = hz_min(hz_splat(710), hz_max(hz_splat(-709), x));
    hz_lanes rounded = x * M_LOG2E + rounder, power = rounded - rounder;
    hz_lanes r = _mm256_fnmadd_pd(power, hz_splat(HZ_LN2_HIGH), x) - power * HZ_LN2_LOW, s = r * r;
    hz_lanes even =
        0.5 + s * (1.0 / 24 + s * (1.0 / 720 + s * (1.0 / 40320 + s * (1.0 / 3628800 + s * (1.0 / 479001600)))));
    hz_lanes odd = 1.0 / 6 + s * (1.0 / 120 + s * (1.0 / 5040 + s * (1.0 / 362880 + s * (1.0 / 39916800))));
    return (1 + (r + s * (even + r * odd))) * (hz_lanes)_mm256_slli_epi64((__m256i)rounded, 52);
#elif defined(HZ_SLEEF)
    return HZ_SLEEF(exp)(x);
#else
    return (hz_lanes){exp(x[0]), exp(x[1])};
#endif
}

HZ_INLINE hz_lanes hz_ln(hz_lanes x) {
#ifdef HZ_SLEEF
    return HZ_SLEEF(log)(x);
#else
    return (hz_lanes){log(x[0]), log(x[1])};
#endif
}

HZ_INLINE bool hz_any_lane(hz_mask mask) {
#if HZ_LANES == 8
    return _mm512_test_epi64_mask((__m512i)mask, (__m512i)mask) != 0;
#elif HZ_LANES == 4
    return _mm256_movemask_pd((__m256d)mask) != 0;
#elif HZ_NEON
    return vmaxvq_u32((uint32x4_t)mask) != 0;
#else
    return (mask[0] | mask[1]) != 0;
#endif
}

HZ_INLINE double hz_lane_sum(hz_lanes lanes) {
#if HZ_LANES == 8
    return _mm512_reduce_add_pd(lanes);
#elif HZ_LANES == 4
    return (lanes[0] + lanes[2]) + (lanes[1] + lanes[3]);
#else
    return lanes[0] + lanes[1];
#endif
}

/* Adds the sum of each of four vectors' lanes to one of four numbers, for little more than the price of one. */
HZ_INLINE void hz_add_lane_sums(double sums[4], const hz_lanes vectors[4]) {
#if HZ_LANES > 2
    hz_lanes low = HZ_INTRINSIC(unpacklo)(vectors[0], vectors[1]) + HZ_INTRINSIC(unpackhi)(vectors[0], vectors[1]);
    hz_lanes high = HZ_INTRINSIC(unpacklo)(vectors[2], vectors[3]) + HZ_INTRINSIC(unpackhi)(vectors[2], vectors[3]);
#if HZ_LANES == 8
    hz_lanes halves = _mm512_mask_blend_pd(0xcc, low, high) +
                      _mm512_permutex2var_pd(low, _mm512_setr_epi64(2, 3, 8, 9, 6, 7, 12, 13), high);
    __m256d totals = _mm512_castpd512_pd256(halves) + _mm512_extractf64x4_pd(halves, 1);
#else
    __m256d totals = _mm256_blend_pd(low, high, 0xc) + _mm256_permute2f128_pd(low, high, 0x21);
#endif
    _mm256_storeu_pd(sums, _mm256_loadu_pd(sums) + totals);
#elif HZ_NEON
    for (int i = 0; i < 4; i += 2) hz_store(sums + i, hz_load(sums + i) + vpaddq_f64(vectors[i], vectors[i + 1]));
#else
    for (int i = 0; i < 4; i++) sums[i] += hz_lane_sum(vectors[i]);
#endif
}

HZ_INLINE double hz_lane_max(hz_lanes lanes) {
    double largest = lanes[0];
    for (int i = 1; i < HZ_LANES; i++) largest = lanes[i] > largest ? lanes[i] : largest;
    return largest;
}

#endif
