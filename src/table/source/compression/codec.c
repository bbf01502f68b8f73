#include "table/source/compression/codec.h"

#include <string.h>
#include <zlib.h>
#if HZ_HAVE_ZSTD
#include <zstd.h>
#include <zstd_errors.h>
#endif
#if HZ_HAVE_BZIP2
#include <bzlib.h>
#endif
#if HZ_HAVE_LZMA
#include <lzma.h>
#endif

/* A file may refer back 2^31 bytes, as `zstd --long=31` does; memory is touched only as that window fills. The fuzzer
 * allows less, since the address sanitizer pays for all of it. */
#ifndef HZ_WINDOW_BITS
#define HZ_WINDOW_BITS 31
#endif

enum { GZIP_WINDOW = 16 + MAX_WBITS };

static void advance(hz_codec_stream *stream, size_t input_left, size_t output_left) {
    stream->input = (hz_codec_buffer){stream->input.at + stream->input.left - input_left, input_left};
    stream->output = (hz_codec_buffer){stream->output.at + stream->output.left - output_left, output_left};
}

static bool start_gzip(hz_codec_stream *stream) {
    z_stream *gzip = stream->state = HZ_NEW(z_stream, 1);
    return gzip && inflateInit2(gzip, GZIP_WINDOW) == Z_OK;
}

static hz_status step_gzip(hz_codec_stream *stream) {
    z_stream *gzip = stream->state;
    if (!stream->within_frame) inflateReset(gzip);
    gzip->next_in = (Bytef *)stream->input.at;
    gzip->avail_in = (uInt)stream->input.left;
    gzip->next_out = (Bytef *)stream->output.at;
    gzip->avail_out = (uInt)stream->output.left;
    int outcome = inflate(gzip, Z_NO_FLUSH);
    advance(stream, gzip->avail_in, gzip->avail_out);
    stream->within_frame = outcome != Z_STREAM_END;
    stream->cause = gzip->msg;
    if (outcome == Z_OK || outcome == Z_STREAM_END || outcome == Z_BUF_ERROR) return HZ_OK;
    return outcome == Z_MEM_ERROR ? HZ_FAILURE : HZ_BAD_INPUT;
}

static void finish_gzip(void *state) {
    inflateEnd(state);
    free(state);
}

#if HZ_HAVE_ZSTD
static bool start_zstd(hz_codec_stream *stream) {
    stream->state = ZSTD_createDStream();
    return stream->state && !ZSTD_isError(ZSTD_DCtx_setParameter(stream->state, ZSTD_d_windowLogMax, HZ_WINDOW_BITS));
}

static hz_status step_zstd(hz_codec_stream *stream) {
    ZSTD_inBuffer input = {stream->input.at, stream->input.left, 0};
    ZSTD_outBuffer output = {stream->output.at, stream->output.left, 0};
    size_t outcome = ZSTD_decompressStream(stream->state, &output, &input);
    advance(stream, input.size - input.pos, output.size - output.pos);
    stream->within_frame = outcome != 0;
    if (!ZSTD_isError(outcome)) return HZ_OK;
    stream->cause = ZSTD_getErrorName(outcome);
    return ZSTD_getErrorCode(outcome) == ZSTD_error_memory_allocation ? HZ_FAILURE : HZ_BAD_INPUT;
}

static void finish_zstd(void *state) {
    ZSTD_freeDStream(state);
}

static const hz_codec zstd_codec = {"zstd", .start = start_zstd, .step = step_zstd, .finish = finish_zstd};
#else
static const hz_codec zstd_codec = {.what = "compressed by zstd", .library = "Zstandard"};
#endif

#if HZ_HAVE_BZIP2
static bool start_bzip2(hz_codec_stream *stream) {
    return (stream->state = HZ_NEW(bz_stream, 1)) != NULL;
}

static hz_status step_bzip2(hz_codec_stream *stream) {
    bz_stream *bzip2 = stream->state;
    if (!stream->within_frame && BZ2_bzDecompressInit(bzip2, 0, 0) != BZ_OK) return HZ_FAILURE;
    bzip2->next_in = stream->input.at;
    bzip2->avail_in = (unsigned)stream->input.left;
    bzip2->next_out = stream->output.at;
    bzip2->avail_out = (unsigned)stream->output.left;
    int outcome = BZ2_bzDecompress(bzip2);
    advance(stream, bzip2->avail_in, bzip2->avail_out);
    stream->within_frame = outcome != BZ_STREAM_END;
    if (!stream->within_frame) BZ2_bzDecompressEnd(bzip2);
    if (outcome == BZ_OK || outcome == BZ_STREAM_END) return HZ_OK;
    return outcome == BZ_MEM_ERROR ? HZ_FAILURE : HZ_BAD_INPUT;
}

static void finish_bzip2(void *state) {
    BZ2_bzDecompressEnd(state);
    free(state);
}

static const hz_codec bzip2_codec = {"bzip2", .start = start_bzip2, .step = step_bzip2, .finish = finish_bzip2};
#else
static const hz_codec bzip2_codec = {.what = "compressed by bzip2", .library = "libbz2"};
#endif

#if HZ_HAVE_LZMA
static bool start_xz(hz_codec_stream *stream) {
    lzma_stream *xz = stream->state = HZ_NEW(lzma_stream, 1);
    return xz && lzma_stream_decoder(xz, (uint64_t)1 << HZ_WINDOW_BITS, LZMA_CONCATENATED) == LZMA_OK;
}

static hz_status step_xz(hz_codec_stream *stream) {
    lzma_stream *xz = stream->state;
    xz->next_in = (const uint8_t *)stream->input.at;
    xz->avail_in = stream->input.left;
    xz->next_out = (uint8_t *)stream->output.at;
    xz->avail_out = stream->output.left;
    lzma_ret outcome = lzma_code(xz, stream->input.left > 0 ? LZMA_RUN : LZMA_FINISH);
    advance(stream, xz->avail_in, xz->avail_out);
    stream->within_frame = outcome != LZMA_STREAM_END;
    if (outcome == LZMA_OK || outcome == LZMA_STREAM_END || outcome == LZMA_BUF_ERROR) return HZ_OK;
    if (outcome == LZMA_MEMLIMIT_ERROR) stream->cause = "they ask for a larger dictionary than xz writes";
    return outcome == LZMA_MEM_ERROR ? HZ_FAILURE : HZ_BAD_INPUT;
}

static void finish_xz(void *state) {
    lzma_end(state);
    free(state);
}

static const hz_codec xz_codec = {"xz", .start = start_xz, .step = step_xz, .finish = finish_xz};
#else
static const hz_codec xz_codec = {.what = "compressed by xz", .library = "liblzma"};
#endif

const hz_codec *hz_codec_of(const char magic[HZ_CODEC_MAGIC_BYTES]) {
    static const hz_codec gzip_codec = {"gzip", .start = start_gzip, .step = step_gzip, .finish = finish_gzip};
    if (memcmp(magic, "\x1F\x8B", 2) == 0) return &gzip_codec;
    /* pzstd starts with a frame that is to be skipped. */
    if (memcmp(magic, "\x28\xB5\x2F\xFD", 4) == 0 || memcmp(magic, "\x50\x2A\x4D\x18", 4) == 0) return &zstd_codec;
    /* After the block size comes the mark of a block, or of the end. */
    if (memcmp(magic, "BZh", 3) == 0 &&
        (memcmp(magic + 4, "1AY&SY", 6) == 0 || memcmp(magic + 4, "\27rE8P\220", 6) == 0))
        return &bzip2_codec;
    return memcmp(magic, "\3757zXZ", 6) == 0 ? &xz_codec : NULL;
}
