#include "report/draw/axis.h"

#include "base/rounding.h"

#include <math.h>

/* Absorbs rounding in comparisons with round numbers. */
static const double SLACK = 1e-9;
enum { TICK_LENGTH = 4 };

/* `resolution` is the last place that must show. Commas start at 10,000, so that years have none. */
static void add_tick(hz_plot_axis *axis, double value, double resolution, double largest) {
    if (axis->count == HZ_MOST_TICKS) return;
    int decimals = (int)fmax(0, -floor(log10(resolution) + SLACK));
    hz_formatted label = hz_show_fixed(value, decimals);
    if (largest >= 1e4 && decimals == 0) label = hz_show_count(value);
    if (largest >= 1e8 || decimals > 6)
        label = hz_show_general(value, (int)fmin(12, floor(log10(largest / resolution)) + 2));
    axis->ticks[axis->count] = value;
    axis->labels[axis->count++] = label;
}

hz_plot_axis hz_linear_axis(double low, double high, size_t intervals, bool outward) {
    double size = fmax(fabs(low), fabs(high));
    if (!(high - low > 1e-9 * size)) {
        low -= low == 0 ? 0 : 0.1 * size;
        high += size > 0 ? 0.1 * size : 1;
    }
    double step = hz_round_step((high - low) / (double)intervals);
    hz_plot_axis axis = {.low = outward ? floor(low / step + SLACK) * step : low,
                         .high = outward ? ceil(high / step - SLACK) * step : high};
    double first = ceil(axis.low / step - SLACK);
    for (int i = 0; i < HZ_MOST_TICKS && first + i <= axis.high / step + SLACK; i++)
        add_tick(&axis, (first + i) * step, step, size);
    return axis;
}

/* Ticks at the given leading digits, in every `stride`-th decade. Below the offset, the only one is at 0. */
static void add_decades(hz_plot_axis *axis, const char *digits, int stride) {
    double lowest = fmax(axis->low, axis->offset / 2);
    int first = stride * (int)floor(log10(lowest) / stride), last = (int)ceil(log10(axis->high));
    axis->count = 0;
    if (axis->low == 0) add_tick(axis, 0, 1, 1);
    for (int decade = first; decade <= last; decade += stride)
        for (const char *digit = digits; *digit; digit++) {
            double tick = (*digit - '0') * pow(10, decade);
            if (tick >= lowest * (1 - SLACK) && tick <= axis->high * (1 + SLACK)) add_tick(axis, tick, tick, tick);
        }
}

static void add_sparse_decades(hz_plot_axis *axis, size_t intervals) {
    add_decades(axis, "125", 1);
    if (axis->count > intervals + 1) add_decades(axis, "13", 1);
    for (int stride = 1; axis->count > intervals + 1; stride++) add_decades(axis, "1", stride);
}

hz_plot_axis hz_log_axis(double low, double high, size_t intervals) {
    double margin = fmax(pow(high / low, 0.04), 1.001);
    low /= margin;
    high *= margin;
    hz_plot_axis axis = hz_linear_axis(low, high, intervals, false);
    axis.logarithmic = true;
    if (high / low < 3.5) return axis;
    if (high / low < 8)
        add_decades(&axis, "12357", 1);
    else
        add_sparse_decades(&axis, intervals);
    return axis;
}

hz_plot_axis hz_offset_log_axis(double low, double high, double offset, size_t intervals) {
    hz_plot_axis axis = hz_linear_axis(low, high, intervals, false);
    axis.logarithmic = true;
    axis.offset = offset;
    if ((high + offset) / (low + offset) >= 3.5) add_sparse_decades(&axis, intervals);
    return axis;
}

/* Far outside the axis, only the direction matters. */
double hz_axis_place(const hz_plot_axis *axis, double value, double start, double end) {
    double low = axis->low + axis->offset;
    double share = axis->logarithmic ? log(fmax(value + axis->offset, 0) / low) / log((axis->high + axis->offset) / low)
                                     : (value - axis->low) / (axis->high - axis->low);
    return start + fmin(fmax(share, -20), 20) * (end - start);
}

double hz_axis_label_width(const hz_plot_axis *axis) {
    double width = 0;
    for (size_t i = 0; i < axis->count; i++) width = fmax(width, hz_label_width(axis->labels[i].text, false));
    return width;
}

/* A tick whose label would touch the one before it goes without. */
void hz_axis_draw_bottom(hz_text *svg, const hz_plot_axis *axis, hz_box plot) {
    double taken = -INFINITY;
    hz_svg_line(svg, plot.left, plot.bottom, plot.right, plot.bottom, HZ_INK, 1);
    for (size_t i = 0; i < axis->count; i++) {
        double x = hz_axis_place(axis, axis->ticks[i], plot.left, plot.right);
        double half = hz_label_width(axis->labels[i].text, false) / 2 + 1;
        hz_svg_line(svg, x, plot.bottom, x, plot.bottom + TICK_LENGTH, HZ_INK, 1);
        if (x - half < taken) continue;
        hz_svg_label(svg, (hz_label){.x = x, .y = plot.bottom + HZ_LINE_HEIGHT, .anchor = HZ_MIDDLE},
                     axis->labels[i].text);
        taken = x + half;
    }
}

void hz_axis_draw_left(hz_text *svg, const hz_plot_axis *axis, hz_box plot) {
    double taken = INFINITY;
    hz_svg_line(svg, plot.left, plot.top, plot.left, plot.bottom, HZ_INK, 1);
    for (size_t i = 0; i < axis->count; i++) {
        double y = hz_axis_place(axis, axis->ticks[i], plot.bottom, plot.top);
        hz_svg_line(svg, plot.left - TICK_LENGTH, y, plot.left, y, HZ_INK, 1);
        if (y + HZ_LINE_HEIGHT > taken) continue;
        hz_svg_label(svg, (hz_label){.x = plot.left - TICK_LENGTH - 3, .y = y, .anchor = HZ_END}, axis->labels[i].text);
        taken = y;
    }
}
