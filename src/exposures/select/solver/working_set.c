#include "exposures/select/solver/working_set.h"

#include <math.h>
#include <string.h>

/* Added to the diagonal of G, in proportion and outright, so that rounding cannot make it indefinite. */
static const double INFLATION = 1e-4, LEAST_VARIANCE = 1e-6;

struct hz_ranked_column {
    double score;
    size_t column;
};

bool hz_working_set_init(hz_working_set *set, hz_select_passes *passes) {
    size_t rows = hz_smaller(passes->columns, HZ_MOST_VARIABLES);
    *set = (hz_working_set){.passes = passes,
                            .capacity = passes->transitions * rows,
                            .places = HZ_NEW(hz_variable_place, (passes->transitions * rows)),
                            .member = HZ_NEW(bool, (passes->transitions * passes->columns)),
                            .ranking = HZ_NEW(struct hz_ranked_column, passes->columns)};
    for (size_t t = 0; t < passes->transitions; t++) {
        set->blocks[t] = (hz_covariance_block){.variables = HZ_NEW(size_t, rows), .means = HZ_NEW(double, rows)};
        if (!set->blocks[t].variables || !set->blocks[t].means) return false;
    }
    return set->places && set->member && set->ranking;
}

void hz_working_set_clear(hz_working_set *set) {
    for (hz_covariance_block *block = set->blocks; block < set->blocks + HZ_MAX_TRANSITIONS; block++) {
        free(block->variables);
        free(block->matrix);
        free(block->means);
    }
    free(set->places);
    free(set->member);
    free(set->ranking);
    *set = (hz_working_set){0};
}

void hz_working_set_empty(hz_working_set *set) {
    for (; set->count > 0; set->count--) set->member[hz_coefficient_of(set, set->count - 1)] = false;
    for (hz_covariance_block *block = set->blocks; block < set->blocks + set->passes->transitions; block++)
        block->count = block->known = block->weighed = 0;
}

/* Negative for a coefficient that cannot be added. */
static double score_of(const hz_working_set *set, size_t transition, size_t column) {
    const hz_select_passes *passes = set->passes;
    size_t coefficient = transition * passes->columns + column;
    bool open = passes->candidates->eligible[coefficient] && !set->member[coefficient] && passes->scales[column] > 0;
    return open ? fabs(passes->gradient[coefficient]) / passes->scales[column] : -1;
}

double hz_largest_score(const hz_working_set *set) {
    double largest = 0;
    for (size_t t = 0; t < set->passes->transitions; t++)
        for (size_t j = 0; j < set->passes->columns; j++) largest = fmax(largest, score_of(set, t, j));
    return largest;
}

static int by_score(const void *a, const void *b) {
    const struct hz_ranked_column *one = a, *other = b;
    if (one->score != other->score) return one->score > other->score ? -1 : 1;
    return (one->column > other->column) - (one->column < other->column);
}

static bool grow_transition(hz_working_set *set, size_t transition, double threshold) {
    hz_covariance_block *block = &set->blocks[transition];
    size_t open = 0, needed = 0;
    for (size_t j = 0; j < set->passes->columns; j++) {
        double score = score_of(set, transition, j);
        if (!(score >= 0)) continue;
        set->ranking[open++] = (struct hz_ranked_column){score, j};
        needed += score > threshold;
    }
    if (needed == 0 || block->count + needed > HZ_MOST_VARIABLES) return needed == 0;
    qsort(set->ranking, open, sizeof *set->ranking, by_score);
    size_t added = hz_smaller(hz_larger(needed, block->count / 4), hz_smaller(open, HZ_MOST_VARIABLES - block->count));
    for (size_t i = 0; i < added; i++) {
        set->places[set->count] = (hz_variable_place){transition, set->ranking[i].column, block->count};
        set->member[hz_coefficient_of(set, set->count)] = true;
        block->variables[block->count++] = set->count++;
    }
    return true;
}

bool hz_working_set_grow(hz_working_set *set, double threshold) {
    for (size_t t = 0; t < set->passes->transitions; t++)
        if (!grow_transition(set, t, threshold)) return false;
    return true;
}

size_t hz_working_set_list(const hz_working_set *set, bool inside) {
    hz_select_passes *passes = set->passes;
    size_t count = 0;
    for (size_t j = 0; j < passes->columns; j++) {
        bool used = false;
        for (size_t t = 0; t < passes->transitions; t++) used |= set->member[t * passes->columns + j];
        if (used == inside) passes->listed[count++] = j;
    }
    return count;
}

static bool enlarge(hz_covariance_block *block) {
    size_t stride = (block->count + HZ_PRODUCT_ROWS - 1) / HZ_PRODUCT_ROWS * HZ_PRODUCT_ROWS;
    float *matrix = hz_aligned(block->count * stride, sizeof *matrix);
    if (!matrix) return false;
    for (size_t row = 0; row < block->known; row++)
        memcpy(matrix + row * stride, block->matrix + row * block->stride, block->known * sizeof *matrix);
    free(block->matrix);
    block->matrix = matrix;
    block->stride = stride;
    return true;
}

static hz_status extend(hz_working_set *set, size_t transition) {
    hz_select_passes *passes = set->passes;
    hz_covariance_block *block = &set->blocks[transition];
    if (!enlarge(block)) return HZ_NO_MEMORY(&passes->group->context->error);
    for (size_t row = 0; row < block->count; row++) passes->listed[row] = set->places[block->variables[row]].column;
    HZ_TRY(hz_select_gram(passes, transition, block->known, block->count));
    for (size_t row = block->known; row < block->count; row++) {
        const double *moments = passes->gram + (row - block->known) * (1 + block->count);
        block->means[row] = moments[0];
        for (size_t other = 0; other <= row; other++) {
            double entry = moments[1 + other] - block->means[row] * block->means[other];
            if (other == row) entry += INFLATION * moments[1 + row] + LEAST_VARIANCE;
            block->matrix[row * block->stride + other] = block->matrix[other * block->stride + row] = (float)entry;
        }
    }
    free(passes->gram);
    if (block->known == 0) block->weighed = block->count;
    block->known = block->count;
    return HZ_OK;
}

hz_status hz_working_set_update(hz_working_set *set, bool renew, bool *renewed) {
    *renewed = false;
    for (size_t t = 0; t < set->passes->transitions; t++) {
        hz_covariance_block *block = &set->blocks[t];
        if (block->known > 0 && (renew || block->count >= 2 * block->weighed)) {
            block->known = 0;
            *renewed = true;
        }
        if (block->known < block->count) HZ_TRY(extend(set, t));
    }
    return HZ_OK;
}
