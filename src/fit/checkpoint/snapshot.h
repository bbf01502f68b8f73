/* The state of an unfinished fit or sweep, as named arrays of numbers, and the hook that saves it. */
#ifndef HZ_FIT_CHECKPOINT_SNAPSHOT_H
#define HZ_FIT_CHECKPOINT_SNAPSHOT_H

#include "model/model.h"

/* Starts zeroed. */
typedef struct hz_snapshot {
    hz_names names; /* of letters, digits and underscores */
    hz_numbers *arrays;
    size_t capacity;
} hz_snapshot;

/* Copies the values, replacing any of that name. False when memory runs out. */
bool hz_snapshot_put(hz_snapshot *snapshot, const char *name, const double *values, size_t count);
/* NULL if absent. */
const hz_numbers *hz_snapshot_get(const hz_snapshot *snapshot, const char *name);
void hz_snapshot_clear(hz_snapshot *snapshot);

/* Used on the root alone. */
typedef struct hz_checkpointer {
    hz_snapshot resumed; /* empty on a fresh start */
    /* Offered after every step. Unless it is `urgent`, the hook may skip a save that follows the last too closely. */
    hz_status (*save)(void *state, const hz_snapshot *snapshot, bool urgent, hz_error *error);
    void *state;
} hz_checkpointer;

#endif
