/* Vectors in single precision, for the files that are compiled once for each instruction set. */
#ifndef HZ_EXPOSURES_SCORE_FLOATS_H
#define HZ_EXPOSURES_SCORE_FLOATS_H

#include "likelihood/simd.h"

enum { HZ_FLOATS = 2 * HZ_LANES };

typedef float hz_floats __attribute__((vector_size(HZ_FLOATS * sizeof(float)), may_alias));
typedef int32_t hz_integers __attribute__((vector_size(HZ_FLOATS * sizeof(float)), may_alias));

HZ_INLINE hz_integers hz_choose_bits(hz_integers mask, hz_integers yes, hz_integers no) {
    return (mask & yes) | (~mask & no);
}

/* 1, 2, 4, ... */
HZ_INLINE hz_integers hz_lane_bits(void) {
    hz_integers bits;
    for (int lane = 0; lane < HZ_FLOATS; lane++) bits[lane] = 1 << lane;
    return bits;
}

#endif
