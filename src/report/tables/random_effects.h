/* Random effects, as the summary and the report show them. The caller clears each table. */
#ifndef HZ_REPORT_TABLES_RANDOM_EFFECTS_H
#define HZ_REPORT_TABLES_RANDOM_EFFECTS_H

#include "report/effect_summary.h"
#include "report/tables/sheet.h"

/* One level's shrunken effect on the log intensity, and its hazard ratio to the median level. */
typedef struct hz_level_effect {
    const char *name;
    size_t level;
    double estimate, error;
    hz_ratio ratio;
} hz_level_effect;

hz_level_effect hz_level_effect_of(const hz_fit *fit, size_t effect, size_t level);
/* All levels, from the lowest estimate up, in a new array; NULL when memory runs out. */
hz_level_effect *hz_ordered_level_effects(const hz_fit *fit, size_t effect);

/* The transition that a random wide term shares its effects with; NULL if it is the first to have them. */
const char *hz_random_shared_with(const hz_layout *layout, size_t wide_term);

/* A row for each random term. */
hz_sheet hz_random_effects_table(const hz_fit *fit);
/* A row for each level of each random effect, in order; if `abridged`, only the lowest and the highest. */
hz_sheet hz_level_effects_table(const hz_fit *fit, bool abridged);

#endif
