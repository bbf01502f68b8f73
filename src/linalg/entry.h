/* One entry of a symmetric matrix. */
#ifndef HZ_LINALG_ENTRY_H
#define HZ_LINALG_ENTRY_H

#include "base/memory.h"

typedef struct hz_entry {
    uint32_t row, column; /* row >= column: the mirror image is implied */
    double value;
} hz_entry;

#endif
