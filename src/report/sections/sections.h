/* The sections of a report, in their order. Each adds to the page what it has to show, which may be nothing. Those
 * that return a status are collective. */
#ifndef HZ_REPORT_SECTIONS_H
#define HZ_REPORT_SECTIONS_H

#include "report/report.h"

void hz_show_overview(hz_report *report);
void hz_show_cohort(hz_report *report);
void hz_show_effects(hz_report *report);
void hz_show_random_effects(hz_report *report);
hz_status hz_show_intensities(hz_report *report);
hz_status hz_show_durations(hz_report *report); /* within that section */
hz_status hz_show_probabilities(hz_report *report);
hz_status hz_show_expectancies(hz_report *report);
void hz_show_misclassification(hz_report *report);
void hz_show_sweeps(hz_report *report);
void hz_show_goodness(hz_report *report);
void hz_show_provenance(hz_report *report);

#endif
