/* The intensities of equation (2) at the nodes of a step, for every family and kind of term. */
#ifndef HZ_LIKELIHOOD_GENERAL_INTENSITIES_INTENSITIES_H
#define HZ_LIKELIHOOD_GENERAL_INTENSITIES_INTENSITIES_H

#include "likelihood/general/workspace.h"

#define hz_load_covariates HZ_SIMD_NAME(hz_load_covariates)
#define hz_select_transitions HZ_SIMD_NAME(hz_select_transitions)
#define hz_locate_spans HZ_SIMD_NAME(hz_locate_spans)
#define hz_evaluate_intensities HZ_SIMD_NAME(hz_evaluate_intensities)

/* Comes first for each batch. */
void hz_load_covariates(hz_workspace *work);

/* Makes the transitions from `origins` to `targets` the active ones, with the covariates of a stretch. */
void hz_select_transitions(hz_workspace *work, size_t stretch, hz_states origins, hz_states targets);

/* Finds each active curve's span for a step. Returns the time at which each lane has entered them all, which is
 * infinite for a lane whose `positions` lie after one of them. */
hz_lanes hz_locate_spans(hz_workspace *work, const hz_time_step *step, hz_lanes positions);

/* Sets the active intensities, and the keys and multipliers of their terms. Call hz_locate_spans first. */
void hz_evaluate_intensities(hz_workspace *work, const hz_time_step *step);

HZ_INLINE hz_lanes hz_gather(const double *table, size_t stride, const uint32_t *rows) {
    hz_lanes values = {0};
    for (size_t lane = 0; lane < HZ_LANES; lane++) values[lane] = table[rows[lane] * stride];
    return values;
}

/* A design column in the row of a stretch. */
HZ_INLINE hz_lanes hz_column_in(const hz_workspace *work, size_t column, size_t stretch) {
    return hz_gather(work->segments->design + column, work->graph->layout->column_count,
                     work->batch->rows + stretch * HZ_LANES);
}

/* Whether a slot's share of the linear predictor is constant over each segment of the batch. */
static inline bool hz_slot_is_time_fixed(const hz_workspace *work, const hz_slot *slot) {
    if (slot->column == HZ_NONE) return true;
    return slot->basis == HZ_NONE && !work->changing[slot->column] &&
           !work->graph->layout->columns[slot->column].calendar;
}

/* What the parameter of a time-fixed slot multiplies. */
HZ_INLINE hz_lanes hz_slot_value(const hz_workspace *work, const hz_slot *slot) {
    return slot->column == HZ_NONE ? hz_splat(1) : work->columns[slot->column];
}

#endif
