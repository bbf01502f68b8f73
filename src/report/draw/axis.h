/* Axes with round ticks. */
#ifndef HZ_REPORT_DRAW_AXIS_H
#define HZ_REPORT_DRAW_AXIS_H

#include "report/draw/svg.h"

enum { HZ_MOST_TICKS = 16 };

typedef struct hz_plot_axis {
    double low, high;
    bool logarithmic; /* places follow log(value + offset) */
    double offset;
    size_t count;
    double ticks[HZ_MOST_TICKS];
    hz_formatted labels[HZ_MOST_TICKS];
} hz_plot_axis;

/* At most `intervals` + 1 ticks between `low` and `high`; `outward` first moves those ends out to ticks. */
hz_plot_axis hz_linear_axis(double low, double high, size_t intervals, bool outward);
/* For 0 < low <= high. */
hz_plot_axis hz_log_axis(double low, double high, size_t intervals);

/* For 0 <= low < high: nearly linear below `offset`, which is positive, and logarithmic above it. */
hz_plot_axis hz_offset_log_axis(double low, double high, double offset, size_t intervals);

/* Where `value` falls between the pixels of the low and the high end. */
double hz_axis_place(const hz_plot_axis *axis, double value, double start, double end);
double hz_axis_label_width(const hz_plot_axis *axis);

/* The line, the ticks and their labels, under `plot` or to its left. */
void hz_axis_draw_bottom(hz_text *svg, const hz_plot_axis *axis, hz_box plot);
void hz_axis_draw_left(hz_text *svg, const hz_plot_axis *axis, hz_box plot);

#endif
