/* What a run has achieved so far, kept on the root and offered to the checkpointer. */
#ifndef HZ_FIT_CHECKPOINT_JOURNAL_H
#define HZ_FIT_CHECKPOINT_JOURNAL_H

#include "fit/checkpoint/snapshot.h"

typedef struct hz_journal {
    hz_checkpointer *checkpointer; /* NULL: nothing is kept */
    hz_snapshot snapshot;
    bool failed; /* memory ran out; the next save says so */
} hz_journal;

/* Starts from what the checkpointer resumed. */
hz_status hz_journal_open(hz_journal *journal, hz_checkpointer *checkpointer, hz_error *error);
void hz_journal_close(hz_journal *journal);

void hz_journal_note(hz_journal *journal, const char *name, const double *values, size_t count);
/* The values last noted under a name; NULL unless there are `count` of them. */
const double *hz_journal_recall(const hz_journal *journal, const char *name, size_t count);

hz_status hz_journal_save(hz_journal *journal, hz_error *error);
/* Saves at once. Returns HZ_INTERRUPTED, unless saving failed. */
hz_status hz_journal_interrupt(hz_journal *journal, hz_error *error);

#endif
