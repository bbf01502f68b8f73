#include "fit/evaluator/group_totals.h"

#include "parallel/collective.h"

#include <math.h>
#include <string.h>

/* Sums of up to 2^HEADROOM times the usual magnitude are exact. */
enum { HEADROOM = 10, TILE = 64 };

typedef double two_doubles __attribute__((vector_size(2 * sizeof(double))));

bool hz_group_totals_init(hz_group_totals *totals, const hz_arrow_shape *shape) {
    *totals = (hz_group_totals){.shape = shape,
                                .blocks = HZ_NEW(hz_sum, shape->length * shape->width),
                                .border = HZ_NEW(double, shape->length * shape->corner)};
    return totals->blocks && totals->border;
}

void hz_group_totals_clear(hz_group_totals *totals) {
    free(totals->blocks);
    free(totals->border);
    free(totals->links);
    *totals = (hz_group_totals){0};
}

void hz_group_totals_restart(hz_group_totals *totals, double magnitude) {
    const hz_arrow_shape *shape = totals->shape;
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

void hz_group_totals_add_run(const hz_group_totals *totals, double *sums, double weight, const double *terms,
                             size_t count) {
    double rounder = totals->rounder;
    size_t i = 0;
    for (; i + 2 <= count; i += 2) {
        two_doubles sum, term;
        memcpy(&sum, sums + i, sizeof sum);
        memcpy(&term, terms + i, sizeof term);
        sum += (weight * term + rounder) - rounder;
        memcpy(sums + i, &sum, sizeof sum);
    }
    if (i < count) sums[i] += (weight * terms[i] + rounder) - rounder;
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
