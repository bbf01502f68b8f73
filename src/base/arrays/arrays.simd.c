/* The compiler vectorizes the plain loops. Only AVX-512 has instructions for delta coding. */
#include "base/arrays/arrays.h"

#include "base/memory.h"

#include <endian.h>
#include <math.h>
#include <string.h>

#ifdef __AVX512F__
#include <immintrin.h>
#endif

enum { WORD = sizeof(uint64_t), GROUP = 8 /* words to a byte of marks */ };

static void widen_range(const double *values, size_t count, double *low, double *high) {
    enum { PARTS = 32 };
    double least[PARTS], most[PARTS];
    for (size_t part = 0; part < PARTS; part++) {
        least[part] = *low;
        most[part] = *high;
    }
    for (size_t first = 0; first < count; first += PARTS)
        for (size_t part = 0, end = hz_smaller(count - first, PARTS); part < end; part++) {
            double value = values[first + part];
            least[part] = value < least[part] ? value : least[part];
            most[part] = value > most[part] ? value : most[part];
        }
    for (size_t part = 0; part < PARTS; part++) {
        if (least[part] < *low) *low = least[part];
        if (most[part] > *high) *high = most[part];
    }
}

static size_t count_smaller(const double *values, size_t count, double size) {
    size_t found = 0;
    for (size_t i = 0; i < count; i++) found += fabs(values[i]) < size;
    return found;
}

static size_t count_missing(const double *values, size_t count) {
    size_t found = 0;
    for (size_t i = 0; i < count; i++) found += isnan(values[i]) != 0;
    return found;
}

static void add_where_less(const double *one, const double *other, size_t count, uint64_t term, uint64_t *sums) {
    for (size_t i = 0; i < count; i++) sums[i] += term & -(uint64_t)(one[i] < other[i]);
}

static uint64_t word_at(const void *words, size_t index) {
    uint64_t word;
    memcpy(&word, (const char *)words + index * WORD, WORD);
    return word;
}

static uint64_t sum_scrambled(const void *words, size_t count, uint64_t salt, uint64_t step) {
    uint64_t sum = 0;
    for (size_t i = 0; i < count; i++) {
        uint64_t word = le64toh(word_at(words, i)) + (salt += step);
        word = (word ^ word >> 30) * 0xBF58476D1CE4E5B9;
        word = (word ^ word >> 27) * 0x94D049BB133111EB;
        sum += word ^ word >> 31;
    }
    return sum;
}

/* The three functions that follow work on one group of `count` words, and the rest go through whole arrays. */
#ifdef __AVX512F__

static __mmask8 first_lanes(size_t count) {
    return (__mmask8)((1U << count) - 1);
}

static inline size_t find_in_group(const char *words, const char *before, size_t count, uint8_t *marks, char *changes) {
    __mmask8 used = first_lanes(count);
    __m512i own = _mm512_maskz_loadu_epi64(used, words);
    __mmask8 differing = *marks = _mm512_cmpneq_epi64_mask(own, _mm512_maskz_loadu_epi64(used, before));
    _mm512_mask_storeu_epi64(changes, used, _mm512_maskz_compress_epi64(differing, own));
    return (size_t)__builtin_popcount(differing);
}

static inline size_t apply_in_group(unsigned marks, const char *changes, const char *before, size_t count,
                                    char *words) {
    __mmask8 used = first_lanes(count);
    size_t found = (size_t)__builtin_popcount(marks);
    __m512i own = _mm512_mask_expand_epi64(_mm512_maskz_loadu_epi64(used, before), (__mmask8)marks,
                                           _mm512_maskz_loadu_epi64(first_lanes(found), changes));
    _mm512_mask_storeu_epi64(words, used, own);
    return found;
}

/* `runs` is the run of the first value. The product adds up the bits before each of the others, a byte for each. */
static inline size_t expand_group(unsigned starts, const double *runs, size_t count, double *values) {
    const uint64_t ones = 0x0101010101010101, spread = ((starts & 0xFE) * 0x0002040810204081 & ones) * ones;
    size_t later = spread >> (GROUP - 1) * 8;
    __m512d own = _mm512_permutexvar_pd(_mm512_cvtepu8_epi64(_mm_cvtsi64_si128((long long)spread)),
                                        _mm512_maskz_loadu_pd(first_lanes(later + 1), runs));
    _mm512_mask_storeu_pd(values, first_lanes(count), own);
    return later;
}

#else

static inline size_t find_in_group(const char *words, const char *before, size_t count, uint8_t *marks, char *changes) {
    size_t found = 0;
    unsigned byte = 0;
    for (size_t i = 0; i < count; i++) {
        uint64_t word = word_at(words, i);
        unsigned differs = word != word_at(before, i);
        memcpy(changes + found * WORD, &word, WORD);
        byte |= differs << i;
        found += differs;
    }
    *marks = (uint8_t)byte;
    return found;
}

static inline size_t apply_in_group(unsigned marks, const char *changes, const char *before, size_t count,
                                    char *words) {
    size_t found = 0;
    for (size_t i = 0; i < count; i++, marks >>= 1) {
        const char *sources[] = {before + i * WORD, changes + found * WORD};
        memcpy(words + i * WORD, sources[marks & 1], WORD);
        found += marks & 1;
    }
    return found;
}

static inline size_t expand_group(unsigned starts, const double *runs, size_t count, double *values) {
    size_t later = 0;
    values[0] = runs[0];
    for (size_t i = 1; i < count; i++) values[i] = runs[later += starts >> i & 1];
    return later;
}

#endif

static size_t find_changes(const void *words, const void *before, size_t count, uint8_t *marks, void *changes) {
    const char *own = words, *earlier = before;
    char *into = changes;
    size_t found = 0, i = 0;
    for (; i + GROUP <= count; i += GROUP)
        found += find_in_group(own + i * WORD, earlier + i * WORD, GROUP, marks++, into + found * WORD);
    if (i < count) found += find_in_group(own + i * WORD, earlier + i * WORD, count - i, marks, into + found * WORD);
    return found;
}

static size_t apply_changes(const uint8_t *marks, const void *changes, const void *before, size_t count, void *words) {
    const char *from = changes, *earlier = before;
    char *own = words;
    size_t found = 0, i = 0;
    for (; i + GROUP <= count; i += GROUP)
        found += apply_in_group(*marks++, from + found * WORD, earlier + i * WORD, GROUP, own + i * WORD);
    if (i < count) found += apply_in_group(*marks, from + found * WORD, earlier + i * WORD, count - i, own + i * WORD);
    return found;
}

static void expand_runs(const uint8_t *starts, const double *runs, size_t count, double *values) {
    size_t seen = 0, i = 0;
    for (; i + GROUP <= count; i += GROUP, starts++) {
        seen += *starts & 1;
        seen += expand_group(*starts, runs + seen - 1, GROUP, values + i);
    }
    if (i < count) (void)expand_group(*starts, runs + seen + (*starts & 1) - 1, count - i, values + i);
}

const hz_array_loops HZ_SIMD_NAME(hz_array_loops) = {widen_range,   count_smaller, count_missing, add_where_less,
                                                     sum_scrambled, find_changes,  apply_changes, expand_runs};
