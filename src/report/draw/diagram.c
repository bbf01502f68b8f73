#include "report/draw/diagram.h"

#include "report/draw/graph_layout.h"

#include <math.h>
#include <stdio.h>

enum { COUNTS_SIZE = 3 * HZ_NUMBER_SIZE, PADDING = 10 };

static const char *transition_count(const hz_census *census, size_t transition, char text[COUNTS_SIZE]) {
    (void)snprintf(text, COUNTS_SIZE, "%s", hz_show_count((double)census->direct[transition]).text);
    return text;
}

static const char *entrants(const hz_census *census, size_t state, char text[COUNTS_SIZE]) {
    (void)snprintf(text, COUNTS_SIZE, "%s at entry", hz_show_count((double)census->entered[state]).text);
    return census->entered[state] > 0 ? text : "";
}

static void measure(const hz_census *census, hz_graph_layout *graph) {
    const hz_model *model = graph->model;
    char text[COUNTS_SIZE];
    double widest = 70;
    for (size_t s = 0; s < model->states.count; s++) {
        widest = fmax(widest, fmin(hz_label_width(model->states.items[s], true), 170));
        widest = fmax(widest, hz_label_width(entrants(census, s, text), false));
    }
    graph->box_width = widest + 2 * PADDING;
    graph->box_height = 2 * HZ_LINE_HEIGHT + 1.4 * PADDING;
    for (size_t t = 0; t < model->transition_count; t++)
        graph->label_widths[t] = hz_label_width(transition_count(census, t, text), false) + 4;
}

static hz_label centred_in(hz_box box) {
    return (hz_label){.x = (box.left + box.right) / 2, .y = (box.top + box.bottom) / 2, .anchor = HZ_MIDDLE};
}

static void draw_state(hz_text *svg, const hz_graph_layout *graph, const hz_census *census, size_t state) {
    char text[COUNTS_SIZE];
    const char *counts = entrants(census, state, text);
    bool transient = graph->model->transient & hz_state_bit(state);
    hz_svg_box(svg, graph->boxes[state], transient ? "#e3f0f8" : "#e8e8e8", transient ? hz_palette(0) : "#555555");
    hz_label name = centred_in(graph->boxes[state]), below = name;
    name.bold = true;
    name.room = graph->box_width - 2 * PADDING + 1;
    if (counts[0]) {
        name.y -= 0.5 * HZ_LINE_HEIGHT;
        below.y += 0.5 * HZ_LINE_HEIGHT;
        hz_svg_label(svg, below, counts);
    }
    hz_svg_label(svg, name, graph->model->states.items[state]);
}

static void draw_arrow(hz_text *svg, hz_segment arrow) {
    double length = hypot(arrow.x2 - arrow.x1, arrow.y2 - arrow.y1);
    double dx = (arrow.x2 - arrow.x1) / length, dy = (arrow.y2 - arrow.y1) / length;
    hz_svg_line(svg, arrow.x1, arrow.y1, arrow.x2 - 6 * dx, arrow.y2 - 6 * dy, HZ_INK, 1.2);
    hz_svg_arrowhead(svg, arrow.x2, arrow.y2, dx, dy, HZ_INK);
}

void hz_diagram_draw(const hz_model *model, const hz_census *census, hz_text *svg) {
    hz_graph_layout graph = {.model = model};
    measure(census, &graph);
    hz_graph_arrange(&graph);
    hz_text body = {0};
    char text[COUNTS_SIZE];
    for (size_t t = 0; t < model->transition_count; t++) draw_arrow(&body, graph.arrows[t]);
    for (size_t s = 0; s < model->states.count; s++) draw_state(&body, &graph, census, s);
    for (size_t t = 0; t < model->transition_count; t++) {
        hz_svg_box(&body, graph.labels[t], "#ffffff", "none");
        hz_svg_label(&body, centred_in(graph.labels[t]), transition_count(census, t, text));
    }
    hz_svg_wrap(svg, graph.width, graph.height, &body);
}
