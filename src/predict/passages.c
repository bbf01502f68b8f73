#include "predict/passages.h"

#include "predict/order.h"
#include "predict/semi_markov.h"

#include <string.h>

hz_passages *hz_passages_create(const hz_layout *layout, size_t count) {
    const hz_model *model = layout->model;
    hz_passages *passages = HZ_NEW(hz_passages, 1);
    if (!passages) return NULL;
    *passages = (hz_passages){.shape = hz_passage_shape_of(model), .count = count};
    passages->results = HZ_NEW(double, count * passages->shape.size);
    passages->grid = HZ_NEW(double, 2 * count);
    passages->firsts = HZ_NEW(size_t, count);
    passages->lasts = HZ_NEW(size_t, count);
    passages->earliest = HZ_NEW(size_t, 2 * count);
    passages->work = HZ_NEW(double, (2 * count + 2) * passages->shape.size);
    passages->stepper = hz_stepper_create(model, model->living);
    bool markov = layout->duration_local == HZ_NONE;
    if (!markov) passages->ill_stepper = hz_stepper_create(model, hz_state_bit(hz_ill_state(model)));
    if (passages->results && passages->grid && passages->firsts && passages->lasts && passages->earliest &&
        passages->work && passages->stepper && (markov || passages->ill_stepper))
        return passages;
    hz_passages_free(passages);
    return NULL;
}

void hz_passages_free(hz_passages *passages) {
    if (!passages) return;
    hz_stepper_free(passages->stepper);
    hz_stepper_free(passages->ill_stepper);
    free(passages->results);
    free(passages->grid);
    free(passages->firsts);
    free(passages->lasts);
    free(passages->earliest);
    free(passages->work);
    free(passages);
}

void hz_passages_plan(hz_passages *passages, const hz_window *windows) {
    double *grid = passages->grid;
    for (size_t w = 0; w < passages->count; w++) grid[w] = windows[w].to;
    size_t ends = hz_sort_distinct(grid, passages->count), beginnings = 0;
    for (size_t w = 0; w < passages->count; w++)
        if (w == 0 || windows[w].from != windows[w - 1].from) grid[ends + beginnings++] = windows[w].from;
    passages->backward = ends < beginnings;
    passages->grid_count = hz_sort_distinct(grid, ends + beginnings);
    for (size_t g = 0; g < passages->grid_count; g++) passages->earliest[g] = HZ_NONE;
    for (size_t w = passages->count; w-- > 0;) {
        passages->firsts[w] = hz_count_up_to(grid, passages->grid_count, windows[w].from) - 1;
        passages->lasts[w] = hz_count_up_to(grid, passages->grid_count, windows[w].to) - 1;
        passages->earliest[passages->lasts[w]] = passages->firsts[w];
    }
}

/* Chapman-Kolmogorov: what happened in `first`, and then what `second` does with those left alive. */
static void compose(const hz_stepper *stepper, const double *first, const double *second, double *both) {
    size_t states = stepper->model->states.count, width = stepper->shape.width;
    memcpy(both, first, stepper->shape.size * sizeof *both);
    for (size_t start = 0; start < states; start++) {
        if (!(stepper->states & hz_state_bit(start))) continue;
        double *row = both + start * width;
        for (size_t s = 0; s < states; s++)
            if (stepper->states & hz_state_bit(s)) row[s] = 0;
        for (size_t s = 0; s < states; s++)
            if (stepper->states & hz_state_bit(s)) hz_row_add(row, first[start * width + s], second + s * width, width);
    }
}

/* A passage that grows from one time of the grid, an interval at a time. */
typedef struct growth {
    double *passage, *spare;
    size_t reached;
} growth;

static growth begin_growth(hz_passages *passages, size_t place) {
    double *passage = passages->work + passages->grid_count * passages->shape.size;
    hz_stepper_begin(passages->stepper, 0);
    memcpy(passage, passages->stepper->passage, passages->shape.size * sizeof *passage);
    return (growth){passage, passage + passages->shape.size, place};
}

static void grow(hz_passages *passages, growth *grown, size_t place, size_t window) {
    size_t size = passages->shape.size;
    while (grown->reached != place) {
        double *old = grown->passage;
        if (grown->reached < place)
            compose(passages->stepper, old, passages->work + grown->reached++ * size, grown->spare);
        else
            compose(passages->stepper, passages->work + --grown->reached * size, old, grown->spare);
        grown->passage = grown->spare;
        grown->spare = old;
    }
    memcpy(passages->results + window * size, grown->passage, size * sizeof(double));
}

static void compose_forward(hz_passages *passages) {
    for (size_t w = 0; w < passages->count;) {
        size_t first = passages->firsts[w];
        growth grown = begin_growth(passages, first);
        for (; w < passages->count && passages->firsts[w] == first; w++) grow(passages, &grown, passages->lasts[w], w);
    }
}

static void compose_backward(hz_passages *passages) {
    for (size_t last = 0; last < passages->grid_count; last++) {
        growth grown = begin_growth(passages, last);
        for (size_t w = passages->count; w-- > 0;)
            if (passages->lasts[w] == last) grow(passages, &grown, passages->firsts[w], w);
    }
}

void hz_passages_solve(hz_passages *passages, hz_chain *chain, double since) {
    if (passages->ill_stepper) {
        hz_semi_markov_solve(passages, chain, since);
        return;
    }
    size_t size = passages->shape.size;
    for (size_t g = 0; g + 1 < passages->grid_count; g++) {
        hz_stepper_begin(passages->stepper, passages->grid[g]);
        hz_stepper_advance(passages->stepper, chain, passages->grid[g + 1]);
        memcpy(passages->work + g * size, passages->stepper->passage, size * sizeof(double));
    }
    if (passages->backward)
        compose_backward(passages);
    else
        compose_forward(passages);
}
