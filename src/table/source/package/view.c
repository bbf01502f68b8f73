#include "table/source/package/view.h"

static int open_view(const char *path, void *state) {
    hz_file_view *view = state;
    view->position = 0;
    view->file =
        view->image.length > 0 ? fmemopen((char *)view->image.start, view->image.length, "rb") : fopen(path, "rbe");
    return view->file ? 0 : -1;
}

static int close_view(void *state) {
    hz_file_view *view = state;
    if (view->file) (void)fclose(view->file);
    view->file = NULL;
    return 0;
}

static readstat_off_t seek_view(readstat_off_t offset, readstat_io_flags_t from, void *state) {
    hz_file_view *view = state;
    int whence = from == READSTAT_SEEK_SET ? SEEK_SET : from == READSTAT_SEEK_CUR ? SEEK_CUR : SEEK_END;
    return fseeko(view->file, offset, whence) == 0 ? (view->position = ftello(view->file)) : -1;
}

static ssize_t read_view(void *into, size_t size, void *state) {
    hz_file_view *view = state;
    int64_t start = view->position, end = view->position += (int64_t)fread(into, 1, size, view->file);
    for (const hz_patch *patch = view->patches; patch < view->patches + HZ_COUNT(view->patches); patch++) {
        int64_t from = patch->offset > start ? patch->offset : start, to = patch->offset + (int64_t)patch->bytes.length;
        if (to > end) to = end;
        if (from < to)
            memcpy((char *)into + (from - start), patch->bytes.start + (from - patch->offset), (size_t)(to - from));
    }
    return end - start;
}

static readstat_error_t ignore_progress(long file_size, readstat_progress_handler handler, void *user_state,
                                        void *state) {
    (void)file_size;
    (void)handler;
    (void)user_state;
    (void)state;
    return READSTAT_OK;
}

void hz_file_view_attach(hz_file_view *view, readstat_parser_t *parser) {
    readstat_set_open_handler(parser, open_view);
    readstat_set_close_handler(parser, close_view);
    readstat_set_seek_handler(parser, seek_view);
    readstat_set_read_handler(parser, read_view);
    readstat_set_update_handler(parser, ignore_progress);
    readstat_set_io_ctx(parser, view);
}
