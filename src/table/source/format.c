#include "table/source/format.h"

#include "table/source/decompress.h"

/* An HDF5 file may start with a block of the user's, of this size times a power of two. */
enum { HEAD_BYTES = 4096, SMALLEST_USER_BLOCK = 512 };

/* Its length is that of the literal, zeros included. */
#define MAGIC(literal)                                                                                                 \
    { literal, sizeof(literal) - 1 }

static bool holds(hz_slice head, size_t offset, hz_slice magic) {
    return head.length >= offset + magic.length && memcmp(head.start + offset, magic.start, magic.length) == 0;
}

/* Up to Stata 12: the release, the byte order, and a 1. */
static bool is_old_stata(hz_slice head) {
    return head.length > 4 && head.start[0] >= 104 && head.start[0] <= 115 &&
           (head.start[1] == 1 || head.start[1] == 2) && head.start[2] == 1;
}

static hz_format_kind format_of(hz_slice head) {
    static const hz_slice hdf5 = MAGIC("\x89HDF\r\n\x1A\n");
    static const struct {
        hz_slice magic;
        hz_format_kind format;
    } formats[] = {{MAGIC("\0\0\0\0\0\0\0\0\0\0\0\0\xC2\xEA\x81\x60"), HZ_FORMAT_SAS},
                   {MAGIC("HEADER RECORD*******LIB"), HZ_FORMAT_SAS_TRANSPORT},
                   {MAGIC("<stata_dta>"), HZ_FORMAT_STATA},
                   {MAGIC("$FL2"), HZ_FORMAT_SPSS},
                   {MAGIC("$FL3"), HZ_FORMAT_SPSS}};
    for (size_t i = 0; i < HZ_COUNT(formats); i++)
        if (holds(head, 0, formats[i].magic)) return formats[i].format;
    for (size_t offset = 0; offset < HEAD_BYTES; offset = hz_larger(2 * offset, SMALLEST_USER_BLOCK))
        if (holds(head, offset, hdf5)) return HZ_FORMAT_HDF5;
    return is_old_stata(head) ? HZ_FORMAT_STATA : HZ_FORMAT_TEXT;
}

static hz_status refuse_foreign(const hz_data_source *source, hz_slice head, hz_error *error) {
    static const char save[] = "Save the table as CSV", unpack[] = "Unpack it, or pipe it to 'hazfit import -'";
    static const struct {
        size_t offset;
        hz_slice magic;
        const char *what, *remedy;
    } formats[] = {{0, MAGIC("PK\3\4"), "a zip archive or an Excel workbook", "Unpack it, or save the sheet as CSV"},
                   {0, MAGIC("\xD0\xCF\x11\xE0"), "an Excel workbook", save},
                   {0, MAGIC("PAR1\x15"), "a Parquet file", save},
                   {0, MAGIC("ARROW1\0"), "an Arrow file", save},
                   {0, MAGIC("SQLite format 3\0"), "an SQLite database", save},
                   {0, MAGIC("RDX2\n"), "an R workspace", save},
                   {0, MAGIC("RDX3\n"), "an R workspace", save},
                   {0, MAGIC("X\n\0\0\0"), "an R data file", save},
                   {0, MAGIC("**COMPRESSED**"), "a SAS CPORT file", "Write it with SAS's XPORT engine"},
                   {0, MAGIC("version https://git-lfs"), "a Git LFS pointer", "Fetch the file with 'git lfs pull'"},
                   {0, MAGIC("\3757zXZ"), "an xz archive", unpack},
                   {4, MAGIC("1AY&SY"), "a bzip2 archive", unpack},
                   {257, MAGIC("ustar\0"), "a tar archive", unpack},
                   {257, MAGIC("ustar  \0"), "a tar archive", unpack}};
    for (size_t i = 0; i < HZ_COUNT(formats); i++)
        if (holds(head, formats[i].offset, formats[i].magic))
            return HZ_REFUSE(error, "%s: is %s, which hazfit does not read. %s.", source->name, formats[i].what,
                             formats[i].remedy);
    return HZ_OK;
}

hz_status hz_recognize(const hz_data_source *source, hz_format_kind *format, hz_error *error) {
    char bytes[HEAD_BYTES];
    hz_slice head = {bytes, 0};
    hz_decompressor decompressor = {0};
    hz_status status = hz_decompressor_open(&decompressor, source->path, source->name, error);
    if (status == HZ_OK) status = hz_decompressor_read(&decompressor, bytes, sizeof bytes, &head.length, error);
    hz_decompressor_close(&decompressor);
    HZ_TRY(status);
    *format = format_of(head);
    if (*format != HZ_FORMAT_TEXT && decompressor.compression)
        return HZ_REFUSE(error,
                         "%s: only text is read from inside %s. Unpack it, or pipe it unpacked to 'hazfit import -'.",
                         source->name, decompressor.compression);
    return refuse_foreign(source, head, error);
}
