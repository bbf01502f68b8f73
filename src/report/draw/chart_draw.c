#include "report/draw/axis.h"
#include "report/draw/chart.h"

#include <math.h>
#include <stdio.h>

enum { TITLE_HEIGHT = 30, FOOT_HEIGHT = 52, SINGLE_WIDTH = 520 };

/* Bands that reach this many times higher than their curves would flatten them on a linear scale. */
static const double FLATTENING = 4;
/* Of the highest curve to the lowest value that a logarithmic scale resolves. */
static const double WIDEST_RATIO = 1e5;
static const double LARGEST_DRAWN = 1e290;

typedef struct range {
    double low, high;
} range;

typedef struct frame {
    hz_plot_axis x, y;
    hz_box plot;
} frame;

static void include(range *extent, double value) {
    if (!isfinite(value)) return;
    extent->low = fmin(extent->low, value);
    extent->high = fmax(extent->high, value);
}

static hz_plot_axis x_axis(const hz_chart *chart, size_t panel, double pixels) {
    range extent = {NAN, NAN};
    for (const hz_series *series = chart->series; series < chart->series + chart->series_count; series++)
        for (size_t i = 0; series->panel == panel && i < series->count; i++) {
            include(&extent, series->points[i].x - series->points[i].width / 2);
            include(&extent, series->points[i].x + series->points[i].width / 2);
        }
    for (size_t intervals = 9;; intervals--) {
        hz_plot_axis axis = chart->x_offset > 0
                                ? hz_offset_log_axis(fmax(extent.low, 0), extent.high, chart->x_offset, intervals)
                                : hz_linear_axis(extent.low, extent.high, intervals, false);
        if (intervals == 2 || (double)axis.count * (hz_axis_label_width(&axis) + 12) <= pixels) return axis;
    }
}

/* Where bands come near zero, the axis turns linear at the bottom and ends at 0. */
static hz_plot_axis logarithmic_axis(range values, range bands) {
    double high = fmin(bands.high, LARGEST_DRAWN), least = fmin(values.high, LARGEST_DRAWN) / WIDEST_RATIO;
    if (bands.low >= least) return hz_log_axis(bands.low, high, 7);
    return hz_offset_log_axis(0, 1.2 * high, fmax(values.low / 3, least), 7);
}

static hz_plot_axis y_axis(const hz_chart *chart, size_t panel, hz_y_scale scale) {
    bool logarithmic = scale == HZ_LOGARITHMIC || scale == HZ_RATIOS;
    range values = {NAN, NAN}, bands = {NAN, NAN};
    double total = 0, count = 0;
    for (const hz_series *series = chart->series; series < chart->series + chart->series_count; series++)
        for (size_t i = 0; (series->panel == panel || scale == HZ_LOGARITHMIC) && i < series->count; i++) {
            const hz_chart_point *point = &series->points[i];
            if (!logarithmic || point->y > 0) include(&values, point->y);
            total += point->y;
            count++;
            include(&bands, point->y);
            include(&bands, point->lower);
            include(&bands, point->upper);
        }
    if (scale == HZ_RATIOS || (logarithmic && isnan(values.low))) {
        include(&values, 1);
        include(&bands, 1);
    }
    if (logarithmic) return logarithmic_axis(values, bands);
    if (scale == HZ_TIGHT) return hz_linear_axis(bands.low, bands.high, 6, false);
    if (values.high > 0 && bands.high > FLATTENING * values.high)
        return hz_offset_log_axis(0, 1.05 * fmin(bands.high, LARGEST_DRAWN),
                                  fmin(values.high / FLATTENING, total / count), 6);
    return hz_linear_axis(0, bands.high, 6, true);
}

static double x_pixel(const frame *axes, double x) {
    return hz_axis_place(&axes->x, x, axes->plot.left, axes->plot.right);
}

/* An infinite bound is drawn on the frame. */
static double y_pixel(const frame *axes, double y) {
    return hz_axis_place(&axes->y, fmin(y, axes->y.high), axes->plot.bottom, axes->plot.top);
}

static void add_vertex(hz_text *svg, const frame *axes, double x, double y, size_t *vertices) {
    hz_text_printf(svg, "%c%.1f %.1f", (*vertices)++ == 0 ? 'M' : 'L', x_pixel(axes, x), y_pixel(axes, y));
}

static bool has_interval(const hz_chart_point *point) {
    return !isnan(point->lower) && !isnan(point->upper);
}

static void draw_band(hz_text *svg, const frame *axes, const hz_series *series, const hz_legend_key *key) {
    size_t vertices = 0;
    for (size_t i = 0; i < 2 * series->count; i++) {
        bool back = i >= series->count;
        const hz_chart_point *point = &series->points[back ? 2 * series->count - 1 - i : i];
        if (!has_interval(point)) continue;
        if (vertices == 0) hz_text_add(svg, "<path d=\"");
        add_vertex(svg, axes, point->x, back ? point->lower : point->upper, &vertices);
    }
    if (vertices == 0) return;
    hz_text_printf(svg, "Z\" fill=\"%s\" %s/>\n", key->colour,
                   key->mark == HZ_AREA ? "stroke=\"#ffffff\" stroke-width=\"0.6\"" : "fill-opacity=\"0.17\"");
}

static void draw_backdrop(hz_text *svg, const frame *axes, const hz_series *series, const hz_legend_key *key) {
    if (key->mark == HZ_LINE || key->mark == HZ_AREA) draw_band(svg, axes, series, key);
    for (size_t i = 0; key->mark == HZ_BOXES && i < series->count; i++) {
        const hz_chart_point *point = &series->points[i];
        hz_box box = {x_pixel(axes, point->x - point->width / 2), y_pixel(axes, point->upper),
                      x_pixel(axes, point->x + point->width / 2), y_pixel(axes, point->lower)};
        hz_svg_box(svg, box, key->colour, "#ffffff");
    }
}

static void draw_lines(hz_text *svg, const frame *axes, const hz_series *series, const hz_legend_key *key) {
    if (key->mark == HZ_LINE) {
        hz_text_add(svg, "<path d=\"");
        for (size_t i = 0; i < series->count;) add_vertex(svg, axes, series->points[i].x, series->points[i].y, &i);
        hz_svg_end_curve(svg, key);
    }
    for (size_t i = 0; key->mark == HZ_DOTS && i < series->count; i++) {
        const hz_chart_point *point = &series->points[i];
        double x = x_pixel(axes, point->x);
        if (has_interval(point))
            hz_svg_line(svg, x, y_pixel(axes, point->lower), x, y_pixel(axes, point->upper), key->colour, 1.2);
    }
}

/* Not clipped, so that one on an axis stays whole. */
static void draw_dots(hz_text *svg, const frame *axes, const hz_series *series, const hz_legend_key *key) {
    for (size_t i = 0; key->mark == HZ_DOTS && i < series->count; i++)
        hz_svg_dot(svg, x_pixel(axes, series->points[i].x), y_pixel(axes, series->points[i].y), key);
}

static void draw_data(hz_text *svg, const hz_chart *chart, size_t panel, const frame *axes, size_t id) {
    /* With the corners in its name, a clip stays right where saved figures of several reports share a document. */
    hz_box plot = axes->plot;
    char name[5 * HZ_NUMBER_SIZE];
    (void)snprintf(name, sizeof name, "clip-%zu-%.0f-%.0f-%.0f-%.0f", id, plot.left, plot.top, plot.right, plot.bottom);
    hz_text_printf(svg, "<clipPath id=\"%s\">", name);
    hz_svg_box(svg, plot, "none", "none");
    hz_text_printf(svg, "</clipPath><g clip-path=\"url(#%s)\">\n", name);
    const hz_series *end = chart->series + chart->series_count;
    for (const hz_series *series = chart->series; series < end; series++)
        if (series->panel == panel) draw_backdrop(svg, axes, series, &chart->keys[series->key]);
    for (const hz_series *series = chart->series; series < end; series++)
        if (series->panel == panel) draw_lines(svg, axes, series, &chart->keys[series->key]);
    hz_text_add(svg, "</g>\n");
    for (const hz_series *series = chart->series; series < end; series++)
        if (series->panel == panel) draw_dots(svg, axes, series, &chart->keys[series->key]);
}

static void draw_axis_title(hz_text *svg, hz_label label, const char *title, const hz_plot_axis *axis) {
    hz_text text = {0};
    hz_text_printf(&text, "%s%s", title, axis->logarithmic ? ", log scale" : "");
    hz_svg_label(svg, label, hz_text_view(&text));
    svg->failed |= text.failed;
    hz_text_clear(&text);
}

static void draw_titles(hz_text *svg, const hz_panel *panel, hz_box cell, const frame *axes) {
    hz_box plot = axes->plot;
    double width = plot.right - plot.left, middle = plot.left + width / 2;
    bool fits = hz_label_width(panel->title, true) <= cell.right - plot.left;
    double left = fits ? plot.left : cell.left + 4;
    hz_svg_label(svg, (hz_label){.x = left, .y = cell.top + 12, .room = cell.right - left, .bold = true}, panel->title);
    hz_label below = {.x = middle, .y = plot.bottom + 35, .anchor = HZ_MIDDLE, .room = width + 30};
    hz_label side = {cell.left + 11, (plot.top + plot.bottom) / 2, HZ_MIDDLE, plot.bottom - plot.top + 50, false, true};
    draw_axis_title(svg, below, panel->x_title, &axes->x);
    draw_axis_title(svg, side, panel->y_title, &axes->y);
}

static bool has_points(const hz_chart *chart, size_t panel) {
    for (size_t s = 0; s < chart->series_count; s++)
        if (chart->series[s].panel == panel) return true;
    return false;
}

static void draw_panel(hz_text *svg, const hz_chart *chart, size_t panel, hz_y_scale scale, size_t id, hz_box cell,
                       double margin) {
    frame axes = {.y = y_axis(chart, panel, scale),
                  .plot = {cell.left + margin, cell.top + TITLE_HEIGHT, cell.right - 18, cell.bottom - FOOT_HEIGHT}};
    axes.x = x_axis(chart, panel, axes.plot.right - axes.plot.left);
    axes.plot.right = fmin(axes.plot.right, cell.right - hz_axis_label_width(&axes.x) / 2);
    for (size_t i = 0; i < axes.y.count; i++) {
        double y = y_pixel(&axes, axes.y.ticks[i]);
        hz_svg_line(svg, axes.plot.left, y, axes.plot.right, y, HZ_GRID_INK, 0.7);
    }
    if (scale == HZ_RATIOS)
        hz_svg_line(svg, axes.plot.left, y_pixel(&axes, 1), axes.plot.right, y_pixel(&axes, 1), HZ_INK, 0.7);
    draw_data(svg, chart, panel, &axes, id);
    hz_axis_draw_bottom(svg, &axes.x, axes.plot);
    hz_axis_draw_left(svg, &axes.y, axes.plot);
    draw_titles(svg, &chart->panels[panel], cell, &axes);
}

void hz_chart_draw(const hz_chart *chart, hz_y_scale scale, size_t id, hz_text *svg) {
    svg->failed |= chart->failed;
    if (chart->failed || chart->series_count == 0) return;
    size_t count = 0, drawn = 0;
    double margin = 0;
    for (size_t p = 0; p < chart->panel_count; p++) {
        if (!has_points(chart, p)) continue;
        hz_plot_axis axis = y_axis(chart, p, scale);
        margin = fmax(margin, hz_axis_label_width(&axis) + 30);
        count++;
    }
    size_t columns = count <= 1 ? 1 : count == 2 || count == 4 ? 2 : 3;
    double width = columns == 1 ? SINGLE_WIDTH : HZ_FIGURE_WIDTH, bottom = 0;
    double cell_width = width / (double)columns, cell_height = columns == 3 ? 290 : 330;
    hz_text body = {0};
    double top = hz_svg_legend(&body, chart->keys, chart->key_count, margin, width - 4, 4) + 4;
    for (size_t p = 0; p < chart->panel_count; p++) {
        if (!has_points(chart, p)) continue;
        size_t row = drawn / columns, column = drawn % columns;
        double left = (double)column * cell_width;
        bottom = top + (double)(row + 1) * cell_height;
        draw_panel(&body, chart, p, scale, id, (hz_box){left, bottom - cell_height, left + cell_width, bottom}, margin);
        drawn++;
    }
    hz_svg_wrap(svg, width, bottom, &body);
}
