/* The values of a column of states, matched with the model's codes. */
#ifndef HZ_COHORT_LAYOUTS_STATE_CODES_H
#define HZ_COHORT_LAYOUTS_STATE_CODES_H

#include "model/model.h"

/* A new array of each level's code, HZ_NONE where it has none; NULL when memory runs out. A level matches by its label
 * or its number, or else the one code that differs from it only in case. Warns if that merges two spellings. */
size_t *hz_match_state_codes(hz_context *context, const hz_state_code *codes, size_t count, const hz_column *column);

#endif
