/* The two forms of `hazfit summary`. Each returns a new string, or NULL if memory ran out. */
#ifndef HZ_REPORT_SUMMARY_SUMMARY_H
#define HZ_REPORT_SUMMARY_SUMMARY_H

#include "report/effect_summary.h"

char *hz_summary_text(const hz_effect_summary *summary);
char *hz_summary_json(const hz_effect_summary *summary);

#endif
