/* A block's design columns from its variables. The design is often several times as large as they
 * are, so a block may keep the variables instead until an engine wants it (hz_cohort_options.defer_design). */
#ifndef HZ_COHORT_DESIGN_COLUMNS_H
#define HZ_COHORT_DESIGN_COLUMNS_H

#include "cohort/block.h"

/* Room for the variables and the design of one block at a time. Starts zeroed. */
typedef struct hz_design_room {
    double *values, **variables, **columns;
    size_t rows;
} hz_design_room;

/* Makes it large enough for any of these blocks that have no design. False when memory runs out. */
bool hz_design_room_reserve(hz_design_room *room, const hz_layout *layout, const hz_block *blocks, size_t count);
void hz_design_room_clear(hz_design_room *room);

/* The block's design if it has one. Otherwise its columns in the user's units, which hold until the room's next use. */
double *const *hz_block_columns(const hz_block *block, const hz_layout *layout, hz_design_room *room);

/* Exchanges a block's variables, if it still has them, for its design: in the user's units, or with `working` in
 * working values. False when memory runs out. */
bool hz_block_make_design(hz_block *block, const hz_layout *layout, bool working);

/* From the user's units to working values, (x - centre) / scale. */
void hz_rescale_block(const hz_block *block, const hz_layout *layout);

#endif
