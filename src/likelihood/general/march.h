/* Walks back through a stretch in steps that cross no knot and on which the rule is accurate:
 *
 *     for (hz_march_start(work, &march, stretch, false); hz_march_next(work, &march);)
 *         if (hz_march_judge(&march, what the caller finds of the step)) use march.step;
 *
 * The lanes step together, each through the same share of its own piece. */
#ifndef HZ_LIKELIHOOD_GENERAL_MARCH_H
#define HZ_LIKELIHOOD_GENERAL_MARCH_H

#include "likelihood/general/rates.h"

typedef struct hz_march {
    hz_step step;
    hz_lanes start, position; /* what lies between them is left for later pieces */
    hz_mask pending;
    double load, roughness; /* of `step`, in the worst lane */
    double finest;          /* the width up to which the caller's roughness is not judged */
    size_t trials;
    bool failed; /* an intensity is not finite, or too large to step through */
} hz_march;

/* What is asked of a step besides smooth intensities. It is accepted if both are at most 1. */
typedef struct hz_strain {
    hz_lanes load;      /* proportional to the step's length */
    hz_lanes roughness; /* from hz_roughness */
} hz_strain;

/* The cumulative intensity out of one state that makes a load of 1. */
#define HZ_STEP_INTENSITY 3.0

#define hz_march_start HZ_SIMD_NAME(hz_march_start)
#define hz_march_next HZ_SIMD_NAME(hz_march_next)
#define hz_march_judge HZ_SIMD_NAME(hz_march_judge)
#define hz_march_revisit HZ_SIMD_NAME(hz_march_revisit)

/* Stages the transitions out of the stretch's states. With `instant` it stages those that happen at its end instead,
 * and each lane takes part in exactly one step. */
void hz_march_start(hz_workspace *work, hz_march *march, size_t stretch, bool instant);

/* Proposes a step and evaluates the stage on it. False once the stretch is done, or the march has failed. */
bool hz_march_next(hz_workspace *work, hz_march *march);

/* Whether the proposal is accepted. One that is not judged is. */
bool hz_march_judge(hz_march *march, const hz_strain *strain);

/* Whether the proposal reaches the start of the segment in every lane. */
static inline bool hz_march_is_closing(const hz_march *march) {
    return march->step.stretch == 0 && march->step.width >= 1 - march->step.near && !hz_any_lane(march->pending);
}

/* Evaluates the stage on a step that was accepted before. `previous` is the step that the stage is on, or NULL. */
void hz_march_revisit(hz_workspace *work, const hz_step *step, const hz_step *previous);

/* The most that a load can be for a march to get through. It allows daily transitions for 30 years. */
enum { HZ_MOST_LOAD = 4096 };

#endif
