#include "baseline/family.h"

extern const hz_family hz_spline_family, hz_pspline_family, hz_log_spline_family, hz_weibull_family, hz_gompertz_family,
    hz_constant_family, hz_piecewise_family;

const hz_family *const hz_families[HZ_MOST_FAMILIES] = {
    &hz_spline_family,   &hz_pspline_family,  &hz_log_spline_family, &hz_weibull_family,
    &hz_gompertz_family, &hz_constant_family, &hz_piecewise_family,  NULL};

const hz_family *const hz_recommended_family = &hz_pspline_family;

size_t hz_family_size(const hz_family *family, size_t knot_count) {
    switch (family->basis) {
    case HZ_BASIS_ONE: return 1;
    case HZ_BASIS_STEPS: return knot_count - 1;
    case HZ_BASIS_TIME:
    case HZ_BASIS_LOG_TIME: return 2;
    case HZ_BASIS_CUBIC: return knot_count + 2;
    }
    return 0;
}
