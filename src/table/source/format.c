#include "table/source/format.h"

#include "table/source/decompress.h"
#include "table/source/parquet/parquet.h"
#include "table/source/xlsx/xlsx.h"

/* An HDF5 file may start with a user block, of this size times a power of two. */
enum { HEAD_BYTES = 4096, SMALLEST_USER_BLOCK = 512, PARQUET_HEAD_BYTES = 8, PORTABLE_HEAD_BYTES = 464 };

/* The signature's length is that of the literal, zeros included. */
#define AT(offset, literal)                                                                                            \
    {                                                                                                                  \
        offset, {                                                                                                      \
            literal, sizeof(literal) - 1                                                                               \
        }                                                                                                              \
    }

/* The build defines HZ_HAVE_NAME as 1 or 0 for each optional library. */
#if HZ_HAVE_READSTAT
#define READSTAT(its_reader) .reader = (&(its_reader))
#else
#define READSTAT(its_reader) .library = "ReadStat"
#endif
#if HZ_HAVE_LIBZIP && HZ_HAVE_EXPAT
#define LIBZIP_AND_EXPAT(its_reader) .reader = (&(its_reader))
#else
#define LIBZIP_AND_EXPAT(its_reader) .library = "Expat"
#endif

static bool holds(hz_slice head, hz_signature signature) {
    return signature.bytes.length > 0 && head.length >= signature.offset + signature.bytes.length &&
           memcmp(head.start + signature.offset, signature.bytes.start, signature.bytes.length) == 0;
}

static bool is_hdf5(hz_slice head) {
    for (size_t offset = 0; offset < HEAD_BYTES; offset = hz_larger(2 * offset, SMALLEST_USER_BLOCK))
        if (holds(head, (hz_signature)AT(offset, "\x89HDF\r\n\x1A\n"))) return true;
    return false;
}

/* Up to Stata 12: the number of the format, the byte order, and a 1. */
static bool is_stata_between(hz_slice head, char first, char last) {
    return head.length > 4 && head.start[0] >= first && head.start[0] <= last && head.start[1] >= 0 &&
           head.start[1] <= 2 && head.start[2] == 1;
}

static bool is_old_stata(hz_slice head) {
    return is_stata_between(head, 104, 115);
}

static bool is_oldest_stata(hz_slice head) {
    return is_stata_between(head, 102, 103);
}

/* Its signature follows 456 characters, which are cut into lines. */
static bool is_spss_portable(hz_slice head) {
    char joined[PORTABLE_HEAD_BYTES];
    size_t length = 0;
    for (size_t i = 0; i < head.length && length < sizeof joined; i++)
        if (head.start[i] != '\r' && head.start[i] != '\n') joined[length++] = head.start[i];
    return memmem(joined, length, "SPSSPORT", strlen("SPSSPORT")) ||
           holds(head, (hz_signature)AT(40, "ASCII SPSS PORT FILE"));
}

/* Without a byte-order mark and spaces. */
static hz_slice first_text(hz_slice head) {
    size_t mark = holds(head, (hz_signature)AT(0, "\xEF\xBB\xBF")) ? 3 : 0;
    return hz_slice_trim((hz_slice){head.start + mark, head.length - mark});
}

/* A header may be [id],[age], but does not open a bracket or a quote within another. */
static bool is_json(hz_slice head) {
    hz_slice text = first_text(head);
    if (text.length < 2 || (text.start[0] != '{' && text.start[0] != '[')) return false;
    hz_slice rest = hz_slice_trim((hz_slice){text.start + 1, text.length - 1});
    return rest.length > 0 && (rest.start[0] == '"' || rest.start[0] == '{' || rest.start[0] == '[');
}

static bool is_markup(hz_slice head) {
    static const char *const starts[] = {"<?xml", "<html", "<!doc", "<tabl", NULL};
    hz_slice text = first_text(head);
    return hz_slice_among((hz_slice){text.start, hz_smaller(text.length, strlen(starts[0]))}, starts);
}

/* "PAR1" may also be a column's name, but text holds no control characters where Parquet has its first header. */
static bool starts_binary(hz_slice head, hz_signature magic) {
    for (size_t i = magic.bytes.length; holds(head, magic) && i < hz_smaller(head.length, PARQUET_HEAD_BYTES); i++) {
        unsigned char byte = (unsigned char)head.start[i];
        if (byte < ' ' && byte != '\t' && byte != '\n' && byte != '\r') return true;
    }
    return false;
}

static bool is_parquet(hz_slice head) {
    return starts_binary(head, (hz_signature)AT(0, "PAR1"));
}

static bool is_encrypted_parquet(hz_slice head) {
    return starts_binary(head, (hz_signature)AT(0, "PARE"));
}

static const char unpack[] = "Unpack it, or pipe it unpacked to 'hazfit import -'";
static const char from_r[] = "Write the data frame with write.csv(), or fit it with the R package";

/* The first row that matches counts. */
static const hz_input_format formats[] = {
    {"a SAS data set", {AT(0, "\0\0\0\0\0\0\0\0\0\0\0\0\xC2\xEA\x81\x60")}, READSTAT(hz_sas_reader)},
    {"a SAS catalogue",
     {AT(0, "\0\0\0\0\0\0\0\0\0\0\0\0\xC2\xEA\x81\x63")},
     READSTAT(hz_sas_catalogue_reader),
     .remedy = "Leave it out"},
    {"a SAS transport file", {AT(0, "HEADER RECORD*******LIB")}, READSTAT(hz_sas_transport_reader)},
    {"a Stata data set", {AT(0, "<stata_dta>")}, .matches = is_old_stata, READSTAT(hz_stata_reader)},
    {"an SPSS data set", {AT(0, "$FL2"), AT(0, "$FL3")}, READSTAT(hz_spss_reader)},
    {"an SPSS portable file", .matches = is_spss_portable, READSTAT(hz_spss_portable_reader)},
    {"an HDF5 file", .matches = is_hdf5, .reader = &hz_hdf5_reader},
    {"a Parquet file", .matches = is_parquet, .reader = &hz_parquet_reader},
    /* The decompressor opens every other zip archive. */
    {"an Excel workbook", {AT(0, "PK\3\4")}, LIBZIP_AND_EXPAT(hz_xlsx_reader)},

    {"an encrypted Parquet file", .matches = is_encrypted_parquet, .remedy = "Export it without encryption"},
    {"compressed twice", {AT(0, "\x1F\x8B"), AT(0, "\x28\xB5\x2F\xFD")}, .remedy = unpack},
    {"a 7-Zip or RAR archive", {AT(0, "7z\xBC\xAF\x27\x1C"), AT(0, "Rar!\x1A\7")}, .remedy = unpack},
    {"compressed by LZ4 or Snappy", {AT(0, "\4\x22\x4D\x18"), AT(0, "\xFF\6\0\0sNaPpY")}, .remedy = unpack},
    {"a tar archive", {AT(257, "ustar\0"), AT(257, "ustar  \0")}, .remedy = unpack},

    {"an Excel workbook of the old format (.xls) or with a password",
     {AT(0, "\xD0\xCF\x11\xE0")},
     .remedy = "Save it as .xlsx without a password, or as CSV"},
    {"an Arrow or Feather file", {AT(0, "ARROW1\0"), AT(0, "FEA1\0")}, .remedy = "Save the table as Parquet or CSV"},
    {"an SQLite database", .signatures = {AT(0, "SQLite format 3\0")}},
    {"a DuckDB database", {AT(8, "DUCK\x40\0")}, .remedy = "Copy the table to Parquet or CSV"},
    {"an Access database", .signatures = {AT(4, "Standard Jet DB\0"), AT(4, "Standard ACE DB\0")}},
    {"an R workspace (.RData)", {AT(0, "RDX2\n"), AT(0, "RDX3\n")}, .remedy = from_r},
    {"an R workspace (.RData)", {AT(0, "RDA2\nA\n"), AT(0, "RDA3\nA\n")}, .remedy = from_r},
    {"an R data file (.rds)", {AT(0, "X\n\0\0\0"), AT(0, "B\n\3\0\0\0")}, .remedy = from_r},
    {"an R data file (.rds)", {AT(0, "A\n3\n26"), AT(0, "A\n2\n26")}, .remedy = from_r},
    {"a Python pickle", .signatures = {AT(0, "\x80\4\x95"), AT(0, "\x80\5\x95")}},
    {"JSON", .matches = is_json, .remedy = "Save the table as CSV or Parquet"},
    {"XML or HTML", .matches = is_markup},
    {"a PDF document", .signatures = {AT(0, "%PDF-")}},
    {"a data set in a very old Stata format (102 or 103)", .matches = is_oldest_stata,
     .remedy = "Open it in Stata and save it again"},
    {"a SAS CPORT file", {AT(0, "**COMPRESSED**")}, .remedy = "Write it with SAS's XPORT engine"},
    {"a Git LFS pointer", {AT(0, "version https://git-lfs")}, .remedy = "Fetch the file with 'git lfs pull'"},
};

/* Text has no signature: it is whatever matches no row. */
static const hz_input_format delimited_text = {"delimited text", .reader = &hz_text_reader, .streamed = true};

static const hz_input_format *format_of(hz_slice head) {
    for (const hz_input_format *format = formats; format < formats + HZ_COUNT(formats); format++)
        if (holds(head, format->signatures[0]) || holds(head, format->signatures[1]) ||
            (format->matches && format->matches(head)))
            return format;
    return &delimited_text;
}

hz_status hz_recognize(hz_data_source *source, hz_error *error) {
    char bytes[HEAD_BYTES];
    hz_slice head = {bytes, 0};
    hz_decompressor decompressor = {0};
    hz_status status = hz_decompressor_open(&decompressor, source->path, source->name, error);
    if (status == HZ_OK) status = hz_decompressor_read(&decompressor, bytes, sizeof bytes, &head.length, error);
    hz_decompressor_close(&decompressor);
    HZ_TRY(status);
    const hz_input_format *format = format_of(head);
    const char *remedy = format->remedy ? format->remedy : "Save the table as CSV";
    if (!format->reader && format->library)
        return hz_refuse_without_library(source->name, format->name, format->library, remedy, error);
    if (!format->reader)
        return HZ_REFUSE(error, "%s: is %s, which hazfit does not read. %s.", source->name, format->name, remedy);
    source->must_unpack = format->streamed ? NULL : decompressor.compression;
    /* HDF5 opens no file that exists only in memory. */
    if (source->must_unpack && (format->reader == &hz_hdf5_reader || *source->unpacked.path))
        return HZ_REFUSE(error, "%s: is %s inside %s, which hazfit does not read. Unpack it first.", source->name,
                         format->name, decompressor.compression);
    source->reader = format->reader;
    return HZ_OK;
}
