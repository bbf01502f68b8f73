/* Run-length coding of a column of numbers. With several rows a subject, most values repeat the one before. */
#ifndef HZ_TABLE_RUNS_H
#define HZ_TABLE_RUNS_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* A run is consecutive rows with the same bits. */
typedef struct hz_runs {
    double *values; /* by run; from malloc */
    size_t count;
    const uint8_t *starts; /* a bit for each row, within the allocation of `values`; NULL if each row is a run */
} hz_runs;

/* Takes over `rows` values from malloc. They stay as they are unless runs save much, or if memory runs out. */
hz_runs hz_runs_of(double *values, size_t rows);

/* The value in each row: the runs' own array if each row is a run, and otherwise `room`, filled. */
double *hz_runs_expand(const hz_runs *runs, size_t rows, double *room);

/* For going through the rows in order. `seen` counts the runs so far, and starts at 0. */
static inline double hz_next_in_runs(const hz_runs *runs, size_t row, size_t *seen) {
    *seen += !runs->starts || (runs->starts[row / 8] >> row % 8 & 1);
    return runs->values[*seen - 1];
}

#endif
