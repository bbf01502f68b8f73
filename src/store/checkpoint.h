/* Checkpoint files: a snapshot, and what identifies the job that it belongs to. Used on the root alone. */
#ifndef HZ_STORE_CHECKPOINT_H
#define HZ_STORE_CHECKPOINT_H

#include "base/files/output.h"
#include "fit/checkpoint/snapshot.h"

/* Everything on which a job's answer depends. The number of ranks, the engine and the solver may change. */
typedef struct hz_job {
    char *task; /* "fit" or "sweep" */
    char *model_text;
    hz_names where, grid;
    bool drop_invalid;
    uint64_t input_checksum;
} hz_job;

/* Starts zeroed, and must not move once open. */
typedef struct hz_checkpoint {
    hz_checkpointer hook;
    hz_output output;
    const hz_context *context;
    hz_job job; /* borrowed */
    bool found; /* the file was there, and `found_checksum` is its input's */
    uint64_t found_checksum;
    double next_save;
} hz_checkpoint;

/* Before the data are read. Claims the path and loads what is there, refusing the checkpoint of another job. */
hz_status hz_checkpoint_open(hz_checkpoint *checkpoint, hz_context *context, const char *path, const hz_job *job,
                             const hz_names *inputs);

/* Once they are. Refuses a checkpoint from other data; without a checkpoint, writes a first, empty one. */
hz_status hz_checkpoint_begin(hz_checkpoint *checkpoint, uint64_t input_checksum, hz_error *error);

/* Gives up the claim. The file is removed if the job is `finished`. */
void hz_checkpoint_close(hz_checkpoint *checkpoint, bool finished);

#endif
