#include "base/random.h"

#include <Random123/philox.h>
#include <math.h>
#include <string.h>

hz_random hz_random_stream(uint64_t seed, uint64_t index) {
    return (hz_random){.seed = seed, .index = index};
}

uint64_t hz_random_bits(hz_random *random) {
    if (random->left == 0) {
        philox4x64_ctr_t counter = {{random->counter++, random->index, 0, 0}};
        philox4x64_key_t key = {{random->seed, 0}};
        philox4x64_ctr_t bits = philox4x64(counter, key);
        memcpy(random->buffer, bits.v, sizeof random->buffer);
        random->left = 4;
    }
    return random->buffer[--random->left];
}

double hz_random_uniform(hz_random *random) {
    return ((double)(hz_random_bits(random) >> 12) + 0.5) * 0x1p-52;
}

double hz_random_normal(hz_random *random) {
    double radius = sqrt(-2 * log(hz_random_uniform(random)));
    return radius * cos(2 * M_PI * hz_random_uniform(random));
}
