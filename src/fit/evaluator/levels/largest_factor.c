#include "fit/evaluator/levels/largest_factor.h"

static size_t factor_of(const hz_layout *layout, size_t parameter) {
    return parameter < layout->dense_count ? HZ_NONE : layout->wide_terms[layout->parameters[parameter].source].factor;
}

static void find_largest(const hz_layout *layout, hz_largest_factor *largest) {
    for (size_t factor = 0; factor < layout->wide_factor_count; factor++) {
        size_t count = 0;
        for (size_t j = layout->dense_count; j < layout->parameter_count; j++) count += factor_of(layout, j) == factor;
        if (count > largest->parameter_count) largest->parameter_count = count, largest->index = factor;
    }
}

/* Whether a wide term of the factor has a parameter that is not shared with an earlier one. */
static bool has_own_parameters(const hz_layout *layout, size_t wide_term, size_t factor) {
    const hz_wide_term *term = &layout->wide_terms[wide_term];
    for (size_t level = 0; term->factor == factor && level < layout->wide_factors[factor].level_count; level++)
        if (term->parameters[level] != HZ_NONE && layout->parameters[term->parameters[level]].source == wide_term)
            return true;
    return false;
}

static bool make_shape(const hz_layout *layout, hz_largest_factor *factor) {
    size_t corner = layout->parameter_count - factor->parameter_count, width = 0;
    for (size_t w = 0; w < layout->wide_term_count; w++) width += has_own_parameters(layout, w, factor->index);
    if (!hz_arrow_shape_init(&factor->shape, layout->parameter_count, corner, width, factor->level_count)) return false;
    for (size_t j = 0, place = 0; j < layout->parameter_count; j++)
        if (factor_of(layout, j) != factor->index) hz_arrow_shape_put(&factor->shape, j, place++);
    for (size_t w = 0, first = corner; w < layout->wide_term_count; w++) {
        if (!has_own_parameters(layout, w, factor->index)) continue;
        for (size_t level = 0; level < factor->level_count; level++) {
            size_t parameter = layout->wide_terms[w].parameters[level];
            if (parameter != HZ_NONE && layout->parameters[parameter].source == w)
                hz_arrow_shape_put(&factor->shape, parameter, first + level * width);
        }
        first++;
    }
    return true;
}

static bool list_terms(const hz_layout *layout, hz_largest_factor *factor) {
    const hz_arrow_shape *shape = &factor->shape;
    for (size_t w = 0; w < layout->wide_term_count; w++)
        factor->term_count += layout->wide_terms[w].factor == factor->index;
    factor->offsets = HZ_NEW(size_t, factor->term_count);
    factor->slots = HZ_NEW(uint8_t, (factor->level_count * factor->term_count));
    if (!factor->offsets || !factor->slots) return false;
    for (size_t w = 0, t = 0; w < layout->wide_term_count; w++) {
        const hz_wide_term *term = &layout->wide_terms[w];
        if (term->factor != factor->index) continue;
        for (size_t level = 0; level < factor->level_count; level++) {
            size_t parameter = term->parameters[level];
            factor->slots[level * factor->term_count + t] =
                (uint8_t)(parameter == HZ_NONE ? HZ_NO_SLOT
                                               : (shape->places[parameter] - shape->corner) % shape->width);
        }
        factor->offsets[t++] = layout->predictors[term->transition].offset;
    }
    return true;
}

bool hz_largest_factor_init(hz_largest_factor *factor, const hz_layout *layout) {
    *factor = (hz_largest_factor){.index = HZ_NONE};
    find_largest(layout, factor);
    if (factor->index == HZ_NONE) return true;
    factor->level_count = layout->wide_factors[factor->index].level_count;
    return make_shape(layout, factor) && list_terms(layout, factor);
}

void hz_largest_factor_clear(hz_largest_factor *factor) {
    hz_arrow_shape_clear(&factor->shape);
    free(factor->offsets);
    free(factor->slots);
    *factor = (hz_largest_factor){.index = HZ_NONE};
}
