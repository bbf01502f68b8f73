/* The kappas that a sweep crosses: one axis for each penalized baseline, which its strata share, and one for each
 * smooth or varying term. */
#ifndef HZ_FIT_SWEEP_AXES_H
#define HZ_FIT_SWEEP_AXES_H

#include "model/layout.h"

enum { HZ_MAX_GRID_POINTS = 10000, HZ_MAX_GRID_NUMBERS = 50000000 /* points times parameters */ };

typedef struct hz_kappa_axis {
    const char *name;
    size_t first_penalty, penalty_count;
    size_t count; /* of values, log-spaced from `low` to `high` */
    double low, high;
    bool relative; /* the values multiply the kappas of the central fit */
    bool named;    /* by a range of its own */
} hz_kappa_axis;

typedef struct hz_axes {
    const hz_layout *layout;
    hz_kappa_axis *items;
    size_t count, points;
} hz_axes;

/* `ranges` are the values of --kappa. Clear the axes even after a failure. */
hz_status hz_axes_init(hz_axes *axes, const hz_layout *layout, const hz_names *ranges, hz_error *error);
void hz_axes_clear(hz_axes *axes);
/* Checks the numbers of one such value, but not its name. */
hz_status hz_axes_check_range(const char *range, hz_error *error);

/* Points are numbered with the last axis changing fastest. */
size_t hz_axes_place(const hz_axes *axes, size_t point, size_t axis);
size_t hz_axes_middle(const hz_axes *axes);
/* The same point, but in the middle of one axis. */
size_t hz_axes_centred(const hz_axes *axes, size_t point, size_t axis);

/* The kappas of the middle point, by penalty: NaN where they are to be chosen. */
void hz_axes_central_kappas(const hz_axes *axes, double *kappas);
/* The kappas of a point, given those that the central fit ended with. */
void hz_axes_kappas(const hz_axes *axes, size_t point, const double *central, double *kappas);

#endif
