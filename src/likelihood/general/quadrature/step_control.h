/* Walks back through a stretch in steps that cross no knot and on which the rule is accurate:
 *
 *     for (hz_step_control_start(work, &march, stretch, false); hz_step_control_next(work, &march);)
 *         if (hz_step_control_accepts(&march, what the caller finds of the step)) use march.step;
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
    double finest;                      /* the width up to which the caller's roughness is not judged */
    size_t trials;
    bool failed; /* an intensity is not finite, or too large to step through */
} hz_step_control;

/* What is asked of a step besides smooth intensities. It is accepted if both are at most 1. */
typedef struct hz_step_error {
    hz_lanes stiffness;        /* proportional to the step's length */
    hz_lanes quadrature_error; /* from hz_quadrature_error */
} hz_step_error;

/* The cumulative intensity out of one state that makes a load of 1. */
#define HZ_STEP_CUMULATIVE 3.0

#define hz_step_control_start HZ_SIMD_NAME(hz_step_control_start)
#define hz_step_control_next HZ_SIMD_NAME(hz_step_control_next)
#define hz_step_control_accepts HZ_SIMD_NAME(hz_step_control_accepts)
#define hz_replay_step HZ_SIMD_NAME(hz_replay_step)

/* Stages the transitions out of the stretch's states. With `instant` it stages those that happen at its end instead,
 * and each lane takes part in exactly one step. */
void hz_step_control_start(hz_workspace *work, hz_step_control *control, size_t stretch, bool instant);

/* Proposes a step and evaluates the stage on it. False once the stretch is done, or the march has failed. */
bool hz_step_control_next(hz_workspace *work, hz_step_control *control);

/* Whether the proposal is accepted. One that is not judged is. */
bool hz_step_control_accepts(hz_step_control *control, const hz_step_error *estimate);

/* Whether the proposal reaches the start of the segment in every lane. */
static inline bool hz_step_reaches_start(const hz_step_control *control) {
    return control->step.stretch == 0 && control->step.width >= 1 - control->step.covered &&
           !hz_any_lane(control->pending);
}

/* Evaluates the stage on a step that was accepted before. `previous` is the step that the stage is on, or NULL. */
void hz_replay_step(hz_workspace *work, const hz_time_step *step, const hz_time_step *previous);

/* The most that a load can be for a march to get through. It allows daily transitions for 30 years. */
enum { HZ_MAX_STIFFNESS = 4096 };

#endif
