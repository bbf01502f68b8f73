#include "store/checkpoint.h"

#include "base/clock.h"
#include "store/archive.h"

#include <math.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

enum { CHECKPOINT_VERSION = 3 };
static const char kind[] = "checkpoint";

/* Saves that are not urgent take at most this share of the time, and are at least this many seconds apart. */
static const double share_of_time = 0.02, shortest_pause = 0.1;

static void transfer_job(hz_archive *archive, hz_job *job) {
    hz_archive_enter(archive, "/job");
    hz_archive_text(archive, "task", &job->task);
    hz_archive_flag(archive, "drop_invalid", &job->drop_invalid);
    hz_archive_checksum(archive, "input_checksum", &job->input_checksum);
    hz_archive_document(archive, "model_text", &job->model_text);
    hz_archive_names(archive, "where", &job->where);
    hz_archive_names(archive, "grid", &job->grid);
}

static hz_status write_file(hz_checkpoint *checkpoint, const hz_snapshot *snapshot, hz_error *error) {
    const hz_context *context = checkpoint->context;
    hz_names names = snapshot->names;
    hz_archive archive;
    hz_archive_create(&archive, &checkpoint->output, kind, CHECKPOINT_VERSION, error);
    hz_archive_enter(&archive, "/provenance");
    hz_archive_require(&archive, hz_h5_put_provenance(archive.group, context->command, context->ranks), "command");
    transfer_job(&archive, &checkpoint->job);
    hz_archive_names(&archive, "arrays", &names);
    hz_archive_enter(&archive, "/state");
    for (size_t i = 0; i < names.count; i++) hz_archive_numbers(&archive, names.items[i], &snapshot->arrays[i]);
    HZ_TRY(hz_archive_close(&archive));
    return hz_output_commit(&checkpoint->output, error);
}

static hz_status save(void *state, const hz_snapshot *snapshot, bool urgent, hz_error *error) {
    hz_checkpoint *checkpoint = state;
    double started = hz_seconds();
    if (!urgent && started < checkpoint->next_save) return HZ_OK;
    HZ_TRY(write_file(checkpoint, snapshot, error));
    checkpoint->next_save = started + fmax(shortest_pause, (hz_seconds() - started) / share_of_time);
    return HZ_OK;
}

static hz_status read_file(const char *path, hz_job *job, hz_snapshot *snapshot, hz_error *error) {
    hz_names names = {0};
    hz_archive archive;
    hz_archive_open(&archive, path, kind, CHECKPOINT_VERSION, error);
    hz_archive_verify(&archive);
    transfer_job(&archive, job);
    hz_archive_names(&archive, "arrays", &names);
    hz_archive_enter(&archive, "/state");
    for (size_t i = 0; hz_archive_ok(&archive) && i < names.count; i++) {
        hz_numbers array = {0};
        hz_archive_numbers(&archive, names.items[i], &array);
        if (hz_archive_ok(&archive))
            hz_archive_allocated(&archive, hz_snapshot_put(snapshot, names.items[i], array.values, array.count));
        free(array.values);
    }
    hz_names_clear(&names);
    return hz_archive_close(&archive);
}

static bool same_names(const hz_names *a, const hz_names *b) {
    bool same = a->count == b->count;
    for (size_t i = 0; same && i < a->count; i++) same = strcmp(a->items[i], b->items[i]) == 0;
    return same;
}

/* What sets two jobs apart before their data are known, or NULL. */
static const char *difference(const hz_job *found, const hz_job *job) {
    if (strcmp(found->model_text, job->model_text) != 0) return "another model";
    if (strcmp(found->task, job->task) != 0) return "another command (fit or sweep)";
    if (!same_names(&found->where, &job->where)) return "another subgroup (--where)";
    if (!same_names(&found->grid, &job->grid)) return "another grid (--kappa)";
    return found->drop_invalid != job->drop_invalid ? "other subjects (--drop-invalid)" : NULL;
}

static hz_status refuse_foreign(const char *path, const char *origin, hz_error *error) {
    return HZ_REFUSE(error, "%s: this checkpoint comes from %s. Remove it to start afresh, or name another checkpoint.",
                     path, origin);
}

static hz_status load(hz_checkpoint *checkpoint, const char *path, hz_error *error) {
    hz_job found = {0};
    hz_status status = read_file(path, &found, &checkpoint->hook.resumed, error);
    const char *origin = status == HZ_OK ? difference(&found, &checkpoint->job) : NULL;
    checkpoint->found = true;
    checkpoint->found_checksum = found.input_checksum;
    free(found.task);
    free(found.model_text);
    hz_names_clear(&found.where);
    hz_names_clear(&found.grid);
    return origin ? refuse_foreign(path, origin, error) : status;
}

hz_status hz_checkpoint_open(hz_checkpoint *checkpoint, hz_context *context, const char *path, const hz_job *job,
                             const hz_names *inputs) {
    *checkpoint = (hz_checkpoint){.hook = {.save = save, .state = checkpoint}, .context = context, .job = *job};
    HZ_TRY(
        hz_output_open(&checkpoint->output, path, (const char *const *)inputs->items, inputs->count, &context->error));
    struct stat file; /* an empty one comes from mktemp */
    return stat(path, &file) == 0 && file.st_size > 0 ? load(checkpoint, path, &context->error) : HZ_OK;
}

hz_status hz_checkpoint_begin(hz_checkpoint *checkpoint, uint64_t input_checksum, hz_error *error) {
    checkpoint->job.input_checksum = input_checksum;
    if (!checkpoint->found) return write_file(checkpoint, &checkpoint->hook.resumed, error);
    if (checkpoint->found_checksum == input_checksum) return HZ_OK;
    return refuse_foreign(checkpoint->output.path, "other data", error);
}

void hz_checkpoint_close(hz_checkpoint *checkpoint, bool finished) {
    if (finished && checkpoint->output.path) unlink(checkpoint->output.path);
    hz_output_close(&checkpoint->output);
    hz_snapshot_clear(&checkpoint->hook.resumed);
}
