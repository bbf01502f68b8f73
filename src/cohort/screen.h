/* The rules that a row must meet in either layout, whatever its times. */
#ifndef HZ_COHORT_SCREEN_H
#define HZ_COHORT_SCREEN_H

#include "cohort/intake.h"

typedef struct hz_screening {
    bool outside[HZ_BLOCK_ROWS];     /* the subgroup of --where */
    uint8_t verdicts[HZ_BLOCK_ROWS]; /* HZ_KEPT, or the first rule that the row breaks */
} hz_screening;

/* Also converts the block's dates. Cases are noted for the rows inside the subgroup. */
void hz_screen_block(hz_intake *intake, size_t block, hz_screening *screening);

/* The hash of a row's cluster; 0 without clusters. */
uint64_t hz_cluster_of(const hz_source *source, size_t block, size_t row);

#endif
