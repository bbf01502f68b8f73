/* What every rank does with its own part of a matrix when a request comes. Input arrives in the solver's `operands`,
 * and the root's answer is the sum of what the ranks leave in `results`. */
#ifndef HZ_LINALG_OPERATIONS_H
#define HZ_LINALG_OPERATIONS_H

#include "linalg/storage.h"

typedef enum hz_operation {
    HZ_OP_CREATE,
    HZ_OP_FREE,
    HZ_OP_COMBINE,
    HZ_OP_ADD_ENTRIES,
    HZ_OP_ADD_OUTER,
    HZ_OP_HOLD,
    HZ_OP_DIAGONAL,
    HZ_OP_COLUMNS,
    HZ_OP_MULTIPLY,
    HZ_OP_FACTOR,
    HZ_OP_SOLVE,
    HZ_OP_INVERT,
    HZ_OP_SANDWICH,
    HZ_OP_PUBLISH
} hz_operation;

/* On the root: has the request carried out everywhere. Returns the hz_status of CREATE and PUBLISH, and the row at
 * which FACTOR failed. */
size_t hz_solver_command(hz_solver *solver, hz_operation operation, hz_request request);

#endif
