/* A level without events has the coefficient minus infinity. Any share of it in the mean would take the baseline at the
 * reference to zero, so it gets none, and the factor's other levels grow in proportion. */
#include "model/layout.h"

static void omit_wide_levels(const hz_wide_term *term, size_t level_count, const bool *eventless, double *shares) {
    double omitted = 0;
    for (size_t level = 0; level < level_count; level++) {
        if (term->parameters[level] == HZ_NONE || !eventless[term->parameters[level]]) continue;
        omitted += shares[level];
        shares[level] = 0;
    }
    for (size_t level = 0; level < level_count; level++) shares[level] /= 1 - omitted;
}

static void omit_dummy_level(const hz_layout *layout, size_t dummy, double *means) {
    const hz_column_part *omitted = &layout->columns[dummy].parts[0];
    double kept = 1 - means[dummy];
    for (size_t c = 0; c < layout->column_count; c++)
        for (size_t i = 0; i < layout->columns[c].part_count; i++) {
            const hz_column_part *part = &layout->columns[c].parts[i];
            if (part->variable == omitted->variable) means[c] = part->index == omitted->index ? 0 : means[c] / kept;
        }
}

void hz_omit_eventless_levels(const hz_layout *layout, const bool *eventless, double *means, double *const *shares) {
    for (size_t p = 0; p < layout->dense_count; p++) {
        const hz_parameter *parameter = &layout->parameters[p];
        if (eventless[p] && means[parameter->source] < 1) omit_dummy_level(layout, parameter->source, means);
    }
    for (size_t w = 0; w < layout->wide_term_count; w++) {
        const hz_wide_term *term = &layout->wide_terms[w];
        omit_wide_levels(term, layout->wide_factors[term->factor].level_count, eventless, shares[term->factor]);
    }
}
