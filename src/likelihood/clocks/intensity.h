/* The intensity of model/duration.h at the nodes of a piece, and its derivatives. */
#ifndef HZ_LIKELIHOOD_CLOCKS_INTENSITY_H
#define HZ_LIKELIHOOD_CLOCKS_INTENSITY_H

#include "likelihood/clocks/pieces.h"

/* Where intensities are wanted. No knot separates the times, nor the durations. */
typedef struct hz_node_places {
    hz_nodes times, durations, lengths;
    const double *design; /* the row in force */
} hz_node_places;

#define hz_set_transition HZ_SIMD_NAME(hz_set_transition)
#define hz_node_intensity_at HZ_SIMD_NAME(hz_node_intensity_at)
#define hz_add_node_derivatives HZ_SIMD_NAME(hz_add_node_derivatives)

void hz_set_transition(hz_spell_workspace *work, size_t index);

/* Sets the transition for the subject at hand, the first time that it is asked for. */
HZ_INLINE const hz_subject_transition *hz_transition_of_subject(hz_spell_workspace *work, size_t index) {
    if (!work->transitions[index].is_set) hz_set_transition(work, index);
    return &work->transitions[index];
}

/* The transition is set. */
void hz_node_intensity_at(const hz_spell_workspace *work, size_t index, const hz_node_places *places,
                          hz_node_intensity *intensity);

/* Adds to the subject's derivatives those of the sum over the nodes of `adjoint` times an intensity, with `adjoint`
 * held fixed. */
void hz_add_node_derivatives(hz_spell_workspace *work, const hz_node_intensity *intensity, const hz_nodes *adjoint);

HZ_INLINE const double *hz_design_of(const hz_spell_workspace *work, size_t observation) {
    return work->packed->design + work->packed->observations[observation].row * work->layout->column_count;
}

HZ_INLINE hz_node_places hz_places_on(const hz_piece *piece, hz_stopwatch watch, const double *design) {
    return (hz_node_places){.times = piece->start + piece->since_start,
                            .durations = watch.mirrored ? (watch.origin - piece->end) + piece->until_end
                                                        : (piece->start - watch.origin) + piece->since_start,
                            .lengths = piece->lengths,
                            .design = design};
}

/* hz_span_of, by a walk from a span that is likely to be near. */
HZ_INLINE size_t hz_curve_span(const hz_time_curve *curve, double x, size_t span) {
    while (span > 0 && x <= curve->knots[span]) span--;
    while (span + 2 < curve->knot_count && x > curve->knots[span + 1]) span++;
    return span;
}

/* Whether the rule integrates an intensity over a piece. `size` is the cumulative intensity that it is part of. */
HZ_INLINE bool hz_is_integrated(const hz_spell_workspace *work, const hz_piece *piece,
                                const hz_node_intensity *intensity, double size) {
    const double negligible = 1e-6;
    return piece->graded || work->transitions[intensity->transition].polynomial ||
           hz_is_resolved(&work->rule, intensity->values, size + negligible);
}

/* Adds to four numbers the sums of `factor` times the multipliers of four terms. */
HZ_INLINE void hz_add_node_sums(double sums[4], hz_nodes factor, const hz_node_term terms[4]) {
    hz_lanes folded[4];
    for (size_t j = 0; j < 4; j++) folded[j] = hz_nodes_fold(factor * terms[j].multiplier);
    hz_add_lane_sums(sums, folded);
}

#endif
