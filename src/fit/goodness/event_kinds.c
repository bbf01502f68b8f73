#include "fit/goodness/event_kinds.h"

#include <strings.h>

/* A state that combines two conditions would give both of their events one name. */
size_t hz_naming_state(const hz_model *model, hz_states set) {
    hz_states own = set;
    for (const hz_event_spec *event = model->data.events; event < model->data.events + model->data.event_count; event++)
        if (set & ~event->into) own &= ~event->into;
    return (size_t)__builtin_ctz(own ? own : set);
}

static char *kind_name(const hz_model *model, hz_states set, bool exact) {
    const char *state = model->states.items[hz_naming_state(model, set)];
    if (set & model->transient) return hz_format(exact ? "entries into %s" : "diagnoses of %s", state);
    /* The end of a two-state model need not be death. */
    bool deadly = __builtin_popcount(model->transient) > 1 || strncasecmp(state, "dea", 3) == 0;
    bool only_end = (size_t)__builtin_popcount(set | model->transient) == model->states.count;
    return deadly && only_end ? hz_format("deaths") : hz_format("entries into %s", state);
}

/* Takes over `name`. */
static bool close_kind(hz_event_kinds *kinds, hz_names *names, char *name) {
    bool added = name && hz_names_add(names, name);
    kinds->count += added;
    free(name);
    return added;
}

static bool may_be_misrecorded(const hz_model *model, hz_states set) {
    for (size_t m = 0; m < model->misclassification_count; m++)
        if (set &
            (hz_state_bit(model->misclassifications[m].truth) | hz_state_bit(model->misclassifications[m].recorded)))
            return true;
    return false;
}

static bool add_kind(hz_event_kinds *kinds, const hz_model *model, hz_names *names, hz_states set, bool exact) {
    size_t kind = kinds->count;
    bool entered = false;
    for (size_t k = 0; kind < HZ_MAX_KINDS && k < model->transition_count; k++) {
        if ((set & hz_state_bit(model->transitions[k].from)) || !(set & hz_state_bit(model->transitions[k].to)))
            continue;
        kinds->entering[k] |= (hz_kinds)1 << kind;
        entered = true;
    }
    if (!entered) return true;
    /* An event happens once, so whoever is found beyond its states is past it. */
    kinds->sets[kind] = model->data.event_count > 0 ? hz_model_reachable(model, set, model->transient) : set;
    if ((set & model->transient) && !(set & hz_state_bit(0))) kinds->cases[kind] = set;
    if (!may_be_misrecorded(model, set)) return close_kind(kinds, names, kind_name(model, set, exact));
    kinds->inferred |= (hz_kinds)1 << kind;
    return close_kind(kinds, names, hz_format("inferred entries into %s", model->states.items[__builtin_ctz(set)]));
}

/* The first state has none, since its counts are what the others leave. */
static bool add_state_kinds(hz_event_kinds *kinds, const hz_model *model, hz_names *names) {
    hz_states prevalent =
        model->data.from_first_state ? hz_model_reachable(model, hz_state_bit(0), model->transient) : 0;
    for (size_t s = 0; s < model->states.count; s++) kinds->at_entry[s] = kinds->recorded[s] = HZ_NONE;
    for (size_t s = 1; s < model->states.count && kinds->count < HZ_MAX_KINDS; s++) {
        if (!may_be_misrecorded(model, hz_state_bit(s))) continue;
        kinds->recorded[s] = kinds->count;
        if (!close_kind(kinds, names, hz_format("visits recorded as %s", model->states.items[s]))) return false;
    }
    for (size_t s = 1; s < model->states.count && kinds->count < HZ_MAX_KINDS; s++) {
        if (!(prevalent & hz_state_bit(s))) continue;
        kinds->at_entry[s] = kinds->count;
        if (!close_kind(kinds, names, hz_format("prevalent cases of %s", model->states.items[s]))) return false;
    }
    return true;
}

bool hz_event_kinds_init(hz_event_kinds *kinds, const hz_model *model, hz_names *names) {
    const hz_data_spec *data = &model->data;
    for (size_t e = 0; e < data->event_count; e++)
        if (!add_kind(kinds, model, names, data->events[e].into, data->events[e].at.name != NULL)) return false;
    for (size_t s = 0; data->event_count == 0 && s < model->states.count; s++)
        if (!add_kind(kinds, model, names, hz_state_bit(s),
                      data->layout == HZ_LAYOUT_EPISODES || (data->visits.exact & hz_state_bit(s))))
            return false;
    return add_state_kinds(kinds, model, names);
}

/* Adds to `known` the kinds for which `states` lie on one side of the set (inside it, or outside), and removes those
 * for which they lie on the other. */
static hz_kinds update_side(const hz_event_kinds *kinds, hz_kinds known, hz_states states, bool inside) {
    for (size_t kind = 0; kind < kinds->count; kind++) {
        hz_states side = inside ? kinds->sets[kind] : ~kinds->sets[kind];
        if (!(states & ~side)) known |= (hz_kinds)1 << kind;
        if (!(states & side)) known &= ~((hz_kinds)1 << kind);
    }
    return known;
}

void hz_find_seen_kinds(const hz_event_kinds *kinds, const hz_block *block, size_t subject, hz_seen_kinds *seen) {
    size_t first = block->first[subject], end = block->first[subject + 1];
    hz_kinds was_outside = update_side(kinds, 0, hz_state_bit(block->entry_state[subject]), false), next_inside = 0;
    for (size_t k = first; k < end; k++) {
        const hz_observation *observation = &block->observations[k];
        /* Nothing that happens in a gap of the follow-up is counted. */
        if (!observation->during) was_outside = 0;
        seen[k].during = was_outside;
        if (observation->origins) was_outside = update_side(kinds, was_outside, observation->origins, false);
        seen[k].at_end = was_outside;
        seen[k].shown = (seen[k].during | was_outside) & update_side(kinds, 0, observation->states, true);
        was_outside = update_side(kinds, was_outside, observation->states, false);
    }
    for (size_t k = end; k-- > first;) {
        const hz_observation *observation = &block->observations[k];
        next_inside = update_side(kinds, next_inside, observation->states, true);
        seen[k].at_end &= next_inside;
        if (observation->origins) next_inside = update_side(kinds, next_inside, observation->origins, true);
        if (!observation->during) next_inside = 0;
        seen[k].during &= next_inside;
    }
}
