/* Fitting the points of a grid.
 *
 * The middle point is fitted first, by all ranks. Then come, in rounds, the points that differ from it on one axis, on
 * two, and so on, each extrapolated from those before. Baselines interact little, so that start is nearly the answer;
 * and since it does not depend on who fits what, or when, neither does any bit of the results. */
#ifndef HZ_FIT_SWEEP_POINTS_H
#define HZ_FIT_SWEEP_POINTS_H

#include "fit/sweep/axes.h"
#include "fit/sweep/groups.h"
#include "fit/task.h"

/* A point's row: these, then an iterate (fit/checkpoint/iterate.h), then the marginal log-likelihood. */
enum { HZ_ROW_STAGE, HZ_ROW_LOGLIK, HZ_ROW_EDF, HZ_ROW_STEPS, HZ_ROW_ITERATE };
enum { HZ_POINT_PENDING, HZ_POINT_FAILED, HZ_POINT_CONVERGED };

typedef struct hz_points {
    const hz_task *task; /* of the world */
    const hz_axes *axes;
    size_t row_size;
    double *rows;                 /* on every rank, but only the root has them all */
    const double *central_kappas; /* in the middle row */
} hz_points;

static inline double *hz_point_row(const hz_points *points, size_t point) {
    return points->rows + point * points->row_size;
}

static inline double hz_point_marginal_loglik(const hz_points *points, size_t point) {
    return hz_point_row(points, point)[points->row_size - 1];
}

/* Collective. Fits the points that the journal does not have. Clear them even after a failure. */
hz_status hz_points_fit(hz_points *points, const hz_task *task, const hz_axes *axes, const hz_group *group);
void hz_points_clear(hz_points *points);

#endif
