#include "cohort/design/columns.h"

#include <string.h>

/* Rows are taken so many at a time, so that their columns stay in the cache. */
enum { CHUNK_ROWS = 256 };

/* All columns of the smooth term whose first is `first`; its B-splines are evaluated once a row. Returns their number.
 */
static size_t fill_smooth(const hz_layout *layout, size_t first, const double *x, size_t rows, double *const *columns) {
    const size_t term = layout->columns[first].parts[0].term, omitted = hz_omitted_basis(layout, term);
    const hz_knots knots = hz_term_knots(layout, term);
    for (size_t start = 0; start < rows; start += CHUNK_ROWS) {
        double values[CHUNK_ROWS][HZ_CUBIC];
        size_t spans[CHUNK_ROWS], count = hz_smaller(rows - start, CHUNK_ROWS);
        hz_bspline_table(knots, x + start, count, spans, values);
        double unused[CHUNK_ROWS], *by_basis[HZ_MAX_KNOTS + 2];
        for (size_t basis = 0; basis < knots.count + 2; basis++) {
            by_basis[basis] = basis == omitted ? unused : columns[first + basis - (basis > omitted)] + start;
            memset(by_basis[basis], 0, count * sizeof(double));
        }
        for (size_t row = 0; row < count; row++)
            for (size_t i = 0; i < HZ_CUBIC; i++) by_basis[spans[row] + i][row] = values[row][i];
    }
    return knots.count + 1;
}

static void rescale_column(const hz_design_column *design, double *values, size_t rows) {
    double centre = design->centre, inverse = 1 / design->scale;
    for (size_t row = 0; row < rows; row++) values[row] = (values[row] - centre) * inverse;
}

static void fill_columns(const hz_block *block, const hz_layout *layout, double **variables, double *room,
                         double *const *columns, bool working) {
    for (size_t v = 0; v < layout->model->variable_count; v++) {
        variables[v] = hz_runs_expand(&block->variables[v], block->rows, room);
        if (block->variables[v].starts) room += block->rows;
    }
    for (size_t column = 0, end = 0; column < layout->column_count; column++) {
        const hz_column_part *part = layout->columns[column].parts;
        if (part->kind != HZ_PART_BASIS)
            hz_design_values(layout, end++, (const double *const *)variables, block->rows, columns[column]);
        else if (column == end)
            end += fill_smooth(layout, column, variables[part->variable], block->rows, columns);
        if (working) rescale_column(&layout->columns[column], columns[column], block->rows);
    }
}

bool hz_design_room_reserve(hz_design_room *room, const hz_layout *layout, const hz_block *blocks, size_t count) {
    size_t variables = layout->model->variable_count;
    for (const hz_block *block = blocks; block < blocks + count; block++)
        if (block->variables) room->rows = hz_larger(room->rows, block->rows);
    room->values = hz_uninitialized(room->rows * (variables + layout->column_count), sizeof(double));
    room->variables = HZ_NEW(double *, variables);
    room->columns = HZ_NEW(double *, layout->column_count);
    if (!room->values || !room->variables || !room->columns) return false;
    for (size_t column = 0; column < layout->column_count; column++)
        room->columns[column] = room->values + (variables + column) * room->rows;
    return true;
}

void hz_design_room_clear(hz_design_room *room) {
    free(room->values);
    free(room->variables);
    free(room->columns);
}

double *const *hz_block_columns(const hz_block *block, const hz_layout *layout, hz_design_room *room) {
    if (!block->variables) return block->design;
    fill_columns(block, layout, room->variables, room->values, room->columns, false);
    return room->columns;
}

void hz_rescale_block(const hz_block *block, const hz_layout *layout) {
    for (size_t column = 0; block->design && column < layout->column_count; column++)
        rescale_column(&layout->columns[column], block->design[column], block->rows);
}

bool hz_block_make_design(hz_block *block, const hz_layout *layout, bool working) {
    if (!block->variables) return true;
    size_t coded = 0, count = layout->model->variable_count;
    for (size_t v = 0; v < count; v++) coded += block->variables[v].starts != NULL;
    double **variables = HZ_NEW(double *, count), *room = hz_uninitialized(coded * block->rows, sizeof *room);
    bool made = variables && room && hz_block_allocate_design(block, layout);
    if (made) {
        fill_columns(block, layout, variables, room, block->design, working);
        hz_release_variables(&block->variables, count);
    }
    free(variables);
    free(room);
    return made;
}
