/* The instruction sets that the kernels are built for. Of those that a processor has, the last is the fastest. */
#ifndef HZ_BASE_ISA_H
#define HZ_BASE_ISA_H

#include <stdbool.h>

typedef enum hz_isa { HZ_ISA_PORTABLE, HZ_ISA_AVX2, HZ_ISA_AVX512, HZ_ISA_NEON, HZ_ISA_COUNT } hz_isa;

const char *hz_isa_name(hz_isa isa);
bool hz_isa_available(hz_isa isa);
hz_isa hz_isa_best(void);

#ifndef HZ_SIMD_TARGET
#define HZ_SIMD_TARGET portable
#endif
#define HZ_SIMD_JOIN(name, target) name##_##target
#define HZ_SIMD_EXPAND(name, target) HZ_SIMD_JOIN(name, target)
/* Every external name of a *.simd.c file goes through this. */
#define HZ_SIMD_NAME(name) HZ_SIMD_EXPAND(name, HZ_SIMD_TARGET)

/* For a function or object NAME that a *.simd.c file defines as HZ_SIMD_NAME(NAME): the build for `isa`. */
#if defined(__x86_64__)
#define HZ_ISA_SELECT(isa, name)                                                                                       \
    ((isa) == HZ_ISA_AVX512 ? &name##_avx512 : (isa) == HZ_ISA_AVX2 ? &name##_avx2 : &name##_portable)
#elif defined(__aarch64__)
#define HZ_ISA_SELECT(isa, name) ((isa) == HZ_ISA_NEON ? &name##_neon : &name##_portable)
#else
#define HZ_ISA_SELECT(isa, name) ((void)(isa), &name##_portable)
#endif

#endif
