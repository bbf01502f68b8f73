/* The tables that the summary and the report share. The caller clears each. */
#ifndef HZ_REPORT_TABLES_TABLES_H
#define HZ_REPORT_TABLES_TABLES_H

#include "report/effect_summary.h"
#include "report/tables/sheet.h"

/* Rows of a term that an abridged table keeps, when the term has more than twice as many. */
enum { HZ_ABRIDGED_ROWS = 10 };

/* Whether an abridged table or figure keeps an effect. */
bool hz_effect_kept(const hz_effect_summary *summary, size_t effect);

hz_sheet hz_effects_table(const hz_effect_summary *summary, bool abridged);
hz_sheet hz_tests_table(const hz_effect_summary *summary);
hz_sheet hz_baselines_table(const hz_fit *fit);
hz_sheet hz_tally_table(const hz_tally *tally, const char *header);
/* The cases that visits missed, and a title for that table. */
hz_sheet hz_missed_cases_table(const hz_fit *fit);
const char *hz_missed_cases_title(const hz_fit *fit);
/* For a sweep: the range of each hazard ratio over the grid, and over its points with nearly the best score. */
hz_sheet hz_sensitivity_table(const hz_effect_summary *summary);

/* Sentences, without a newline. */
void hz_describe_convergence(const hz_fit *fit, hz_text *text);
void hz_describe_sweep(const hz_fit *fit, hz_text *text);

/* What a sweep's best point maximizes. */
const char *hz_criterion_name(const hz_fit *fit);

#endif
