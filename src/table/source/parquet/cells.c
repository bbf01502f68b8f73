#include "table/source/parquet/cells.h"

#include <endian.h>
#include <math.h>
#include <stdio.h>

enum { JULIAN_DAY_OF_1970 = 2440588, EXACT_POWERS_OF_TEN = 22, SPELLED_SIZE = 64 };
static const int64_t nanoseconds_a_day = 86400000000000;

/* Of 1, 4 or 8 bytes. */
static uint64_t unsigned_of(hz_bytes value) {
    uint32_t narrow;
    uint64_t wide;
    if (value.left == sizeof narrow) return le32toh(*(uint32_t *)memcpy(&narrow, value.at, sizeof narrow));
    if (value.left == sizeof wide) return le64toh(*(uint64_t *)memcpy(&wide, value.at, sizeof wide));
    return hz_bytes_integer(&value, value.left);
}

static int64_t signed_of(hz_bytes value) {
    return value.left == sizeof(int32_t) ? (int32_t)unsigned_of(value) : (int64_t)unsigned_of(value);
}

static double real_of(hz_bytes value) {
    uint64_t bits = unsigned_of(value);
    double wide;
    float narrow;
    if (value.left == sizeof wide) return *(double *)memcpy(&wide, &bits, sizeof wide);
    if (value.left == sizeof narrow) return *(float *)memcpy(&narrow, &(uint32_t){(uint32_t)bits}, sizeof narrow);
    /* IEEE half precision: a sign, 5 bits of exponent and 10 of fraction. */
    int exponent = (int)(bits >> 10 & 31), fraction = (int)(bits & 1023);
    wide = exponent == 31 ? (fraction ? NAN : INFINITY)
           : exponent > 0 ? ldexp(1024 + fraction, exponent - 25)
                          : ldexp(fraction, -24);
    return bits >> 15 ? -wide : wide;
}

/* Rounded down. */
static double whole_days(hz_parquet_pages *pages, int64_t ticks, int64_t ticks_a_day) {
    pages->has_times |= ticks % ticks_a_day != 0;
    int64_t days = ticks / ticks_a_day - (ticks % ticks_a_day < 0);
    return (double)days;
}

/* INT96: the nanoseconds within the day, then its Julian day number. */
static double days_of_int96(hz_parquet_pages *pages, hz_bytes value) {
    int64_t nanoseconds = signed_of(hz_bytes_take(&value, sizeof nanoseconds));
    return (double)(signed_of(value) - JULIAN_DAY_OF_1970) + whole_days(pages, nanoseconds, nanoseconds_a_day);
}

/* False unless it fits 128 bits. An array of bytes is a big-endian two's complement. */
static bool integer_of(const hz_parquet_column *column, hz_bytes value, __int128_t *integer) {
    if (column->physical < HZ_PARQUET_BYTE_ARRAY) {
        *integer = column->logical == HZ_PARQUET_UNSIGNED ? (__int128_t)unsigned_of(value) : signed_of(value);
        return true;
    }
    *integer = value.left > 0 && value.at[0] >= 0x80 ? -1 : 0;
    for (size_t i = 0; i < value.left; i++) {
        if (__builtin_mul_overflow(*integer, 256, integer)) return false;
        *integer += value.at[i];
    }
    return value.left > 0;
}

/* The digits, terminated, at the end of `buffer`. */
static const char *spell_integer(__int128_t integer, char buffer[SPELLED_SIZE]) {
    char *start = buffer + SPELLED_SIZE;
    *--start = '\0';
    __uint128_t size = integer < 0 ? -(__uint128_t)integer : (__uint128_t)integer;
    do *--start = (char)('0' + size % 10);
    while ((size /= 10) > 0);
    if (integer < 0) *--start = '-';
    return start;
}

static bool is_exact(__int128_t integer) {
    return integer >= -(int64_t)HZ_EXACT_INTEGERS && integer <= (int64_t)HZ_EXACT_INTEGERS;
}

/* The double nearest to integer / 10^scale. A quotient of two exact doubles is that (Clinger's fast path). */
static double scaled(__int128_t integer, int scale) {
    double number = 1;
    if (is_exact(integer) && scale <= EXACT_POWERS_OF_TEN) {
        while (scale-- > 0) number *= 10;
        return (double)(int64_t)integer / number;
    }
    char digits[SPELLED_SIZE], text[2 * SPELLED_SIZE];
    (void)snprintf(text, sizeof text, "%se-%d", spell_integer(integer, digits), scale);
    return hz_parse_number(text, &number) ? number : NAN;
}

/* An identifier may be too long for a double. From the first such one on, the batch has the column's digits. */
static void put_integer(__int128_t integer, hz_raw_batch *batch, hz_raw_column *into, size_t row) {
    char buffer[SPELLED_SIZE];
    if (into->storage == HZ_STORED_NUMBERS && is_exact(integer)) {
        into->numbers[row] = (double)(int64_t)integer;
        return;
    }
    for (size_t i = 0; into->storage == HZ_STORED_NUMBERS && i < row; i++)
        into->texts[i] = hz_raw_batch_copy(batch, hz_raw_text(into, i, buffer));
    into->storage = HZ_STORED_TEXT;
    into->texts[row] = hz_raw_batch_copy(batch, hz_slice_of(spell_integer(integer, buffer)));
}

/* With dashes, a UUID's digits are grouped as 8-4-4-4-12. */
static hz_slice hexadecimal(hz_slice bytes, bool dashes, hz_raw_batch *batch) {
    char *digits = hz_raw_batch_allocate(batch, 3 * bytes.length);
    size_t length = 0;
    for (size_t i = 0; digits && i < 2 * bytes.length; i++) {
        if (dashes && i >= 8 && i <= 20 && i % 4 == 0) digits[length++] = '-';
        digits[length++] = "0123456789abcdef"[(uint8_t)bytes.start[i / 2] >> (i % 2 ? 0 : 4) & 15];
    }
    return (hz_slice){digits ? digits : "", length};
}

/* Bytes that are not marked as a string are text if they look like it. */
static hz_slice text_of_binary(hz_slice bytes, hz_raw_batch *batch) {
    bool printable = hz_slice_is_utf8(bytes);
    for (size_t i = 0; i < bytes.length; i++) printable &= (uint8_t)bytes.start[i] >= ' ';
    return printable ? hz_raw_batch_copy(batch, hz_slice_trim(bytes)) : hexadecimal(bytes, false, batch);
}

static hz_slice text_of_string(const hz_parquet_pages *pages, hz_slice string, hz_raw_batch *batch, size_t row) {
    string = hz_slice_trim(string);
    if (!memchr(string.start, '\0', string.length)) return hz_raw_batch_clean(batch, hz_raw_batch_copy(batch, string));
    hz_raw_batch_fault(batch, row, ", column %s: the text holds a NUL byte. Remove it, and export the table again.",
                       pages->field->name);
    return hz_slice_of("");
}

hz_status hz_parquet_read_cell(hz_parquet_pages *pages, hz_raw_batch *batch, hz_raw_column *into, size_t row,
                               hz_error *error) {
    const hz_parquet_column *column = pages->values.column;
    hz_bytes value;
    HZ_TRY(hz_parquet_pages_next(pages, &value, error));
    if (row == 0) into->storage = pages->field->storage;
    into->numbers[row] = NAN;
    into->texts[row] = hz_slice_of("");
    if (!value.at) return HZ_OK;
    hz_slice text = {(const char *)value.at, value.left};
    __int128_t integer;
    switch (column->logical) {
    case HZ_PARQUET_REAL: into->numbers[row] = real_of(value); break;
    case HZ_PARQUET_TIMESTAMP: into->numbers[row] = whole_days(pages, signed_of(value), column->ticks_a_day); break;
    case HZ_PARQUET_JULIAN_TIMESTAMP: into->numbers[row] = days_of_int96(pages, value); break;
    case HZ_PARQUET_STRING: into->texts[row] = text_of_string(pages, text, batch, row); break;
    case HZ_PARQUET_UUID: into->texts[row] = hexadecimal(text, true, batch); break;
    case HZ_PARQUET_BINARY: into->texts[row] = text_of_binary(text, batch); break;
    case HZ_PARQUET_DECIMAL:
    case HZ_PARQUET_UNSIGNED:
        if (!integer_of(column, value, &integer))
            return hz_parquet_pages_damaged(pages, "a decimal does not fit its precision", error);
        if (column->scale > 0)
            into->numbers[row] = scaled(integer, column->scale);
        else
            put_integer(integer, batch, into, row);
    }
    return HZ_OK;
}
