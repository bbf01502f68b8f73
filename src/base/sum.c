#include "base/sum.h"

#include <math.h>
#include <stdbool.h>
#include <stdint.h>

static const double limit = 0x1p90;
static const hz_int128 invalid_mark = -((hz_int128)1 << 126) * 2;

static bool is_invalid(const hz_sum *sum) {
    return sum->whole == invalid_mark;
}

static inline void add_term(hz_sum *sum, double term) {
    if (is_invalid(sum)) return;
    if (fabs(term) < 0x1p62) {
        /* Each step peels off an exactly representable part, using only 64-bit conversions. */
        int64_t whole = (int64_t)term;
        double rest = (term - (double)whole) * 0x1p45;
        int64_t high = (int64_t)rest;
        sum->whole += whole;
        sum->fraction += (hz_int128)high * ((int64_t)1 << 45) + (int64_t)((rest - (double)high) * 0x1p45);
    } else if (fabs(term) < limit) {
        sum->whole += (hz_int128)term;
    } else {
        sum->whole = invalid_mark;
    }
}

void hz_sum_add(hz_sum *sum, double term) {
    add_term(sum, term);
}

void hz_sum_add_each(hz_sum *sums, const double *terms, size_t count) {
    for (size_t i = 0; i < count; i++) add_term(&sums[i], terms[i]);
}

void hz_sum_merge(hz_sum *sum, const hz_sum *other) {
    sum->whole = is_invalid(sum) || is_invalid(other) ? invalid_mark : sum->whole + other->whole;
    sum->fraction += other->fraction;
}

double hz_sum_value(const hz_sum *sum) {
    if (is_invalid(sum)) return NAN;
    const hz_int128 one = (hz_int128)1 << 90;
    hz_int128 whole = sum->whole + sum->fraction / one, fraction = sum->fraction % one;
    if (whole > -((hz_int128)1 << 35) && whole < (hz_int128)1 << 35) return (double)(whole * one + fraction) / limit;
    return (double)whole + (double)fraction / limit;
}
