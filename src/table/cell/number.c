#include "table/cell/number.h"

#include <math.h>
#include <stdio.h>

__extension__ typedef unsigned __int128 uint128;

enum { LONGEST_NUMBER = 400, DIGITS_IN_WORD = 19, DIGITS_IN_DOUBLE = 15, LARGEST_EXPONENT = 100000 };

static const double powers_of_ten[] = {1e0,  1e1,  1e2,  1e3,  1e4,  1e5,  1e6,  1e7,  1e8,  1e9,  1e10, 1e11,
                                       1e12, 1e13, 1e14, 1e15, 1e16, 1e17, 1e18, 1e19, 1e20, 1e21, 1e22};
enum { LARGEST_POWER = HZ_COUNT(powers_of_ten) - 1 };

static double power_of_two(int exponent) {
    uint64_t bits = (uint64_t)(exponent + 1023) << 52;
    double power;
    memcpy(&power, &bits, sizeof power);
    return power;
}

static uint64_t power_of_five(int exponent) {
    return (uint64_t)(int64_t)(powers_of_ten[exponent] * power_of_two(-exponent));
}

/* digits / 10^decimals, rounded once. Beyond 53 bits the quotient by 5^decimals is formed to 62 bits in integers, and
 * its last bit records any remainder, so that the conversion rounds as the exact quotient would. */
static inline double divide(uint64_t digits, int decimals) {
    if (digits <= (uint64_t)HZ_EXACT_INTEGERS) return (double)(int64_t)digits / powers_of_ten[decimals];
    uint64_t divisor = power_of_five(decimals);
    int up = __builtin_clzll(digits), down = __builtin_clzll(divisor);
    uint128 dividend = (uint128)(digits << up) << 62;
    uint64_t quotient = (uint64_t)(dividend / (divisor << down));
    quotient |= (uint128)quotient * (divisor << down) != dividend;
    return (double)(int64_t)quotient * power_of_two(down - up - 62 - decimals);
}

/* strtod, on the digits alone, so that the locale's decimal mark does not matter. */
static double divide_slowly(const char *at, const char *end, int decimals) {
    char digits[LONGEST_NUMBER + HZ_NUMBER_SIZE];
    size_t length = 0;
    for (; at < end; at++)
        if (hz_is_digit(*at)) digits[length++] = *at;
    (void)snprintf(digits + length, HZ_NUMBER_SIZE, "e%d", -decimals);
    return strtod(digits, NULL);
}

static const char *add_digits(const char *at, const char *end, uint64_t *digits) {
    uint64_t sum = *digits;
    for (; at < end && hz_is_digit(*at); at++) sum = sum * 10 + (uint64_t)(*at - '0');
    *digits = sum;
    return at;
}

static bool is_sign(char c) {
    return c == '-' || c == '+';
}

static bool read_exponent(const char *at, const char *end, int *exponent) {
    if ((*at != 'e' && *at != 'E') || ++at == end) return false;
    bool negative = *at == '-';
    if (is_sign(*at) && ++at == end) return false;
    for (; at < end && hz_is_digit(*at); at++)
        if (*exponent < LARGEST_EXPONENT) *exponent = *exponent * 10 + (*at - '0');
    if (negative) *exponent = -*exponent;
    return at == end;
}

static bool fits_word(const char *at, const char *end, ptrdiff_t count) {
    for (; count > DIGITS_IN_WORD && at < end && (*at == '0' || !hz_is_digit(*at)); at++) count -= *at == '0';
    return count <= DIGITS_IN_WORD;
}

/* `text` has no sign. */
static inline bool read_plain(hz_slice text, char decimal, double *value) {
    uint64_t digits = 0;
    const char *end = text.start + text.length, *at = add_digits(text.start, end, &digits);
    ptrdiff_t count = at - text.start;
    int decimals = 0, exponent = 0;
    if (at < end && *at == decimal) {
        const char *fraction = at + 1;
        at = add_digits(fraction, end, &digits);
        decimals = (int)(at - fraction);
        count += decimals;
    }
    if (count == 0 || (at < end && !read_exponent(at, end, &exponent))) return false;
    decimals -= exponent;
    bool quick = decimals >= 0 && decimals <= LARGEST_POWER && fits_word(text.start, at, count);
    *value = quick ? divide(digits, decimals) : divide_slowly(text.start, at, decimals);
    return true;
}

static char other_mark(char decimal) {
    return decimal == ',' ? '.' : ',';
}

/* The length of the thousands separator at the start of `text`, or 0. */
static size_t separator_length(hz_slice text, char decimal) {
    static const char *const spacers[] = {" ", "'", "\u00A0", "\u202F", "\u2019"};
    if (text.length > 0 && text.start[0] == other_mark(decimal)) return 1;
    for (size_t i = 0; i < HZ_COUNT(spacers); i++) {
        size_t length = strlen(spacers[i]);
        if (length <= text.length && memcmp(text.start, spacers[i], length) == 0) return length;
    }
    return 0;
}

static size_t leading_digits(hz_slice text) {
    size_t count = 0;
    while (count < text.length && hz_is_digit(text.start[count])) count++;
    return count;
}

static hz_slice after(hz_slice text, size_t count) {
    return (hz_slice){text.start + count, text.length - count};
}

/* The length of a first group of thousands, or 0. */
static size_t first_group(hz_slice text) {
    size_t count = leading_digits(text);
    return count > 0 && count <= 3 && text.start[0] != '0' ? count : 0;
}

static bool read_grouped(hz_slice text, char decimal, double *value) {
    char bare[LONGEST_NUMBER];
    size_t length = first_group(text), groups = 0;
    if (length == 0) return false;
    memcpy(bare, text.start, length);
    text = after(text, length);
    for (size_t gap; (gap = separator_length(text, decimal)) > 0; groups++, length += 3) {
        if (leading_digits(after(text, gap)) != 3) return false;
        memcpy(bare + length, text.start + gap, 3);
        text = after(text, gap + 3);
    }
    memcpy(bare + length, text.start, text.length);
    return groups > 0 && read_plain((hz_slice){bare, length + text.length}, decimal, value);
}

/* 1,234 or 1.234. */
static bool reads_both_ways(hz_slice text) {
    size_t lead = first_group(text);
    return lead > 0 && text.length == lead + 4 && (text.start[lead] == '.' || text.start[lead] == ',') &&
           leading_digits(after(text, lead + 1)) == 3;
}

/* False for most words and dates, which are thus spared the attempts below. */
static bool may_have_marks(hz_slice text) {
    hz_slice rest = after(text, leading_digits(text));
    if (rest.length == 0) return true;
    char next = rest.start[0];
    if (next != '.' && next != ',')
        return rest.length < text.length && next != '-' && next != '/' &&
               (next < 'A' || next > 'z' || (next | ' ') == 'e');
    size_t digits = leading_digits(after(rest, 1));
    return digits == 3 || digits + 1 == rest.length || rest.start[digits + 1] != next;
}

static hz_number_form read_unusual(hz_slice text, hz_marks marks, double *value) {
    static const char *const infinities[] = {"inf", "infinity", NULL};
    *value = INFINITY;
    if (!hz_is_digit(text.start[0]) && hz_slice_among(text, infinities)) return HZ_NUMBER_PLAIN;
    if (!may_have_marks(text)) return HZ_NUMBER_NONE;
    if (!marks.grouped && reads_both_ways(text)) return HZ_NUMBER_UNCLEAR;
    if (marks.decimal && read_grouped(text, marks.decimal, value)) return HZ_NUMBER_GROUPED;
    if (read_plain(text, '.', value) || read_plain(text, ',', value))
        return marks.decimal ? HZ_NUMBER_OTHER_MARK : HZ_NUMBER_PLAIN;
    if (read_grouped(text, '.', value) || read_grouped(text, ',', value))
        return marks.decimal ? HZ_NUMBER_OTHER_MARK : HZ_NUMBER_GROUPED;
    return HZ_NUMBER_NONE;
}

hz_number_form hz_read_number(hz_slice text, hz_marks marks, double *value) {
    static const char minus[] = "\u2212";
    if (text.length == 0 || text.length > LONGEST_NUMBER) return HZ_NUMBER_NONE;
    size_t sign = is_sign(text.start[0]);
    if (text.length >= strlen(minus) && memcmp(text.start, minus, strlen(minus)) == 0) sign = strlen(minus);
    bool negative = sign > 0 && text.start[0] != '+';
    text = after(text, sign);
    if (text.length == 0) return HZ_NUMBER_NONE;
    hz_number_form form =
        marks.decimal && read_plain(text, marks.decimal, value) ? HZ_NUMBER_PLAIN : read_unusual(text, marks, value);
    if (negative) *value = 0 - *value;
    return form;
}

bool hz_looks_like_code(hz_slice text) {
    size_t digits = leading_digits(text);
    if (digits > DIGITS_IN_DOUBLE || (digits > 1 && text.start[0] == '0')) return true;
    if (digits == text.length) return false;
    return digits > 0 && (text.start[digits] | ' ') == 'e' && leading_digits(after(text, digits + 1)) > 0;
}

bool hz_has_trailing_zero(hz_slice text) {
    size_t mark = text.length;
    while (mark > 0 && hz_is_digit(text.start[mark - 1])) mark--;
    return mark > 0 && mark < text.length && (text.start[mark - 1] == '.' || text.start[mark - 1] == ',') &&
           text.start[text.length - 1] == '0';
}

hz_slice hz_spell_identifier(hz_slice text, hz_marks marks, char buffer[HZ_NUMBER_SIZE]) {
    double value;
    if (leading_digits(text) == text.length || hz_read_number(text, marks, &value) != HZ_NUMBER_PLAIN ||
        hz_looks_like_code(text))
        return text;
    bool exact = value == trunc(value) ? fabs(value) <= HZ_EXACT_INTEGERS
                                       : text.length <= DIGITS_IN_DOUBLE + 1 && !hz_has_trailing_zero(text);
    return exact ? hz_spell_number(value, buffer) : text;
}

/* Writes digits / 10^decimals at the end of the buffer. */
static hz_slice spell_fixed(bool negative, uint64_t digits, int decimals, char buffer[HZ_NUMBER_SIZE]) {
    for (; decimals > 0 && digits % 10 == 0; decimals--) digits /= 10;
    char *end = buffer + HZ_NUMBER_SIZE - 1, *at = end;
    *end = '\0';
    for (int place = 0; digits > 0 || place <= decimals; place++, digits /= 10) {
        if (place == decimals && place > 0) *--at = '.';
        *--at = (char)('0' + digits % 10);
    }
    if (negative) *--at = '-';
    return (hz_slice){at, (size_t)(end - at)};
}

/* size * 10^decimals to the nearest integer, for sizes at which that takes a shift of 1 to 127 bits. */
static uint64_t multiply(double size, int decimals) {
    int exponent;
    uint64_t significand = (uint64_t)(frexp(size, &exponent) * HZ_EXACT_INTEGERS);
    int shift = 53 - exponent - decimals;
    return (uint64_t)((((uint128)significand * power_of_five(decimals) >> (shift - 1)) + 1) >> 1);
}

hz_slice hz_spell_number(double value, char buffer[HZ_NUMBER_SIZE]) {
    double size = fabs(value);
    if (size <= HZ_EXACT_INTEGERS && size == (double)(int64_t)size)
        return spell_fixed(value < 0, (uint64_t)size, 0, buffer);
    if (isinf(value)) return hz_slice_of(value < 0 ? "-Inf" : "Inf");
    if (size >= 1e-4 && size < 1e9) {
        int fewest = DIGITS_IN_DOUBLE + 3;
        for (const double *power = powers_of_ten + 1; size * 1e4 >= *power; power++) fewest--;
        for (int decimals = fewest; decimals <= fewest + 2; decimals++) {
            uint64_t digits = multiply(size, decimals);
            if (divide(digits, decimals) == size) return spell_fixed(value < 0, digits, decimals, buffer);
        }
    }
    return hz_slice_of(hz_number_text(value, buffer));
}
