#include "fit/evaluator/levels/offsets.h"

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
    hz_fill_wanted_offsets(layout, block, parameters, NULL, offsets);
}

void hz_fill_wanted_offsets(const hz_layout *layout, const hz_block *block, const double *parameters,
                            const bool *wanted, double *offsets) {
    size_t width = layout->offset_count, count = 0;
    uint16_t subjects[HZ_BLOCK_ROWS];
    for (size_t subject = 0; subject < block->subjects; subject++) {
        subjects[count] = (uint16_t)subject;
        count += !wanted || wanted[subject];
    }
    memset(offsets, 0, block->subjects * width * sizeof(double));
    for (const hz_wide_term *term = layout->wide_terms; term < layout->wide_terms + layout->wide_term_count; term++) {
        const uint32_t *levels = block->levels[term->factor];
        double *own = offsets + layout->predictors[term->transition].offset;
        for (size_t i = 0; i < count; i++) {
            size_t parameter = term->parameters[levels[subjects[i]]];
            if (parameter != HZ_NONE) own[subjects[i] * width] += parameters[parameter];
        }
    }
}
