#include "fit/evaluator/levels/group_totals.h"

#include "parallel/collective.h"

#include <math.h>
#include <string.h>

/* Sums of up to 2^HEADROOM times the usual magnitude are exact. */
enum { HEADROOM = 10, TILE = 64 };

bool hz_group_totals_init(hz_group_totals *totals, const hz_arrow_shape *shape, hz_isa isa) {
    *totals = (hz_group_totals){.shape = shape,
                                .add_rounded = HZ_ISA_SELECT(isa, hz_add_rounded),
                                .scores = HZ_NEW(hz_sum, shape->length),
                                .blocks = hz_aligned(shape->length * shape->width, sizeof(hz_sum)),
                                .border = hz_aligned(shape->length * shape->corner, sizeof(double))};
    return totals->scores && totals->blocks && totals->border;
}

void hz_group_totals_clear(hz_group_totals *totals) {
    free(totals->scores);
    free(totals->blocks);
    free(totals->border);
    free(totals->links);
    *totals = (hz_group_totals){0};
}

void hz_group_totals_restart(hz_group_totals *totals, double magnitude) {
    const hz_arrow_shape *shape = totals->shape;
    memset(totals->scores, 0, shape->length * sizeof *totals->scores);
    memset(totals->blocks, 0, shape->length * shape->width * sizeof *totals->blocks);
    memset(totals->border, 0, shape->length * shape->corner * sizeof *totals->border);
    totals->rounder = ldexp(1.5, ilogb(magnitude) + HEADROOM);
    totals->link_count = 0;
}

void hz_group_totals_add(hz_group_totals *totals, size_t row, size_t column, double term) {
    const hz_arrow_shape *shape = totals->shape;
    size_t position = row - shape->corner;
    if (column < shape->corner)
        hz_group_totals_add_run(totals, totals->border + position * shape->corner + column, 1, &term, 1);
    else
        hz_sum_add(&totals->blocks[position * shape->width + (column - shape->corner) % shape->width], term);
}

void hz_group_totals_merge_scores(const hz_group_totals *totals, hz_sum *gradient) {
    const size_t *parameters = totals->shape->parameters + totals->shape->corner;
    for (size_t position = 0; position < totals->shape->length; position++)
        if (parameters[position] != HZ_NONE) hz_sum_merge(&gradient[parameters[position]], &totals->scores[position]);
}

bool hz_group_totals_link(hz_group_totals *totals, hz_arrow_link link) {
    if (!hz_reserve(&totals->links, &totals->link_capacity, totals->link_count + 1, sizeof link)) return false;
    totals->links[totals->link_count++] = link;
    return true;
}

static bool deliver_blocks(const hz_group_totals *totals, double sign, hz_arrow *arrow) {
    size_t width = totals->shape->width;
    bool finite = true;
    for (size_t position = 0; position < totals->shape->length; position++)
        for (size_t own = position % width, j = 0; j <= own; j++) {
            double value = sign * hz_sum_value(&totals->blocks[position * width + j]);
            finite = finite && isfinite(value);
            arrow->blocks[position * width + j] += value;
            if (j < own) arrow->blocks[(position - own + j) * width + own] += value;
        }
    return finite;
}

/* The arrow holds the border transposed. */
static bool deliver_border(const hz_group_totals *totals, double sign, hz_arrow *arrow) {
    size_t corner = totals->shape->corner, length = totals->shape->length;
    double *border = hz_arrow_add_border(arrow);
    bool finite = true;
    for (size_t first = 0; border && first < length; first += TILE)
        for (size_t column = 0; column < corner; column++)
            for (size_t position = first; position < hz_smaller(first + TILE, length); position++) {
                double value = border[column * length + position] = sign * totals->border[position * corner + column];
                finite &= isfinite(value) != 0;
            }
    return finite;
}

static int in_order(const void *a, const void *b) {
    const hz_arrow_link *first = a, *second = b;
    if (first->column != second->column) return first->column < second->column ? -1 : 1;
    return (first->position > second->position) - (first->position < second->position);
}

/* Fills up each group that a column touches. False when memory runs out. */
static bool deliver_links(hz_arrow_link *links, size_t count, hz_arrow *arrow) {
    size_t width = arrow->shape.width, filled = 0;
    hz_arrow_link *whole = HZ_NEW(hz_arrow_link, count * width);
    if (!whole) return false;
    qsort(links, count, sizeof *links, in_order);
    for (const hz_arrow_link *link = links; link < links + count; link++) {
        size_t first = link->position / width * width;
        if (link == links || link[-1].column != link->column || link[-1].position < first)
            for (size_t j = 0; j < width; j++) whole[filled++] = (hz_arrow_link){link->column, first + j, 0};
        whole[filled - width + link->position - first].value += link->value;
    }
    hz_arrow_add_links(arrow, whole, filled);
    free(whole);
    return true;
}

hz_status hz_group_totals_reduce(hz_context *context, hz_group_totals *totals, double sign, hz_arrow *arrow,
                                 bool *finite) {
    const hz_arrow_shape *shape = totals->shape;
    void *links = NULL;
    size_t count = 0;
    hz_reduce_sums(context, totals->blocks, shape->length * shape->width);
    hz_allreduce_numbers(context, totals->border, shape->length * shape->corner);
    HZ_TRY(hz_gather(context, totals->links, totals->link_count, sizeof *totals->links, &links, &count));
    if (arrow) {
        *finite = deliver_blocks(totals, sign, arrow) && deliver_border(totals, sign, arrow);
        arrow->failed |= count > 0 && !deliver_links(links, count, arrow);
    }
    free(links);
    return HZ_OK;
}
