/* Panels of curves, areas, dots and boxes under one legend. Panels and keys are found by their names, which is how
 * fits of different graphs come to share the panels that they have in common. */
#ifndef HZ_REPORT_DRAW_CHART_H
#define HZ_REPORT_DRAW_CHART_H

#include "report/draw/svg.h"

/* Curves and dots are at (x, y), with a band or whisker from `lower` to `upper` unless those are NaN. Areas fill from
 * `lower` to `upper`, and so do boxes, which are `width` wide. The x axis holds any point's `width`. */
typedef struct hz_chart_point {
    double x, y, lower, upper, width;
} hz_chart_point;

typedef struct hz_series {
    size_t panel, key;
    hz_chart_point *points;
    size_t count, capacity;
} hz_series;

typedef struct hz_panel {
    char *title, *x_title, *y_title;
} hz_panel;

/* Every scale holds the whole of every finite band. */
typedef enum hz_y_scale {
    HZ_FROM_ZERO,   /* linear, but for a panel whose bands would flatten its curves */
    HZ_LOGARITHMIC, /* the same in all panels */
    HZ_RATIOS,      /* logarithmic, with a line at 1 */
    HZ_TIGHT        /* just the range of the data */
} hz_y_scale;

/* Starts zeroed. Running out of memory is remembered, and passed on to the text that the chart is drawn in. */
typedef struct hz_chart {
    hz_panel *panels;
    hz_legend_key *keys;
    hz_series *series;
    size_t panel_count, key_count, series_count;
    size_t panel_capacity, key_capacity, series_capacity;
    double x_offset; /* if positive, that of a logarithmic x axis (axis.h) */
    bool failed;
} hz_chart;

/* Each finds what has that title or label, or adds it. A NULL title counts as running out of memory.
 * Without a `colour`, a key gets the palette's next. */
size_t hz_chart_panel(hz_chart *chart, const char *title, const char *x_title, const char *y_title);
size_t hz_chart_key(hz_chart *chart, const char *label, hz_mark mark, const char *colour);
/* The next points of that panel and key begin a curve of their own. */
void hz_chart_start_series(hz_chart *chart, size_t panel, size_t key);
/* A point whose y is not finite is left out. */
void hz_chart_add(hz_chart *chart, size_t panel, size_t key, hz_chart_point point);
void hz_chart_clear(hz_chart *chart);

/* Leaves out the panels without points. `id` must be unique on the page. */
void hz_chart_draw(const hz_chart *chart, hz_y_scale scale, size_t id, hz_text *svg);

#endif
