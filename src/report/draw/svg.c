#include "report/draw/svg.h"

#include <math.h>
#include <string.h>

/* Okabe and Ito's colours without their yellow, then three of Paul Tol's. */
const char *hz_palette(size_t index) {
    static const char *const colours[] = {"#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00",
                                          "#56b4e9", "#332288", "#999933", "#882255"};
    return colours[index % HZ_COUNT(colours)];
}

/* In ems, after DejaVu Sans, the widest of the fonts that browsers fall back on. */
static double byte_width(char byte) {
    unsigned char code = (unsigned char)byte;
    if (code >= 0x80) return code >= 0xe0 ? 1.1 : code >= 0xc0 ? 0.75 : 0;
    if (strchr(" ijlI.,:;'|", byte)) return 0.33;
    if (strchr("frt()[]-/!\"", byte)) return 0.42;
    if (strchr("mwMW%@", byte)) return 1;
    if (strchr("=<>+~#^&", byte)) return 0.84;
    return byte >= 'A' && byte <= 'Z' ? 0.76 : 0.64;
}

double hz_label_width(const char *text, bool bold) {
    double ems = 0;
    for (; *text; text++) ems += byte_width(*text);
    return ems * HZ_FONT_SIZE * (bold ? 1.14 : 1);
}

void hz_svg_wrap(hz_text *svg, double width, double height, hz_text *body) {
    hz_text_printf(svg,
                   "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"%.0f\" height=\"%.0f\" viewBox=\"0 0 %.0f %.0f\" "
                   "font-family=\"Helvetica, Arial, 'Liberation Sans', sans-serif\" font-size=\"%d\" fill=\"" HZ_INK
                   "\">\n",
                   width, height, width, height, HZ_FONT_SIZE);
    hz_svg_box(svg, (hz_box){0, 0, width, height}, "#ffffff", "none");
    hz_text_add(svg, hz_text_view(body));
    hz_text_add(svg, "</svg>\n");
    svg->failed |= body->failed;
    hz_text_clear(body);
}

static void add_with_arrows(hz_text *text, const char *words) {
    for (const char *arrow; (arrow = strstr(words, " -> ")); words = arrow + strlen(" -> ")) {
        hz_text_add_bytes(text, words, (size_t)(arrow - words));
        hz_text_add(text, " \u2192 ");
    }
    hz_text_add(text, words);
}

/* Long names tend to differ at their ends, so both are kept. */
static void shorten(hz_text *text, const char *whole, hz_label label) {
    size_t characters = hz_character_count(whole), kept = hz_smaller(characters, (size_t)(label.room / 3));
    hz_text_add(text, whole);
    while (label.room > 0 && kept-- > 0 && hz_label_width(hz_text_view(text), label.bold) > label.room) {
        hz_text_clear(text);
        hz_text_add_bytes(text, whole, hz_character_bytes(whole, kept - kept / 2));
        hz_text_printf(text, "\u2026%s", whole + hz_character_bytes(whole, characters - kept / 2));
    }
}

void hz_svg_label(hz_text *svg, hz_label label, const char *text) {
    static const char *const anchors[] = {
        [HZ_START] = "", [HZ_MIDDLE] = " text-anchor=\"middle\"", [HZ_END] = " text-anchor=\"end\""};
    hz_text whole = {0}, shown = {0};
    add_with_arrows(&whole, text);
    shorten(&shown, hz_text_view(&whole), label);
    hz_text_printf(svg, "<text x=\"%.1f\" y=\"%.1f\"%s%s", label.x, label.y + 0.35 * HZ_FONT_SIZE,
                   anchors[label.anchor], label.bold ? " font-weight=\"bold\"" : "");
    if (label.upright) hz_text_printf(svg, " transform=\"rotate(-90 %.1f %.1f)\"", label.x, label.y);
    hz_text_add(svg, ">");
    hz_text_add_markup(svg, hz_text_view(&shown));
    hz_text_add(svg, "</text>\n");
    svg->failed |= whole.failed || shown.failed;
    hz_text_clear(&whole);
    hz_text_clear(&shown);
}

void hz_svg_line(hz_text *svg, double x1, double y1, double x2, double y2, const char *colour, double width) {
    hz_text_printf(svg, "<path d=\"M%.1f %.1fL%.1f %.1f\" stroke=\"%s\" stroke-width=\"%g\"/>\n", x1, y1, x2, y2,
                   colour, width);
}

void hz_svg_box(hz_text *svg, hz_box box, const char *fill, const char *outline) {
    hz_text_printf(svg, "<rect x=\"%.1f\" y=\"%.1f\" width=\"%.1f\" height=\"%.1f\" fill=\"%s\" stroke=\"%s\"/>\n",
                   box.left, box.top, box.right - box.left, box.bottom - box.top, fill, outline);
}

void hz_svg_arrowhead(hz_text *svg, double x, double y, double dx, double dy, const char *colour) {
    double length = 9, half = 3.5, back_x = x - length * dx, back_y = y - length * dy;
    hz_text_printf(svg, "<path d=\"M%.1f %.1fL%.1f %.1fL%.1f %.1fZ\" fill=\"%s\"/>\n", x, y, back_x + half * dy,
                   back_y - half * dx, back_x - half * dy, back_y + half * dx, colour);
}

void hz_svg_dot(hz_text *svg, double x, double y, const hz_legend_key *key) {
    static const char *const shapes[] = {"m-3.7 0a3.7 3.7 0 1 0 7.4 0a3.7 3.7 0 1 0 -7.4 0z",
                                         "m-3.4 -3.4h6.8v6.8h-6.8z", "m0 -4.8l4.5 8h-9z",
                                         "m0 -4.8l4.8 4.8l-4.8 4.8l-4.8 -4.8z"};
    hz_text_printf(svg, "<path d=\"M%.1f %.1f%s\" fill=\"%s\" stroke=\"#ffffff\" stroke-width=\"0.7\"/>\n", x, y,
                   shapes[key->variant % HZ_COUNT(shapes)], key->colour);
}

void hz_svg_end_curve(hz_text *svg, const hz_legend_key *key) {
    static const char *const dashes[] = {"none", "7 3", "2 2.5", "9 3 2 3"};
    hz_text_printf(svg,
                   "\" fill=\"none\" stroke=\"%s\" stroke-width=\"1.8\" stroke-linejoin=\"round\" "
                   "stroke-dasharray=\"%s\"/>\n",
                   key->colour, dashes[key->variant % HZ_COUNT(dashes)]);
}

/* Returns its width. */
static double draw_sample(hz_text *svg, const hz_legend_key *key, double x, double y) {
    if (key->mark == HZ_LINE) {
        hz_text_printf(svg, "<path d=\"M%.1f %.1fh26", x, y);
        hz_svg_end_curve(svg, key);
        return 26;
    }
    if (key->mark == HZ_DOTS)
        hz_svg_dot(svg, x + 6, y, key);
    else
        hz_svg_box(svg, (hz_box){x, y - 6, x + 12, y + 6}, key->colour, "none");
    return 12;
}

double hz_svg_legend(hz_text *svg, const hz_legend_key *keys, size_t count, double left, double right, double top) {
    enum { ROW = 20, WIDEST_SAMPLE = 32, GAP = 16 };
    size_t used = 0;
    for (size_t k = 0; k < count; k++) used += keys[k].used;
    if (used < 2) return 0;
    double x = left, y = top + 0.5 * ROW, room = right - left - WIDEST_SAMPLE;
    for (size_t k = 0; k < count; k++) {
        if (!keys[k].used) continue;
        double width = fmin(hz_label_width(keys[k].label, false), room);
        if (x > left && x + WIDEST_SAMPLE + width > right) {
            x = left;
            y += ROW;
        }
        x += draw_sample(svg, &keys[k], x, y) + 6;
        hz_svg_label(svg, (hz_label){.x = x, .y = y, .room = room}, keys[k].label);
        x += width + GAP;
    }
    return y + 0.5 * ROW + 4 - top;
}
