/* The values of a discrete column, spelled and sorted as they will be when the cohort is read back. */
#ifndef HZ_SIMULATE_LABELS_H
#define HZ_SIMULATE_LABELS_H

#include "base/text.h"

/* Starts zeroed. */
typedef struct hz_labels {
    hz_names sorted;
    double *numbers; /* by level; NULL unless every label is a number */
    size_t *levels;  /* of each label in the order given; labels that are spelled alike have one level */
} hz_labels;

bool hz_labels_sort(hz_labels *labels, const hz_names *given);
void hz_labels_clear(hz_labels *labels);

/* What a table's cell holds for a level. */
static inline double hz_labels_cell(const hz_labels *labels, size_t level) {
    return labels->numbers ? labels->numbers[level] : (double)level;
}

#endif
