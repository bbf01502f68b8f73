/* What the figures of a scan need, read from its tables in memory that does not grow with the variants. */
#ifndef HZ_REPORT_SCAN_SUMMARY_H
#define HZ_REPORT_SCAN_SUMMARY_H

#include "table/cell/dictionary.h"

enum { HZ_TOP_HITS = 10, HZ_MOST_CHROMOSOMES = 10000 };

/* Values of -log10 p are counted in bins that widen with them: bin b starts at hz_scan_bin_start(b). */
enum { HZ_SCAN_BINS = 1 << 15 };
double hz_scan_bin_start(size_t bin);

typedef struct hz_scan_point {
    size_t chromosome;
    double position; /* an exposure's number in its tables */
    double log10p;   /* -log10 p */
} hz_scan_point;

typedef struct hz_scan_hit {
    hz_scan_point point;
    char *id;
    double beta, error;
} hz_scan_hit;

typedef struct hz_scan_test {
    int64_t count; /* of p-values */
    int64_t *bins; /* [HZ_SCAN_BINS] */
    /* One point for each cell of a grid that has any. Cells are at first a base wide, and grow to keep them few. */
    hz_scan_point *points;
    size_t point_count;
    double cell_width;
    /* The smallest p-values, best first. Of variants within a megabase of each other, only the best is kept. */
    hz_scan_hit top_hits[HZ_TOP_HITS];
    size_t hit_count;
} hz_scan_test;

typedef struct hz_chromosome_span {
    double first, last;
} hz_chromosome_span;

/* Starts zeroed. */
typedef struct hz_scan_summary {
    size_t files;
    bool variants; /* otherwise exposures, which are all on chromosome 0 */
    hz_dictionary test_names, chromosome_names;
    hz_scan_test *tests;
    hz_chromosome_span *spans;
    size_t test_capacity, span_capacity;
    int64_t count; /* of variants or exposures */
} hz_scan_summary;

/* Adds one table of `hazfit scan`. */
hz_status hz_scan_summary_read(hz_scan_summary *summary, const char *path, hz_error *error);
void hz_scan_summary_clear(hz_scan_summary *summary);

/* Whether the file starts as such a table does. */
bool hz_looks_like_scan(const char *path);

#endif
