#include "fit/hidden_states/start.h"

#include "model/misclassification.h"

#include <math.h>

void hz_start_entry_shares(const hz_cohort *cohort, double *parameters) {
    const hz_layout *layout = cohort->layout;
    const int64_t *entered = cohort->census.entered;
    for (const hz_log_odds *odds = layout->log_odds; odds < layout->log_odds + layout->log_odds_count; odds++)
        if (odds->truth == HZ_AT_ENTRY)
            parameters[odds->first_parameter] =
                log((double)entered[hz_base_category(layout->model, HZ_AT_ENTRY)] + 0.5) -
                log((double)entered[odds->category] + 0.5);
}
