#include "table/source/compression/unpacked.h"

#include "table/source/decompress.h"

#include <stdio.h>
#include <sys/mman.h>
#include <unistd.h>

/* Each file keeps a descriptor. */
enum { MOST_BYTES = 1 << 30, MOST_FILES = 200, COPIED_BYTES = 1 << 16 };

static hz_status copy(hz_decompressor *from, int into, size_t file_count, hz_error *error) {
    char bytes[COPIED_BYTES];
    for (size_t got = sizeof bytes, total = 0; got == sizeof bytes;) {
        HZ_TRY(hz_decompressor_read(from, bytes, sizeof bytes, &got, error));
        if ((total += got) > MOST_BYTES / file_count || file_count > MOST_FILES)
            return HZ_REFUSE(error,
                             "%s: a file other than text is read from inside %s only up to 1 GB, shared equally by at "
                             "most %d data files. Unpack it first.",
                             from->name, from->compression, MOST_FILES);
        if (write(into, bytes, got) != (ssize_t)got) return HZ_NO_MEMORY(error);
    }
    return HZ_OK;
}

hz_status hz_unpack(const char *path, const char *name, size_t file_count, hz_unpacked_file *unpacked,
                    hz_error *error) {
    unpacked->descriptor = memfd_create("hazfit", MFD_CLOEXEC);
    if (unpacked->descriptor < 0) return hz_refuse_unreadable(name, error);
    (void)snprintf(unpacked->path, sizeof unpacked->path, "/proc/self/fd/%d", unpacked->descriptor);
    hz_decompressor decompressor = {0};
    hz_status status = hz_decompressor_open(&decompressor, path, name, error);
    if (status == HZ_OK) status = copy(&decompressor, unpacked->descriptor, file_count, error);
    hz_decompressor_close(&decompressor);
    return status;
}

void hz_unpacked_close(hz_unpacked_file *unpacked) {
    if (*unpacked->path) close(unpacked->descriptor);
    *unpacked = (hz_unpacked_file){0};
}
