#ifndef HZ_REPORT_SCAN_MANHATTAN_H
#define HZ_REPORT_SCAN_MANHATTAN_H

#include "report/scan/summary.h"

/* One test's -log10 p along the chromosomes, with a line at `threshold`. Points that fall on one spot are drawn once,
 * so the figure's size has a bound. The test has some p-value. */
void hz_draw_manhattan(const hz_scan_summary *summary, size_t test, double threshold, hz_text *svg);

#endif
