#include "store/selection_file.h"

#include "parallel/collective.h"
#include "store/archive.h"

#include <string.h>

enum { SELECTION_VERSION = 1 };
static const char kind[] = "selection";

static void transfer_model(hz_archive *archive, hz_selection *selection) {
    char *text = archive->reading ? NULL : selection->model->text,
         *path = archive->reading ? NULL : selection->model->path;
    hz_archive_enter(archive, "/model");
    hz_archive_text(archive, "path", &path);
    hz_archive_document(archive, "text", &text);
    if (!archive->reading) return;
    if (hz_archive_ok(archive)) archive->status = hz_model_parse(text, path, &selection->model, archive->error);
    free(text);
    free(path);
}

static void transfer_settings(hz_archive *archive, hz_selection *selection) {
    hz_archive_enter(archive, "/provenance");
    hz_archive_text(archive, "hazfit_version", &selection->version);
    hz_archive_text(archive, "created", &selection->created);
    hz_archive_text(archive, "command", &selection->command);
    hz_archive_integer(archive, "ranks", &selection->ranks);
    hz_archive_names(archive, "files", &selection->files);
    hz_archive_enter(archive, "/selection");
    hz_archive_integer(archive, "subjects", &selection->subjects);
    hz_archive_integer(archive, "dropped", &selection->dropped);
    hz_archive_integer(archive, "candidates", &selection->candidates);
    hz_archive_integer(archive, "folds", &selection->folds);
    hz_archive_integer(archive, "seed", &selection->seed);
    hz_archive_number(archive, "alpha", &selection->alpha);
    hz_archive_names(archive, "warnings", &selection->warnings);
}

static void transfer_path(hz_archive *archive, hz_selection *selection) {
    hz_archive_enter(archive, "/terms");
    hz_archive_names(archive, "transition", &selection->transitions);
    hz_archive_names(archive, "term", &selection->terms);
    hz_archive_require(archive, selection->transitions.count == selection->terms.count, "term");
    hz_archive_vector(archive, "sd", H5T_NATIVE_DOUBLE, selection->terms.count, &selection->deviations);
    hz_archive_enter(archive, "/path");
    hz_archive_length(archive, "lambda", &selection->count);
    hz_archive_require(archive, selection->count > 0, "lambda");
    hz_archive_vector(archive, "lambda", H5T_NATIVE_DOUBLE, selection->count, &selection->lambdas);
    hz_archive_vector(archive, "loglik", H5T_NATIVE_DOUBLE, selection->count, &selection->logliks);
    hz_archive_vector(archive, "cv", H5T_NATIVE_DOUBLE, selection->count, &selection->scores);
    hz_archive_vector(archive, "cv_se", H5T_NATIVE_DOUBLE, selection->count, &selection->score_errors);
    hz_archive_matrix(archive, "estimate", H5T_NATIVE_DOUBLE, selection->count, selection->terms.count,
                      &selection->estimates);
}

static void transfer(hz_archive *archive, hz_selection *selection) {
    transfer_model(archive, selection);
    transfer_settings(archive, selection);
    transfer_path(archive, selection);
}

/* For other programs: hazfit works them out from the scores. */
static void export_points(hz_archive *archive, const hz_selection *selection) {
    if (hz_best_point(selection) == HZ_NONE) return;
    hz_archive_integer(archive, "best", &(int64_t){(int64_t)hz_best_point(selection)});
    hz_archive_integer(archive, "one_se", &(int64_t){(int64_t)hz_one_se_point(selection)});
}

hz_status hz_selection_write(const hz_selection *selection, const hz_output *output, hz_error *error) {
    hz_selection listed = *selection; /* the lists serve reading too, and so take no constant */
    hz_archive archive;
    hz_archive_create(&archive, output, kind, SELECTION_VERSION, error);
    transfer(&archive, &listed);
    export_points(&archive, selection);
    HZ_TRY(hz_archive_close(&archive));
    return hz_output_commit(output, error);
}

bool hz_is_selection_file(hz_context *context, const char *path) {
    if (!hz_is_root(context)) return hz_any(context, false);
    hz_error ignored;
    hz_archive archive;
    hz_archive_open(&archive, path, kind, INT32_MAX, &ignored);
    return hz_any(context, hz_archive_close(&archive) == HZ_OK);
}

static hz_status read_selection(hz_context *context, hz_selection *selection) {
    hz_archive archive;
    hz_archive_open(&archive, selection->path, kind, SELECTION_VERSION, &context->error);
    if (hz_is_root(context)) hz_archive_verify(&archive);
    transfer(&archive, selection);
    return hz_archive_close(&archive);
}

hz_status hz_selection_load(hz_context *context, const char *path, hz_selection **selection) {
    hz_selection *loaded = HZ_NEW(hz_selection, 1);
    hz_status status = hz_agree_allocated(context, loaded && (loaded->path = strdup(path)));
    if (status == HZ_OK) status = hz_agree(context, read_selection(context, loaded));
    if (status != HZ_OK) hz_selection_free(loaded);
    *selection = status == HZ_OK ? loaded : NULL;
    return status;
}
