/* gzip, zstd, bzip2 and xz behind one interface. A file may hold several frames, as parallel compressors write it. */
#ifndef HZ_TABLE_SOURCE_COMPRESSION_CODEC_H
#define HZ_TABLE_SOURCE_COMPRESSION_CODEC_H

#include "base/text.h"

typedef struct hz_codec_buffer {
    char *at;
    size_t left;
} hz_codec_buffer;

typedef struct hz_codec_stream {
    void *state; /* the library's */
    hz_codec_buffer input, output;
    bool within_frame; /* the file may not end here */
    const char *cause; /* of damage, if the library names one */
} hz_codec_stream;

typedef struct hz_codec {
    const char *name;
    const char *what, *library; /* for the refusal in a build without the library, where the functions are NULL */
    /* Sets the state. False when memory runs out. */
    bool (*start)(hz_codec_stream *stream);
    /* Advances both buffers. The input is empty only at the file's end. HZ_BAD_INPUT is damage, and HZ_FAILURE a lack
     * of memory. */
    hz_status (*step)(hz_codec_stream *stream);
    void (*finish)(void *state);
} hz_codec;

enum { HZ_CODEC_MAGIC_BYTES = 10 };

/* The codec of a file that starts with these bytes, or NULL. */
const hz_codec *hz_codec_of(const char magic[HZ_CODEC_MAGIC_BYTES]);

#endif
