/* Drawing in SVG. Figures carry their style as attributes, so that one saved alone looks the same. */
#ifndef HZ_REPORT_DRAW_SVG_H
#define HZ_REPORT_DRAW_SVG_H

#include "report/tables/formatting.h"

enum { HZ_FIGURE_WIDTH = 900, HZ_FONT_SIZE = 12, HZ_LINE_HEIGHT = 16 };
#define HZ_INK "#222222"
#define HZ_GRID_INK "#e4e4e4"

typedef struct hz_box {
    double left, top, right, bottom;
} hz_box;

typedef enum hz_anchor { HZ_START, HZ_MIDDLE, HZ_END } hz_anchor;

/* One line of text, centred vertically on y. */
typedef struct hz_label {
    double x, y;
    hz_anchor anchor;
    double room; /* longer text loses its middle; 0 for no limit */
    bool bold, upright;
} hz_label;

typedef enum hz_mark { HZ_LINE, HZ_AREA, HZ_DOTS, HZ_BOXES } hz_mark;

/* One entry of a legend. */
typedef struct hz_legend_key {
    char *label;
    const char *colour;
    size_t variant; /* of dashes and of dots, for print without colour */
    hz_mark mark;
    bool used;
} hz_legend_key;

/* Distinct under the common kinds of colour blindness. */
const char *hz_palette(size_t index);

/* No less than the text takes in any common sans-serif font. */
double hz_label_width(const char *text, bool bold);

/* A whole figure around `body`, which is cleared. */
void hz_svg_wrap(hz_text *svg, double width, double height, hz_text *body);

void hz_svg_label(hz_text *svg, hz_label label, const char *text);
void hz_svg_line(hz_text *svg, double x1, double y1, double x2, double y2, const char *colour, double width);
/* `outline` may be "none". */
void hz_svg_box(hz_text *svg, hz_box box, const char *fill, const char *outline);
/* With its tip at (x, y), pointing along the unit vector (dx, dy). */
void hz_svg_arrowhead(hz_text *svg, double x, double y, double dx, double dy, const char *colour);
void hz_svg_dot(hz_text *svg, double x, double y, const hz_legend_key *key);
/* Ends a `<path d="...` as a curve in the key's style. */
void hz_svg_end_curve(hz_text *svg, const hz_legend_key *key);

/* The keys that are used, in rows from `top`; nothing if there is only one. Returns the height taken. */
double hz_svg_legend(hz_text *svg, const hz_legend_key *keys, size_t count, double left, double right, double top);

#endif
