#include "support/cohorts.h"

#include "parallel/collective.h"

#include <stdio.h>
#include <string.h>
#include <unistd.h>

static void write_table(hz_context *context, const char *text, char path[PATH_SIZE]) {
    if (hz_is_root(context)) {
        const char *folder = getenv("TMPDIR");
        (void)snprintf(path, PATH_SIZE, "%s/cohort-XXXXXX.csv", folder ? folder : "/tmp");
        int descriptor = mkstemps(path, (int)strlen(".csv"));
        FILE *file = descriptor < 0 ? NULL : fdopen(descriptor, "w");
        REQUIRE(file && fputs(text, file) >= 0 && fclose(file) == 0);
    }
    hz_broadcast(context, path, PATH_SIZE);
}

static hz_status load_model(hz_context *context, const char *model, hz_model **loaded) {
    if (strchr(model, ':')) return hz_model_from_text(context, model, loaded);
    char name[PATH_SIZE], path[PATH_SIZE];
    (void)snprintf(name, sizeof name, "tests/models/%s", model);
    return hz_model_load(context, source_path(name, path), loaded);
}

hz_status try_cohort(hz_context *context, const char *model, const char *table, const hz_cohort_options *options,
                     test_cohort *built) {
    const hz_cohort_options defaults = {0};
    *built = (test_cohort){0};
    HZ_TRY(load_model(context, model, &built->model));
    char temporary[PATH_SIZE] = "";
    if (strchr(table, '\n')) write_table(context, table, temporary);
    const char *path = *temporary ? temporary : table;
    hz_data *data = NULL;
    hz_status status = hz_data_open(context, &path, 1, NULL, &data);
    if (status == HZ_OK)
        status = hz_cohort_build(context, built->model, data, options ? options : &defaults, &built->cohort);
    hz_data_free(data);
    if (*temporary && hz_is_root(context)) unlink(temporary);
    return status;
}

test_cohort make_cohort(hz_context *context, const char *model, const char *table, bool evaluate_only) {
    hz_cohort_options options = {.evaluate_only = evaluate_only};
    test_cohort built;
    ASSERT_OK(&context->error, try_cohort(context, model, table, &options, &built));
    return built;
}

void free_cohort(test_cohort *built) {
    hz_cohort_free(built->cohort);
    hz_model_free(built->model);
    *built = (test_cohort){0};
}
