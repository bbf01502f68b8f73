#include "table/source/decompress.h"

#include "table/source/format.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <unistd.h>
#if HZ_HAVE_ZSTD
#include <zstd.h>
#endif

enum { GZIP_WINDOW = 16 + MAX_WBITS };

static hz_status unreadable(const hz_decompressor *decompressor, hz_error *error) {
    return HZ_REFUSE(error, "%s: cannot be read (%s). Check that every node can read it.", decompressor->name,
                     strerror(errno));
}

static hz_status damaged(const hz_decompressor *decompressor, const char *cause, hz_error *error) {
    return HZ_REFUSE(error, "%s: the %s data are truncated or corrupt (%s). Copy or export the file again.",
                     decompressor->name, decompressor->compression, cause ? cause : "invalid data");
}

static hz_status read_file(hz_decompressor *decompressor, void *into, size_t size, size_t *got, hz_error *error) {
    for (*got = 0; *got < size;) {
        ssize_t count = pread(decompressor->file, (char *)into + *got, size - *got, decompressor->offset);
        if (count == 0) break;
        if (count < 0 && errno == EINTR) continue;
        if (count < 0) return unreadable(decompressor, error);
        *got += (size_t)count;
        decompressor->offset += count;
    }
    return HZ_OK;
}

hz_status hz_decompressor_open(hz_decompressor *decompressor, const char *path, const char *name, hz_error *error) {
    decompressor->name = name;
    decompressor->file = open(path, O_RDONLY | O_CLOEXEC);
    decompressor->opened = decompressor->file >= 0;
    char magic[4] = {0};
    if (!decompressor->opened || pread(decompressor->file, magic, sizeof magic, 0) < 0)
        return unreadable(decompressor, error);
    if (memcmp(magic, "\x1F\x8B", 2) == 0) {
        decompressor->compression = "gzip";
        return inflateInit2(&decompressor->gzip, GZIP_WINDOW) == Z_OK ? HZ_OK : HZ_NO_MEMORY(error);
    }
    /* pzstd starts with a frame that is to be skipped. */
    if (memcmp(magic, "\x28\xB5\x2F\xFD", 4) == 0 || memcmp(magic, "\x50\x2A\x4D\x18", 4) == 0) {
        decompressor->compression = "zstd";
#if HZ_HAVE_ZSTD
        return (decompressor->zstd = ZSTD_createDStream()) ? HZ_OK : HZ_NO_MEMORY(error);
#else
        return hz_refuse_without_library(name, "compressed by zstd", "libzstd", "Unpack it", error);
#endif
    }
    return HZ_OK;
}

static hz_status step_gzip(hz_decompressor *decompressor, char *into, size_t size, size_t *got, hz_error *error) {
    z_stream *gzip = &decompressor->gzip;
    if (!decompressor->within_frame) inflateReset(gzip);
    gzip->next_in = decompressor->compressed + decompressor->used;
    gzip->avail_in = (uInt)(decompressor->filled - decompressor->used);
    gzip->next_out = (Bytef *)into + *got;
    gzip->avail_out = (uInt)(size - *got);
    int outcome = inflate(gzip, Z_NO_FLUSH);
    if (outcome == Z_MEM_ERROR) return HZ_NO_MEMORY(error);
    if (outcome != Z_OK && outcome != Z_STREAM_END && outcome != Z_BUF_ERROR)
        return damaged(decompressor, gzip->msg, error);
    decompressor->within_frame = outcome != Z_STREAM_END;
    decompressor->used = decompressor->filled - gzip->avail_in;
    *got = size - gzip->avail_out;
    return HZ_OK;
}

#if HZ_HAVE_ZSTD
static hz_status step_zstd(hz_decompressor *decompressor, char *into, size_t size, size_t *got, hz_error *error) {
    ZSTD_inBuffer input = {decompressor->compressed, decompressor->filled, decompressor->used};
    ZSTD_outBuffer output = {into, size, *got};
    size_t outcome = ZSTD_decompressStream(decompressor->zstd, &output, &input);
    if (ZSTD_isError(outcome)) return damaged(decompressor, ZSTD_getErrorName(outcome), error);
    decompressor->within_frame = outcome != 0;
    decompressor->used = input.pos;
    *got = output.pos;
    return HZ_OK;
}

#endif

static hz_status step(hz_decompressor *decompressor, char *into, size_t size, size_t *got, hz_error *error) {
#if HZ_HAVE_ZSTD
    if (decompressor->zstd) return step_zstd(decompressor, into, size, got, error);
#endif
    return step_gzip(decompressor, into, size, got, error);
}

hz_status hz_decompressor_read(hz_decompressor *decompressor, char *into, size_t size, size_t *got, hz_error *error) {
    if (!decompressor->compression) return read_file(decompressor, into, size, got, error);
    for (*got = 0; *got < size;) {
        if (decompressor->used == decompressor->filled) {
            decompressor->used = 0;
            HZ_TRY(read_file(decompressor, decompressor->compressed, sizeof decompressor->compressed,
                             &decompressor->filled, error));
        }
        bool exhausted = decompressor->filled == 0;
        if (exhausted && !decompressor->within_frame) break;
        size_t before = *got;
        HZ_TRY(step(decompressor, into, size, got, error));
        if (exhausted && *got == before && decompressor->within_frame)
            return damaged(decompressor, "they end early", error);
    }
    return HZ_OK;
}

void hz_decompressor_close(hz_decompressor *decompressor) {
    if (decompressor->opened) close(decompressor->file);
    inflateEnd(&decompressor->gzip);

#if HZ_HAVE_ZSTD
    ZSTD_freeDStream(decompressor->zstd);
#endif
}
