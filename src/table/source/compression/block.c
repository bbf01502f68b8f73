#include "table/source/compression/block.h"

#include <zlib.h>
#if HZ_HAVE_LIBDEFLATE
#include <libdeflate.h>
#endif
#if HZ_HAVE_ZSTD
#include <zstd.h>
#endif

bool hz_unpack_zlib(const uint8_t *packed, size_t length, uint8_t *into, size_t size) {
#if HZ_HAVE_LIBDEFLATE
    struct libdeflate_decompressor *decompressor = libdeflate_alloc_decompressor();
    if (decompressor) {
        bool whole = libdeflate_zlib_decompress(decompressor, packed, length, into, size, NULL) == LIBDEFLATE_SUCCESS;
        libdeflate_free_decompressor(decompressor);
        return whole;
    }
#endif
    uLongf got = size;
    return uncompress(into, &got, packed, length) == Z_OK && got == size;
}

bool hz_unpack_zstd(const uint8_t *packed, size_t length, uint8_t *into, size_t size) {
#if HZ_HAVE_ZSTD
    return ZSTD_decompress(into, size, packed, length) == size;
#else
    (void)packed, (void)length, (void)into, (void)size;
    return false;
#endif
}

bool hz_has_zstd(void) {
    return HZ_HAVE_ZSTD;
}
