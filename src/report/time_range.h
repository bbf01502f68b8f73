#ifndef HZ_REPORT_TIME_RANGE_H
#define HZ_REPORT_TIME_RANGE_H

#include "report/report.h"

/* Sets each fit's times, and the words for them. */
hz_status hz_choose_times(hz_report *report, hz_error *error);

#endif
