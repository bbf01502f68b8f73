/* The scan's kernel: a sparse matrix of variants times the dense one of the subjects' derivatives. */
#ifndef HZ_EXPOSURES_SCORE_PRODUCTS_H
#define HZ_EXPOSURES_SCORE_PRODUCTS_H

#include "exposures/score/batch.h"

/* A variant that has carriers in one tile. */
typedef struct hz_tile_variant {
    uint64_t carriers;
    const float *differences;
    float *sums;
    double shift;
} hz_tile_variant;

/* Arrays for a whole batch; the floats are aligned. */
typedef struct hz_product_work {
    float *sums; /* [variant][linear_width + square_width] */
    hz_tile_variant *present;
    float *differences; /* [variant][HZ_TILE_ROWS] */
} hz_product_work;

/* Adds to each variant's sums, over the rows of those tiles, d times `linear`, and then d (d - 2 shift) times
 * `squares`. What a variant gets does not depend on the others. */
typedef void hz_add_products_function(const hz_batch *batch, size_t first_tile, size_t end_tile, hz_product_work *work);

hz_add_products_function hz_add_products_portable, hz_add_products_avx2, hz_add_products_avx512, hz_add_products_neon;

#endif
