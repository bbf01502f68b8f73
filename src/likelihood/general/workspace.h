/* What the vector code works on while it evaluates one batch of segments. Lanes are segments throughout. */
#ifndef HZ_LIKELIHOOD_GENERAL_WORKSPACE_H
#define HZ_LIKELIHOOD_GENERAL_WORKSPACE_H

#include "base/memory.h"
#include "likelihood/engine.h"
#include "likelihood/general/quadrature/nodes.h"
#include "likelihood/general/segments.h"

/* A step may also take no time, and multiply each state by a probability: see markov/emission.h. */
typedef enum hz_emission { HZ_EMIT_NOTHING, HZ_EMIT_RECORD, HZ_EMIT_SHARES } hz_emission;

/* A step of the integration: part of a piece, which is a stretch cut at the knots; or the instant of an exact
 * transition. Distances run back from the piece's end, in time or, where an intensity is Weibull, in log time. */
typedef struct hz_time_step {
    hz_lanes end;
    hz_lanes extent;    /* the piece's length, or 1 for an instant; 0 in lanes that take no part */
    double span_time;   /* a time that lies in the piece's span of every curve */
    double span_origin; /* with clocks: `span_time` less this lies in the span of every curve in duration */
    double covered;     /* the distance to the step's later end, as a share of the extent */
    double width;       /* the step's length, as such a share */
    size_t stretch;
    size_t node_count; /* HZ_STEP_NODES; or 1 or 2, for an instant and for integrals that need no more */
    bool instant;
    hz_emission emission;
} hz_time_step;

/* One parameter's part in one intensity over a step, equation (2). The intensity's derivative is `multiplier` times
 * its `unit` for the coefficient of a spline on the intensity's own scale, and `multiplier` times its value for any
 * other, which acts on its logarithm. */
typedef struct hz_intensity_term {
    hz_lanes slope[HZ_STEP_NODES]; /* that derivative */
    hz_lanes own_multiplier[HZ_STEP_NODES];
    const hz_lanes *multiplier;
    size_t key; /* a local parameter; or local_count + a transition, for its intercept */
    size_t direction;
} hz_intensity_term;

/* What holds for an intensity throughout a batch. */
typedef struct hz_batch_intensity {
    hz_lanes intercept, ratio; /* the part of the logarithm that is constant over the segment, and its exponential */
    size_t batch;              /* the number of the batch for which this is set */
    bool has_intercept;        /* some parameter or offset acts through `intercept`, and it is a direction */
    bool has_varying_slots;    /* some term changes during the segment */
    bool polynomial;           /* in time, between knots */
} hz_batch_intensity;

/* An intensity at the nodes of a step, times the step's length, so that the rule's weights give its integral. */
typedef struct hz_step_intensity {
    hz_lanes values[HZ_STEP_NODES];
    hz_lanes unit[HZ_STEP_NODES]; /* what a `spline` baseline is multiplied by */
    hz_lanes later;               /* the integral over the later steps of the piece */
    const hz_graph_transition *transition;
    const hz_batch_intensity *fixed;
    hz_intensity_term *terms, *log_terms, *end; /* those from `log_terms` act on the logarithm */
} hz_step_intensity;

/* A curve on the span of the current step. */
typedef struct hz_curve_values {
    hz_lanes basis[HZ_CUBIC][HZ_STEP_NODES];
    size_t span;
    bool is_active;
} hz_curve_values;

/* The transitions that can happen in a stretch, or at its end, and their intensities over the current step. */
typedef struct hz_active_transitions {
    hz_lanes times[HZ_STEP_NODES], log_times[HZ_STEP_NODES], ones[HZ_STEP_NODES];
    hz_lanes durations[HZ_STEP_NODES]; /* with clocks */
    hz_lanes duration_origin;          /* the time of entry that durations count from */
    size_t node_count;
    hz_step_intensity *intensities;
    hz_intensity_term *terms;
    hz_curve_values *curves; /* as in the graph */
    size_t *active_curves;
    size_t intensity_count, term_count, active_curve_count;
    bool polynomial, constant;          /* all intensities are so between knots */
    bool log_time, log_duration;        /* steps are in a logarithm; and it is that of duration */
    double least_power, greatest_power; /* of time in any cumulative intensity near 0, and 1 */
} hz_active_transitions;

/* An entry of the Jacobian J of equation (10): the derivative of a direction in a parameter or offset. */
typedef struct hz_jacobian_entry {
    hz_lanes factor;
    size_t direction, index; /* offset w has index local_count + w */
} hz_jacobian_entry;

/* The weighted derivatives of consecutive batches that touch the same parameters, kept by lane so that the lanes are
 * summed once. Larger sets of parameters go straight to the evaluation. */
enum { HZ_MOST_PENDING = 64 };
typedef struct hz_pending_totals {
    hz_lanes gradient[HZ_MOST_PENDING], hessian[HZ_MOST_PENDING * (HZ_MOST_PENDING + 1) / 2];
    size_t count;
    size_t indices[HZ_MOST_PENDING];
} hz_pending_totals;

/* The derivatives of the batch's log-likelihood in the few directions that it has touched so far. */
typedef struct hz_derivatives {
    size_t count;
    size_t *keys;       /* by direction */
    size_t *directions; /* by key, or HZ_NONE */
    hz_lanes *gradient;
    hz_lanes *hessian;       /* a packed triangle with its diagonal halved */
    uint32_t *pairs;         /* [direction][direction]: the place in `hessian` */
    hz_lanes *sensitivities; /* [direction][state], zero at first: the p_j of equation (9) */
    size_t state_count, most;
    size_t ready; /* so many directions have their `pairs`, and zeros unless they are open; the rest is untouched */
    hz_jacobian_entry *jacobian;
    hz_lanes *row;   /* scratch, by entry of the Jacobian */
    size_t *indices; /* likewise */
    hz_pending_totals *pending;
} hz_derivatives;

typedef struct hz_workspace {
    hz_active_transitions active;
    hz_derivatives derivatives;
    const hz_graph *graph;
    const hz_segments *segments;
    const hz_segment_batch *batch;
    hz_evaluation *evaluation;

    hz_lanes *columns; /* the design in stretch `loaded_stretch` */
    bool *changing;    /* by column: within some segment of the batch */
    size_t loaded_stretch;
    size_t batch_number;       /* counts all that the workspace has evaluated, from 1 */
    hz_batch_intensity *fixed; /* by transition */

    /* The tape: what the pass for the value records of each step, for the pass for the derivatives. */
    char *tape;
    size_t tape_size, tape_capacity;
    bool out_of_memory;

    void *scratch; /* the kernel's own */
} hz_workspace;

#define hz_workspace_create HZ_SIMD_NAME(hz_workspace_create)
#define hz_workspace_destroy HZ_SIMD_NAME(hz_workspace_destroy)
#define hz_tape_append HZ_SIMD_NAME(hz_tape_append)

/* NULL for want of memory. */
hz_workspace *hz_workspace_create(const hz_graph *graph, size_t scratch_size);
void hz_workspace_destroy(void *workspace);

/* Room for a frame, whose size is a whole number of vectors. Earlier frames may move. NULL for want of memory. */
void *hz_tape_append(hz_workspace *work, size_t size);

/* Whether the evaluation wants more than the value, so that the steps must be put on the tape. */
static inline bool hz_needs_second_pass(const hz_workspace *work) {
    return hz_wants_derivatives(work->evaluation) || work->evaluation->counts;
}

/* The start of stretch k, which is the end of stretch k - 1. */
HZ_INLINE hz_lanes hz_stretch_start(const hz_workspace *work, size_t k) {
    return hz_load(work->batch->times + k * HZ_LANES);
}

/* The most terms of one step, and the most directions of one batch. */
static inline size_t hz_most_terms(const hz_graph *graph) {
    return graph->layout->local_count + (HZ_CUBIC + 1) * graph->transition_count;
}

static inline size_t hz_most_directions(const hz_graph *graph) {
    return graph->layout->local_count + graph->transition_count;
}

#endif
