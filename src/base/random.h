/* Counter-based random streams (Philox4x64): stream `index` of a seed is the same on whichever rank draws it. */
#ifndef HZ_BASE_RANDOM_H
#define HZ_BASE_RANDOM_H

#include <stdint.h>

typedef struct hz_random {
    uint64_t seed, index, counter, buffer[4];
    unsigned left; /* words of `buffer` not yet handed out */
} hz_random;

hz_random hz_random_stream(uint64_t seed, uint64_t index);
uint64_t hz_random_bits(hz_random *random);
/* In (0, 1), never at either end. */
double hz_random_uniform(hz_random *random);
/* Standard normal, by the Box-Muller transform sqrt(-2 log U) cos(2 pi V) of two uniforms U and V. */
double hz_random_normal(hz_random *random);

#endif
