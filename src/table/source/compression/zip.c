#include "table/source/compression/zip.h"

#include "table/source/format.h"
#include "table/source/parts/file_names.h"

#if HZ_HAVE_LIBZIP
#include <zip.h>

enum { LISTED_MEMBERS = 5 };

struct hz_zip {
    const char *name;
    zip_t *archive;
    zip_file_t *member;
    char member_name[HZ_SHOWN_SIZE];
};

static hz_status refuse(const hz_zip *zip, zip_error_t *cause, hz_error *error) {
    switch (zip_error_code_zip(cause)) {
    case ZIP_ER_MEMORY: return HZ_NO_MEMORY(error);
    case ZIP_ER_NOPASSWD:
    case ZIP_ER_ENCRNOTSUPP:
        return HZ_REFUSE(error, "%s: is a zip archive with a password, which hazfit does not read. Unpack it first.",
                         zip->name);
    case ZIP_ER_COMPNOTSUPP:
    case ZIP_ER_MULTIDISK:
        return HZ_REFUSE(error,
                         "%s: is a zip archive of a kind that hazfit does not read, such as Deflate64 or one in "
                         "several volumes. Unpack it, or pipe it with 'unzip -p' to 'hazfit import -'.",
                         zip->name);
    default:
        return HZ_REFUSE(
            error, "%s: the zip archive or Excel workbook is truncated or corrupt (%s). Copy or export it again.",
            zip->name,
            zip_error_code_zip(cause) == ZIP_ER_NOZIP ? "its list of members is missing" : zip_error_strerror(cause));
    }
}

hz_status hz_zip_open(const char *path, const char *name, hz_zip **opened, hz_error *error) {
    hz_zip *zip = *opened = HZ_NEW(hz_zip, 1);
    if (!zip) return HZ_NO_MEMORY(error);
    zip->name = name;
    int code = ZIP_ER_OK;
    if ((zip->archive = zip_open(path, ZIP_RDONLY, &code))) return HZ_OK;
    zip_error_t cause;
    zip_error_init_with_code(&cause, code);
    hz_status status = refuse(zip, &cause, error);
    zip_error_fini(&cause);
    return status;
}

void hz_zip_close(hz_zip *zip) {
    if (!zip) return;
    if (zip->member) zip_fclose(zip->member);
    if (zip->archive) zip_discard(zip->archive);
    free(zip);
}

bool hz_zip_has(const hz_zip *zip, const char *member) {
    return zip_name_locate(zip->archive, member, ZIP_FL_NOCASE) >= 0;
}

hz_status hz_zip_start(hz_zip *zip, const char *member, hz_error *error) {
    if (zip->member) zip_fclose(zip->member);
    hz_slice_show(hz_slice_of(member), zip->member_name);
    zip->member = zip_fopen(zip->archive, member, ZIP_FL_NOCASE);
    return zip->member ? HZ_OK : refuse(zip, zip_get_error(zip->archive), error);
}

/* Counts and lists the members that may be a table. Folders and hidden files never are. */
static size_t list_tables(const hz_zip *zip, bool documents_too, const char **last, hz_text *list) {
    size_t count = 0;
    for (zip_int64_t i = 0; i < zip_get_num_entries(zip->archive, 0); i++) {
        const char *member = zip_get_name(zip->archive, (zip_uint64_t)i, 0);
        const char *base = member ? hz_base_name(member) : "";
        if (!*base || *base == '.' || (!documents_too && (hz_is_marker_name(base) || hz_is_document_name(base))))
            continue;
        char shown[HZ_SHOWN_SIZE];
        if (count < LISTED_MEMBERS)
            hz_text_printf(list, "%s%s", count > 0 ? ", " : "", hz_slice_show(hz_slice_of(member), shown));
        if (count++ == LISTED_MEMBERS) hz_text_add(list, " and more");
        *last = member;
    }
    return count;
}

hz_status hz_zip_start_table(hz_zip *zip, hz_error *error) {
    if (hz_zip_has(zip, "mimetype") && hz_zip_has(zip, "content.xml"))
        return HZ_REFUSE(error,
                         "%s: is an OpenDocument file, which hazfit does not read. Save the sheet as .xlsx or CSV.",
                         zip->name);
    hz_text list = {0};
    const char *table = NULL;
    size_t count = list_tables(zip, false, &table, &list);
    if (count == 0) count = list_tables(zip, true, &table, &list);
    hz_status status =
        count == 1 ? hz_zip_start(zip, table, error)
        : count == 0
            ? HZ_REFUSE(error, "%s: is a zip archive without files. Export the data again.", zip->name)
            : HZ_REFUSE(error,
                        "%s: is a zip archive of %zu files (%s), so it is not clear which hold the cohort. "
                        "Unpack it and name them, or pipe one with 'unzip -p ARCHIVE FILE' to 'hazfit import -'.",
                        zip->name, count, hz_text_view(&list));
    hz_text_clear(&list);
    return status;
}

const char *hz_zip_member(const hz_zip *zip) {
    return zip->member_name;
}

hz_status hz_zip_read(hz_zip *zip, char *into, size_t size, size_t *got, hz_error *error) {
    for (*got = 0; *got < size;) {
        zip_int64_t count = zip_fread(zip->member, into + *got, size - *got);
        if (count < 0) return refuse(zip, zip_file_get_error(zip->member), error);
        if (count == 0) break;
        *got += (size_t)count;
    }
    return HZ_OK;
}
#endif
