/* Adaptive step-size control. It goes back through a stretch in steps that cross no knot and meet equation (6):
 *
 *     for (hz_step_control_start(work, &control, stretch, false); hz_step_control_next(work, &control);)
 *         if (hz_step_control_accepts(&control, the caller's error estimate)) use control.step;
 *
 * The lanes step together, each through the same share of its own piece. */
#ifndef HZ_LIKELIHOOD_GENERAL_QUADRATURE_STEP_CONTROL_H
#define HZ_LIKELIHOOD_GENERAL_QUADRATURE_STEP_CONTROL_H

#include "likelihood/general/intensities/intensities.h"

typedef struct hz_step_control {
    hz_time_step step;
    hz_lanes start, position; /* what lies between them is left for later pieces */
    hz_mask pending;
    double stiffness, quadrature_error; /* of `step`, in the worst lane */
    double finest;                      /* up to this width the caller's quadrature error is ignored */
    size_t trials;
    bool failed; /* an intensity is not finite, or too large to step through */
} hz_step_control;

/* The caller's error estimate for a step, which is accepted if both numbers are at most 1. */
typedef struct hz_step_error {
    hz_lanes stiffness;        /* the largest cumulative exit intensity, over HZ_STEP_CUMULATIVE */
    hz_lanes quadrature_error; /* from hz_quadrature_error */
} hz_step_error;

/* The cumulative intensity out of one state that a step may hold. */
#define HZ_STEP_CUMULATIVE 3.0

#define hz_step_control_start HZ_SIMD_NAME(hz_step_control_start)
#define hz_step_control_next HZ_SIMD_NAME(hz_step_control_next)
#define hz_step_control_accepts HZ_SIMD_NAME(hz_step_control_accepts)
#define hz_replay_step HZ_SIMD_NAME(hz_replay_step)

/* Selects the transitions out of the stretch's states. With `instant` it selects those that happen at its end
 * instead, and each lane takes part in exactly one step. Before the first step the caller may lower its `node_count`.
 */
void hz_step_control_start(hz_workspace *work, hz_step_control *control, size_t stretch, bool instant);

/* Proposes a step over which the intensities meet the tolerance, and evaluates them on it. False once the stretch is
 * done, or `failed` is set. */
bool hz_step_control_next(hz_workspace *work, hz_step_control *control);

/* Whether the proposed step is accepted. Without this call it is. */
bool hz_step_control_accepts(hz_step_control *control, const hz_step_error *estimate);

/* Whether the proposal reaches the start of the segment in every lane. */
static inline bool hz_step_reaches_start(const hz_step_control *control) {
    return control->step.stretch == 0 && control->step.width >= 1 - control->step.covered &&
           !hz_any_lane(control->pending);
}

/* Evaluates the intensities on a step that was accepted before. `previous` is the step they are now on, or NULL. */
void hz_replay_step(hz_workspace *work, const hz_time_step *step, const hz_time_step *previous);

/* The largest stiffness that is stepped through. It allows daily transitions for 30 years. */
enum { HZ_MAX_STIFFNESS = 4096 };

#endif
