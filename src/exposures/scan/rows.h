/* The rows of a scan's output, with REGENIE's columns. */
#ifndef HZ_EXPOSURES_SCAN_ROWS_H
#define HZ_EXPOSURES_SCAN_ROWS_H

#include "exposures/scan/source.h"
#include "exposures/score/score_test.h"

/* The titles that follow a source's own. */
#define HZ_TEST_HEADER "N\tTEST\tBETA\tSE\tCHISQ\tLOG10P\n"

/* Appends a text and a tab. An empty one is written as a dot, and one that a spreadsheet would run is quoted. */
void hz_add_tsv_field(hz_text *text, hz_slice field);

/* Keeps the variant that is staged. `label` holds its columns before A1FREQ. False when memory runs out. */
bool hz_keep_labelled(hz_labelled_batch *loaded, const char *label, double allele_frequency, double unit);

/* Appends a row for each transition, and one for the joint test. */
void hz_add_rows(hz_text *text, const hz_labelled_batch *loaded, size_t variant, const hz_test_result *results);

/* Replaces the text by one member of a gzip file. */
void hz_gzip_rows(hz_text *text);

#endif
