#include "table/source/decompress.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <unistd.h>

hz_status hz_refuse_unreadable(const char *name, hz_error *error) {
    return HZ_REFUSE(error, "%s: cannot be read (%s). Check that every node can read it.", name, strerror(errno));
}

hz_status hz_refuse_without_library(const char *name, const char *what, const char *library, const char *remedy,
                                    hz_error *error) {
    return HZ_REFUSE(error,
                     "%s: is %s, and this hazfit was built without %s, which reads it. %s, or use a build that has %s.",
                     name, what, library, remedy, library);
}

static hz_status damaged(const hz_decompressor *decompressor, const char *cause, hz_error *error) {
    return HZ_REFUSE(error, "%s: the %s data are truncated or corrupt (%s). Copy or export the file again.",
                     decompressor->name, decompressor->compression, cause ? cause : "invalid data");
}

static hz_status read_file(hz_decompressor *decompressor, char *into, size_t size, size_t *got, hz_error *error) {
    for (*got = 0; *got < size;) {
        ssize_t count = pread(decompressor->file, into + *got, size - *got, decompressor->offset);
        if (count == 0) break;
        if (count < 0 && errno == EINTR) continue;
        if (count < 0) return hz_refuse_unreadable(decompressor->name, error);
        *got += (size_t)count;
        decompressor->offset += count;
    }
    return HZ_OK;
}

static hz_status open_zip(hz_decompressor *decompressor, const char *path, hz_error *error) {
#if HZ_HAVE_LIBZIP
    HZ_TRY(hz_zip_open(path, decompressor->name, &decompressor->zip, error));
    if (hz_zip_has(decompressor->zip, "[Content_Types].xml")) return HZ_OK;
    decompressor->compression = "zip";
    decompressor->member = hz_zip_member(decompressor->zip);
    return hz_zip_start_table(decompressor->zip, error);
#else
    (void)path;
    return hz_refuse_without_library(decompressor->name, "a zip archive or an Excel workbook", "libzip",
                                     "Unpack it or save the sheet as CSV", error);
#endif
}

hz_status hz_decompressor_open(hz_decompressor *decompressor, const char *path, const char *name, hz_error *error) {
    decompressor->name = name;
    decompressor->file = open(path, O_RDONLY | O_CLOEXEC);
    decompressor->opened = decompressor->file >= 0;
    char magic[HZ_CODEC_MAGIC_BYTES] = {0};
    if (!decompressor->opened || pread(decompressor->file, magic, sizeof magic, 0) < 0)
        return hz_refuse_unreadable(name, error);
    if (memcmp(magic, "PK\3\4", 4) == 0 || memcmp(magic, "PK\5\6", 4) == 0) return open_zip(decompressor, path, error);
    const hz_codec *codec = hz_codec_of(magic);
    if (!codec) return HZ_OK;
    if (!codec->step) return hz_refuse_without_library(name, codec->what, codec->library, "Unpack it", error);
    decompressor->compression = codec->name;
    decompressor->codec = codec;
    return codec->start(&decompressor->stream) ? HZ_OK : HZ_NO_MEMORY(error);
}

hz_status hz_decompressor_read(hz_decompressor *decompressor, char *into, size_t size, size_t *got, hz_error *error) {
    if (!decompressor->compression) return read_file(decompressor, into, size, got, error);
#if HZ_HAVE_LIBZIP
    if (decompressor->zip) return hz_zip_read(decompressor->zip, into, size, got, error);
#endif
    hz_codec_stream *stream = &decompressor->stream;
    stream->output = (hz_codec_buffer){into, size};
    for (*got = 0; *got < size; *got = size - stream->output.left) {
        if (stream->input.left == 0) {
            stream->input.at = decompressor->compressed;
            HZ_TRY(read_file(decompressor, stream->input.at, HZ_COMPRESSED_BYTES, &stream->input.left, error));
        }
        bool exhausted = stream->input.left == 0;
        if (exhausted && !stream->within_frame) break;
        hz_status status = decompressor->codec->step(stream);
        if (status != HZ_OK)
            return status == HZ_BAD_INPUT ? damaged(decompressor, stream->cause, error) : HZ_NO_MEMORY(error);
        if (exhausted && stream->output.left == size - *got && stream->within_frame)
            return damaged(decompressor, "they end early", error);
    }
    return HZ_OK;
}

void hz_decompressor_close(hz_decompressor *decompressor) {
    if (decompressor->opened) close(decompressor->file);
    if (decompressor->stream.state) decompressor->codec->finish(decompressor->stream.state);
#if HZ_HAVE_LIBZIP
    hz_zip_close(decompressor->zip);
#endif
}
