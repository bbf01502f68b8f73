/* The report's section on a scan: counts, Manhattan and QQ plots, and the strongest results. */
#ifndef HZ_REPORT_SCAN_SECTION_H
#define HZ_REPORT_SCAN_SECTION_H

#include "report/html/page.h"

#include <hazfit/options.h>

/* Of the tables that the option "scan" names, taken as one; nothing without it. Not collective. */
hz_status hz_show_scan(hz_page *page, const hz_options *options, hz_error *error);

#endif
