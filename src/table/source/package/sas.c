/* SAS data sets (.sas7bdat). */
#include "table/source/package/package.h"

static hz_status open_sas(hz_data_source *source, hz_error *error) {
    static const hz_package package = {"SAS", readstat_parse_sas7bdat, hz_sas_time_unit};
    return hz_package_open(source, &package, error);
}

const hz_reader hz_sas_reader = {
    .open = open_sas, .scan = hz_package_scan, .verify = hz_package_verify, .close = hz_package_close};
