/* A layout as an engine must see it to take an offset for every transition. */
#ifndef HZ_LIKELIHOOD_OFFSET_VIEW_H
#define HZ_LIKELIHOOD_OFFSET_VIEW_H

#include "model/layout.h"

/* It borrows all else from the layout, and owns no memory. */
typedef struct hz_offset_view {
    hz_layout layout;
    hz_predictor predictors[HZ_MAX_TRANSITIONS];
} hz_offset_view;

/* Transition k has offset k in the result, which points into `view`. */
static inline const hz_layout *hz_view_with_offsets(const hz_layout *layout, hz_offset_view *view) {
    view->layout = *layout;
    view->layout.predictors = view->predictors;
    view->layout.offset_count = layout->model->transition_count;
    for (size_t transition = 0; transition < layout->model->transition_count; transition++) {
        view->predictors[transition] = layout->predictors[transition];
        view->predictors[transition].offset = transition;
    }
    return &view->layout;
}

#endif
