/* The values of a discrete column, spelled and sorted as they will be when the cohort is read back. */
#ifndef HZ_SIMULATE_LABELS_H
#define HZ_SIMULATE_LABELS_H

#include "base/text.h"

/* Starts zeroed. */
typedef struct hz_simulated_levels {
    hz_names sorted;
    double *numbers; /* by level; NULL unless every label is a number */
    size_t *levels;  /* of each label in the order given; labels that are spelled alike have one level */
} hz_simulated_levels;

bool hz_simulated_levels_sort(hz_simulated_levels *labels, const hz_names *given);
void hz_simulated_levels_clear(hz_simulated_levels *labels);

/* What a table's cell holds for a level. */
static inline double hz_simulated_level_cell(const hz_simulated_levels *labels, size_t level) {
    return labels->numbers ? labels->numbers[level] : (double)level;
}

#endif
