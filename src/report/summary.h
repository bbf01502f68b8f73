/* The two forms of `hazfit summary`. Each returns a new string, or NULL if memory ran out. */
#ifndef HZ_REPORT_SUMMARY_H
#define HZ_REPORT_SUMMARY_H

#include "report/findings.h"

char *hz_summary_text(const hz_findings *findings);
char *hz_summary_json(const hz_findings *findings);

#endif
