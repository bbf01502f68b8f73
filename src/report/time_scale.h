/* The scale of the time axis. It is logarithmic where a linear one would squeeze an early peak against the y axis. */
#ifndef HZ_REPORT_TIME_SCALE_H
#define HZ_REPORT_TIME_SCALE_H

#include "report/report.h"

typedef enum hz_time_scale { HZ_TIME_AUTO, HZ_TIME_LINEAR, HZ_TIME_LOG } hz_time_scale;

/* Reads the option "time-scale". */
hz_status hz_time_scale_read(const hz_options *options, hz_time_scale *scale, hz_error *error);

/* Sets the report's time offset. Collective. */
hz_status hz_choose_time_scale(hz_report *report);

/* Point `index` of `count` that lie evenly along the axis, from a fit's first time drawn to its last. */
double hz_drawn_time(const hz_report *report, const hz_reported_fit *reported, size_t index, size_t count);

#endif
