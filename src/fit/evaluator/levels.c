/* The levels of wide factors, which an engine sees as offsets: into those, and from their derivatives back. */
#include "fit/evaluator/state.h"

#include <string.h>

size_t hz_levels_of(const hz_layout *layout, const hz_block *block, size_t subject,
                    hz_level_use uses[HZ_MOST_LEVEL_USES]) {
    size_t count = 0;
    for (const hz_wide_term *term = layout->wide_terms; term < layout->wide_terms + layout->wide_term_count; term++) {
        size_t parameter = term->parameters[block->levels[term->factor][subject]];
        if (parameter != HZ_NONE)
            uses[count++] =
                (hz_level_use){parameter, term->transition, layout->predictors[term->transition].offset, term->factor};
    }
    return count;
}

void hz_fill_offsets(const hz_layout *layout, const hz_block *block, const double *parameters, double *offsets) {
    size_t width = layout->offset_count;
    memset(offsets, 0, block->subjects * width * sizeof(double));
    for (size_t subject = 0; subject < block->subjects; subject++) {
        hz_level_use uses[HZ_MOST_LEVEL_USES];
        for (size_t u = 0, count = hz_levels_of(layout, block, subject, uses); u < count; u++)
            offsets[subject * width + uses[u].offset] += parameters[uses[u].parameter];
    }
}

/* Adds a subject's weighted second derivatives in an offset to `row`, and returns the weighted score. */
static double add_subject(const hz_evaluator *evaluator, const hz_block *block, size_t subject, size_t offset,
                          double *restrict row) {
    const hz_layout *layout = evaluator->layout;
    size_t width = layout->local_count + layout->offset_count;
    const double *own = evaluator->offset_hessians + (subject * layout->offset_count + offset) * width;
    double weight = hz_pass_weight(evaluator, block, subject);
    for (size_t i = 0; i < width; i++) row[i] += weight * own[i];
    return weight * evaluator->scores[subject * width + layout->local_count + offset];
}

/* The subjects that `next` chains to `first` share a level of the factor. Exact sums are dear, so theirs are added
 * together first. */
static void add_level(hz_evaluator *evaluator, const hz_block *block, size_t factor, size_t first,
                      const uint16_t *next) {
    const hz_layout *layout = evaluator->layout;
    const size_t locals = layout->local_count, *parameters = hz_cell_parameters(layout, block->cell);
    hz_totals *totals = &evaluator->totals;
    hz_level_use uses[HZ_MOST_LEVEL_USES];
    size_t count = hz_levels_of(layout, block, first, uses);
    for (const hz_level_use *use = uses; use < uses + count; use++) {
        if (use->factor != factor) continue;
        double score = 0, *row = memset(evaluator->level_row, 0, (locals + layout->offset_count) * sizeof *row);
        for (size_t subject = first; subject < block->subjects; subject = next[subject])
            score += add_subject(evaluator, block, subject, use->offset, row);
        hz_sum_add(&totals->gradient[use->parameter], score);
        for (size_t i = 0; i < locals; i++)
            if (row[i] != 0) hz_totals_add(totals, use->parameter, parameters[i], row[i]);
        for (const hz_level_use *other = uses; other < uses + count; other++)
            if (other->factor == factor && other->parameter <= use->parameter)
                hz_totals_add(totals, use->parameter, other->parameter, row[locals + other->offset]);
    }
}

static void add_factor(hz_evaluator *evaluator, const hz_block *block, size_t factor) {
    const uint32_t *levels = block->levels[factor];
    uint16_t *first = evaluator->level_starts, next[HZ_BLOCK_ROWS];
    for (size_t subject = 0; subject < block->subjects; subject++) first[levels[subject]] = HZ_BLOCK_ROWS;
    for (size_t subject = block->subjects; subject-- > 0;) {
        next[subject] = first[levels[subject]];
        first[levels[subject]] = (uint16_t)subject;
    }
    for (size_t subject = 0; subject < block->subjects; subject++)
        if (first[levels[subject]] == subject) add_level(evaluator, block, factor, subject, next);
}

static void add_crossings(hz_evaluator *evaluator, const hz_block *block, size_t subject) {
    const hz_layout *layout = evaluator->layout;
    const size_t offsets = layout->offset_count, width = layout->local_count + offsets;
    hz_level_use uses[HZ_MOST_LEVEL_USES];
    size_t count = hz_levels_of(layout, block, subject, uses);
    for (const hz_level_use *use = uses; use < uses + count; use++) {
        const double *row = evaluator->offset_hessians + (subject * offsets + use->offset) * width;
        for (const hz_level_use *other = uses; other < uses + count; other++)
            if (other->factor != use->factor && other->parameter <= use->parameter)
                hz_totals_add(&evaluator->totals, use->parameter, other->parameter,
                              hz_pass_weight(evaluator, block, subject) * row[layout->local_count + other->offset]);
    }
}

void hz_add_levels(hz_evaluator *evaluator, const hz_block *block) {
    size_t factors = evaluator->layout->wide_factor_count;
    for (size_t factor = 0; factor < factors; factor++) add_factor(evaluator, block, factor);
    for (size_t subject = 0; factors > 1 && subject < block->subjects; subject++)
        add_crossings(evaluator, block, subject);
}
