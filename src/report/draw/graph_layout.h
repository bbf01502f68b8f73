/* Where the boxes, arrows and arrows' labels of a state diagram go, for any graph. */
#ifndef HZ_REPORT_DRAW_GRAPH_LAYOUT_H
#define HZ_REPORT_DRAW_GRAPH_LAYOUT_H

#include "base/limits.h"
#include "model/model.h"
#include "report/draw/svg.h"

typedef struct hz_segment {
    double x1, y1, x2, y2;
} hz_segment;

typedef struct hz_graph_layout {
    const hz_model *model;
    double box_width, box_height, label_widths[HZ_MAX_TRANSITIONS];

    double width, height;
    hz_box boxes[HZ_MAX_STATES], labels[HZ_MAX_TRANSITIONS];
    hz_segment arrows[HZ_MAX_TRANSITIONS];
} hz_graph_layout;

/* Fills the second group of fields from the first. */
void hz_graph_arrange(hz_graph_layout *graph);

#endif
