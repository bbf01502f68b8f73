#include "report/scan/manhattan.h"

#include "report/draw/axis.h"

#include <math.h>
#include <stdio.h>

/* Dots sit on a grid of SPOT pixels. */
enum { LEFT = 64, TOP = 12, SPOT = 2, COLUMNS = 412, ROWS = 110, FOOT = 48 };
/* Above this the axis turns logarithmic, so that one peak does not flatten the rest. */
static const double LINEAR_RANGE = 30;
static const char *const COLOURS[] = {"#0072b2", "#56b4e9"};

typedef struct chromosome {
    char name[HZ_SHOWN_SIZE];
    size_t index; /* in the summary */
} chromosome;

typedef struct plot {
    const hz_scan_summary *summary;
    hz_box box;
    hz_plot_axis x, y;
    chromosome *order;
    double *offsets;  /* by chromosome of the summary: added to its positions */
    uint8_t *colours; /* likewise, from 1 */
    uint8_t spots[COLUMNS + 1][ROWS + 1];
} plot;

/* 2 before 10 and before X, whatever the order of the files. */
static int by_name(const void *one, const void *other) {
    const char *a = ((const chromosome *)one)->name, *b = ((const chromosome *)other)->name;
    return strverscmp(a + strspn(a, "0"), b + strspn(b, "0"));
}

static void lay_out(plot *figure) {
    const hz_scan_summary *summary = figure->summary;
    size_t count = summary->chromosome_names.count;
    double total = 0;
    for (size_t c = 0; c < count; c++) {
        hz_slice name = hz_dictionary_key(&summary->chromosome_names, c);
        size_t prefix = name.length > 3 && memcmp(name.start, "chr", 3) == 0 ? 3 : 0;
        hz_slice_show((hz_slice){name.start + prefix, name.length - prefix}, figure->order[c].name);
        figure->order[c].index = c;
        total += summary->spans[c].last - summary->spans[c].first;
    }
    qsort(figure->order, count, sizeof *figure->order, by_name);
    double gap = fmax(total / 150, 1), start = summary->spans[figure->order[0].index].first, end = start;
    for (size_t place = 0; place < count; place++) {
        size_t c = figure->order[place].index;
        figure->offsets[c] = end - summary->spans[c].first;
        figure->colours[c] = (uint8_t)(1 + place % HZ_COUNT(COLOURS));
        end += summary->spans[c].last - summary->spans[c].first + gap;
    }
    figure->x = hz_linear_axis(start - gap, end, 8, false);
}

static double x_pixel(const plot *figure, size_t c, double position) {
    return hz_axis_place(&figure->x, position + figure->offsets[c], figure->box.left, figure->box.right);
}

static double y_pixel(const plot *figure, double value) {
    return hz_axis_place(&figure->y, value, figure->box.bottom, figure->box.top);
}

static size_t spot(double pixels, size_t last) {
    return hz_smaller((size_t)lround(fmax(pixels, 0) / SPOT), last);
}

/* A run of spots in one column is one stroke with round ends. */
static void draw_spots(hz_text *svg, const plot *figure, size_t colour) {
    hz_text_add(svg, "<path d=\"");
    for (int column = 0; column <= COLUMNS; column++)
        for (int row = 0; row <= ROWS; row++) {
            if (figure->spots[column][row] != colour) continue;
            int first = row;
            while (row < ROWS && figure->spots[column][row + 1] == colour) row++;
            hz_text_printf(svg, "M%d %dv%d", LEFT + SPOT * column, TOP + SPOT * first, SPOT * (row - first));
        }
    hz_text_printf(svg, "\" fill=\"none\" stroke=\"%s\" stroke-width=\"4\" stroke-linecap=\"round\"/>\n",
                   COLOURS[colour - 1]);
}

/* A name that would touch the one before is left out. */
static void name_chromosomes(hz_text *svg, const plot *figure) {
    double taken = 0;
    hz_svg_line(svg, figure->box.left, figure->box.bottom, figure->box.right, figure->box.bottom, HZ_INK, 1);
    for (size_t place = 0; place < figure->summary->chromosome_names.count; place++) {
        const chromosome *one = &figure->order[place];
        const hz_chromosome_span *span = &figure->summary->spans[one->index];
        double x = x_pixel(figure, one->index, (span->first + span->last) / 2),
               half = hz_label_width(one->name, false) / 2;
        if (x - half < taken || x + half > HZ_FIGURE_WIDTH) continue;
        hz_svg_label(svg, (hz_label){.x = x, .y = figure->box.bottom + 15, .anchor = HZ_MIDDLE}, one->name);
        taken = x + half + 2;
    }
}

static void draw_axes(hz_text *svg, const plot *figure) {
    hz_box box = figure->box;
    bool several = figure->summary->chromosome_names.count > 1;
    char title[2 * HZ_SHOWN_SIZE];
    (void)snprintf(title, sizeof title, "Position on chromosome %s", figure->order[0].name);
    if (several)
        name_chromosomes(svg, figure);
    else
        hz_axis_draw_bottom(svg, &figure->x, box);
    hz_axis_draw_left(svg, &figure->y, box);
    hz_svg_label(svg, (hz_label){.x = (box.left + box.right) / 2, .y = box.bottom + 35, .anchor = HZ_MIDDLE},
                 !figure->summary->variants ? "Exposure, in the order of the table"
                 : several                  ? "Chromosome"
                                            : title);
    hz_svg_label(svg, (hz_label){.x = 11, .y = (box.top + box.bottom) / 2, .anchor = HZ_MIDDLE, .upright = true},
                 figure->y.logarithmic ? "\u2212log10 p, log scale" : "\u2212log10 p");
}

static void draw(plot *figure, const hz_scan_test *test, double threshold, hz_text *svg) {
    double highest = fmax(test->top_hits[0].point.log10p, threshold);
    figure->y =
        highest > LINEAR_RANGE ? hz_offset_log_axis(0, 1.1 * highest, 5, 6) : hz_linear_axis(0, highest, 6, true);
    lay_out(figure);
    for (const hz_scan_point *point = test->points; point < test->points + test->point_count; point++)
        figure->spots[spot(x_pixel(figure, point->chromosome, point->position) - LEFT, COLUMNS)]
                     [spot(y_pixel(figure, point->log10p) - TOP, ROWS)] = figure->colours[point->chromosome];
    hz_text body = {0};
    double line = y_pixel(figure, threshold);
    hz_svg_line(&body, figure->box.left, line, figure->box.right, line, "#d55e00", 1);
    for (size_t colour = 1; colour <= HZ_COUNT(COLOURS); colour++) draw_spots(&body, figure, colour);
    draw_axes(&body, figure);
    hz_svg_wrap(svg, HZ_FIGURE_WIDTH, figure->box.bottom + FOOT, &body);
}

void hz_draw_manhattan(const hz_scan_summary *summary, size_t test, double threshold, hz_text *svg) {
    size_t count = summary->chromosome_names.count;
    plot figure = {.summary = summary,
                   .box = {LEFT, TOP, LEFT + SPOT * COLUMNS, TOP + SPOT * ROWS},
                   .order = HZ_NEW(chromosome, count),
                   .offsets = HZ_NEW(double, count),
                   .colours = HZ_NEW(uint8_t, count)};
    svg->failed |= !figure.order || !figure.offsets || !figure.colours;
    if (!svg->failed) draw(&figure, &summary->tests[test], threshold, svg);
    free(figure.order);
    free(figure.offsets);
    free(figure.colours);
}
