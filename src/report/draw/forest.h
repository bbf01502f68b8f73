/* Hazard ratios with their intervals, one to a line. */
#ifndef HZ_REPORT_DRAW_FOREST_H
#define HZ_REPORT_DRAW_FOREST_H

#include "report/draw/svg.h"
#include "report/effect_summary.h"

typedef struct hz_forest_line {
    const hz_coefficient_row *effect;
    size_t key;
} hz_forest_line;

/* Consecutive lines of one transition share a heading, and those of one term a label. Marks the keys that it uses. */
void hz_forest_draw(const hz_forest_line *lines, size_t count, hz_legend_key *keys, size_t key_count, hz_text *svg);

#endif
