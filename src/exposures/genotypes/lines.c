#include "exposures/genotypes/lines.h"

#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>

hz_status hz_lines_open(hz_lines *lines, const char *path, hz_error *error) {
    hz_lines_close(lines);
    lines->path = path;
    return hz_stream_open(path, path, NULL, &lines->stream, error);
}

void hz_lines_close(hz_lines *lines) {
    hz_stream_close(lines->stream);
    hz_text_clear(&lines->line);
    *lines = (hz_lines){0};
}

hz_status hz_lines_refuse(const hz_lines *lines, hz_error *error, const char *format, ...) {
    char cause[HZ_MESSAGE_SIZE];
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(cause, sizeof cause, format, arguments);
    va_end(arguments);
    return HZ_REFUSE(error, "%s, line %" PRId64 ": %s", lines->path, lines->number, cause);
}

/* `*ended` is set once the file has no more bytes. */
static hz_status read_line(hz_lines *lines, bool *ended, hz_error *error) {
    lines->line.length = 0;
    lines->number++;
    for (;;) {
        if (lines->used == lines->filled) {
            lines->used = 0;
            HZ_TRY(hz_stream_read(lines->stream, lines->buffer, sizeof lines->buffer, &lines->filled, error));
            *ended = lines->filled == 0;
            if (*ended) return HZ_OK;
        }
        if (lines->after_return && lines->buffer[lines->used] == '\n') lines->used++;
        lines->after_return = false;
        size_t end = lines->used;
        while (end < lines->filled && lines->buffer[end] != '\n' && lines->buffer[end] != '\r') end++;
        hz_text_add_bytes(&lines->line, lines->buffer + lines->used, end - lines->used);
        lines->used = end;
        if (lines->line.failed) return HZ_NO_MEMORY(error);
        if (lines->line.length > HZ_LONGEST_LINE)
            return hz_lines_refuse(lines, error, "is longer than 16 MB. Check that this is the right file.");
        if (end == lines->filled) continue;
        lines->after_return = lines->buffer[lines->used++] == '\r';
        return HZ_OK;
    }
}

static hz_status split(hz_lines *lines, hz_error *error) {
    const char *text = hz_text_view(&lines->line);
    for (size_t start = 0, end = 0; start < lines->line.length; start = ++end) {
        for (; end < lines->line.length && text[end] != ' ' && text[end] != '\t'; end++)
            if ((unsigned char)text[end] < ' ')
                return hz_lines_refuse(lines, error, "is not text. Check that this is the right file.");
        if (end == start) continue;
        if (lines->count < HZ_KEPT_FIELDS) lines->fields[lines->count] = (hz_slice){text + start, end - start};
        lines->count++;
    }
    return HZ_OK;
}

hz_status hz_lines_next(hz_lines *lines, hz_error *error) {
    lines->count = 0;
    for (bool ended = false; !ended && lines->count == 0;) {
        HZ_TRY(read_line(lines, &ended, error));
        HZ_TRY(split(lines, error));
    }
    return HZ_OK;
}
