/* States stand on an ellipse, where straight arrows miss the other boxes, with perhaps one state at its centre. Pairs
 * of states trade places while that lessens the crossings, and the drawing grows until everything has room. */
#include "report/draw/graph_layout.h"

#include <math.h>

enum { COLLISION = 1000, CROSSING = 10, MARGIN = 16, LANE = 6, GROWTHS = 10 };

static double turn(const hz_segment *line, double x, double y) {
    return (line->x2 - line->x1) * (y - line->y1) - (line->y2 - line->y1) * (x - line->x1);
}

static bool cross(const hz_segment *a, const hz_segment *b) {
    return turn(a, b->x1, b->y1) * turn(a, b->x2, b->y2) < 0 && turn(b, a->x1, a->y1) * turn(b, a->x2, a->y2) < 0;
}

static hz_box padded(hz_box box, double padding) {
    return (hz_box){box.left - padding, box.top - padding, box.right + padding, box.bottom + padding};
}

static hz_box box_around(double x, double y, double width, double height) {
    return (hz_box){x - width / 2, y - height / 2, x + width / 2, y + height / 2};
}

static bool overlap(hz_box a, hz_box b) {
    return a.left < b.right && b.left < a.right && a.top < b.bottom && b.top < a.bottom;
}

/* A line through a box cuts one of its diagonals. */
static bool passes_through(const hz_segment *line, hz_box box) {
    return cross(line, &(hz_segment){box.left, box.top, box.right, box.bottom}) ||
           cross(line, &(hz_segment){box.left, box.bottom, box.right, box.top});
}

static bool has_reverse(const hz_model *model, size_t transition) {
    return hz_model_transition(model, model->transitions[transition].to, model->transitions[transition].from) !=
           HZ_NONE;
}

/* How far a ray from (x, y) inside `box` goes before it leaves. */
static double exit_distance(hz_box box, double x, double y, double dx, double dy) {
    double across = dx == 0 ? INFINITY : ((dx > 0 ? box.right : box.left) - x) / dx;
    double down = dy == 0 ? INFINITY : ((dy > 0 ? box.bottom : box.top) - y) / dy;
    return fmin(across, down);
}

/* The two arrows of a reversible pair each keep to their left. */
static hz_segment connect(hz_box from, hz_box to, bool paired) {
    double dx = to.left - from.left, dy = to.top - from.top, length = hypot(dx, dy), lane = paired ? LANE : 0;
    dx /= length;
    dy /= length;
    double x = (from.left + from.right) / 2 + lane * dy, y = (from.top + from.bottom) / 2 - lane * dx;
    double start = exit_distance(padded(from, 2), x, y, dx, dy);
    double end = length - exit_distance(padded(to, 2), x + length * dx, y + length * dy, -dx, -dy);
    return (hz_segment){x + start * dx, y + start * dy, x + end * dx, y + end * dy};
}

/* Places 0 to ring - 1 go clockwise from the top left, stretched to fill the drawing; place `ring` is the centre. */
static void place(hz_graph_layout *graph, const size_t *places, size_t ring) {
    const hz_model *model = graph->model;
    double x[HZ_MAX_STATES + 1] = {0}, y[HZ_MAX_STATES + 1] = {0};
    hz_box extent = {0, -1e-6, 0, 1e-6};
    for (size_t i = 0; i < ring; i++) {
        double angle = M_PI * ((2 * (double)i - 1) / (double)ring - 0.5);
        x[i] = cos(angle);
        y[i] = sin(angle);
        extent = (hz_box){fmin(extent.left, x[i]), fmin(extent.top, y[i]), fmax(extent.right, x[i]),
                          fmax(extent.bottom, y[i])};
    }
    double left = MARGIN + graph->box_width / 2, top = MARGIN + graph->box_height / 2;
    for (size_t s = 0; s < model->states.count; s++) {
        double across = (x[places[s]] - extent.left) / (extent.right - extent.left);
        double down = (y[places[s]] - extent.top) / (extent.bottom - extent.top);
        graph->boxes[s] = box_around(left + across * (graph->width - 2 * left), top + down * (graph->height - 2 * top),
                                     graph->box_width, graph->box_height);
    }
    for (size_t t = 0; t < model->transition_count; t++)
        graph->arrows[t] = connect(graph->boxes[model->transitions[t].from], graph->boxes[model->transitions[t].to],
                                   has_reverse(model, t));
}

static size_t collisions(const hz_graph_layout *graph) {
    const hz_model *model = graph->model;
    size_t count = 0;
    for (size_t s = 0; s < model->states.count; s++) {
        for (size_t other = 0; other < s; other++) count += overlap(padded(graph->boxes[s], 24), graph->boxes[other]);
        for (size_t t = 0; t < model->transition_count; t++)
            if (model->transitions[t].from != s && model->transitions[t].to != s)
                count += passes_through(&graph->arrows[t], padded(graph->boxes[s], 4));
    }
    return count;
}

/* Collisions and crossings, then a little for each arrow that points leftwards or upwards. */
static double drawing_cost(const hz_graph_layout *graph) {
    double cost = COLLISION * (double)collisions(graph);
    for (size_t t = 0; t < graph->model->transition_count; t++) {
        const hz_segment *arrow = &graph->arrows[t];
        for (size_t other = 0; other < t; other++) cost += CROSSING * cross(arrow, &graph->arrows[other]);
        cost += 0.1 * (arrow->x2 < arrow->x1 - 1) + 0.2 * (arrow->y2 < arrow->y1 - 1);
    }
    return cost;
}

static void exchange(size_t *places, size_t a, size_t b) {
    size_t kept = places[a];
    places[a] = places[b];
    places[b] = kept;
}

/* The first state keeps the top left. */
static double minimize_crossings(hz_graph_layout *graph, size_t *places, size_t ring) {
    size_t states = graph->model->states.count;
    for (size_t s = 0; s < states; s++) places[s] = s;
    place(graph, places, ring);
    double best = drawing_cost(graph), before = INFINITY;
    for (int round = 0; round < 8 && best < before; round++) {
        before = best;
        for (size_t a = 1; a < states; a++)
            for (size_t b = a + 1; b < states; b++) {
                exchange(places, a, b);
                place(graph, places, ring);
                double cost = drawing_cost(graph);
                if (cost < best - 1e-6)
                    best = cost;
                else
                    exchange(places, a, b);
            }
    }
    return best;
}

/* On its arrow, or beside it where the reverse arrow runs alongside. */
static hz_box label_at(const hz_graph_layout *graph, size_t transition, double share) {
    const hz_segment *arrow = &graph->arrows[transition];
    double dx = arrow->x2 - arrow->x1, dy = arrow->y2 - arrow->y1, width = graph->label_widths[transition];
    double aside = 0;
    if (has_reverse(graph->model, transition))
        aside = (fabs(dy) * width + fabs(dx) * HZ_LINE_HEIGHT) / (2 * (dx * dx + dy * dy)) + 1 / hypot(dx, dy);
    return box_around(arrow->x1 + share * dx + aside * dy, arrow->y1 + share * dy - aside * dx, width, HZ_LINE_HEIGHT);
}

static double clutter(const hz_graph_layout *graph, size_t transition, hz_box label) {
    double cost = 0;
    if (label.left < 0 || label.top < 0 || label.right > graph->width || label.bottom > graph->height)
        cost += COLLISION;
    for (size_t s = 0; s < graph->model->states.count; s++)
        cost += COLLISION * overlap(padded(label, 11), graph->boxes[s]);
    for (size_t t = 0; t < graph->model->transition_count; t++) {
        if (t < transition) cost += COLLISION * overlap(padded(label, 2), graph->labels[t]);
        if (t != transition) cost += CROSSING * passes_through(&graph->arrows[t], padded(label, 1));
    }
    return cost;
}

/* Returns the clutter of the worst. */
static double place_labels(hz_graph_layout *graph) {
    double worst = 0;
    for (size_t t = 0; t < graph->model->transition_count; t++) {
        double best = INFINITY;
        for (int step = -16; step <= 16; step++) {
            hz_box label = label_at(graph, t, 0.5 + step / 40.0);
            double cost = clutter(graph, t, label) + fabs(step + 0.1) / 40;
            if (cost >= best) continue;
            best = cost;
            graph->labels[t] = label;
        }
        worst = fmax(worst, best);
    }
    return worst;
}

void hz_graph_arrange(hz_graph_layout *graph) {
    size_t states = graph->model->states.count, on_ring[HZ_MAX_STATES], with_centre[HZ_MAX_STATES];
    graph->width = fmin((double)states * 0.3 * graph->box_width, 500) + 2 * graph->box_width + 60 * (double)states;
    graph->height = graph->box_height + 2 * MARGIN + (states == 2 ? 0 : 20 + 48 * (double)states);
    double ring_cost = minimize_crossings(graph, on_ring, states);
    bool centred = states > 3 && minimize_crossings(graph, with_centre, states - 1) < ring_cost - 0.5 * CROSSING;
    for (int growth = 1;; growth++) {
        place(graph, centred ? with_centre : on_ring, states - centred);
        /* Small print is worse than a label across another arrow, but better than one label on another. */
        double tolerated = graph->width * 1.1 > HZ_FIGURE_WIDTH ? COLLISION : CROSSING;
        if ((place_labels(graph) < tolerated && collisions(graph) == 0) || growth == GROWTHS) return;
        graph->width *= 1.1;
        graph->height *= states == 2 ? 1 : 1.1;
    }
}
