/* Why a subject is kept or left out, with the first few examples of each broken rule. */
#ifndef HZ_COHORT_EXCLUSIONS_DISPOSITION_H
#define HZ_COHORT_EXCLUSIONS_DISPOSITION_H

#include "base/text.h"

typedef enum hz_disposition {
    HZ_KEPT,
    HZ_OUTSIDE_SUBGROUP,
    HZ_WEIGHT_ZERO,
    HZ_MISSING_COVARIATE,
    HZ_MISSING_STATE,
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
    HZ_BEFORE_FIRST_STATE,
    HZ_OUT_OF_ORDER,
    HZ_IMPLAUSIBLE_TIME,
    HZ_BEFORE_WEIBULL,
    HZ_WEIBULL_AT_ONCE,
    HZ_UNKNOWN_DURATION,
    HZ_UNSEEN_ENTRY,
    HZ_IMPOSSIBLE,
    HZ_INEXPRESSIBLE,
    HZ_UNKNOWN_STATE,
    HZ_UNKNOWN_ENTRY,
    HZ_NO_SHARE,
    HZ_ABSORBED_AT_ENTRY,
    HZ_TWO_STATES,
    HZ_AFTER_DEATH,
    HZ_BAD_CONTINUOUS,
    HZ_BAD_CONFIRMED,
    HZ_ROWS_DISAGREE,
    HZ_UNKNOWN_EVENT,
    HZ_OVERLAP,
    HZ_AFTER_ABSORPTION,
    HZ_UNLISTED_TRANSITION,
    HZ_DISPOSITION_COUNT
} hz_disposition;

const char *hz_disposition_label(hz_disposition disposition);
/* Of a broken rule: what keeps the subject. */
const char *hz_disposition_remedy(hz_disposition disposition);

enum { HZ_EXAMPLES_SHOWN = 5, HZ_EXAMPLE_SIZE = 400 };

typedef struct hz_invalid_example {
    int64_t place; /* of the row, as the table gives it */
    hz_disposition rule;
    char text[HZ_EXAMPLE_SIZE];
} hz_invalid_example;

/* Starts zeroed. */
typedef struct hz_dispositions {
    int64_t counts[HZ_DISPOSITION_COUNT];                                 /* of subjects */
    hz_invalid_example examples[HZ_DISPOSITION_COUNT][HZ_EXAMPLES_SHOWN]; /* the earliest in the input, in order */
    size_t example_counts[HZ_DISPOSITION_COUNT];
} hz_dispositions;

/* Whether an example at `place` would be among those kept, and so is worth describing. */
bool hz_wants_example(const hz_dispositions *dispositions, hz_disposition rule, int64_t place);

/* Offers an example, without counting it, and returns `rule`. */
hz_disposition hz_note_example(hz_dispositions *dispositions, hz_disposition rule, int64_t place, const char *format,
                               ...) HZ_PRINTF(4);

/* Offers an example of a status that is missing, or neither 0 nor 1. */
hz_disposition hz_note_bad_status(hz_dispositions *dispositions, int64_t place, const char *column, double status);

#endif
