/* The robust variance of a variant's score: the sum over clusters of e e'. Here e is a cluster's sum of the efficient
 * score g r - B H^-1 s, and s a subject's score in the parameters. */
#ifndef HZ_EXPOSURES_SCORE_SANDWICH_H
#define HZ_EXPOSURES_SCORE_SANDWICH_H

#include "exposures/score/batch.h"

/* `solved` has `rows` rows of B H^-1. Sets `efficient`, [rows][cluster], to -B H^-1 s over the dense parameters; it has
 * room for another [rows][dense parameter]. */
void hz_project_cluster_scores(const hz_null_fit *null, const double *solved, size_t rows, float *efficient);

/* With one variant's K rows of both: completes `efficient`, and sets the K by K `meat`. */
void hz_sum_score_meat(const hz_batch *batch, size_t variant, const double *solved, float *efficient, double *meat);

#endif
