/* Why a subject is kept or left out, with the first few cases of each broken rule. */
#ifndef HZ_COHORT_VERDICT_H
#define HZ_COHORT_VERDICT_H

#include "base/text.h"

typedef enum hz_verdict {
    HZ_KEPT,
    HZ_OUTSIDE_SUBGROUP,
    HZ_WEIGHT_ZERO,
    HZ_MISSING_COVARIATE,
    /* From here on the subject is invalid. */
    HZ_UNREADABLE,
    HZ_NO_IDENTIFIER,
    HZ_REPEATED_IDENTIFIER,
    HZ_NO_ORIGIN,
    HZ_BAD_WEIGHT,
    HZ_NO_CLUSTER,
    HZ_INFINITE_COVARIATE,
    HZ_BAD_STATUS,
    HZ_NO_TIME,
    HZ_PREVALENT,
    HZ_OUT_OF_ORDER,
    HZ_IMPLAUSIBLE_TIME,
    HZ_BEFORE_WEIBULL,
    HZ_IMPOSSIBLE,
    HZ_UNTRACEABLE,
    HZ_UNKNOWN_STATE,
    HZ_UNKNOWN_ENTRY,
    HZ_ABSORBED_AT_ENTRY,
    HZ_TWO_STATES,
    HZ_AFTER_DEATH,
    HZ_BAD_CONTINUOUS,
    HZ_ROWS_DISAGREE,
    HZ_VERDICT_COUNT
} hz_verdict;

const char *hz_verdict_label(hz_verdict verdict);
/* Of a broken rule. */
const char *hz_verdict_remedy(hz_verdict verdict);

enum { HZ_CASES_SHOWN = 5, HZ_CASE_SIZE = 400 };

typedef struct hz_case {
    int64_t place; /* of the row, as the table gives it */
    hz_verdict rule;
    char text[HZ_CASE_SIZE];
} hz_case;

/* Starts zeroed. */
typedef struct hz_verdicts {
    int64_t counts[HZ_VERDICT_COUNT];                /* of subjects */
    hz_case cases[HZ_VERDICT_COUNT][HZ_CASES_SHOWN]; /* the earliest in the input, in order */
    size_t case_counts[HZ_VERDICT_COUNT];
} hz_verdicts;

/* Whether a case at `place` would be among those kept, and so is worth describing. */
bool hz_verdicts_want(const hz_verdicts *verdicts, hz_verdict rule, int64_t place);

/* Offers a case, without counting it, and returns `rule`. */
hz_verdict hz_verdicts_note(hz_verdicts *verdicts, hz_verdict rule, int64_t place, const char *format, ...)
    HZ_PRINTF(4);

#endif
