/* The rules that a row must meet in any layout, whatever its times. */
#ifndef HZ_COHORT_INPUT_ROW_CHECKS_H
#define HZ_COHORT_INPUT_ROW_CHECKS_H

#include "cohort/builder.h"

typedef struct hz_row_checks {
    bool outside[HZ_BLOCK_ROWS];         /* the subgroup of --where */
    uint8_t dispositions[HZ_BLOCK_ROWS]; /* HZ_KEPT, or the first rule that the row breaks */
} hz_row_checks;

/* Also puts the block's times on the model's scale. Examples are noted for the rows inside the subgroup. */
void hz_check_block_rows(hz_cohort_builder *builder, size_t block, hz_row_checks *checks);

/* The hash of a row's cluster; 0 without clusters. */
uint64_t hz_cluster_of(const hz_input *input, size_t block, size_t row);

#endif
