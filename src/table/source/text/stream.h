/* The bytes of a text file: decompressed, and turned into UTF-8 where another encoding is marked or
 * declared. Offsets count those bytes. */
#ifndef HZ_TABLE_SOURCE_TEXT_STREAM_H
#define HZ_TABLE_SOURCE_TEXT_STREAM_H

#include "base/text.h"

typedef struct hz_stream hz_stream;

/* `name` is for messages. `encoding` may be NULL; a byte-order mark overrules it. Close the stream in any case. */
hz_status hz_stream_open(const char *path, const char *name, const char *encoding, hz_stream **opened, hz_error *error);
void hz_stream_close(hz_stream *stream);

/* `*got` is less than `size` only at the end. */
hz_status hz_stream_read(hz_stream *stream, char *into, size_t size, size_t *got, hz_error *error);

/* Before any reading: moves to `offset`, or to the end if that comes first. `reached` may be NULL. */
hz_status hz_stream_skip(hz_stream *stream, int64_t offset, int64_t *reached, hz_error *error);

/* Damage to a compressed file shows only at its end, long after the nonsense that it causes. This looks for it. */
hz_status hz_stream_verify(hz_stream *stream, hz_error *error);

/* Appends such as ", gzip, UTF-16LE". */
void hz_stream_describe(const hz_stream *stream, hz_text *text);

#endif
