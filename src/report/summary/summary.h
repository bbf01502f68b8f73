/* The two forms of `hazfit summary`. Each returns a new string, or NULL if memory ran out. */
#ifndef HZ_REPORT_SUMMARY_SUMMARY_H
#define HZ_REPORT_SUMMARY_SUMMARY_H

#include "fit/inference/hypotheses/comparison.h"
#include "report/effect_summary.h"

char *hz_summary_text(const hz_effect_summary *summary);
/* `covariance` is that of the coefficients, [row][column], or NULL to leave it out. */
char *hz_summary_json(const hz_effect_summary *summary, bool with_model, const double *covariance);

char *hz_comparison_text(const hz_comparison *comparison);
char *hz_comparison_json(const hz_comparison *comparison);

#endif
