/* A generator turns a seed and a subject's number into that subject's rows, whichever rank asks. */
#ifndef HZ_SIMULATE_GENERATOR_H
#define HZ_SIMULATE_GENERATOR_H

#include "base/random.h"
#include "table/table.h"

#include <math.h>

typedef struct hz_simulated_rows {
    double *values; /* [row][width], as in hz_cells */
    size_t width, count, capacity;
} hz_simulated_rows;

/* A new last row, valid until the next is added; NULL if memory ran out. */
static inline double *hz_simulated_rows_add(hz_simulated_rows *rows) {
    if (rows->count == rows->capacity &&
        !hz_reserve(&rows->values, &rows->capacity, rows->count + 1, rows->width * sizeof(double)))
        return NULL;
    return rows->values + rows->count++ * rows->width;
}

typedef struct hz_generator {
    const hz_column *columns;
    size_t column_count;
    size_t truth_count;  /* the last columns, which hold what nobody could observe */
    size_t typical_rows; /* of one subject */
    const char *model_text;
    void *state;
    hz_status (*draw)(void *state, uint64_t seed, int64_t subject, hz_simulated_rows *rows, hz_error *error);
} hz_generator;

hz_generator hz_registry_generator(void);
hz_generator hz_joly2002_generator(void);
hz_generator hz_joly2009_generator(bool women);

static inline double hz_draw_between(hz_random *random, double low, double high) {
    return low + (high - low) * hz_random_uniform(random);
}

static inline bool hz_draw_chance(hz_random *random, double probability) {
    return hz_random_uniform(random) < probability;
}

static inline double hz_draw_exponential(hz_random *random) {
    return -log(hz_random_uniform(random));
}

/* An index, given the cumulative shares of all `count`, which end at 1. */
static inline size_t hz_draw_index(hz_random *random, const double *cumulative, size_t count) {
    double share = hz_random_uniform(random);
    size_t low = 0, high = count - 1;
    while (low < high) {
        size_t middle = (low + high) / 2;
        if (cumulative[middle] > share)
            high = middle;
        else
            low = middle + 1;
    }
    return low;
}

#endif
