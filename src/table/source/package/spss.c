/* SPSS system files (.sav, .zsav) and portable files (.por). The latter do not state their rows, so one rank reads
 * them. */
#include "table/source/package/package.h"

static hz_status open_system(hz_data_source *source, hz_error *error) {
    static const hz_package package = {"SPSS", readstat_parse_sav, .time_unit = hz_spss_time_unit};
    return hz_package_open(source, &package, error);
}

/* A whole one ends with a line that is filled with Z. */
static bool ends_whole(const char *path) {
    char tail[8];
    FILE *file = fopen(path, "rbe");
    bool read = file && fseeko(file, -(off_t)sizeof tail, SEEK_END) == 0 && fread(tail, sizeof tail, 1, file) == 1;
    if (file) (void)fclose(file);
    hz_slice text = hz_slice_trim((hz_slice){tail, read ? sizeof tail : 0});
    return text.length > 0 && text.start[text.length - 1] == 'Z';
}

static hz_status open_portable(hz_data_source *source, hz_error *error) {
    static const hz_package package = {"SPSS portable", readstat_parse_por, .time_unit = hz_spss_time_unit};
    HZ_TRY(hz_package_open(source, &package, error));
    return ends_whole(source->path) ? HZ_OK : hz_package_damaged(source, "it lacks its end mark", error);
}

const hz_reader hz_spss_reader = {
    .open = open_system, .scan = hz_package_scan, .verify = hz_package_verify, .close = hz_package_close};
const hz_reader hz_spss_portable_reader = {
    .open = open_portable, .scan = hz_package_scan, .verify = hz_package_verify, .close = hz_package_close};
