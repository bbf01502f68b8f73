#include "table/source/parquet/values.h"

static const hz_bytes damaged = {.failed = true};

bool hz_parquet_decodes(const hz_parquet_column *column, int64_t encoding) {
    hz_parquet_physical_type type = column->physical;
    switch (encoding) {
    case HZ_PARQUET_PLAIN:
    case HZ_PARQUET_PLAIN_DICTIONARY:
    case HZ_PARQUET_RLE_DICTIONARY: return true;
    case HZ_PARQUET_RLE: return type == HZ_PARQUET_BOOLEAN;
    case HZ_PARQUET_DELTA_BINARY_PACKED: return type == HZ_PARQUET_INT32 || type == HZ_PARQUET_INT64;
    case HZ_PARQUET_DELTA_LENGTH_BYTE_ARRAY:
    case HZ_PARQUET_DELTA_BYTE_ARRAY: return type >= HZ_PARQUET_BYTE_ARRAY;
    case HZ_PARQUET_BYTE_STREAM_SPLIT: return type != HZ_PARQUET_BOOLEAN && type != HZ_PARQUET_BYTE_ARRAY;
    default: return false;
    }
}

bool hz_parquet_values_start(hz_parquet_values *values, hz_parquet_encoding encoding, hz_bytes page) {
    size_t longest = sizeof(uint64_t);
    switch (encoding) {
    case HZ_PARQUET_PLAIN_DICTIONARY:
    case HZ_PARQUET_RLE_DICTIONARY:
        values->rle = (hz_rle_decoder){.width = (unsigned)hz_bytes_integer(&page, 1)};
        values->rle.bytes = values->rle.width <= 32 ? page : damaged;
        break;
    case HZ_PARQUET_RLE:
        values->rle = (hz_rle_decoder){.bytes = hz_bytes_take(&page, hz_bytes_integer(&page, 4)), .width = 1};
        break;
    case HZ_PARQUET_DELTA_BYTE_ARRAY:
        values->prefixes = hz_delta_start(&page);
        values->deltas = hz_delta_start(&page);
        longest += page.left;
        break;
    case HZ_PARQUET_DELTA_BINARY_PACKED:
    case HZ_PARQUET_DELTA_LENGTH_BYTE_ARRAY: values->deltas = hz_delta_start(&page); break;
    case HZ_PARQUET_BYTE_STREAM_SPLIT:
        if (page.left % values->column->width != 0) hz_bytes_fail(&page);
        longest += hz_smaller(values->column->width, page.left);
        break;
    default: break;
    }
    values->encoding = encoding;
    values->bytes = page;
    values->used = values->assembled_length = 0;
    return hz_reserve(&values->assembled, &values->assembled_capacity, longest, 1);
}

static hz_bytes from_boolean(uint64_t boolean) {
    static const uint8_t booleans[] = {0, 1};
    return boolean <= 1 ? (hz_bytes){&booleans[boolean], 1, false} : damaged;
}

static hz_bytes next_plain(hz_parquet_values *values) {
    hz_bytes *bytes = &values->bytes;
    if (values->column->physical == HZ_PARQUET_BOOLEAN)
        return values->used / 8 < bytes->left ? from_boolean(hz_unpack_bits(*bytes, values->used++, 1)) : damaged;
    return hz_bytes_take(bytes, values->column->width > 0 ? values->column->width : hz_bytes_integer(bytes, 4));
}

static hz_bytes next_from_run(hz_parquet_values *values) {
    uint64_t index = hz_rle_next(&values->rle);
    if (values->rle.bytes.failed) return damaged;
    if (values->encoding == HZ_PARQUET_RLE) return from_boolean(index);
    return index < values->dictionary_count ? values->dictionary[index] : damaged;
}

static hz_bytes next_delta_integer(hz_parquet_values *values) {
    uint64_t integer = hz_delta_next(&values->deltas);
    for (size_t i = 0; i < sizeof integer; i++) values->assembled[i] = (uint8_t)(integer >> 8 * i);
    return (hz_bytes){values->assembled, values->column->width, values->deltas.bytes.failed};
}

static hz_bytes next_delta_array(hz_parquet_values *values) {
    hz_bytes value = hz_bytes_take(&values->bytes, (uint32_t)hz_delta_next(&values->deltas));
    if (value.failed || values->deltas.bytes.failed) return damaged;
    if (values->encoding == HZ_PARQUET_DELTA_BYTE_ARRAY) {
        size_t prefix = (uint32_t)hz_delta_next(&values->prefixes);
        if (values->prefixes.bytes.failed || prefix > values->assembled_length) return damaged;
        memcpy(values->assembled + prefix, value.at, value.left);
        values->assembled_length = prefix + value.left;
        value = (hz_bytes){values->assembled, values->assembled_length, false};
    }
    return values->column->width == 0 || value.left == values->column->width ? value : damaged;
}

/* The page holds every value's first byte, then every second byte, and so on. */
static hz_bytes next_split(hz_parquet_values *values) {
    size_t width = values->column->width, count = values->bytes.left / width;
    if (values->used == count) return damaged;
    for (size_t i = 0; i < width; i++) values->assembled[i] = values->bytes.at[i * count + values->used];
    values->used++;
    return (hz_bytes){values->assembled, width, false};
}

hz_bytes hz_parquet_values_next(hz_parquet_values *values) {
    switch (values->encoding) {
    case HZ_PARQUET_PLAIN: return next_plain(values);
    case HZ_PARQUET_DELTA_BINARY_PACKED: return next_delta_integer(values);
    case HZ_PARQUET_DELTA_LENGTH_BYTE_ARRAY:
    case HZ_PARQUET_DELTA_BYTE_ARRAY: return next_delta_array(values);
    case HZ_PARQUET_BYTE_STREAM_SPLIT: return next_split(values);
    default: return next_from_run(values);
    }
}

void hz_parquet_values_clear(hz_parquet_values *values) {
    free(values->dictionary);
    free(values->assembled);
}
