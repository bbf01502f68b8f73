/* The wide factor with the most parameters. Given all other parameters its levels are independent, so they can be
 * eliminated (linalg/arrow/arrow.h), and can take steps of their own (level_pass.h). */
#ifndef HZ_FIT_EVALUATOR_LEVELS_LARGEST_FACTOR_H
#define HZ_FIT_EVALUATOR_LEVELS_LARGEST_FACTOR_H

#include "linalg/arrow/arrow.h"
#include "model/layout.h"

enum { HZ_NO_SLOT = UINT8_MAX };

typedef struct hz_largest_factor {
    size_t index; /* among the wide factors; HZ_NONE if there is none, and the rest is then zero */
    size_t level_count, parameter_count, term_count;
    /* A level is a group. The corner keeps the order of the parameters, so a dense parameter is its own place. */
    hz_arrow_shape shape;
    size_t *offsets; /* by term: the offset that it enters */
    uint8_t *slots;  /* [level][term]: its parameter's place within the level's group; HZ_NO_SLOT for a base level */
} hz_largest_factor;

/* False when memory runs out; clear the factor in either case. */
bool hz_largest_factor_init(hz_largest_factor *factor, const hz_layout *layout);
void hz_largest_factor_clear(hz_largest_factor *factor);

static inline bool hz_is_of_factor(const hz_largest_factor *factor, size_t parameter) {
    return factor->shape.places[parameter] >= factor->shape.corner;
}

/* HZ_NONE for an empty place. */
static inline size_t hz_level_parameter(const hz_largest_factor *factor, size_t level, size_t slot) {
    return factor->shape.parameters[factor->shape.corner + level * factor->shape.width + slot];
}

#endif
