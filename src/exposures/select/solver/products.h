/* Products of single-precision columns with double-precision vectors, a tile of columns and of vectors at a time, so
 * that each column is read from memory once. */
#ifndef HZ_EXPOSURES_SELECT_SOLVER_PRODUCTS_H
#define HZ_EXPOSURES_SELECT_SOLVER_PRODUCTS_H

#include <stddef.h>

/* Every length is a multiple of the first. */
enum { HZ_PRODUCT_ROWS = 16, HZ_TILE_COLUMNS = 4, HZ_TILE_VECTORS = 3 };

typedef struct hz_tile {
    const float *columns[HZ_TILE_COLUMNS];
    double factors[HZ_TILE_VECTORS][HZ_TILE_COLUMNS];
} hz_tile;

/* `vectors` are HZ_TILE_VECTORS consecutive ones. */
typedef struct hz_tile_products {
    /* vector v += the sum over c of factors[v][c] * column c */
    void (*combine)(const hz_tile *tile, size_t length, double *vectors);
    /* factors[v][c] = vector v times column c */
    void (*project)(hz_tile *tile, size_t length, const double *vectors);
    /* vector += factor * column */
    void (*add_column)(const float *column, double factor, size_t length, double *vector);
} hz_tile_products;

extern const hz_tile_products hz_select_products_portable, hz_select_products_avx2, hz_select_products_avx512,
    hz_select_products_neon;

#endif
