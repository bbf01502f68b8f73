#include "exposures/select/recorded_path.h"

#include "model/reported.h"
#include "parallel/collective.h"

static bool record(hz_recorded_path *recorded, hz_recorded_value value) {
    if (value.estimate == 0) return true;
    if (!hz_reserve(&recorded->values, &recorded->capacity, recorded->count + 1, sizeof value)) return false;
    recorded->values[recorded->count++] = value;
    return true;
}

/* Thousands of levels at every lambda would swamp the candidates. */
static bool is_listed(const hz_layout *layout, const hz_coefficient *coefficient) {
    return coefficient->parameter < layout->dense_count || layout->coefficient_count <= HZ_MAX_DENSE_PARAMETERS;
}

bool hz_record_point(hz_recorded_path *recorded, const hz_path *path, size_t point) {
    const hz_select_passes *passes = path->passes;
    const hz_layout *layout = passes->group->cohort->layout;
    double *reported = HZ_NEW(double, layout->parameter_count);
    bool kept = reported != NULL;
    if (kept) hz_to_reported(layout, passes->parameters, reported);
    for (size_t c = 0; kept && c < layout->coefficient_count; c++)
        if (is_listed(layout, &layout->coefficients[c]))
            kept = record(recorded, (hz_recorded_value){point, c, reported[layout->coefficients[c].parameter]});
    for (size_t v = 0; kept && v < path->set.count; v++) {
        size_t coefficient = hz_coefficient_of(&path->set, v);
        double estimate =
            passes->coefficients[coefficient] / passes->candidates->deviations[path->set.places[v].column];
        kept = record(recorded, (hz_recorded_value){point, layout->coefficient_count + coefficient, estimate});
    }
    free(reported);
    return kept;
}

static bool name_term(const hz_select_passes *passes, size_t term, hz_selection *selection) {
    const hz_layout *layout = passes->group->cohort->layout;
    const hz_transition *transitions = layout->model->transitions;
    if (term < layout->coefficient_count)
        return hz_names_add(&selection->transitions, transitions[layout->coefficients[term].transition].name) &&
               hz_names_add(&selection->terms, layout->coefficients[term].name);
    size_t coefficient = term - layout->coefficient_count, column = coefficient % passes->columns;
    selection->deviations[selection->terms.count] = passes->candidates->deviations[column];
    return hz_names_add(&selection->transitions,
                        transitions[passes->settings->transitions[coefficient / passes->columns]].name) &&
           hz_names_add(&selection->terms, passes->candidates->names.items[column]);
}

/* `places` is by term, and zeroed. */
static bool tabulate(const hz_recorded_path *recorded, const hz_select_passes *passes, size_t terms, size_t *places,
                     hz_selection *selection) {
    size_t used = 0;
    for (size_t i = 0; i < recorded->count; i++) used += places[recorded->values[i].term]++ == 0;
    selection->deviations = HZ_NEW(double, used);
    selection->estimates = HZ_NEW(double, (selection->count * used));
    if (!selection->deviations || !selection->estimates) return false;
    for (size_t term = 0; term < terms; term++) {
        if (places[term] == 0) continue;
        places[term] = selection->terms.count;
        if (!name_term(passes, term, selection)) return false;
    }
    for (size_t i = 0; i < recorded->count; i++)
        selection->estimates[recorded->values[i].point * used + places[recorded->values[i].term]] =
            recorded->values[i].estimate;
    return true;
}

hz_status hz_share_recorded_path(hz_context *world, hz_recorded_path *recorded, const hz_select_passes *passes,
                                 hz_selection *selection) {
    hz_broadcast(world, &recorded->count, sizeof recorded->count);
    HZ_TRY(hz_agree_allocated(
        world, hz_reserve(&recorded->values, &recorded->capacity, recorded->count + 1, sizeof *recorded->values)));
    hz_broadcast(world, recorded->values, recorded->count * sizeof *recorded->values);
    size_t terms = passes->group->cohort->layout->coefficient_count + passes->transitions * passes->columns;
    size_t *places = HZ_NEW(size_t, terms);
    bool tabulated = places && tabulate(recorded, passes, terms, places, selection);
    free(places);
    return hz_agree_allocated(world, tabulated);
}
