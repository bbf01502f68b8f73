#include "fit/checkpoint/journal.h"

hz_status hz_journal_open(hz_journal *journal, hz_checkpointer *checkpointer, hz_error *error) {
    *journal = (hz_journal){.checkpointer = checkpointer};
    if (!checkpointer) return HZ_OK;
    const hz_snapshot *resumed = &checkpointer->resumed;
    for (size_t i = 0; i < resumed->names.count; i++)
        hz_journal_note(journal, resumed->names.items[i], resumed->arrays[i].values, resumed->arrays[i].count);
    return journal->failed ? HZ_NO_MEMORY(error) : HZ_OK;
}

void hz_journal_close(hz_journal *journal) {
    hz_snapshot_clear(&journal->snapshot);
}

void hz_journal_note(hz_journal *journal, const char *name, const double *values, size_t count) {
    if (journal->checkpointer && !hz_snapshot_put(&journal->snapshot, name, values, count)) journal->failed = true;
}

const double *hz_journal_recall(const hz_journal *journal, const char *name, size_t count) {
    const hz_numbers *array = hz_snapshot_get(&journal->snapshot, name);
    return array && array->count == count ? array->values : NULL;
}

static hz_status save(hz_journal *journal, bool urgent, hz_error *error) {
    if (!journal->checkpointer) return HZ_OK;
    if (journal->failed) return HZ_NO_MEMORY(error);
    return journal->checkpointer->save(journal->checkpointer->state, &journal->snapshot, urgent, error);
}

hz_status hz_journal_save(hz_journal *journal, hz_error *error) {
    return save(journal, false, error);
}

hz_status hz_journal_interrupt(hz_journal *journal, hz_error *error) {
    HZ_TRY(save(journal, true, error));
    return HZ_FAIL(error, HZ_INTERRUPTED, "interrupted. %s",
                   journal->checkpointer ? "The checkpoint is saved: run the same command to resume."
                                         : "With --checkpoint FILE a run can be resumed.");
}
