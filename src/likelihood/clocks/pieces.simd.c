#include "likelihood/clocks/pieces.h"

#include "likelihood/clocks/intensity.h"

/* The least power of s with which a cumulative intensity starts on a graded piece, and the highest power m. */
static const double SMOOTHNESS = 4.5, MOST_POWER = 64;

static void add_break(hz_pieces *pieces, double time) {
    if (!(time > pieces->breaks[0] && time < pieces->position)) return;
    size_t place = pieces->break_count++;
    for (; pieces->breaks[place - 1] > time; place--) pieces->breaks[place] = pieces->breaks[place - 1];
    pieces->breaks[place] = time;
}

HZ_INLINE void add_knots(hz_pieces *pieces, const hz_time_curve *curve, size_t near, hz_stopwatch watch) {
    if (curve->knot_count == 0) return;
    double sign = watch.mirrored ? -1 : 1, start = sign * (pieces->breaks[0] - watch.origin),
           end = sign * (pieces->position - watch.origin), last = watch.mirrored ? start : end;
    for (size_t i = hz_curve_span(curve, watch.mirrored ? end : start, near) + 1;
         i + 1 < curve->knot_count && curve->knots[i] < last; i++)
        add_break(pieces, watch.origin + sign * curve->knots[i]);
}

void hz_pieces_begin(const hz_spell_workspace *work, hz_pieces *pieces, double *breaks, double start, double end) {
    breaks[0] = start;
    *pieces = (hz_pieces){.breaks = breaks,
                          .break_count = 1,
                          .position = end,
                          .longest = INFINITY,
                          .early = {-INFINITY, INFINITY},
                          .late = {INFINITY, INFINITY}};
    add_knots(pieces, &work->graph->curves[hz_cuts_curve(work->graph)], 0, (hz_stopwatch){0});
}

void hz_pieces_allow_for(const hz_spell_workspace *work, hz_pieces *pieces, const hz_subject_transition *transition,
                         hz_stopwatch watch) {
    hz_stopwatch clock = transition->spec->reset ? watch : (hz_stopwatch){0};
    add_knots(pieces, transition->curve, transition->span, clock);
    if (transition->duration) add_knots(pieces, transition->duration, transition->duration_span, watch);
    const hz_slot *slots = transition->predictor->slots;
    for (size_t s = 0; transition->moving && s < transition->predictor->slot_count; s++)
        if (slots[s].basis == 0 && (s == 0 || slots[s - 1].term != slots[s].term))
            add_knots(pieces, &work->graph->curves[hz_term_curve(work->graph, slots[s].term)], 0, (hz_stopwatch){0});
    if (!transition->weibull) return;
    hz_singularity *singularity = clock.mirrored ? &pieces->late : &pieces->early;
    if (clock.mirrored || clock.origin > singularity->time) singularity->time = clock.origin;
    if (transition->shape < singularity->shape) singularity->shape = transition->shape;
}

/* The most by which the distance from a singularity changes over a piece. */
static double ratio_of(hz_singularity singularity) {
    return singularity.shape < 0.6 ? 3 : 4;
}

static int power_of(hz_singularity singularity) {
    double power = SMOOTHNESS / singularity.shape;
    return (int)(power < MOST_POWER ? power + 1 : MOST_POWER);
}

/* The share of a span that is graded. A high power distorts what else the integrand holds, which must then be flat. */
static double graded_share(hz_singularity singularity) {
    double share = 0.25;
    for (int power = power_of(singularity); power > 6; power -= 3) share /= 4;
    return share > 1e-6 ? share : 1e-6;
}

static void grade(hz_piece *piece, hz_singularity singularity, const hz_nodes *s, hz_nodes *near, hz_nodes *far) {
    int power = power_of(singularity);
    hz_nodes scaled = hz_at_all_nodes(piece->end - piece->start);
    for (int i = 1; i < power; i++) scaled *= *s;
    piece->lengths = (double)power * scaled;
    *near = scaled * *s;
    *far = piece->end - piece->start - *near;
    piece->graded = true;
}

static double shorter(double a, double b) {
    return a < b ? a : b;
}

bool hz_next_piece(const hz_spell_workspace *work, hz_pieces *pieces, hz_piece *piece) {
    double end = piece->end = pieces->position;
    while (pieces->break_count > 0 && pieces->breaks[pieces->break_count - 1] >= end) pieces->break_count--;
    if (pieces->break_count == 0 || pieces->failed) return false;
    double knot = pieces->breaks[pieces->break_count - 1], span = end - knot;
    double length = span <= pieces->longest ? span : span / ceil(span / pieces->longest);
    bool at_late = end == pieces->late.time, at_early = knot == pieces->early.time;
    length = shorter(length, at_late ? span * graded_share(pieces->late)
                                     : (ratio_of(pieces->late) - 1) * (pieces->late.time - end));
    if (at_early && !at_late && pieces->innermost == 0) pieces->innermost = 1.01 * span * graded_share(pieces->early);
    at_early = at_early && length == span && span <= pieces->innermost;
    if (!at_early) length = shorter(length, (1 - 1 / ratio_of(pieces->early)) * (end - pieces->early.time));
    piece->start = length < span && end - length < end ? end - length : knot;
    if (at_late) {
        grade(piece, pieces->late, &work->rule.complements, &piece->until_end, &piece->since_start);
    } else if (at_early) {
        grade(piece, pieces->early, &work->rule.nodes, &piece->since_start, &piece->until_end);
    } else {
        piece->lengths = hz_at_all_nodes(end - piece->start);
        piece->since_start = piece->lengths * work->rule.nodes;
        piece->until_end = piece->lengths * work->rule.complements;
        piece->graded = false;
    }
    return true;
}
