/* The emission step of a hidden Markov model: what was recorded at the end of a stretch multiplies the entry of each
 * true state s by
 *     e_s = the sum of q_j over the categories j that the record allows,                                   (14)
 * with q the multinomial logit of model/misclassification.h. Without errors e is the mask of the recorded states. The
 * shares at entry are such a step too, in which state s allows category s alone. */
#ifndef HZ_LIKELIHOOD_GENERAL_MARKOV_EMISSION_H
#define HZ_LIKELIHOOD_GENERAL_MARKOV_EMISSION_H

#include "likelihood/general/workspace.h"

#define hz_emit HZ_SIMD_NAME(hz_emit)
#define hz_differentiate_emission HZ_SIMD_NAME(hz_differentiate_emission)

/* `product` becomes `scale` times e times `vector`, which may be the same array, and is p or b. */
void hz_emit(const hz_workspace *work, const hz_time_step *step, const hz_lanes *vector, hz_lanes scale,
             hz_lanes *product);

/* As hz_differentiate_jump. */
void hz_differentiate_emission(hz_workspace *work, const hz_time_step *step, const hz_lanes *late, hz_lanes *vector,
                               hz_lanes scale);

#endif
