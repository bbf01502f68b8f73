/* What the parts of the renewal solver share. Times are counted from `anchor`: a finite end, so that those just before
 * it keep their precision. */
#ifndef HZ_PREDICT_FORWARD_RENEWAL_STATE_H
#define HZ_PREDICT_FORWARD_RENEWAL_STATE_H

#include "predict/forward/renewal/renewal.h"

/* The polynomials of a cell are sums of so many Legendre polynomials. */
enum { HZ_CELL_TERMS = 8, HZ_MOST_CELLS = 4096 };

/* A Gauss-Legendre rule on [0, 1]. */
typedef struct hz_stay_rule {
    size_t count;
    double nodes[HZ_MOST_TIMES], weights[HZ_MOST_TIMES];
    double before[HZ_MOST_TIMES]
                 [HZ_MOST_TIMES];      /* [i][j]: what the value at node j adds to the integral up to node i */
    double last[HZ_MOST_TIMES];        /* likewise, to the coefficient of the last Legendre polynomial */
    double most_cumulative, tolerance; /* limits over one piece: on the exit intensity, and on that coefficient */
} hz_stay_rule;

typedef struct hz_sorted {
    double *values;
    size_t count, capacity;
} hz_sorted;

typedef struct hz_living_state {
    size_t exits[HZ_MAX_STATES], exit_count;
    size_t place;                         /* among the states that can be entered, which have a V; otherwise HZ_NONE */
    bool leads_on;                        /* to a living state */
    hz_sorted times, durations;           /* at which its intensities change their formula */
    hz_sorted time_jumps, duration_jumps; /* those at which one of them jumps */
} hz_living_state;

struct hz_renewal {
    const hz_layout *layout;
    hz_solution_shape shape;
    hz_living_state states[HZ_MAX_STATES];
    size_t entered_count;
    hz_stay_rule rules[2]; /* fine, and coarse */

    hz_intensity_matrix *intensities;
    const hz_stay_rule *rule;
    double anchor, end;
    bool endless; /* the end stands for infinity */

    /* Cell c runs from edges[c + 1] to edges[c]. Its V is coefficients[c][place][term][column]. */
    double edges[HZ_MOST_CELLS + 1], *coefficients;
    size_t cell_count, capacity;
    double *system; /* the equations of one cell */
};

static inline double *hz_cell_coefficients(const hz_renewal *renewal, size_t cell, size_t place) {
    return renewal->coefficients + (cell * renewal->entered_count + place) * HZ_CELL_TERMS * renewal->shape.width;
}

/* The Legendre polynomials on [0, 1], at x. */
static inline void hz_legendre_values(double x, double values[HZ_CELL_TERMS]) {
    values[0] = 1;
    values[1] = 2 * x - 1;
    for (size_t n = 1; n + 1 < HZ_CELL_TERMS; n++)
        values[n + 1] =
            (double)(2 * n + 1) / (double)(n + 1) * values[1] * values[n] - (double)n / (double)(n + 1) * values[n - 1];
}

/* The least shape among a state's Weibull baselines in duration, or with `reset` false in time; infinite without one.
 */
double hz_least_shape(const hz_renewal *renewal, size_t state, bool reset);

/* Sets the row of a subject who is in `state` at `time`, and has been for `duration`. Unless `coupling` is NULL, the
 * time lies in cell number `cell_count`, which is not solved yet: what its V would add is subtracted from
 * coupling[place][term] instead. False if the intensities cannot be followed. */
bool hz_follow_stay(const hz_renewal *renewal, size_t state, double time, double duration, double *row,
                    double *coupling);

#endif
