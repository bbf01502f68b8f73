/* What a fit says about misclassification and the state at entry, gathered once for the summary and the report. */
#ifndef HZ_REPORT_MISCLASSIFICATION_SUMMARY_H
#define HZ_REPORT_MISCLASSIFICATION_SUMMARY_H

#include "fit/result.h"
#include "report/tables/sheet.h"

/* A probability at the reference covariates. What is undefined is NaN. */
typedef struct hz_probability_row {
    enum { HZ_PROBABILITY_ESTIMATED, HZ_PROBABILITY_KNOWN, HZ_PROBABILITY_ZERO, HZ_PROBABILITY_ON_BOUND } status;
    double value, error;
    double lower, upper; /* 95%: Wald's on the log odds; or, if `profiled`, 0 and the profile likelihood's */
    bool profiled;
} hz_probability_row;

/* Of one of the layout's log odds. */
hz_probability_row hz_probability_of(const hz_fit *fit, size_t log_odds);

/* By state, for those of data.entry_state. Collective. */
hz_status hz_gather_entry_shares(hz_context *context, const hz_fit *fit, hz_probability_row *shares);

/* The caller clears each. Without rows where the model has no such thing. */
hz_sheet hz_misclassification_table(const hz_fit *fit);
hz_sheet hz_error_effects_table(const hz_fit *fit);
hz_sheet hz_entry_shares_table(const hz_fit *fit, const hz_probability_row *shares);

#endif
