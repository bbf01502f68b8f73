/* The likelihood of a segment that starts healthy, as an integral over the time of onset u.
 *
 * Let R be the last time at which the subject may be healthy and T the end of the segment. With
 *     r(t) = alpha12(t) exp(gamma (t - R)),     B(u) = the integral of alpha01 + alpha02 from u to R,
 *     w(u) = exp(gamma (R - u)),                K(u) = the integral of r from u to T,
 * it is exp(-B(start)) times
 *     z1 * (the integral of alpha01(u) exp X(u)) + z0,     X = B - w K + d log w.
 * For a death at T, d = 1, z1 = r(T) and z0 = alpha02(T); otherwise d = 0 and z1 = z0 = 1. z0 is 0 for those seen
 * ill. Everything in X lies after u, so both passes run back in time. */
#ifndef HZ_LIKELIHOOD_SEMI_MARKOV_ONSET_H
#define HZ_LIKELIHOOD_SEMI_MARKOV_ONSET_H

#include "likelihood/general/quadrature/step_control.h"

/* The graph's numbers of the states. */
enum { HZ_HEALTHY, HZ_ILL, HZ_DEAD };

typedef enum hz_onset_phase {
    HZ_PHASE_DEATH, /* the instant */
    HZ_PHASE_ILL,   /* after R */
    HZ_PHASE_ONSET  /* before R, or the instant of an exact onset */
} hz_onset_phase;

/* B and K at the later end of a step. */
typedef struct hz_onset_cumulatives {
    hz_lanes healthy, ill;
} hz_onset_cumulatives;

/* The integrand over a step of phase HZ_PHASE_ONSET. */
typedef struct hz_onset_nodes {
    hz_lanes durations[HZ_STEP_NODES];       /* R - u, in units of the time scale */
    hz_lanes duration_ratios[HZ_STEP_NODES]; /* w */
    hz_lanes ill[HZ_STEP_NODES];             /* K */
    hz_lanes exponents[HZ_STEP_NODES];       /* X */
    hz_onset_cumulatives early;              /* at the step's start */
    const hz_lanes *onset;                   /* alpha01 */
    const double *weights;
} hz_onset_nodes;

typedef struct hz_onset_frame {
    hz_time_step step;
    hz_onset_cumulatives late;
    /* The step's integral of alpha01 w exp(X - peak). Before the second pass it becomes the posterior mean of w over
     * all earlier onsets, counting later ones as 0. */
    hz_lanes weighted_ratio, peak;
    hz_onset_phase phase;
} hz_onset_frame;

/* What the first pass finds. */
typedef struct hz_onset_totals {
    hz_lanes peak;                     /* the largest X */
    hz_lanes integral;                 /* the integral of alpha01 exp(X - peak) */
    hz_lanes death_ill, death_healthy; /* z1 and z0 */
    hz_lanes inverse;                  /* 1 / (z1 integral + z0 exp(-peak)) */
    bool died, seen_ill;
} hz_onset_totals;

/* The derivatives in one direction. */
typedef struct hz_onset_direction {
    hz_lanes exponents[HZ_STEP_NODES], ill[HZ_STEP_NODES]; /* of X and K over the current step */
    hz_onset_cumulatives later;                            /* of B and K */
    hz_lanes death_ill;                                    /* of z1 */
    hz_lanes integral;                                     /* of `integral`, times `inverse` */
} hz_onset_direction;

#define hz_onset_evaluate HZ_SIMD_NAME(hz_onset_evaluate)
#define hz_onset_differentiate HZ_SIMD_NAME(hz_onset_differentiate)

/* w, K and X at the nodes of the current step. */
void hz_onset_evaluate(const hz_workspace *work, const hz_onset_cumulatives *late, bool died, hz_onset_nodes *nodes);

/* The second pass, over the hz_onset_frames on the tape. The scratch is one hz_onset_direction for each direction. */
void hz_onset_differentiate(hz_workspace *work, const hz_onset_totals *totals);

#endif
