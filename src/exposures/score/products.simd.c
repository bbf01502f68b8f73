/* A panel is the part of a tile's rows that fits the first-level cache. Every variant takes its carriers' rows from it
 * before the next panel is begun, with the panel's width of sums in registers. */
#include "exposures/score/products.h"

#include "exposures/score/floats.h"

enum { WIDEST_PANEL = 10, CACHE_LINE = 64 };

typedef struct panel {
    const float *rows; /* its first column in the tile's first row */
    size_t row_width;
    size_t first_sum;
    const hz_tile_variant *variants;
    size_t count;
    const char *next; /* each variant fetches `fetched` cache lines from here on, for the next tile */
    size_t fetched;
} panel;

HZ_INLINE void add_vectors(const panel *from, size_t vectors) {
    const char *next = from->next;
    for (const hz_tile_variant *variant = from->variants; variant < from->variants + from->count; variant++) {
        hz_floats sums[WIDEST_PANEL] = {0};
        for (size_t line = 0; line < from->fetched; line++, next += CACHE_LINE) __builtin_prefetch(next, 0, 2);
        for (uint64_t left = variant->carriers; left; left &= left - 1) {
            size_t row = (size_t)__builtin_ctzll(left);
            const hz_floats *columns = (const hz_floats *)(from->rows + row * from->row_width);
#pragma GCC unroll 10
            for (size_t v = 0; v < vectors; v++) sums[v] += variant->differences[row] * columns[v];
        }
        hz_floats *totals = (hz_floats *)(variant->sums + from->first_sum);
#pragma GCC unroll 10
        for (size_t v = 0; v < vectors; v++) totals[v] += sums[v];
    }
}

/* With a constant width, the sums stay in registers. */
static void add_panel(const panel *from, size_t vectors) {
    switch (vectors) {
    case 1: add_vectors(from, 1); break;
    case 2: add_vectors(from, 2); break;
    case 3: add_vectors(from, 3); break;
    case 4: add_vectors(from, 4); break;
    case 5: add_vectors(from, 5); break;
    case 6: add_vectors(from, 6); break;
    case 7: add_vectors(from, 7); break;
    case 8: add_vectors(from, 8); break;
    case 9: add_vectors(from, 9); break;
    default: add_vectors(from, WIDEST_PANEL); break;
    }
}

/* In panels of nearly equal widths. The next tile is fetched meanwhile if `prefetch`. */
static void add_tile(panel whole, bool prefetch) {
    size_t vectors = whole.row_width / HZ_FLOATS, panels = (vectors + WIDEST_PANEL - 1) / WIDEST_PANEL;
    size_t lines = HZ_TILE_ROWS * whole.row_width * sizeof(float) / CACHE_LINE;
    whole.next = (const char *)(whole.rows + HZ_TILE_ROWS * whole.row_width);
    whole.fetched = prefetch ? lines / (panels * whole.count) : 0;
    for (; panels > 0; panels--) {
        size_t width = vectors / panels;
        add_panel(&whole, width);
        vectors -= width;
        whole.rows += width * HZ_FLOATS;
        whole.first_sum += width * HZ_FLOATS;
        whole.next += whole.count * whole.fetched * CACHE_LINE;
    }
}

HZ_INLINE void expand_calls(hz_tile_bits bits, const float values[HZ_CALL_KINDS], float *differences) {
    hz_integers lane_bits = hz_lane_bits(), splats[HZ_CALL_KINDS];
    for (size_t kind = 0; kind < HZ_CALL_KINDS; kind++) splats[kind] = (hz_integers)(values[kind] - (hz_floats){0});
    for (size_t first = 0; first < HZ_TILE_ROWS; first += HZ_FLOATS) {
        hz_integers low = (lane_bits & (int32_t)(bits.low >> first & UINT16_MAX)) != 0;
        hz_integers high = (lane_bits & (int32_t)(bits.high >> first & UINT16_MAX)) != 0;
        *(hz_integers *)(differences + first) =
            hz_choose_bits(high, hz_choose_bits(low, splats[3], splats[2]), low & splats[1]);
    }
}

void HZ_SIMD_NAME(hz_add_products)(const hz_batch *batch, size_t first_tile, size_t end_tile, hz_product_work *work) {
    const hz_null_fit *null = batch->null;
    size_t width = null->linear_width + null->square_width;
    for (size_t tile = first_tile; tile < end_tile; tile++) {
        size_t count = 0, at = tile * batch->stride, row = tile * HZ_TILE_ROWS;
        for (size_t v = 0; v < batch->count; v++) {
            uint64_t carriers = hz_batch_carriers(batch, tile, v);
            if (!carriers) continue;
            float *own = work->differences + count * HZ_TILE_ROWS;
            if (batch->values)
                memcpy(own, batch->values + (at + v) * HZ_TILE_ROWS, HZ_TILE_ROWS * sizeof *own);
            else
                expand_calls(batch->bits[at + v], batch->variants[v].differences, own);
            work->present[count++] = (hz_tile_variant){carriers, own, work->sums + v * width, batch->variants[v].shift};
        }
        if (count == 0) continue;
        /* Where few variants have carriers, most rows are not needed. */
        bool prefetch = tile + 1 < null->tiles && 2 * count > batch->count;
        add_tile((panel){null->linear + row * null->linear_width, null->linear_width, 0, work->present, count, NULL, 0},
                 prefetch);
        for (size_t i = 0; i < count; i++) {
            float twice_shift = (float)(2 * work->present[i].shift);
            hz_floats *own = (hz_floats *)(work->differences + i * HZ_TILE_ROWS);
            for (size_t v = 0; v < HZ_TILE_ROWS / HZ_FLOATS; v++) own[v] *= own[v] - twice_shift;
        }
        add_tile((panel){null->squares + row * null->square_width, null->square_width, null->linear_width,
                         work->present, count, NULL, 0},
                 prefetch);
    }
}
