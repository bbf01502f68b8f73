#include "store/result_file.h"

#include "base/clock.h"
#include "parallel/collective.h"
#include "store/sections.h"

#include <string.h>

enum { RESULT_VERSION = 3 };
static const char kind[] = "result";

static hz_status write_all_but_covariances(const hz_fit *fit, hz_curves *curves, const hz_output *output,
                                           hz_error *error) {
    hz_fit listed = *fit; /* the lists serve reading too, and so take no constant */
    hz_archive archive;
    hz_archive_create(&archive, output, kind, RESULT_VERSION, error);
    hz_archive_layout(&archive, &listed);
    hz_archive_fit_contents(&archive, &listed);
    hz_archive_exported_tables(&archive, fit, curves);
    return hz_archive_close(&archive);
}

static void transfer_write_seconds(hz_archive *archive, double *seconds) {
    hz_archive_enter(archive, "/run");
    hz_archive_number(archive, "write_seconds", seconds);
}

static hz_status add_covariances(hz_context *context, const hz_fit *fit, const hz_output *output, double started,
                                 double *seconds) {
    if (!hz_is_root(context)) return hz_covariances_write(context, NULL, fit);
    hz_archive archive;
    hz_archive_extend(&archive, output, hz_covariances_bytes(fit), &context->error);
    hz_status status = hz_covariances_write(context, &archive, fit);
    *seconds = hz_seconds() - started;
    transfer_write_seconds(&archive, seconds);
    hz_status closed = hz_archive_close(&archive);
    return status != HZ_OK ? status : closed;
}

hz_status hz_result_write(hz_context *context, const hz_fit *fit, const hz_output *output, double *seconds) {
    bool root = hz_is_root(context);
    double started = hz_seconds();
    hz_curves curves = {0};
    hz_status status = hz_curves_compute(context, fit, &curves);
    if (status == HZ_OK && root) status = write_all_but_covariances(fit, &curves, output, &context->error);
    hz_curves_clear(&curves);
    HZ_TRY(hz_agree(context, status));
    HZ_TRY(hz_agree(context, add_covariances(context, fit, output, started, seconds)));
    hz_broadcast(context, seconds, sizeof *seconds);
    return hz_agree(context, root ? hz_output_commit(output, &context->error) : HZ_OK);
}

static hz_status read_result(hz_context *context, const char *path, hz_fit *fit) {
    hz_archive archive;
    hz_archive_open(&archive, path, kind, RESULT_VERSION, &context->error);
    if (hz_is_root(context)) hz_archive_verify(&archive);
    hz_archive_layout(&archive, fit);
    hz_archive_fit_contents(&archive, fit);
    transfer_write_seconds(&archive, &fit->run.write_seconds);
    hz_covariance_read(context, &archive, fit);
    return hz_archive_close(&archive);
}

hz_status hz_fit_load(hz_context *context, const char *path, hz_fit **fit) {
    hz_fit *loaded = HZ_NEW(hz_fit, 1);
    hz_status status = hz_agree_allocated(context, loaded && (loaded->path = strdup(path)));
    if (status == HZ_OK) status = hz_agree(context, read_result(context, path, loaded));
    if (status != HZ_OK) hz_fit_free(loaded);
    *fit = status == HZ_OK ? loaded : NULL;
    return status;
}
