/* The range or the levels of each variable among the subjects kept, and which levels have events. */
#include "base/arrays/arrays.h"
#include "cohort/builder.h"
#include "model/random.h"
#include "parallel/collective.h"

#include <math.h>
#include <string.h>

enum { LOW, MINUS_HIGH, MINUS_CHANGES, EXTREMES };

static const hz_names *table_levels(const hz_cohort_builder *builder, size_t variable) {
    return &builder->input.table->columns[builder->input.first_variable + variable].levels;
}

/* Whether a run starts in some row that is not its subject's first. */
static bool starts_within_subject(const hz_block *block, const hz_runs *values) {
    size_t starts = 0;
    for (size_t subject = 0, row = 0; subject < block->subjects; row += hz_subject_rows(block, subject++))
        starts += values->starts[row / 8] >> row % 8 & 1;
    return starts < values->count;
}

static bool changes_in(const hz_block *block, const hz_runs *values) {
    if (block->rows == block->subjects) return false;
    if (values->starts && !starts_within_subject(block, values)) return false;
    for (size_t subject = 0, row = 0, seen = 0; subject < block->subjects; subject++) {
        size_t end = row + hz_subject_rows(block, subject);
        for (double first = hz_next_in_runs(values, row++, &seen); row < end; row++)
            if (hz_next_in_runs(values, row, &seen) != first) return true;
    }
    return false;
}

static void measure(hz_cohort_builder *builder, size_t variable) {
    double low = INFINITY, high = -INFINITY;
    bool changes = false;
    for (const hz_raw_block *raw = builder->raw_blocks; raw < builder->raw_blocks + builder->raw_block_count; raw++) {
        hz_arrays()->widen_range(raw->variables[variable].values, raw->variables[variable].count, &low, &high);
        changes = changes || changes_in(&raw->block, &raw->variables[variable]);
    }
    double extremes[EXTREMES] = {low, -high, -(double)changes};
    hz_allreduce_min(builder->context, extremes, EXTREMES);
    builder->data_summary.variables[variable] = (hz_variable_summary){
        .low = extremes[LOW], .high = -extremes[MINUS_HIGH], .changes = extremes[MINUS_CHANGES] < 0};
    builder->cohort->changing_covariates |= builder->data_summary.variables[variable].changes;
}

/* Marks the levels that occur, and their events. The search stops for a level once it has all the `wanted` ones. */
static bool observe_levels(hz_cohort_builder *builder, size_t variable, int64_t *rows, hz_transition_set *events) {
    hz_transition_set wanted = hz_transitions_with_term(builder->model, variable);
    for (const hz_raw_block *raw = builder->raw_blocks; raw < builder->raw_blocks + builder->raw_block_count; raw++) {
        const hz_runs *levels = &raw->variables[variable];
        bool lacking = false;
        for (const double *level = levels->values; level < levels->values + levels->count; level++) {
            rows[(int64_t)*level] = 1;
            lacking |= (wanted & ~events[(int64_t)*level]) != 0;
        }
        for (size_t subject = 0, row = 0, seen = 0; lacking && subject < raw->block.subjects; subject++) {
            hz_record record = hz_block_record(&raw->block, subject);
            for (size_t end = row + hz_subject_rows(&raw->block, subject); row < end; row++) {
                size_t level = (size_t)hz_next_in_runs(levels, row, &seen);
                if (!(wanted & ~events[level])) continue;
                hz_transition_set direct;
                if (!hz_direct_in_row(&builder->finder, &record, row, &direct)) return false;
                events[level] |= direct & wanted;
            }
        }
    }
    return true;
}

/* Against a base level without events every other coefficient is infinite. So the default gives way to the first level
 * that has events wherever any has; HZ_NONE if there is none. */
static size_t first_level_with_all_events(const hz_transition_set *events, const int64_t *rows, size_t count) {
    hz_transition_set anywhere = 0;
    for (size_t level = 0; level < count; level++) anywhere |= events[level];
    for (size_t level = 0; level < count; level++)
        if (rows[level] > 0 && events[level] == anywhere) return level;
    return HZ_NONE;
}

/* Lists the levels that occur, `first` (unless HZ_NONE) before the others, and turns `rows` into their new numbers. */
static bool renumber(hz_cohort_builder *builder, size_t variable, size_t first, int64_t *rows,
                     const hz_transition_set *events) {
    const hz_names *all = table_levels(builder, variable);
    hz_names *kept = &builder->data_summary.variables[variable].levels;
    hz_transition_set *kept_events = builder->level_events[variable] = HZ_NEW(hz_transition_set, all->count);
    if (!kept_events || (first != HZ_NONE && !hz_names_add(kept, all->items[first]))) return false;
    for (size_t level = 0; level < all->count; level++) {
        if (rows[level] == 0) continue;
        rows[level] = level == first ? 0 : (int64_t)kept->count;
        kept_events[rows[level]] = events[level];
        if (level != first && !hz_names_add(kept, all->items[level])) return false;
    }
    for (const hz_raw_block *raw = builder->raw_blocks; raw < builder->raw_blocks + builder->raw_block_count; raw++) {
        double *levels = raw->variables[variable].values;
        for (size_t run = 0; run < raw->variables[variable].count; run++)
            levels[run] = (double)rows[(size_t)levels[run]];
    }
    return true;
}

static hz_status order_levels(hz_cohort_builder *builder, size_t variable, int64_t *rows, hz_transition_set *events) {
    hz_context *context = builder->context;
    const hz_variable *spec = &builder->model->variables[variable];
    const hz_names *all = table_levels(builder, variable);
    HZ_TRY(hz_agree_allocated(context, rows && events && observe_levels(builder, variable, rows, events)));
    hz_allreduce_counts(context, rows, all->count);
    MPI_Allreduce(MPI_IN_PLACE, events, (int)(all->count * sizeof *events), MPI_BYTE, MPI_BOR, context->comm);
    size_t usual = (size_t)builder->data_summary.variables[variable].low;
    bool keeps_order = spec->base || builder->options->evaluate_only || hz_is_only_random(builder->model, variable);
    size_t first = keeps_order ? HZ_NONE : first_level_with_all_events(events, rows, all->count);
    if (first != HZ_NONE && first != usual)
        hz_log(context, HZ_LOG_WARNING,
               "%s=%s has no events on some transition, so the base level is %s instead. `base` chooses another.",
               spec->name, all->items[usual], all->items[first]);
    return hz_agree_allocated(context, renumber(builder, variable, first, rows, events));
}

static hz_status describe_levels(hz_cohort_builder *builder, size_t variable) {
    size_t count = table_levels(builder, variable)->count;
    int64_t *rows = HZ_NEW(int64_t, count);
    hz_transition_set *events = HZ_NEW(hz_transition_set, count);
    hz_status status = order_levels(builder, variable, rows, events);
    free(rows);
    free(events);
    return status;
}

/* These get no column that the check of the design could find constant. */
static bool lacks_columns(const hz_cohort_builder *builder, size_t variable) {
    const hz_model *model = builder->model;
    const hz_variable_summary *found = &builder->data_summary.variables[variable];
    if (found->levels.count > 0)
        return found->levels.count == 1 &&
               (hz_transitions_with_term(model, variable) || model->variables[variable].at_visit);
    for (const hz_term *term = model->terms; term < model->terms + model->term_count; term++)
        if (term->kind == HZ_TERM_SMOOTH && term->variables[0] == variable) return found->low == found->high;
    return false;
}

hz_status hz_describe_variables(hz_cohort_builder *builder) {
    for (size_t variable = 0; variable < builder->model->variable_count; variable++) {
        const hz_variable_summary *found = &builder->data_summary.variables[variable];
        measure(builder, variable);
        if (table_levels(builder, variable)->count > 0) HZ_TRY(describe_levels(builder, variable));
        if (builder->options->evaluate_only || !lacks_columns(builder, variable)) continue;
        char number[HZ_NUMBER_SIZE];
        HZ_TRY(hz_refuse_constant(builder, builder->model->variables[variable].name,
                                  found->levels.count ? found->levels.items[0] : hz_number_text(found->low, number)));
    }
    return HZ_OK;
}
