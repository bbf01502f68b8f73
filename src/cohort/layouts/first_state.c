#include "cohort/layouts/first_state.h"

#include <string.h>

static hz_disposition move_start(hz_cohort_builder *builder, hz_record *record, int64_t place) {
    const hz_model *model = builder->model;
    double entry = record->entry, start = model->data.first_state_at;
    if (entry < start)
        return hz_note_example(&builder->dispositions, HZ_BEFORE_FIRST_STATE, place,
                               "entry is at %.12g, and data.first_state_at is %.12g", entry, start);
    record->entry = start;
    record->start = hz_state_bit(0);
    if (hz_record_narrow(&builder->finder.graph, record) == HZ_NONE) return HZ_KEPT;
    return hz_note_example(&builder->dispositions, entry > start ? HZ_IMPOSSIBLE : HZ_BEFORE_FIRST_STATE, place,
                           "the state at entry, at %.12g, cannot follow %s at data.first_state_at (%.12g)", entry,
                           model->states.items[0], start);
}

hz_disposition hz_start_in_first_state(hz_cohort_builder *builder, hz_record *record, int64_t place) {
    const hz_model *model = builder->model;
    if (!model->data.from_first_state) return HZ_KEPT;
    memmove(record->observations + 1, record->observations, record->count++ * sizeof *record->observations);
    record->observations[0] =
        (hz_observation){.time = record->entry, .during = model->transient, .states = record->start & model->transient};
    return move_start(builder, record, place);
}

hz_disposition hz_start_events_in_first_state(hz_cohort_builder *builder, hz_record *record, int64_t place) {
    if (!builder->model->data.from_first_state) return HZ_KEPT;
    hz_disposition disposition = move_start(builder, record, place);
    if (disposition == HZ_KEPT) hz_record_shorten(&builder->finder.graph, record);
    return disposition;
}

void hz_warn_of_no_prevalent_cases(const hz_cohort_builder *builder) {
    const hz_model *model = builder->model;
    const hz_census *census = &builder->cohort->census;
    if (!model->data.from_first_state || census->entered[0] < census->subjects) return;
    double mean_entry = hz_sum_value(&builder->follow_up.entries) / census->weight;
    if (hz_is_single(hz_model_reachable(model, hz_state_bit(0), model->transient)) ||
        mean_entry - model->data.first_state_at <= 1e-9 * (builder->follow_up.last_time - model->data.first_state_at))
        return;
    hz_log(builder->context, HZ_LOG_WARNING,
           "Nobody is known to have left state %s by entry, and data.first_state_at takes that as a finding. If "
           "prevalent cases were kept out of the cohort, remove the key: incidence would come out too low.",
           model->states.items[0]);
}
