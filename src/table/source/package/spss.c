/* SPSS data sets (.sav, .zsav). */
#include "table/source/package/package.h"

static hz_status open_spss(hz_data_source *source, hz_error *error) {
    static const hz_package package = {"SPSS", readstat_parse_sav, hz_spss_time_unit};
    return hz_package_open(source, &package, error);
}

const hz_reader hz_spss_reader = {
    .open = open_spss, .scan = hz_package_scan, .verify = hz_package_verify, .close = hz_package_close};
