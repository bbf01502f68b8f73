/* Stata data sets (.dta). A cell of a long string (strL) is a reference (v, o) into a list at the end of the file.
 * ReadStat 1.1.8 misreads the references of format 119, and fails on a list of more than 1.6 million, or with a binary
 * entry. So it is shown an empty list and a number in place of each strL, and the references are resolved here. */
#include "table/source/package/package.h"

enum {
    NEWEST_FORMAT = 119,
    HEADER_BYTES = 1024,
    MAP_ENTRIES = 14,
    STRLS_ENTRY = 10,
    MAP_ENTRY_BYTES = 8,
    TYPE_BYTES = 2,
    STRL_TYPE = 32768,
    DOUBLE_TYPE = 65526
};
/* An entry of the list is "GSO", v (4 bytes), o (4 in format 117, later 8), its kind (1), its length (4) and its text.
 */
enum { TAG_BYTES = 3, V_BYTES = 4, LENGTH_BYTES = 4, LONGEST_ENTRY_HEAD = 20 };

typedef struct long_string {
    uint64_t reference;
    int64_t offset;
    size_t length;
} long_string;

typedef struct stata_file {
    hz_package_file package;
    bool big_endian;
    long release;
    char *types; /* as the file has them, and then as ReadStat is shown them */
    size_t type_count;
    int64_t list_offset;
    /* During a scan, from the first reference on. */
    FILE *texts;
    long_string *list;
    size_t count, capacity;
} stata_file;

static int by_reference(const void *a, const void *b) {
    uint64_t first = ((const long_string *)a)->reference, second = ((const long_string *)b)->reference;
    return (first > second) - (first < second);
}

/* In a cell v comes first, and o has the rest of the eight bytes. */
static uint64_t reference_of(const stata_file *file, uint64_t v, uint64_t o) {
    int v_bits = file->release == 117 ? 32 : file->release == 118 ? 16 : 24;
    return file->big_endian ? v << (64 - v_bits) | o : o << v_bits | v;
}

static hz_status read_list(hz_data_source *source, hz_error *error) {
    stata_file *file = source->state;
    size_t o_bytes = file->release == 117 ? 4 : 8, head_bytes = TAG_BYTES + V_BYTES + o_bytes + 1 + LENGTH_BYTES;
    char head[LONGEST_ENTRY_HEAD];
    file->texts = fopen(source->path, "rbe");
    for (int64_t offset = file->list_offset;
         file->texts && fseeko(file->texts, offset, SEEK_SET) == 0 && fread(head, head_bytes, 1, file->texts) == 1;) {
        if (memcmp(head, "GSO", TAG_BYTES) != 0) {
            if (file->count > 0) qsort(file->list, file->count, sizeof(long_string), by_reference);
            return HZ_OK;
        }
        if (!hz_reserve(&file->list, &file->capacity, file->count + 1, sizeof(long_string))) return HZ_NO_MEMORY(error);
        uint64_t v = hz_unsigned_at(head + TAG_BYTES, V_BYTES, file->big_endian),
                 o = hz_unsigned_at(head + TAG_BYTES + V_BYTES, o_bytes, file->big_endian);
        size_t length = hz_unsigned_at(head + head_bytes - LENGTH_BYTES, LENGTH_BYTES, file->big_endian);
        file->list[file->count++] = (long_string){reference_of(file, v, o), offset + (int64_t)head_bytes, length};
        offset += (int64_t)(head_bytes + length);
    }
    return hz_package_damaged(source, "its long strings end early", error);
}

/* A text beyond the limit is cut just past it, and is refused by whoever uses it. */
static hz_status resolve(hz_data_source *source, uint64_t reference, hz_raw_batch *batch, hz_slice *text,
                         hz_error *error) {
    stata_file *file = source->state;
    if (reference == 0) return HZ_OK;
    if (!file->texts) HZ_TRY(read_list(source, error));
    const long_string *found = file->count > 0 ? bsearch(&(long_string){.reference = reference}, file->list,
                                                         file->count, sizeof(long_string), by_reference)
                                               : NULL;
    size_t length = found ? hz_smaller(found->length, (size_t)2 * HZ_MAX_CELL_BYTES) : 0;
    char *bytes = hz_raw_batch_allocate(batch, length);
    if (!bytes) return HZ_NO_MEMORY(error);
    if (!found || fseeko(file->texts, found->offset, SEEK_SET) != 0 || fread(bytes, 1, length, file->texts) != length)
        return hz_package_damaged(source, "a long string is absent", error);
    *text = hz_raw_batch_clean(batch, (hz_slice){bytes, strnlen(bytes, length)});
    return HZ_OK;
}

/* What follows `tag` in the header, if `needed` bytes do; otherwise NULL. */
static const char *after_tag(hz_slice header, const char *tag, size_t needed) {
    const char *found = memmem(header.start, header.length, tag, strlen(tag));
    return found && (size_t)(found - header.start) + strlen(tag) + needed <= header.length ? found + strlen(tag) : NULL;
}

static bool is_long_string(const stata_file *file, size_t variable) {
    return variable < file->type_count &&
           hz_unsigned_at(file->types + TYPE_BYTES * variable, TYPE_BYTES, file->big_endian) == STRL_TYPE;
}

/* Leaves a file of a format before 117, or a damaged one, to ReadStat. False when memory runs out. */
static bool hide_long_strings(stata_file *file, FILE *stream) {
    char bytes[HEADER_BYTES + 1] = "";
    hz_slice header = {bytes, fread(bytes, 1, HEADER_BYTES, stream)};
    const char *release = after_tag(header, "<stata_dta><header><release>", 0),
               *count = after_tag(header, "</byteorder><K>", 4);
    const char *map = after_tag(header, "</header><map>", (size_t)MAP_ENTRIES * MAP_ENTRY_BYTES),
               *types = after_tag(header, "</map><variable_types>", 0);
    if (!release || !count || !map || !types) return true;
    file->release = strtol(release, NULL, 10);
    file->big_endian = after_tag(header, "<byteorder>MSF", 0) != NULL;
    size_t variables =
               hz_smaller(hz_unsigned_at(count, file->release == 119 ? 4 : 2, file->big_endian), HZ_MAX_COLUMNS),
           length = TYPE_BYTES * variables;
    uint64_t list = hz_unsigned_at(map + (size_t)STRLS_ENTRY * MAP_ENTRY_BYTES, MAP_ENTRY_BYTES, file->big_endian);
    if (!(file->types = hz_zeroed(length, 2))) return false;
    if (list > INT64_MAX / 2 || fseeko(stream, types - bytes, SEEK_SET) != 0 ||
        fread(file->types, 1, length, stream) != length)
        return true;
    file->type_count = variables;
    file->list_offset = (int64_t)(list + strlen("<strls>"));
    char *shown = memcpy(file->types + length, file->types, length);
    for (size_t i = 0; i < variables; i++)
        if (is_long_string(file, i)) hz_put_unsigned(shown + TYPE_BYTES * i, TYPE_BYTES, file->big_endian, DOUBLE_TYPE);
    file->package.view.patches[0] = (hz_patch){types - bytes, {shown, length}};
    file->package.view.patches[1] = (hz_patch){file->list_offset, hz_slice_of("</strls>")};
    return true;
}

static hz_status open_stata(hz_data_source *source, hz_error *error) {
    static const hz_package package = {"Stata", readstat_parse_dta, hz_stata_time_unit, resolve};
    stata_file *file = source->state = HZ_NEW(stata_file, 1);
    FILE *stream = fopen(source->path, "rbe");
    bool allocated = file && (!stream || hide_long_strings(file, stream));
    if (stream) (void)fclose(stream);
    if (!allocated) return HZ_NO_MEMORY(error);
    if (file->release > NEWEST_FORMAT)
        return HZ_REFUSE(error,
                         "%s: is in Stata's format %ld, which hazfit does not read. Replace its alias variables by "
                         "copies and save it again, or export it as CSV.",
                         source->name, file->release);
    HZ_TRY(hz_package_open(source, &package, error));
    for (size_t i = 0; i < source->field_count; i++) {
        if (!is_long_string(file, i)) continue;
        file->package.variables[i] = (hz_package_variable){.is_reference = true, .label_set = HZ_NONE};
        source->fields[i].storage = HZ_STORED_TEXT;
        source->fields[i].is_string = true;
    }
    return HZ_OK;
}

static hz_status announce_periods(hz_data_source *source, size_t field, hz_error *error) {
    hz_time_unit unit = ((const hz_package_file *)source->state)->variables[field].unit;
    const char *period = unit == HZ_TIME_UNIT_WEEKS_1960        ? "week"
                         : unit == HZ_TIME_UNIT_QUARTERS_1960   ? "quarter"
                         : unit == HZ_TIME_UNIT_HALF_YEARS_1960 ? "half-year"
                                                                : NULL;
    if (!period) return HZ_OK;
    return hz_source_announce(
        source, error,
        "column %s is read as the date in the middle of each %s. To use it as a count, give it the format %%9.0g.",
        source->fields[field].name, period);
}

static hz_status scan_stata(hz_data_source *source, const hz_row_scan *scan, hz_error *error) {
    stata_file *file = source->state;
    for (size_t c = 0; c < scan->batch->column_count; c++) HZ_TRY(announce_periods(source, source->chosen[c], error));
    hz_status status = hz_package_scan(source, scan, error);
    if (file->texts) (void)fclose(file->texts);
    free(file->list);
    file->texts = NULL;
    file->list = NULL;
    file->count = file->capacity = 0;
    return status;
}

static void close_stata(hz_data_source *source) {
    hz_package_close(source);
    free(((stata_file *)source->state)->types);
}

const hz_reader hz_stata_reader = {
    .open = open_stata, .scan = scan_stata, .verify = hz_package_verify, .close = close_stata};
