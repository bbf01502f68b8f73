/* From an engine's derivatives in the offsets to those in the levels of wide factors. */
#include "fit/evaluator/state.h"

#include <string.h>

/* Asks for the derivatives in the offsets by groups of equal levels, instead of by subject. */
static void group_by_levels(const hz_evaluator *evaluator, const hz_block *block, hz_evaluation *evaluation) {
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

/* Those for whom an engine gave derivatives in the offsets: a block's subjects, some of them, or its groups. */
typedef struct level_units {
    hz_evaluator *evaluator;
    const hz_block *block;
    const uint16_t *members; /* by unit: its subject, or one of them; NULL for all the subjects in order */
    size_t count;
    bool grouped;     /* the derivatives are weighted sums */
    size_t first_run; /* the run_length of the block's first local parameter */
} level_units;

static size_t subject_of(const level_units *units, size_t unit) {
    return units->members ? units->members[unit] : unit;
}

static double weight_of(const level_units *units, size_t unit) {
    return units->grouped ? 1 : hz_pass_weight(units->evaluator, units->block, subject_of(units, unit));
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

/* The units that `next` chains to `first` share a level of the factor. Exact sums are costly, so theirs are added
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

static void add_to_group(const level_units *units, size_t unit, size_t level) {
    const hz_evaluator *evaluator = units->evaluator;
    const hz_layout *layout = evaluator->layout;
    const hz_largest_factor *factor = &evaluator->largest;
    const hz_group_totals *groups = &evaluator->totals.groups;
    const size_t locals = layout->local_count, width = locals + layout->offset_count;
    const size_t *parameters = hz_cell_parameters(layout, units->block->cell);
    const uint8_t *slots = factor->slots + level * factor->term_count;
    double weight = weight_of(units, unit);
    for (size_t t = 0; t < factor->term_count; t++) {
        if (slots[t] == HZ_NO_SLOT) continue;
        size_t position = level * factor->shape.width + slots[t];
        const double *row = evaluator->offset_hessians + (unit * layout->offset_count + factor->offsets[t]) * width;
        double *border = groups->border + position * factor->shape.corner;
        hz_sum_add(&groups->scores[position], weight * evaluator->scores[unit * width + locals + factor->offsets[t]]);
        for (size_t u = 0; u < factor->term_count; u++)
            if (slots[u] <= slots[t])
                hz_sum_add(&groups->blocks[position * factor->shape.width + slots[u]],
                           weight * row[locals + factor->offsets[u]]);
        for (size_t i = 0, run; i < locals; i += run) {
            run = i == 0 ? units->first_run : run_length(parameters, i, locals);
            hz_group_totals_add_run(groups, border + parameters[i], weight, row + i, run);
        }
    }
}

/* For the factor that is eliminated, whose levels seldom repeat within a block. */
static void add_eliminated(const level_units *units) {
    enum { AHEAD = 2 };
    const uint32_t *levels = units->block->levels[units->evaluator->largest.index];
    const hz_group_totals *groups = &units->evaluator->totals.groups;
    size_t width = groups->shape->width, entries = width * groups->shape->corner;
    for (size_t unit = 0; unit < units->count + AHEAD; unit++) {
        if (unit < units->count) {
            size_t level = levels[subject_of(units, unit)];
            hz_prefetch(groups->scores + level * width, width * sizeof(hz_sum));
            hz_prefetch(groups->blocks + level * width * width, width * width * sizeof(hz_sum));
            hz_prefetch(groups->border + level * entries, entries * sizeof(double));
        }
        if (unit >= AHEAD) add_to_group(units, unit - AHEAD, levels[subject_of(units, unit - AHEAD)]);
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

static void add_units(const level_units *units) {
    const hz_evaluator *evaluator = units->evaluator;
    size_t factors = evaluator->layout->wide_factor_count;
    for (size_t factor = 0; factor < factors; factor++)
        if (!evaluator->eliminates || factor != evaluator->largest.index) add_factor(units, factor);
    if (evaluator->eliminates) add_eliminated(units);
    for (size_t unit = 0; factors > 1 && unit < units->count; unit++) add_crossings(units, unit);
}

static void receive_rows(void *state, const uint16_t *subjects, size_t count) {
    level_units *units = state;
    units->members = subjects;
    units->count = count;
    add_eliminated(units);
}

bool hz_evaluate_with_levels(hz_evaluator *evaluator, const hz_packed_block *block, hz_evaluation *evaluation) {
    const hz_layout *layout = evaluator->layout;
    level_units units = {.evaluator = evaluator,
                         .block = block->block,
                         .count = block->block->subjects,
                         .grouped = evaluator->type->selective,
                         .first_run =
                             run_length(hz_cell_parameters(layout, block->block->cell), 0, layout->local_count)};
    if (evaluator->type->streaming && evaluator->eliminates && layout->wide_factor_count == 1 && !block->survival) {
        hz_evaluation streamed = *evaluation;
        streamed.rows = &(hz_row_receiver){receive_rows, &units};
        return hz_evaluate_block(evaluator, block, &streamed);
    }
    if (units.grouped) {
        group_by_levels(evaluator, block->block, evaluation);
        units.members = evaluator->level_groups->members;
        units.count = evaluation->group_count;
    }
    if (!hz_evaluate_block(evaluator, block, evaluation)) return false;
    add_units(&units);
    return true;
}
