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

void hz_group_by_levels(const hz_evaluator *evaluator, const hz_block *block, hz_evaluation *evaluation) {
    hz_level_groups *groups = evaluator->level_groups;
    hz_keyed *order = groups->order;
    evaluation->groups = memset(groups->of, 0, block->subjects * sizeof *groups->of);
    for (size_t factor = 0; factor < evaluator->layout->wide_factor_count; factor++) {
        for (size_t subject = 0; subject < block->subjects; subject++)
            order[subject] = (hz_keyed){(uint64_t)groups->of[subject] << 32 | block->levels[factor][subject], subject};
        hz_sort_keyed(order, groups->spare, block->subjects);
        size_t count = 0;
        for (size_t i = 0; i < block->subjects; i++) {
            if (i == 0 || order[i].key != order[i - 1].key) groups->members[count++] = (uint16_t)order[i].index;
            groups->of[order[i].index] = (uint16_t)(count - 1);
        }
        evaluation->group_count = count;
    }
}

/* Those for whom an engine gave derivatives in the offsets: a block's subjects, or its groups. */
typedef struct level_units {
    hz_evaluator *evaluator;
    const hz_block *block;
    const uint16_t *members; /* NULL for subjects */
    size_t count;
} level_units;

static size_t subject_of(const level_units *units, size_t unit) {
    return units->members ? units->members[unit] : unit;
}

static double weight_of(const level_units *units, size_t unit) {
    return units->members ? 1 : hz_pass_weight(units->evaluator, units->block, unit);
}

/* Adds a unit's weighted second derivatives in an offset to `row`, and returns the weighted score. */
static double add_unit(const level_units *units, size_t unit, size_t offset, double *restrict row) {
    const hz_evaluator *evaluator = units->evaluator;
    const hz_layout *layout = evaluator->layout;
    size_t width = layout->local_count + layout->offset_count;
    const double *own = evaluator->offset_hessians + (unit * layout->offset_count + offset) * width;
    double weight = weight_of(units, unit);
    for (size_t i = 0; i < width; i++) row[i] += weight * own[i];
    return weight * evaluator->scores[unit * width + layout->local_count + offset];
}

/* The units that `next` chains to `first` share a level of the factor. Exact sums are dear, so theirs are added
 * together first. */
static void add_level(const level_units *units, size_t factor, size_t first, const uint16_t *next) {
    hz_evaluator *evaluator = units->evaluator;
    const hz_layout *layout = evaluator->layout;
    const size_t locals = layout->local_count, *parameters = hz_cell_parameters(layout, units->block->cell);
    hz_totals *totals = &evaluator->totals;
    hz_level_use uses[HZ_MOST_LEVEL_USES];
    size_t count = hz_levels_of(layout, units->block, subject_of(units, first), uses);
    for (const hz_level_use *use = uses; use < uses + count; use++) {
        if (use->factor != factor) continue;
        double score = 0, *row = memset(evaluator->level_row, 0, (locals + layout->offset_count) * sizeof *row);
        for (size_t unit = first; unit < units->count; unit = next[unit])
            score += add_unit(units, unit, use->offset, row);
        hz_sum_add(&totals->gradient[use->parameter], score);
        for (size_t i = 0; i < locals; i++)
            if (row[i] != 0) hz_totals_add(totals, use->parameter, parameters[i], row[i]);
        for (const hz_level_use *other = uses; other < uses + count; other++)
            if (other->factor == factor && other->parameter <= use->parameter)
                hz_totals_add(totals, use->parameter, other->parameter, row[locals + other->offset]);
    }
}

static void add_factor(const level_units *units, size_t factor) {
    const uint32_t *levels = units->block->levels[factor];
    uint16_t *first = units->evaluator->level_starts, next[HZ_BLOCK_ROWS];
    for (size_t unit = 0; unit < units->count; unit++) first[levels[subject_of(units, unit)]] = HZ_BLOCK_ROWS;
    for (size_t unit = units->count; unit-- > 0;) {
        uint32_t level = levels[subject_of(units, unit)];
        next[unit] = first[level];
        first[level] = (uint16_t)unit;
    }
    for (size_t unit = 0; unit < units->count; unit++)
        if (first[levels[subject_of(units, unit)]] == unit) add_level(units, factor, unit, next);
}

/* How many local parameters from `first` on are consecutive parameters of the model. */
static size_t run_length(const size_t *parameters, size_t first, size_t count) {
    size_t end = first + 1;
    while (end < count && parameters[end] == parameters[end - 1] + 1) end++;
    return end - first;
}

/* The rows of a level lie anywhere in many megabytes. */
static void prefetch_group(const hz_group_totals *groups, size_t level) {
    enum { LINE = 64 };
    size_t width = groups->shape->width, entries = width * groups->shape->corner;
    for (size_t i = 0; i < entries; i += LINE / sizeof(double))
        __builtin_prefetch(groups->border + level * entries + i, 1);
    for (size_t i = 0; i < width * width; i += LINE / sizeof(hz_sum))
        __builtin_prefetch(groups->blocks + level * width * width + i, 1);
}

/* For the factor that is eliminated, whose levels seldom repeat within a block. */
static void add_eliminated(const level_units *units) {
    enum { AHEAD = 2 };
    hz_evaluator *evaluator = units->evaluator;
    const hz_block *block = units->block;
    const hz_layout *layout = evaluator->layout;
    const size_t locals = layout->local_count, width = locals + layout->offset_count, factor = evaluator->eliminated;
    const size_t *parameters = hz_cell_parameters(layout, block->cell), *places = evaluator->shape.places;
    const size_t corner = evaluator->shape.corner, first_run = run_length(parameters, 0, locals);
    hz_group_totals *groups = &evaluator->totals.groups;
    for (size_t unit = 0; unit < units->count; unit++) {
        if (unit + AHEAD < units->count) prefetch_group(groups, block->levels[factor][subject_of(units, unit + AHEAD)]);
        hz_level_use uses[HZ_MOST_LEVEL_USES];
        size_t count = hz_levels_of(layout, block, subject_of(units, unit), uses);
        double weight = weight_of(units, unit);
        for (const hz_level_use *use = uses; use < uses + count; use++) {
            if (use->factor != factor) continue;
            size_t place = places[use->parameter];
            const double *row = evaluator->offset_hessians + (unit * layout->offset_count + use->offset) * width;
            double *border = groups->border + (place - corner) * corner;
            hz_sum_add(&evaluator->totals.gradient[use->parameter],
                       weight * evaluator->scores[unit * width + locals + use->offset]);
            for (size_t i = 0, run; i < locals; i += run) {
                run = i == 0 ? first_run : run_length(parameters, i, locals);
                hz_group_totals_add_run(groups, border + parameters[i], weight, row + i, run);
            }
            for (const hz_level_use *other = uses; other < uses + count; other++)
                if (other->factor == factor && places[other->parameter] <= place && row[locals + other->offset] != 0)
                    hz_group_totals_add(groups, place, places[other->parameter], weight * row[locals + other->offset]);
        }
    }
}

static void add_crossings(const level_units *units, size_t unit) {
    hz_evaluator *evaluator = units->evaluator;
    const hz_layout *layout = evaluator->layout;
    const size_t offsets = layout->offset_count, width = layout->local_count + offsets;
    hz_level_use uses[HZ_MOST_LEVEL_USES];
    size_t count = hz_levels_of(layout, units->block, subject_of(units, unit), uses);
    for (const hz_level_use *use = uses; use < uses + count; use++) {
        const double *row = evaluator->offset_hessians + (unit * offsets + use->offset) * width;
        for (const hz_level_use *other = uses; other < uses + count; other++)
            if (other->factor != use->factor && other->parameter <= use->parameter)
                hz_totals_add(&evaluator->totals, use->parameter, other->parameter,
                              weight_of(units, unit) * row[layout->local_count + other->offset]);
    }
}

void hz_add_levels(hz_evaluator *evaluator, const hz_block *block, const hz_evaluation *evaluation) {
    level_units units = {evaluator, block, NULL, block->subjects};
    if (evaluation->groups)
        units = (level_units){evaluator, block, evaluator->level_groups->members, evaluation->group_count};
    size_t factors = evaluator->layout->wide_factor_count;
    for (size_t factor = 0; factor < factors; factor++)
        if (factor != evaluator->eliminated) add_factor(&units, factor);
    if (evaluator->eliminated != HZ_NONE) add_eliminated(&units);
    for (size_t unit = 0; factors > 1 && unit < units.count; unit++) add_crossings(&units, unit);
}
