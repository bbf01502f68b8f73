#ifndef HZ_REPORT_PROFILES_H
#define HZ_REPORT_PROFILES_H

#include "report/report.h"

/* Sets each fit's settings, and a profile for each stratum that they leave open. */
hz_status hz_choose_profiles(hz_report *report, hz_error *error);

#endif
