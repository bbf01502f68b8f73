#include "exposures/scan/filter.h"

#include "base/options.h"
#include "exposures/genotypes/lines.h"

#include <math.h>
#include <xxhash.h>

static hz_slice plain_chromosome(hz_slice name) {
    static const char *const numbered[][2] = {{"X", "23"}, {"Y", "24"}, {"XY", "25"}, {"MT", "26"}, {"M", "26"}};
    if (name.length > 3 && hz_slice_equal_ignoring_case((hz_slice){name.start, 3}, hz_slice_of("chr")))
        name = (hz_slice){name.start + 3, name.length - 3};
    if (name.length == 2 && name.start[0] == '0') name = (hz_slice){name.start + 1, 1};
    for (size_t i = 0; i < HZ_COUNT(numbered); i++)
        if (hz_slice_equal_ignoring_case(name, hz_slice_of(numbered[i][0]))) return hz_slice_of(numbered[i][1]);
    return name;
}

/* Genome browsers write 44,900,000. */
static bool read_position(const char *start, const char *end, double *position) {
    char digits[HZ_NUMBER_SIZE] = "";
    for (size_t count = 0; start < end; start++) {
        if (count + 1 == sizeof digits) return false;
        if (*start != ',') digits[count++] = *start;
    }
    return hz_parse_number(digits, position);
}

static hz_status add_region(hz_scan_filter *filter, const char *text, hz_error *error) {
    const char *colon = strchr(text, ':'), *dash = colon ? strchr(colon, '-') : NULL, *end = text + strlen(text);
    hz_region region = {plain_chromosome((hz_slice){text, (size_t)((colon ? colon : end) - text)}), -INFINITY,
                        INFINITY};
    bool read =
        !colon || (dash && read_position(colon + 1, dash, &region.first) && read_position(dash + 1, end, &region.last));
    if (!read || region.chromosome.length == 0 || region.first > region.last)
        return HZ_REFUSE(
            error, "--region: '%s' is not a region. Give a chromosome, or one such as 19:44900000-45000000.", text);
    if (!hz_reserve(&filter->regions, &filter->region_capacity, filter->region_count + 1, sizeof region))
        return HZ_NO_MEMORY(error);
    filter->regions[filter->region_count++] = region;
    filter->fingerprint = XXH64(text, strlen(text), filter->fingerprint);
    return HZ_OK;
}

/* An identifier is a whole line, since a column's name may have spaces. */
static hz_status read_ids(hz_lines *lines, const char *path, hz_dictionary *ids, hz_error *error) {
    HZ_TRY(hz_lines_open(lines, path, error));
    for (;;) {
        HZ_TRY(hz_lines_next(lines, error));
        if (lines->count == 0) return HZ_OK;
        hz_slice id = hz_slice_trim((hz_slice){lines->line.data, lines->line.length});
        if (memchr(id.start, '\t', id.length))
            return hz_lines_refuse(lines, error, "has several fields. Give one identifier on each line.");
        if (hz_dictionary_add(ids, id) == HZ_NONE) return HZ_NO_MEMORY(error);
    }
}

static hz_status read_list(hz_scan_filter *filter, const char *path, hz_dictionary *ids, hz_error *error) {
    hz_lines lines = {0};
    hz_status status = path ? read_ids(&lines, path, ids, error) : HZ_OK;
    hz_lines_close(&lines);
    filter->fingerprint = XXH64(hz_text_view(&ids->bytes), ids->bytes.length, filter->fingerprint + (path != NULL));
    return status;
}

hz_status hz_scan_filter_read(const hz_options *options, hz_scan_filter *filter, hz_error *error) {
    const char *region;
    for (size_t i = 0; (region = hz_option_nth(options, "region", i)); i++) HZ_TRY(add_region(filter, region, error));
    filter->extract_path = hz_options_get(options, "extract");
    HZ_TRY(read_list(filter, filter->extract_path, &filter->extracted, error));
    HZ_TRY(read_list(filter, hz_options_get(options, "exclude"), &filter->excluded, error));
    filter->found = HZ_NEW(bool, filter->extracted.count);
    return filter->found ? HZ_OK : HZ_NO_MEMORY(error);
}

void hz_scan_filter_clear(hz_scan_filter *filter) {
    free(filter->regions);
    free(filter->found);
    hz_dictionary_clear(&filter->extracted);
    hz_dictionary_clear(&filter->excluded);
    *filter = (hz_scan_filter){0};
}

bool hz_filter_passes_position(const hz_scan_filter *filter, hz_slice chromosome, int64_t position) {
    for (size_t i = 0; i < filter->region_count; i++) {
        const hz_region *region = &filter->regions[i];
        if ((double)position >= region->first && (double)position <= region->last &&
            hz_slice_equal_ignoring_case(region->chromosome, plain_chromosome(chromosome)))
            return true;
    }
    return filter->region_count == 0;
}

bool hz_filter_passes_id(hz_scan_filter *filter, hz_slice id) {
    size_t entry = hz_dictionary_find(&filter->extracted, id);
    if (entry != HZ_NONE) filter->found[entry] = true;
    return (entry != HZ_NONE || !filter->extract_path) && hz_dictionary_find(&filter->excluded, id) == HZ_NONE;
}

size_t hz_scan_filter_unfound(const hz_scan_filter *filter) {
    size_t count = 0;
    for (size_t i = 0; i < filter->extracted.count; i++) count += !filter->found[i];
    return count;
}
