#include "likelihood/isa.h"

const char *hz_isa_name(hz_isa isa) {
    static const char *const names[HZ_ISA_COUNT] = {"portable", "avx2", "avx512"};
    return names[isa];
}

bool hz_isa_available(hz_isa isa) {
#if defined(__x86_64__)
    if (isa == HZ_ISA_AVX512) return __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq");
    if (isa == HZ_ISA_AVX2) return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
#endif
    return isa == HZ_ISA_PORTABLE;
}

hz_isa hz_isa_best(void) {
    if (hz_isa_available(HZ_ISA_AVX512)) return HZ_ISA_AVX512;
    return hz_isa_available(HZ_ISA_AVX2) ? HZ_ISA_AVX2 : HZ_ISA_PORTABLE;
}
