/* The text files that go with genotypes (.bim, .fam, .sample, lists of variants): lines of fields between spaces or
 * tabs, read one at a time. They may be compressed, and their lines may end in any way. */
#ifndef HZ_EXPOSURES_GENOTYPES_LINES_H
#define HZ_EXPOSURES_GENOTYPES_LINES_H

#include "table/cell/slice.h"
#include "table/source/text/stream.h"

enum { HZ_KEPT_FIELDS = 12, HZ_LONGEST_LINE = 1 << 24, HZ_LINE_BUFFER = 1 << 14 };

/* Starts zeroed, and may be closed in any state. */
typedef struct hz_lines {
    const char *path;
    int64_t number;                  /* of the present line, from 1 */
    hz_text line;                    /* without its ending */
    size_t count;                    /* of its fields; 0 at the end of the file */
    hz_slice fields[HZ_KEPT_FIELDS]; /* the first ones */

    hz_stream *stream;
    bool after_return;
    size_t used, filled;
    char buffer[HZ_LINE_BUFFER];
} hz_lines;

/* `path` must outlive the lines. */
hz_status hz_lines_open(hz_lines *lines, const char *path, hz_error *error);
/* Moves to the next line that is not blank. */
hz_status hz_lines_next(hz_lines *lines, hz_error *error);
void hz_lines_close(hz_lines *lines);

/* Refuses the present line: "FILE, line N: " and the message. */
hz_status hz_lines_refuse(const hz_lines *lines, hz_error *error, const char *format, ...) HZ_PRINTF(3);

#endif
