/* One step of the Kolmogorov forward equations by the five-stage Radau IIA collocation method, of order 9. It is
 * L-stable, so intensities may be arbitrarily large, and it conserves the sum of the probabilities. */
#ifndef HZ_PREDICT_FORWARD_RADAU_H
#define HZ_PREDICT_FORWARD_RADAU_H

#include "predict/forward/intensity_matrix.h"

enum { HZ_RADAU_STAGES = 5 };

/* On [0, 1]; the last node is the end of the step. */
extern const double hz_radau_nodes[HZ_RADAU_STAGES], hz_radau_weights[HZ_RADAU_STAGES];

/* A function's values at the nodes. */
typedef double hz_stage_values[HZ_RADAU_STAGES];

typedef struct hz_radau hz_radau;

/* For a set of living states from which no other living state can be reached. NULL when memory runs out. */
hz_radau *hz_radau_create(const hz_model *model, hz_states states);
void hz_radau_free(hz_radau *radau);

/* alphas[k] is transition k's intensity. For each start i in the set, rows[i * stride + j] is the probability of state
 * j as the step begins, and occupancy[i * state count + j] receives it at the nodes, for the states that i can reach.
 */
void hz_radau_step(hz_radau *radau, double width, hz_stage_values *alphas, const double *rows, size_t stride,
                   hz_stage_values *occupancy);

/* The coefficient of x^4 in the polynomial through the values: zero for a cubic. */
double hz_radau_quartic(const hz_radau *radau, const hz_stage_values values);

#endif
