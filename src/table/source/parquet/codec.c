#include "table/source/parquet/codec.h"

#include "base/text.h"

#define ZLIB_CONST
#include <zlib.h>
#if HZ_HAVE_SNAPPY
#include <snappy-c.h>
#endif
#if HZ_HAVE_ZSTD
#include <zstd.h>
#endif

enum { SNAPPY = 1, GZIP, LZO, BROTLI, LZ4, ZSTD, LZ4_RAW, UNKNOWN };
enum { GZIP_OR_ZLIB_WINDOW = 32 + MAX_WBITS };

#if HZ_HAVE_SNAPPY
static bool decompress_snappy(hz_bytes compressed, uint8_t *into, size_t size) {
    size_t got = size;
    return snappy_uncompress((const char *)compressed.at, compressed.left, (char *)into, &got) == SNAPPY_OK &&
           got == size;
}
#else
#define decompress_snappy NULL
#endif

/* A page may hold several gzip members. */
static bool decompress_gzip(hz_bytes compressed, uint8_t *into, size_t size) {
    z_stream gzip = {
        .next_in = compressed.at, .avail_in = (uInt)compressed.left, .next_out = into, .avail_out = (uInt)size};
    bool whole = inflateInit2(&gzip, GZIP_OR_ZLIB_WINDOW) == Z_OK;
    while (whole && gzip.avail_in > 0) whole = inflate(&gzip, Z_FINISH) == Z_STREAM_END && inflateReset(&gzip) == Z_OK;
    inflateEnd(&gzip);
    return whole && gzip.avail_out == 0;
}

#if HZ_HAVE_ZSTD
static bool decompress_zstd(hz_bytes compressed, uint8_t *into, size_t size) {
    return ZSTD_decompress(into, size, compressed.at, compressed.left) == size;
}
#else
#define decompress_zstd NULL
#endif

static const struct {
    const char *name;
    bool (*decompress)(hz_bytes compressed, uint8_t *into, size_t size);
    uint64_t best_ratio; /* the longest copy or run that the format has, over the bytes that state it */
    const char *library; /* if it is optional */
} codecs[] = {[SNAPPY] = {"snappy", decompress_snappy, 22, "Snappy"},
              [GZIP] = {"gzip", decompress_gzip, 1032, NULL},
              [ZSTD] = {"zstd", decompress_zstd, 32768, "Zstandard"},
              [LZO] = {.name = "LZO"},
              [BROTLI] = {.name = "Brotli"},
              [LZ4] = {.name = "LZ4"},
              [LZ4_RAW] = {.name = "LZ4"},
              [UNKNOWN] = {.name = "an unknown method"}};

bool hz_parquet_check_codec(int64_t codec, char **unusable) {
    if (codec > UNKNOWN) codec = UNKNOWN;
    if (codec == HZ_PARQUET_UNCOMPRESSED || codecs[codec].decompress) return true;
    const char *name = codecs[codec].name, *library = codecs[codec].library;
    *unusable = library ? hz_format("is compressed by %s, and this hazfit was built without %s, which reads it. Write "
                                    "the Parquet file with gzip, or use a build that has %s.",
                                    name, library, library)
                        : hz_format("is compressed by %s, which hazfit does not read. Write the Parquet file with "
                                    "snappy, zstd or gzip.",
                                    name);
    return *unusable != NULL;
}

uint64_t hz_parquet_largest_size(int64_t codec, size_t compressed) {
    return codecs[codec].best_ratio * compressed;
}

bool hz_parquet_decompress(int64_t codec, hz_bytes compressed, uint8_t *into, size_t size) {
    return codecs[codec].decompress(compressed, into, size);
}
