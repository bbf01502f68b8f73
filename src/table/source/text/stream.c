#include "table/source/text/stream.h"

#include "table/source/decompress.h"

#include <errno.h>
#include <iconv.h>
#include <string.h>
#include <sys/stat.h>

/* A byte of any encoding becomes at most this many in UTF-8. */
enum { RAW_BYTES = HZ_READ_BYTES / 16, EXPANSION = 4, SKIPPED_BYTES = HZ_READ_BYTES / 4 };

struct hz_stream {
    hz_decompressor decompressor;
    const char *encoding; /* NULL if bytes pass as they are */
    iconv_t converter;
    size_t mark_length;
    size_t raw_count;
    char raw[RAW_BYTES];
    size_t ready_used, ready_count;
    char ready[EXPANSION * RAW_BYTES];
};

static const char *marked_encoding(hz_stream *stream) {
    static const struct {
        const char *mark;
        size_t length;
        const char *encoding;
    } marks[] = {{"\xEF\xBB\xBF", 3, NULL},
                 {"\xFF\xFE\0\0", 4, "UTF-32LE"},
                 {"\0\0\xFE\xFF", 4, "UTF-32BE"},
                 {"\xFF\xFE", 2, "UTF-16LE"},
                 {"\xFE\xFF", 2, "UTF-16BE"}};
    for (size_t i = 0; i < HZ_COUNT(marks); i++)
        if (stream->raw_count >= marks[i].length && memcmp(stream->raw, marks[i].mark, marks[i].length) == 0) {
            stream->mark_length = marks[i].length;
            return marks[i].encoding;
        }
    return NULL;
}

/* In UTF-16, every other byte of digits and separators is zero. */
static const char *unmarked_encoding(const hz_stream *stream) {
    size_t zeros[2] = {0}, pairs = stream->raw_count / 2;
    for (size_t i = 0; i < 2 * pairs; i++) zeros[i % 2] += stream->raw[i] == '\0';
    if (zeros[1] > pairs / 2 && zeros[0] <= pairs / 50) return "UTF-16LE";
    return zeros[0] > pairs / 2 && zeros[1] <= pairs / 50 ? "UTF-16BE" : NULL;
}

static void drop_raw(hz_stream *stream, size_t count) {
    stream->raw_count -= count;
    memmove(stream->raw, stream->raw + count, stream->raw_count);
}

hz_status hz_stream_open(const char *path, const char *name, const char *encoding, hz_stream **opened,
                         hz_error *error) {
    hz_stream *stream = *opened = HZ_NEW(hz_stream, 1);
    if (!stream) return HZ_NO_MEMORY(error);
    HZ_TRY(hz_decompressor_open(&stream->decompressor, path, name, error));
    HZ_TRY(hz_decompressor_read(&stream->decompressor, stream->raw, RAW_BYTES, &stream->raw_count, error));
    const char *marked = marked_encoding(stream);
    encoding = stream->mark_length > 0 ? marked : encoding ? encoding : unmarked_encoding(stream);
    drop_raw(stream, stream->mark_length);
    if (!encoding) {
        memcpy(stream->ready, stream->raw, stream->ready_count = stream->raw_count);
        return HZ_OK;
    }
    stream->converter = iconv_open("UTF-8", encoding);
    if ((intptr_t)stream->converter == -1)
        return HZ_FAIL(error, HZ_FAILURE, "%s: this system cannot convert %s. Save the file as UTF-8.", name, encoding);
    stream->encoding = encoding;
    return HZ_OK;
}

void hz_stream_close(hz_stream *stream) {
    if (!stream) return;
    if (stream->encoding) iconv_close(stream->converter);
    hz_decompressor_close(&stream->decompressor);
    free(stream);
}

/* Leaves nothing ready only at the end. */
static hz_status convert_more(hz_stream *stream, hz_error *error) {
    size_t got;
    HZ_TRY(hz_decompressor_read(&stream->decompressor, stream->raw + stream->raw_count, RAW_BYTES - stream->raw_count,
                                &got, error));
    stream->raw_count += got;
    char *from = stream->raw, *into = stream->ready;
    size_t left = stream->raw_count, room = sizeof stream->ready;
    bool stopped = iconv(stream->converter, &from, &left, &into, &room) == (size_t)-1;
    if (stopped && (errno == EILSEQ || left == stream->raw_count))
        return HZ_REFUSE(error,
                         "%s: is not valid %s text: it is truncated, corrupt or in another encoding. "
                         "Copy it again, or name its encoding with --encoding.",
                         stream->decompressor.name, stream->encoding);
    drop_raw(stream, stream->raw_count - left);
    stream->ready_used = 0;
    stream->ready_count = sizeof stream->ready - room;
    return HZ_OK;
}

hz_status hz_stream_read(hz_stream *stream, char *into, size_t size, size_t *got, hz_error *error) {
    for (*got = 0;;) {
        size_t count = hz_smaller(size - *got, stream->ready_count - stream->ready_used);
        memcpy(into + *got, stream->ready + stream->ready_used, count);
        stream->ready_used += count;
        if ((*got += count) == size) return HZ_OK;
        if (!stream->encoding) {
            HZ_TRY(hz_decompressor_read(&stream->decompressor, into + *got, size - *got, &count, error));
            *got += count;
            return HZ_OK;
        }
        HZ_TRY(convert_more(stream, error));
        if (stream->ready_count == 0) return HZ_OK;
    }
}

static hz_status read_past(hz_stream *stream, int64_t count, int64_t *passed, hz_error *error) {
    char skipped[SKIPPED_BYTES];
    size_t got = 1;
    for (*passed = 0; *passed < count && got > 0; *passed += (int64_t)got)
        HZ_TRY(hz_stream_read(stream, skipped, hz_smaller(sizeof skipped, (size_t)(count - *passed)), &got, error));
    return HZ_OK;
}

hz_status hz_stream_skip(hz_stream *stream, int64_t offset, int64_t *reached, hz_error *error) {
    int64_t passed = 0;
    struct stat file;
    if (stream->encoding || stream->decompressor.compression || fstat(stream->decompressor.file, &file) != 0) {
        HZ_TRY(read_past(stream, offset, &passed, error));
    } else {
        passed = (int64_t)hz_smaller((size_t)offset, (size_t)file.st_size - stream->mark_length);
        stream->decompressor.offset = passed + (int64_t)stream->mark_length;
        stream->ready_count = 0;
    }
    if (reached) *reached = passed;
    return HZ_OK;
}

hz_status hz_stream_verify(hz_stream *stream, hz_error *error) {
    int64_t passed;
    return stream->decompressor.compression ? read_past(stream, INT64_MAX, &passed, error) : HZ_OK;
}

void hz_stream_describe(const hz_stream *stream, hz_text *text) {
    if (stream->decompressor.compression) hz_text_printf(text, ", %s", stream->decompressor.compression);
    if (stream->decompressor.member) hz_text_printf(text, " (%s)", stream->decompressor.member);
    if (stream->encoding) hz_text_printf(text, ", %s", stream->encoding);
    if (!stream->encoding && stream->mark_length > 0) hz_text_add(text, ", UTF-8 with a byte-order mark");
}
