/* A transition's `clock` and `duration`, and what they do not go with. */
#include "model/read/reader.h"

#include <string.h>

static hz_status read_smooth_duration(const hz_yaml *document, const hz_yaml_node *node, hz_transition *transition) {
    static const char *const keys[] = {"family", "knots", "placement", "kappa", NULL};
    const hz_yaml_node *family = hz_yaml_get(node, "family");
    HZ_TRY(hz_yaml_check_map(document, node, "duration", keys));
    if (!family || strcasecmp(family->text, hz_recommended_family->name) != 0)
        return HZ_REFUSE_LINE(document, node->line,
                              "duration takes true or {family: %s}. For a baseline of another family in the time "
                              "since entering a state, write clock: reset.",
                              hz_recommended_family->name);
    transition->smooth_duration = true;
    return hz_read_curve(document, hz_yaml_get(node, "knots"), hz_yaml_get(node, "placement"),
                         hz_yaml_get(node, "kappa"), &transition->duration_curve);
}

hz_status hz_read_clock(hz_model_reader *reader, size_t index, const hz_yaml_node *node) {
    static const char *const clocks[] = {"forward", "reset", NULL};
    const hz_yaml *document = reader->document;
    hz_transition *transition = &reader->model->transitions[index];
    const hz_yaml_node *duration = hz_yaml_get(node, "duration");
    size_t clock = 0;
    HZ_TRY(hz_yaml_choice(document, hz_yaml_get(node, "clock"), "clock", clocks, &clock));
    transition->reset = clock == 1;
    HZ_TRY(duration && duration->kind == HZ_YAML_MAP
               ? read_smooth_duration(document, duration, transition)
               : hz_yaml_boolean(document, duration, "duration", &transition->duration));
    if (hz_depends_on_duration(transition)) reader->model->semi_markov |= hz_state_bit(transition->from);
    if (!transition->reset || !(transition->duration || transition->smooth_duration)) return HZ_OK;
    return HZ_REFUSE_LINE(document, duration->line,
                          "%s has both clock: reset and duration, which are two functions of the same time. Keep one: "
                          "duration leaves the baseline on the data's own scale of time.",
                          transition->name);
}

hz_status hz_read_clock_start(hz_model_reader *reader, const hz_yaml_node *node) {
    static const char *const starts[] = {"zero", "entry", NULL};
    size_t start = 0;
    HZ_TRY(hz_yaml_choice(reader->document, node, "data.clock_starts", starts, &start));
    reader->model->data.clocks_start_at_entry = start == 1;
    return HZ_OK;
}

static hz_status check_transition(const hz_model *model, const hz_transition *transition, hz_error *error) {
    const hz_transition *owner = &model->transitions[model->baselines[transition->baseline].owner];
    if (owner->reset != transition->reset)
        return HZ_REFUSE_AT(error, model->path, transition->line,
                            "%s is same_as %s, and only one of them has clock: reset. Give both the same clock, or "
                            "each its own baseline.",
                            transition->name, owner->name);
    const hz_baseline_spec *baseline = &model->baselines[transition->baseline];
    const hz_numbers *knots = transition->reset ? &baseline->curve.listed : &transition->duration_curve.listed;
    bool cuts = transition->reset && hz_family_has_cuts(baseline->family);
    if (knots->count > 0 && (cuts ? knots->values[0] <= 0 : knots->values[0] > 0))
        return HZ_REFUSE_AT(error, model->path, transition->line,
                            "the %s of %s are times since entering %s, and the first is %g. Start them %s 0.",
                            cuts ? "cuts" : "knots", transition->name, model->states.items[transition->from],
                            knots->values[0], cuts ? "after" : "at");
    for (size_t k = 0; transition->duration && k < model->transition_count; k++)
        if (model->transitions[k].reset || model->transitions[k].smooth_duration)
            return HZ_REFUSE_AT(error, model->path, transition->line,
                                "duration: true together with the clock or duration of %s is not supported. Write "
                                "duration: {family: %s} on %s.",
                                model->transitions[k].name, hz_recommended_family->name, transition->name);
    return HZ_OK;
}

/* The probability of being alive at entry is an integral over at most one unseen transition. */
static hz_status check_first_state(const hz_model *model, hz_error *error) {
    hz_states later = hz_model_reachable(model, hz_state_bit(0), model->transient) & ~hz_state_bit(0);
    if (model->data.clocks_start_at_entry)
        return HZ_REFUSE(error,
                         "%s: data.clock_starts and data.first_state_at both say what came before entry. Keep one.",
                         model->path);
    if ((later & (later - 1)) == 0 && !(hz_model_reachable(model, later, model->transient) & hz_state_bit(0)))
        return HZ_OK;
    return HZ_REFUSE(error,
                     "%s: data.first_state_at together with clock: reset or duration is supported only with two living "
                     "states and no recovery. Remove it, and start each subject at entry.",
                     model->path);
}

hz_status hz_check_clocks(const hz_model *model, hz_error *error) {
    for (size_t k = 0; k < model->transition_count; k++) HZ_TRY(check_transition(model, &model->transitions[k], error));
    if (model->data.from_first_state && hz_model_has_clocks(model)) HZ_TRY(check_first_state(model, error));
    if (model->data.clocks_start_at_entry && !hz_model_has_clocks(model))
        return HZ_REFUSE(error,
                         "%s: data.clock_starts has no effect without clock: reset or duration: {family: %s} on some "
                         "transition. Remove it.",
                         model->path, hz_recommended_family->name);
    return HZ_OK;
}
