#include "table/source/unpack.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <unistd.h>

enum { GZIP_WINDOW = 16 + MAX_WBITS };

static hz_status unreadable(const hz_unpacker *unpacker, hz_error *error) {
    return HZ_REFUSE(error, "%s: cannot be read (%s). Check that every node can read it.", unpacker->name,
                     strerror(errno));
}

static hz_status damaged(const hz_unpacker *unpacker, const char *cause, hz_error *error) {
    return HZ_REFUSE(error, "%s: the %s data are truncated or corrupt (%s). Copy or export the file again.",
                     unpacker->name, unpacker->packing, cause ? cause : "invalid data");
}

static hz_status read_file(hz_unpacker *unpacker, void *into, size_t size, size_t *got, hz_error *error) {
    for (*got = 0; *got < size;) {
        ssize_t count = pread(unpacker->file, (char *)into + *got, size - *got, unpacker->offset);
        if (count == 0) break;
        if (count < 0 && errno == EINTR) continue;
        if (count < 0) return unreadable(unpacker, error);
        *got += (size_t)count;
        unpacker->offset += count;
    }
    return HZ_OK;
}

hz_status hz_unpacker_open(hz_unpacker *unpacker, const char *path, const char *name, hz_error *error) {
    unpacker->name = name;
    unpacker->file = open(path, O_RDONLY | O_CLOEXEC);
    unpacker->opened = unpacker->file >= 0;
    char magic[4] = {0};
    if (!unpacker->opened || pread(unpacker->file, magic, sizeof magic, 0) < 0) return unreadable(unpacker, error);
    if (memcmp(magic, "\x1F\x8B", 2) == 0) {
        unpacker->packing = "gzip";
        return inflateInit2(&unpacker->gzip, GZIP_WINDOW) == Z_OK ? HZ_OK : HZ_NO_MEMORY(error);
    }
    /* pzstd starts with a frame that is to be skipped. */
    if (memcmp(magic, "\x28\xB5\x2F\xFD", 4) == 0 || memcmp(magic, "\x50\x2A\x4D\x18", 4) == 0) {
        unpacker->packing = "zstd";
        return (unpacker->zstd = ZSTD_createDStream()) ? HZ_OK : HZ_NO_MEMORY(error);
    }
    return HZ_OK;
}

static hz_status step_gzip(hz_unpacker *unpacker, char *into, size_t size, size_t *got, hz_error *error) {
    z_stream *gzip = &unpacker->gzip;
    if (!unpacker->within_frame) inflateReset(gzip);
    gzip->next_in = unpacker->packed + unpacker->used;
    gzip->avail_in = (uInt)(unpacker->filled - unpacker->used);
    gzip->next_out = (Bytef *)into + *got;
    gzip->avail_out = (uInt)(size - *got);
    int outcome = inflate(gzip, Z_NO_FLUSH);
    if (outcome == Z_MEM_ERROR) return HZ_NO_MEMORY(error);
    if (outcome != Z_OK && outcome != Z_STREAM_END && outcome != Z_BUF_ERROR)
        return damaged(unpacker, gzip->msg, error);
    unpacker->within_frame = outcome != Z_STREAM_END;
    unpacker->used = unpacker->filled - gzip->avail_in;
    *got = size - gzip->avail_out;
    return HZ_OK;
}

static hz_status step_zstd(hz_unpacker *unpacker, char *into, size_t size, size_t *got, hz_error *error) {
    ZSTD_inBuffer input = {unpacker->packed, unpacker->filled, unpacker->used};
    ZSTD_outBuffer output = {into, size, *got};
    size_t outcome = ZSTD_decompressStream(unpacker->zstd, &output, &input);
    if (ZSTD_isError(outcome)) return damaged(unpacker, ZSTD_getErrorName(outcome), error);
    unpacker->within_frame = outcome != 0;
    unpacker->used = input.pos;
    *got = output.pos;
    return HZ_OK;
}

hz_status hz_unpacker_read(hz_unpacker *unpacker, char *into, size_t size, size_t *got, hz_error *error) {
    if (!unpacker->packing) return read_file(unpacker, into, size, got, error);
    for (*got = 0; *got < size;) {
        if (unpacker->used == unpacker->filled) {
            unpacker->used = 0;
            HZ_TRY(read_file(unpacker, unpacker->packed, sizeof unpacker->packed, &unpacker->filled, error));
        }
        bool exhausted = unpacker->filled == 0;
        if (exhausted && !unpacker->within_frame) break;
        size_t before = *got;
        HZ_TRY((unpacker->zstd ? step_zstd : step_gzip)(unpacker, into, size, got, error));
        if (exhausted && *got == before && unpacker->within_frame) return damaged(unpacker, "they end early", error);
    }
    return HZ_OK;
}

void hz_unpacker_close(hz_unpacker *unpacker) {
    if (unpacker->opened) close(unpacker->file);
    inflateEnd(&unpacker->gzip);
    ZSTD_freeDStream(unpacker->zstd);
}
