#include "cohort/exclusions/interpretations.h"

#include "parallel/collective.h"

#include <inttypes.h>

static const char *const labels[HZ_FIRST_CARRIED_VALUE] = {
    [HZ_VISIT_WITHOUT_STATE] = "state missing at a visit, which then says nothing about the state",
    [HZ_ENTRY_DELAYED] = "covariate missing at entry, so entry is delayed until all are known",
    [HZ_LEFT_CENSORED] = "left end of an interval missing, so the event is left-censored at entry",
    [HZ_FOUND_AT_ENTRY] = "event dated at entry, so it is a prevalent case whose onset is unknown",
    [HZ_CENSORED_AT_DEATH] = "free of an event until a time after death, so free of it until death",
    [HZ_TIMES_ROUNDED] = "times that differ only by the rounding of a float, taken as equal",
    [HZ_ROW_CONTINUES] = "identifier repeated with a later entry, so the row continues that subject",
    [HZ_EVENT_RULED_OUT] = "event missing, and none by the next row",
    [HZ_STATE_UNCHANGED] = "event names the state that the subject is in, so there is no transition"};

bool hz_interpretations_init(hz_interpretations *interpretations, const hz_model *model) {
    size_t size = HZ_FIRST_CARRIED_VALUE + model->variable_count;
    *interpretations = (hz_interpretations){size, HZ_NEW(int64_t, size), HZ_NEW(int64_t, size), false};
    return interpretations->rows && interpretations->pending;
}

void hz_interpretations_clear(hz_interpretations *interpretations) {
    free(interpretations->rows);
    free(interpretations->pending);
    *interpretations = (hz_interpretations){0};
}

void hz_close_interpretations(hz_interpretations *interpretations, bool kept) {
    for (size_t kind = 0; interpretations->any_pending && kind < interpretations->size; kind++) {
        if (kept) interpretations->rows[kind] += interpretations->pending[kind];
        interpretations->pending[kind] = 0;
    }
    interpretations->any_pending = false;
}

/* A column may be behind two variables, and is counted once. */
static bool add_to_tally(const hz_input *input, size_t kind, int64_t rows, hz_tally *tally) {
    if (kind < HZ_FIRST_CARRIED_VALUE) return hz_tally_add(tally, labels[kind], rows);
    char *label = hz_format("%s missing, so its last value is carried forward",
                            hz_input_name(input, input->first_variable + kind - HZ_FIRST_CARRIED_VALUE));
    bool added = label && (hz_names_find(&tally->labels, label) != HZ_NONE || hz_tally_add(tally, label, rows));
    free(label);
    return added;
}

hz_status hz_report_interpretations(hz_context *context, hz_interpretations *interpretations, const hz_input *input,
                                    hz_tally *tally) {
    hz_allreduce_counts(context, interpretations->rows, interpretations->size);
    bool added = true;
    for (size_t kind = 0; added && kind < interpretations->size; kind++)
        added = interpretations->rows[kind] == 0 || add_to_tally(input, kind, interpretations->rows[kind], tally);
    HZ_TRY(hz_agree_allocated(context, added));
    for (size_t index = 0; index < tally->labels.count; index++)
        hz_log(context, HZ_LOG_WARNING, "In %" PRId64 " row%s: %s.", tally->counts[index],
               tally->counts[index] == 1 ? "" : "s", tally->labels.items[index]);
    return HZ_OK;
}
