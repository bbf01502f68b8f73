/* Stata data sets (.dta). */
#include "table/source/package/package.h"

static hz_status open_stata(hz_data_source *source, hz_error *error) {
    static const hz_package package = {"Stata", readstat_parse_dta, hz_stata_time_unit};
    return hz_package_open(source, &package, error);
}

const hz_reader hz_stata_reader = {
    .open = open_stata, .scan = hz_package_scan, .verify = hz_package_verify, .close = hz_package_close};
