/* Sums of outer products over several batches, by register tiling as in a matrix multiplication. Adding each product
 * to memory would cost three times the arithmetic. */
#ifndef HZ_LIKELIHOOD_ILLNESS_DEATH_OUTER_PRODUCTS_H
#define HZ_LIKELIHOOD_ILLNESS_DEATH_OUTER_PRODUCTS_H

#include "likelihood/illness_death/batch.h"

/* AVX-512 and NEON have 32 vector registers, and the others 16. */
#if HZ_LANES == 8 || HZ_NEON
enum { TILE_ROWS = 6 };
#else
enum { TILE_ROWS = 3 };
#endif

/* Consecutive vectors, at the same place in each slot. */
typedef struct factors {
    size_t first, count;
} factors;

HZ_INLINE void add_tile(const slot_list *list, size_t row, size_t height, size_t column, size_t width, double *sums,
                        size_t stride) {
    hz_lanes tile[TILE_ROWS][TILE] = {0};
    for (size_t q = 0; q < list->count; q++) {
        const hz_lanes *rows = list->slots[q] + row, *columns = list->slots[q] + column;
        UNROLLED
        for (size_t i = 0; i < height; i++) {
            UNROLLED
            for (size_t j = 0; j < width; j++) tile[i][j] += rows[i] * columns[j];
        }
    }
    UNROLLED
    for (size_t i = 0; i < height; i++) hz_add_lane_sums(sums + i * stride, tile[i]);
}

/* Each shape of tile becomes code of its own. */
HZ_INLINE void add_tiles(const slot_list *list, factors rows, size_t column, size_t width, double *sums,
                         size_t stride) {
    for (size_t tiles = (rows.count + TILE_ROWS - 1) / TILE_ROWS; tiles > 0; tiles--) {
        size_t wanted = tiles == 1 ? rows.count : tiles == 2 ? rows.count / 2 : TILE_ROWS;
        UNROLLED
        for (size_t height = TILE_ROWS; height > 0; height--)
            if (height == wanted) add_tile(list, rows.first, height, column, width, sums, stride);
        rows = (factors){rows.first + wanted, rows.count - wanted};
        sums += wanted * stride;
    }
}

/* sums[i * stride + j] += row i times column j, summed over the lanes of all slots. */
static void add_products(const slot_list *list, factors rows, factors columns, double *sums, size_t stride) {
    for (size_t j = 0; list->count > 0 && j < columns.count; j += TILE) {
        UNROLLED
        for (size_t width = TILE; width > 0; width--)
            if (width == hz_smaller(columns.count - j, TILE))
                add_tiles(list, rows, columns.first + j, width, sums + j, stride);
    }
}

#endif
