/* Which variants or exposures the user asked for. */
#ifndef HZ_EXPOSURES_SCAN_FILTER_H
#define HZ_EXPOSURES_SCAN_FILTER_H

#include "table/cell/dictionary.h"

#include <hazfit/options.h>

typedef struct hz_region {
    hz_slice chromosome;
    double first, last;
} hz_region;

/* Starts zeroed. */
typedef struct hz_scan_filter {
    hz_region *regions;
    size_t region_count, region_capacity;
    const char *extract_path; /* NULL without that option */
    hz_dictionary extracted, excluded;
    bool *found; /* by entry of `extracted` */
    uint64_t fingerprint;
} hz_scan_filter;

/* Reads "region", "extract" and "exclude"; the options must outlive the filter. Clear it even after a failure. */
hz_status hz_scan_filter_read(const hz_options *options, hz_scan_filter *filter, hz_error *error);
void hz_scan_filter_clear(hz_scan_filter *filter);

/* chr7, 07 and 7 are one chromosome, and so are X and 23. */
bool hz_filter_passes_position(const hz_scan_filter *filter, hz_slice chromosome, int64_t position);
/* Also marks the identifier as found. */
bool hz_filter_passes_id(hz_scan_filter *filter, hz_slice id);

/* How many of the identifiers to extract have not been found. */
size_t hz_scan_filter_unfound(const hz_scan_filter *filter);

#endif
