#include "cohort/exclusions/disposition.h"

#include <math.h>
#include <stdarg.h>
#include <stdio.h>

static const struct {
    const char *label, *remedy;
} rules[HZ_DISPOSITION_COUNT] = {
    [HZ_KEPT] = {"kept", ""},
    [HZ_OUTSIDE_SUBGROUP] = {"outside --where", ""},
    [HZ_WEIGHT_ZERO] = {"weight zero", ""},
    [HZ_MISSING_COVARIATE] = {"missing covariate", ""},
    [HZ_MISSING_STATE] = {"state missing at every visit alive", ""},
    [HZ_UNREADABLE] = {"unreadable row", "Mend the line, or list any code for a missing value under data.missing."},
    [HZ_NO_IDENTIFIER] = {"missing identifier", "Every row needs one."},
    [HZ_REPEATED_IDENTIFIER] = {"repeated identifier",
                                "Remove duplicates. For start-stop rows that go on after an event use data.episodes, "
                                "and for one row per visit data.visits."},
    [HZ_NO_ORIGIN] = {"missing date of birth or origin", "Dates cannot become times without it."},
    [HZ_BAD_WEIGHT] = {"missing, negative or huge weight", "Weights run from 0 to 1e15."},
    [HZ_NO_CLUSTER] = {"missing cluster", "Give a subject who stands alone a cluster of their own."},
    [HZ_INFINITE_COVARIATE] = {"infinite covariate", "List Inf under data.missing if it stands for unknown."},
    [HZ_BAD_STATUS] = {"status neither 0 nor 1", "Code 1 where the event happened and 0 where it did not."},
    [HZ_NO_TIME] = {"missing or infinite time", "Fill in the time, or remove a visit that has none. Where a subject "
                                                "was never seen free of an event after entry, give the time of entry."},
    [HZ_PREVALENT] = {"prevalent case (event at or before entry)",
                      "To keep them, set data.first_state_at to a time at which everyone was still in the first "
                      "state; or use data.visits or data.episodes, which allow entry in any state. Leaving out "
                      "those who were truly ill at entry does not bias incidence."},
    [HZ_BEFORE_FIRST_STATE] = {"entry or event before data.first_state_at",
                               "Set that key to a time before all events, and no later than the earliest entry."},
    [HZ_OUT_OF_ORDER] = {"times out of order", "Correct the times, so that entry comes first and death or censoring "
                                               "last; list placeholders under data.missing."},
    [HZ_IMPLAUSIBLE_TIME] = {"implausible time", "List placeholder dates and codes under data.missing."},
    [HZ_BEFORE_WEIBULL] = {"time outside a Weibull baseline",
                           "It starts at time 0, and no event can happen exactly then: move the origin of time, or "
                           "choose another family."},
    [HZ_WEIBULL_AT_ONCE] =
        {"stay of no length under a Weibull baseline with clock: reset",
         "Its intensity is 0 or infinite then. Set the two times apart, by half a day say, or choose "
         "another family."},
    [HZ_UNKNOWN_DURATION] = {"unknown time already spent in a state with clock: reset or duration",
                             "If each subject's follow-up begins on entering the first recorded state, add "
                             "'clock_starts: entry' under data. Otherwise leave these subjects out, which is unbiased, "
                             "or remove clock and duration from the transitions out of that state."},
    [HZ_UNSEEN_ENTRY] =
        {"entry at an unknown time into a state with clock: reset or duration",
         "That is supported only from one known state, and if the state is then left at an exact time "
         "or not at all. Give exact times, or remove clock and duration from the transitions out of it; "
         "leaving these subjects out would bias the fit."},
    [HZ_IMPOSSIBLE] = {"impossible history", "Correct the data, or add the transition that it needs to the model."},
    [HZ_INEXPRESSIBLE] = {"event that the states cannot show",
                          "Record that the subject was still alive then, or give each way of leaving a state of its "
                          "own."},
    [HZ_UNKNOWN_STATE] = {"missing or unknown state",
                          "Map each value to a state, or to a set of states, under data.visits.codes, or list it under "
                          "data.missing if it says nothing."},
    [HZ_UNKNOWN_ENTRY] = {"state at entry not known", "Start each subject at a visit with one known state."},
    [HZ_NO_SHARE] = {"first visit that data.entry_state rules out",
                     "Give that state a share, add the misclassification that explains the record, or use "
                     "`entry_state: estimated`."},
    [HZ_ABSORBED_AT_ENTRY] = {"prevalent case (absorbing state at entry)",
                              "A subject's first row is the entry, and must be in a state that can be left."},
    [HZ_TWO_STATES] = {"two states at one time", "Keep the row that is right."},
    [HZ_AFTER_DEATH] = {"visit after death", "Nothing can follow entry into an absorbing state."},
    [HZ_BAD_CONTINUOUS] = {"continuous follow-up that cannot be placed",
                           "Mark such a row 1 and others 0; it and the row before need one known state each."},
    [HZ_BAD_CONFIRMED] = {"confirmation neither 0 nor 1",
                          "Code 1 where the state in the row is certain, and 0 where it may be wrong."},
    [HZ_ROWS_DISAGREE] = {"rows of a subject that disagree",
                          "A subject has one date of birth or origin, one weight and one cluster, and one value of a "
                          "covariate at a time."},
    [HZ_UNKNOWN_EVENT] = {"missing or unknown event or state",
                          "Map each value to a state or to none under data.episodes.codes, and fill empty events with "
                          "the value for none."},
    [HZ_OVERLAP] = {"overlapping episodes", "Start each row where the one before stops. For one row per possible "
                                            "transition, give `into` and `status` in place of `event`."},
    [HZ_AFTER_ABSORPTION] = {"episode after an absorbing state",
                             "Remove the rows after that event, or give the state a transition out of it."},
    [HZ_UNLISTED_TRANSITION] = {"episode without a row for each transition",
                                "Each transition out of a state needs a row with the same start and stop. Add those "
                                "rows, or remove the transition from the model."}};

const char *hz_disposition_label(hz_disposition disposition) {
    return rules[disposition].label;
}

const char *hz_disposition_remedy(hz_disposition disposition) {
    return rules[disposition].remedy;
}

bool hz_wants_example(const hz_dispositions *dispositions, hz_disposition rule, int64_t place) {
    return dispositions->example_counts[rule] < HZ_EXAMPLES_SHOWN ||
           place < dispositions->examples[rule][HZ_EXAMPLES_SHOWN - 1].place;
}

hz_disposition hz_note_example(hz_dispositions *dispositions, hz_disposition rule, int64_t place, const char *format,
                               ...) {
    if (!hz_wants_example(dispositions, rule, place)) return rule;
    hz_invalid_example *examples = dispositions->examples[rule];
    dispositions->example_counts[rule] = hz_smaller(dispositions->example_counts[rule] + 1, HZ_EXAMPLES_SHOWN);
    size_t at = dispositions->example_counts[rule] - 1;
    for (; at > 0 && examples[at - 1].place > place; at--) examples[at] = examples[at - 1];
    examples[at] = (hz_invalid_example){.place = place, .rule = rule};
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(examples[at].text, sizeof examples[at].text, format, arguments);
    va_end(arguments);
    return rule;
}

hz_disposition hz_note_bad_status(hz_dispositions *dispositions, int64_t place, const char *column, double status) {
    if (isnan(status)) return hz_note_example(dispositions, HZ_BAD_STATUS, place, "column %s is missing", column);
    return hz_note_example(dispositions, HZ_BAD_STATUS, place, "column %s is %g, not 0 or 1", column, status);
}
