#ifndef HZ_REPORT_DRAW_DIAGRAM_H
#define HZ_REPORT_DRAW_DIAGRAM_H

#include "cohort/census.h"

/* The states with those who entered in each, and the transitions with those who made each as observed. */
void hz_diagram_draw(const hz_model *model, const hz_census *census, hz_text *svg);

#endif
