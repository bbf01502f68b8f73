/* The fits of a report, each with the choices that its figures share. */
#ifndef HZ_REPORT_REPORT_H
#define HZ_REPORT_REPORT_H

#include "report/effect_summary.h"
#include "report/html/page.h"

#include <hazfit/report.h>

typedef struct hz_reported_fit {
    const hz_fit *fit;
    hz_effect_summary summary;
    char *label;
    char *settings; /* the part of the option "at" that its model knows */
    /* One for each stratum, or just one: the legend's text, and the option "at" that gives it (may be empty). */
    hz_names profile_labels, profiles;
    size_t strata_left_out;
    const char *unseen_reference;       /* a column that is left at a zero outside its data, or NULL */
    const char *calendar_held;          /* the column of a calendar term that is left at its reference, or NULL */
    const char *time_title, *time_unit; /* the unit is singular: "year", or "unit of time" */
    bool age_assumed;
    double first, last; /* the times drawn */
    double horizon;     /* of life expectancies; may be infinite */
} hz_reported_fit;

/* Starts zeroed, and is the same on every rank. */
typedef struct hz_report {
    hz_context *context;
    const hz_options *options;
    hz_reported_fit fits[HZ_REPORT_MOST_FITS];
    size_t count;
    double time_offset; /* of the logarithmic time axis (draw/axis.h); 0 for a linear one */
    hz_page page;
    hz_names remarks; /* of hz_predict, already on the page */
} hz_report;

/* Reads the options "label", "at", "from", "to" and "time-label". Clear the report afterwards, whatever the outcome. */
hz_status hz_report_prepare(hz_context *context, const hz_fit *const *fits, size_t count, const hz_options *options,
                            hz_report *report);
void hz_report_clear(hz_report *report);

/* The fit's label where there are several to tell apart; otherwise NULL. */
const char *hz_reported_fit_name(const hz_report *report, const hz_reported_fit *reported);

/* A chart over time, with a key for every profile, so that each has one colour throughout the report. */
hz_chart hz_chart_of_profiles(const hz_report *report);

#endif
