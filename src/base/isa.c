#include "base/isa.h"

const char *hz_isa_name(hz_isa isa) {
    static const char *const names[HZ_ISA_COUNT] = {"portable", "avx2", "avx512", "neon"};
    return names[isa];
}

bool hz_isa_available(hz_isa isa) {
#if defined(__x86_64__)
    if (isa == HZ_ISA_AVX512) return __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq");
    if (isa == HZ_ISA_AVX2) return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
#elif defined(__aarch64__)
    if (isa == HZ_ISA_NEON) return true; /* it is part of the architecture */
#endif
    return isa == HZ_ISA_PORTABLE;
}

hz_isa hz_isa_best(void) {
    hz_isa best = HZ_ISA_COUNT - 1;
    while (!hz_isa_available(best)) best--;
    return best;
}
