/* A layout, arranged for stepping through time. States are renumbered so that a transition leads to a higher number
 * unless it closes a cycle. */
#ifndef HZ_LIKELIHOOD_GENERAL_GRAPH_H
#define HZ_LIKELIHOOD_GENERAL_GRAPH_H

#include "base/limits.h"
#include "baseline/spans.h"
#include "likelihood/general/quadrature/collocation.h"
#include "model/layout.h"

/* A function of time with knots: a baseline, the effect of a varying term, or a smooth duration. */
typedef struct hz_time_curve {
    const double *knots;
    size_t knot_count;    /* 0 for a baseline or term that is no such function */
    hz_cubic_span *spans; /* NULL unless it is a spline */
    bool in_duration;     /* it is a function of the time since the segment's first state was entered */
} hz_time_curve;

/* A transition, with its states in the graph's numbering. */
typedef struct hz_graph_transition {
    size_t from, to;
    const hz_baseline *baseline;
    size_t curve; /* its baseline's, or an earlier one with the same basis functions */
    const hz_predictor *predictor;
    size_t intercept_local; /* the baseline's parameter that adds to the log intensity at all times, or HZ_NONE */
    bool duration, reset, smooth_duration;
    bool own_spline; /* its baseline is an additive spline that no other transition shares */
} hz_graph_transition;

typedef struct hz_graph {
    const hz_layout *layout;
    size_t state_count, transition_count, curve_count;
    size_t numbers[HZ_MAX_STATES]; /* by the model's state */
    hz_states semi_markov_states;  /* the origin of a transition with `duration: true` */
    bool clocks;                   /* hz_model_has_clocks */
    bool log_time;                 /* some baseline is Weibull */
    hz_graph_transition transitions[HZ_MAX_TRANSITIONS];
    hz_time_curve *curves; /* by baseline, then by term, then by transition, then one for the cuts */
    hz_collocation rule;
    double *parameters; /* local; for an additive spline, its coefficients; for log odds, see log_odds.h */
    bool has_zero_span; /* the parameters make a spline 0 over a whole span */
} hz_graph;

/* `graph` starts zeroed. False for want of memory; clear it in either case. */
bool hz_graph_init(hz_graph *graph, const hz_layout *layout);
void hz_graph_clear(hz_graph *graph);

void hz_graph_set_parameters(hz_graph *graph, const double *local);

/* A set of the model's states in the graph's numbering. */
hz_states hz_graph_states(const hz_graph *graph, hz_states states);

static inline size_t hz_term_curve(const hz_graph *graph, size_t term) {
    return graph->layout->model->baseline_count + term;
}

static inline size_t hz_duration_curve(const hz_graph *graph, size_t transition) {
    return hz_term_curve(graph, graph->layout->model->term_count) + transition;
}

/* The curve whose knots are the caller's cuts. It has none unless they are set. */
static inline size_t hz_cuts_curve(const hz_graph *graph) {
    return graph->curve_count - 1;
}

static inline bool hz_holds_state(hz_states states, size_t state) {
    return (states & hz_state_bit(state)) != 0;
}

static inline bool hz_one_state(hz_states states) {
    return (states & (states - 1)) == 0;
}

#endif
