#include "report/tables/random_effects.h"

#include "model/random.h"
#include "report/tables/tables.h"

#include <math.h>

/* The median of |X - Y| for two standard normal variables: sqrt(2) times the upper quartile of one. */
static const double MEDIAN_DISTANCE = 0.9538725524089398;

hz_level_effect hz_level_effect_of(const hz_fit *fit, size_t effect, size_t level) {
    size_t parameter = fit->layout->random_effects[effect].first_parameter + level;
    double error = fit->estimate.random_effects[effect].sd == 0 ? 0 : fit->errors[parameter];
    return (hz_level_effect){hz_random_levels(fit->layout, effect)->items[level], level, fit->reported[parameter],
                             error, hz_hazard_ratio(fit->reported[parameter], error, 1)};
}

static int ascending(const void *a, const void *b) {
    const hz_level_effect *first = a, *second = b;
    if (first->estimate < second->estimate) return -1;
    if (first->estimate > second->estimate) return 1;
    return (first->level > second->level) - (first->level < second->level);
}

hz_level_effect *hz_ordered_level_effects(const hz_fit *fit, size_t effect) {
    size_t count = fit->layout->random_effects[effect].level_count;
    hz_level_effect *levels = HZ_NEW(hz_level_effect, count);
    if (!levels) return NULL;
    for (size_t level = 0; level < count; level++) levels[level] = hz_level_effect_of(fit, effect, level);
    qsort(levels, count, sizeof *levels, ascending);
    return levels;
}

const char *hz_random_shared_with(const hz_layout *layout, size_t wide_term) {
    size_t first = layout->random_effects[layout->wide_terms[wide_term].random].wide_term;
    return first == wide_term ? NULL : layout->model->transitions[layout->wide_terms[first].transition].name;
}

static void add_term(hz_sheet *sheet, const hz_fit *fit, size_t wide_term) {
    const hz_wide_term *wide = &fit->layout->wide_terms[wide_term];
    const hz_random_effect *effect = &fit->layout->random_effects[wide->random];
    const hz_random_estimate *estimate = &fit->estimate.random_effects[wide->random];
    const char *partner = hz_random_shared_with(fit->layout, wide_term);
    hz_sheet_words(sheet, "%s", fit->model->transitions[wide->transition].name);
    hz_sheet_words(sheet, "%s", fit->model->terms[wide->term].name);
    hz_sheet_count(sheet, (double)effect->level_count);
    hz_sheet_fixed(sheet, estimate->sd, 3);
    hz_sheet_fixed(sheet, estimate->lower, 3);
    hz_sheet_fixed(sheet, estimate->upper, 3);
    hz_sheet_fixed(sheet, exp(MEDIAN_DISTANCE * estimate->sd), 3);
    hz_sheet_fixed(sheet, estimate->edf, 1);
    if (partner)
        hz_sheet_words(sheet, "shared with %s", partner);
    else
        hz_sheet_words(sheet, "%s", effect->fixed ? "fixed" : estimate->sd == 0 ? "no variation beyond chance" : "");
}

hz_sheet hz_random_effects_table(const hz_fit *fit) {
    hz_sheet sheet = hz_sheet_start("Transition|Term|Levels|SD|Lower 95%|Upper 95%|Median hazard ratio|edf|Note");
    for (size_t w = 0; w < fit->layout->wide_term_count; w++)
        if (fit->layout->wide_terms[w].random != HZ_NONE) add_term(&sheet, fit, w);
    return sheet;
}

static void add_level(hz_sheet *sheet, const hz_fit *fit, const hz_term *term, size_t rank,
                      const hz_level_effect *level) {
    const double ratios[] = {level->ratio.value, level->ratio.lower, level->ratio.upper};
    hz_sheet_words(sheet, "%s: %s", fit->model->transitions[term->transition].name, term->name);
    hz_sheet_words(sheet, "%s", level->name);
    hz_sheet_count(sheet, (double)rank + 1);
    hz_sheet_fixed(sheet, level->estimate, 3);
    hz_sheet_fixed(sheet, level->error, 3);
    for (size_t i = 0; i < HZ_COUNT(ratios); i++) hz_sheet_number(sheet, ratios[i], hz_show_ratio(ratios[i], 3));
}

hz_sheet hz_level_effects_table(const hz_fit *fit, bool abridged) {
    hz_sheet sheet = hz_sheet_start("Effect|Level|Rank|Estimate|SE|Hazard ratio|Lower 95%|Upper 95%");
    sheet.grouped = true;
    for (size_t r = 0; r < fit->layout->random_effect_count; r++) {
        if (abridged && fit->estimate.random_effects[r].sd == 0) continue;
        size_t count = fit->layout->random_effects[r].level_count;
        hz_level_effect *levels = hz_ordered_level_effects(fit, r);
        sheet.failed |= !levels;
        for (size_t rank = 0; levels && rank < count; rank++)
            if (!abridged || rank < HZ_ABRIDGED_ROWS || rank + HZ_ABRIDGED_ROWS >= count)
                add_level(&sheet, fit, hz_random_term(fit->layout, r), rank, &levels[rank]);
        free(levels);
    }
    return sheet;
}
