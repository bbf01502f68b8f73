/* SAS transport files (.xpt). They do not state their number of rows, and ReadStat takes a truncated one for a shorter
 * table. */
#include "table/source/package/sas_catalogue.h"

#include <stdio.h>

enum { CARD_BYTES = 80 };

/* A whole file ends with a row, then blanks up to a multiple of 80 bytes. `*rows` may include a few that are only those
 * blanks. */
static bool ends_whole(FILE *file, off_t row_bytes, int64_t *rows) {
    static const char rows_follow[] = "HEADER RECORD*******OBS";
    char card[CARD_BYTES];
    do {
        if (fread(card, sizeof card, 1, file) != 1) return false;
    } while (memcmp(card, rows_follow, strlen(rows_follow)) != 0);
    off_t start = ftello(file);
    if (row_bytes == 0 || fseeko(file, -CARD_BYTES, SEEK_END) != 0 || fread(card, sizeof card, 1, file) != 1)
        return false;
    off_t bytes = ftello(file) - start, padding = bytes % row_bytes;
    *rows = bytes / row_bytes;
    if (bytes % CARD_BYTES != 0 || padding >= CARD_BYTES) return false;
    return hz_slice_trim((hz_slice){card + CARD_BYTES - padding, (size_t)padding}).length == 0;
}

static hz_status open_transport(hz_data_source *source, hz_error *error) {
    static const hz_package package = {"SAS transport", readstat_parse_xport, .time_unit = hz_sas_time_unit};
    HZ_TRY(hz_package_open(source, &package, error));
    HZ_TRY(hz_sas_name_label_sets(source, error));
    const hz_package_file *described = source->state;
    FILE *file = fopen(source->path, "rbe");
    bool whole = file && ends_whole(file, (off_t)described->row_bytes, &source->rows);
    if (file) (void)fclose(file);
    if (whole) return HZ_OK;
    return HZ_REFUSE(error,
                     "%s: the SAS transport file ends in the middle of a row, so it is truncated or corrupt, or holds "
                     "several data sets. Copy it again, or export one data set to a file.",
                     source->name);
}

const hz_reader hz_sas_transport_reader = {
    .open = open_transport, .scan = hz_package_scan, .verify = hz_package_verify, .close = hz_package_close};
