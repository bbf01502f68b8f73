#include "exposures/select/select.h"

#include "exposures/select/cross_validation.h"

#include <string.h>
#include <sys/stat.h>

/* For each value of a candidate: the table that is read, and a group's copy. */
static const double BYTES_A_VALUE = sizeof(double) + sizeof(float);

typedef struct workspace {
    hz_candidates candidates;
    hz_cohort *cohort;
    hz_folds folds;
    hz_group group;
    hz_select_passes passes;
} workspace;

static hz_status refuse_pipes(const hz_names *files, hz_error *error) {
    for (size_t i = 0; i < files->count; i++) {
        struct stat file;
        if (strcmp(files->items[i], "-") == 0 || (stat(files->items[i], &file) == 0 && !S_ISREG(file.st_mode)))
            return HZ_REFUSE(
                error, "%s: select reads the data more than once, which a pipe does not allow. Save them in a file.",
                files->items[i]);
    }
    return HZ_OK;
}

static hz_status form_groups(hz_context *world, const hz_select_settings *settings, workspace *work) {
    hz_group *group = &work->group;
    double bytes = BYTES_A_VALUE * (double)work->cohort->census.subjects * (double)work->candidates.names.count;
    int64_t wanted = settings->groups > 0 ? settings->groups : hz_groups_that_fit(world, work->cohort, bytes);
    group->count = (int)hz_smaller((size_t)wanted, (size_t)settings->folds + 1);
    hz_log(world, HZ_LOG_NOTE, "selecting from %zu column%s on %zu transition%s, in %d group%s of ranks",
           work->candidates.names.count, work->candidates.names.count > 1 ? "s" : "", settings->transition_count,
           settings->transition_count > 1 ? "s" : "", group->count, group->count > 1 ? "s" : "");
    if (group->count > 1) return hz_group_form(world, work->cohort, &settings->evaluator, group);
    group->context = world;
    group->cohort = work->cohort;
    return hz_evaluator_create(world, work->cohort, &settings->evaluator, &group->evaluator);
}

static hz_status prepare(hz_context *world, const hz_model *model, const hz_data *data,
                         const hz_select_settings *settings, workspace *work) {
    HZ_TRY(hz_agree(world, refuse_pipes(hz_data_paths(data), &world->error)));
    HZ_TRY(hz_candidates_match(world, model, data, settings, &work->candidates));
    HZ_TRY(hz_cohort_build(world, model, data, &settings->cohort, &work->cohort));
    HZ_TRY(hz_folds_cut(world, work->cohort, (size_t)settings->folds, (uint64_t)settings->seed, &work->folds));
    HZ_TRY(form_groups(world, settings, work));
    HZ_TRY(hz_candidates_read(world, &work->group, data, &settings->cohort, &work->candidates));
    HZ_TRY(hz_candidates_standardize(world, &work->group, &work->candidates));
    return hz_groups_agree(
        world, &work->group,
        hz_select_passes_init(&work->passes, &work->group, &work->candidates, settings, &work->folds));
}

hz_status hz_select_paths(hz_context *world, const hz_data *data, const hz_select_settings *settings,
                          hz_selection *selection) {
    workspace work = {0};
    hz_status status = prepare(world, selection->model, data, settings, &work);
    if (status == HZ_OK) {
        selection->subjects = work.cohort->census.subjects;
        selection->dropped = work.cohort->census.dropped;
        selection->candidates = (int64_t)work.candidates.names.count;
        selection->folds = settings->folds;
        selection->seed = settings->seed;
        selection->alpha = settings->alpha;
        status = hz_cross_validate(world, &work.passes, selection);
    }
    hz_select_passes_clear(&work.passes);
    hz_candidates_clear(&work.candidates);
    if (work.group.count == 1) hz_evaluator_free(work.group.evaluator);
    hz_group_clear(&work.group);
    hz_cohort_free(work.cohort);
    free(work.folds.first_keys);
    return status;
}
