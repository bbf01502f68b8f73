#include "cohort/layouts/event_pattern.h"

/* With more events, there would be more patterns than anyone reads. */
enum { MOST_DESCRIBED_EVENTS = 4 };

/* The order of observations at one time. */
typedef enum finding_kind { NOT_YET, EXACT, SEEN_BY, EXACT_DEATH } finding_kind;

/* What a row says of one event at one time. An interval-censored event gives two: NOT_YET and SEEN_BY. */
typedef struct finding {
    unsigned time;
    finding_kind kind;
    size_t event;       /* HZ_NONE for the finding that the subject is alive at entry */
    size_t steps;       /* on the first of tied exact events: the transitions that they took together */
    size_t observation; /* the last of those that express it */
} finding;

typedef struct event_history {
    const hz_model *model;
    const hz_adjacency *graph;
    const hz_event_order *events;
    finding *findings;
    size_t count;
} event_history;

static hz_states set_of(const event_history *row, size_t event) {
    return event == HZ_NONE ? row->graph->all & ~row->model->transient : row->model->data.events[event].into;
}

static bool is_death(const hz_model *model, size_t event) {
    return !(model->data.events[event].into & model->transient);
}

static bool is_exact(const hz_event_order *event) {
    return event->happened && event->after == event->by;
}

hz_status hz_check_events(const hz_model *model, const hz_adjacency *graph, hz_error *error) {
    for (const hz_event_spec *event = model->data.events; event < model->data.events + model->data.event_count;
         event++) {
        hz_states outside = hz_adjacent(graph->next, event->into) & ~event->into;
        if ((event->into & hz_state_bit(0)) || (hz_reach(graph->next, outside, graph->all) & event->into))
            return HZ_REFUSE(error,
                             "%s, line %zu: the states of event %s can be left and entered again, which one row per "
                             "subject cannot describe. Use data.visits, with one row per visit.",
                             model->path, event->line, event->name);
    }
    return HZ_OK;
}

/* The time beyond which nobody can be observed alive: a death, or else the end of follow-up for every kind of death.
 * HZ_NONE if there is none. */
static size_t closing_time(const hz_model *model, const hz_adjacency *graph, const hz_event_order *events,
                           unsigned *rank) {
    size_t censored = HZ_NONE;
    hz_states followed = model->transient;
    for (size_t event = 0; event < model->data.event_count; event++) {
        if (!is_death(model, event)) continue;
        followed |= model->data.events[event].into;
        if (events[event].happened) {
            *rank = events[event].by;
            return hz_by_time(event);
        }
        if (censored != HZ_NONE && events[event].after <= *rank) continue;
        *rank = events[event].after;
        censored = hz_after_time(event);
    }
    return followed == graph->all ? censored : HZ_NONE;
}

static bool reject(hz_event_pattern *pattern, hz_disposition disposition, size_t time, size_t other_time) {
    pattern->disposition = disposition;
    pattern->time = time;
    pattern->other_time = other_time;
    return false;
}

static bool in_order(const event_history *row, hz_event_pattern *pattern) {
    size_t count = row->model->data.event_count;
    unsigned entry = pattern->entry;
    for (size_t index = 0; index < count; index++) {
        const hz_event_order *event = &row->events[index];
        size_t after = hz_after_time(index), by = hz_by_time(index);
        bool living = !is_death(row->model, index), may_precede = living && row->model->data.from_first_state;
        if (event->happened && event->after <= entry && event->by <= entry && living && !may_precede)
            return reject(pattern, HZ_PREVALENT, by, HZ_ENTRY_TIME);
        if (event->happened && event->after > event->by) return reject(pattern, HZ_OUT_OF_ORDER, after, by);
        if (event->after < entry && !may_precede) return reject(pattern, HZ_OUT_OF_ORDER, HZ_ENTRY_TIME, after);
    }
    unsigned close = 0;
    size_t closing = closing_time(row->model, row->graph, row->events, &close);
    for (size_t index = 0; closing != HZ_NONE && index < count; index++) {
        const hz_event_order *event = &row->events[index];
        if (!is_death(row->model, index) && (event->happened ? event->by : event->after) > close)
            return reject(pattern, HZ_OUT_OF_ORDER, event->happened ? hz_by_time(index) : hz_after_time(index),
                          closing);
    }
    return true;
}

/* An exact event is a death if it is one, or if a death at the same time may be what it records. */
static finding_kind exact_kind(const event_history *row, size_t event) {
    for (size_t other = 0; other < row->model->data.event_count; other++)
        if (is_death(row->model, other) && is_exact(&row->events[other]) &&
            row->events[other].by == row->events[event].by && (set_of(row, other) & set_of(row, event)))
            return EXACT_DEATH;
    return EXACT;
}

static void insert(event_history *row, unsigned time, finding_kind kind, size_t event) {
    size_t at = row->count++;
    for (; at > 0; at--) {
        const finding *before = &row->findings[at - 1];
        if (before->time < time || (before->time == time && before->kind <= kind)) break;
        row->findings[at] = *before;
    }
    row->findings[at] = (finding){.time = time, .kind = kind, .event = event, .steps = 1};
}

static void list_findings(event_history *row, unsigned entry) {
    if (row->model->data.from_first_state) insert(row, entry, NOT_YET, HZ_NONE);
    for (size_t index = 0; index < row->model->data.event_count; index++) {
        const hz_event_order *event = &row->events[index];
        if (is_exact(event)) {
            insert(row, event->by, exact_kind(row, index), index);
            continue;
        }
        insert(row, event->after, NOT_YET, index);
        if (event->happened) insert(row, event->by, SEEN_BY, index);
    }
}

/* How many findings from `first` on are exact events at one time; 1 for any other kind. */
static size_t tied(const event_history *row, size_t first) {
    const finding *lead = &row->findings[first];
    size_t count = 1;
    while ((lead->kind == EXACT || lead->kind == EXACT_DEATH) && first + count < row->count &&
           lead[count].time == lead->time && lead[count].kind == lead->kind)
        count++;
    return count;
}

static hz_states downstream(const event_history *row, hz_states states) {
    return hz_reach(row->graph->next, states, row->graph->all);
}

/* The states that a path through every event that happened can visit. */
static hz_states compatible_states(const event_history *row) {
    hz_states states = row->graph->all;
    for (size_t event = 0; event < row->model->data.event_count; event++)
        if (row->events[event].happened)
            states &= downstream(row, set_of(row, event)) |
                      hz_reach(row->graph->previous, set_of(row, event), row->graph->all);
    return states;
}

static void avoid_so_far(hz_record *record, hz_states states) {
    for (size_t index = 0; index < record->count; index++) {
        record->observations[index].during &= ~states;
        record->observations[index].states &= ~states;
    }
}

/* Writes one observation for each finding. "Not yet" removes the event's states from all sets so far, "seen by" keeps
 * the states at or beyond them, and an exact time is a transition into them. */
static void express(const event_history *row, hz_record *record) {
    hz_states open = compatible_states(row);
    record->start = hz_state_bit(0);
    record->count = 0;
    for (size_t first = 0, count; first < row->count; first += count) {
        finding *lead = &row->findings[first];
        hz_states sets = 0, beyond = open;
        count = tied(row, first);
        for (size_t member = 0; member < count; member++) {
            sets |= set_of(row, lead[member].event);
            beyond &= downstream(row, set_of(row, lead[member].event));
            lead[member].observation = record->count + lead->steps - 1;
        }
        hz_observation *seen = &record->observations[record->count];
        if (lead->kind == NOT_YET || lead->kind == SEEN_BY) {
            *seen = (hz_observation){lead->time, open, 0, lead->kind == SEEN_BY ? beyond : open, 0};
            record->count++;
            if (lead->kind == NOT_YET) avoid_so_far(record, sets);
            continue;
        }
        avoid_so_far(record, sets);
        for (size_t step = 0; step < lead->steps; step++) {
            hz_states origins = step ? sets : ~sets;
            seen[step] = (hz_observation){lead->time, origins & open, origins, sets & open, 0};
        }
        seen[lead->steps - 1].states &= beyond;
        record->count += lead->steps;
    }
}

/* The first finding that the record contradicts (HZ_IMPOSSIBLE) or fails to enforce, or HZ_NONE. Being downstream of
 * an event's states does not show that they were entered, where a transition bypasses them. */
static size_t first_unmet(const event_history *row, hz_record *record, hz_disposition *disposition) {
    size_t unreached = hz_record_narrow(row->graph, record);
    for (size_t index = 0; index < row->count; index++) {
        const finding *seen = &row->findings[index];
        *disposition = unreached == HZ_NONE && seen->kind == SEEN_BY ? HZ_INEXPRESSIBLE : HZ_IMPOSSIBLE;
        if (unreached != HZ_NONE ? seen->observation >= unreached
                                 : seen->kind != NOT_YET && hz_record_allows(row->graph, record, seen->observation + 1,
                                                                             set_of(row, seen->event)))
            return index;
    }
    return HZ_NONE;
}

/* Tied exact events take as few transitions as the graph allows, in any order that it allows. */
static void resolve(const event_history *row, hz_event_pattern *pattern) {
    for (;;) {
        hz_disposition disposition = HZ_KEPT;
        express(row, &pattern->record);
        size_t unmet = first_unmet(row, &pattern->record, &disposition), first = 0;
        if (unmet == HZ_NONE) break;
        while (first + tied(row, first) <= unmet) first += tied(row, first);
        if (row->findings[first].steps++ < tied(row, first)) continue;
        const finding *seen = &row->findings[first + tied(row, first) - 1];
        reject(pattern, disposition, seen->kind == NOT_YET ? hz_after_time(seen->event) : hz_by_time(seen->event),
               HZ_NONE);
        return;
    }
    hz_record_shorten(row->graph, &pattern->record);
}

bool hz_event_pattern_of(const hz_model *model, const hz_adjacency *graph, const hz_event_order *events,
                         hz_event_pattern *pattern) {
    event_history row = {model, graph, events, HZ_NEW(finding, 2 * model->data.event_count + 1), 0};
    if (!row.findings) return false;
    pattern->disposition = HZ_KEPT;
    pattern->record.entry = model->data.from_first_state ? -1 : (double)pattern->entry;
    if (in_order(&row, pattern)) {
        list_findings(&row, pattern->entry);
        resolve(&row, pattern);
    }
    free(row.findings);
    return true;
}

void hz_describe_events(const hz_model *model, const hz_event_order *events, unsigned entry, hz_text *text) {
    unsigned exit = 0, death = UINT32_MAX, happened = 0;
    for (size_t index = 0; index < model->data.event_count; index++) {
        unsigned last = events[index].happened ? events[index].by : events[index].after;
        if (last > exit) exit = last;
        if (events[index].happened && is_death(model, index)) death = last;
        happened += events[index].happened;
    }
    if (model->data.event_count > MOST_DESCRIBED_EVENTS) {
        hz_text_printf(text, "%u of the %zu events", happened, model->data.event_count);
        return;
    }
    for (size_t index = 0; index < model->data.event_count; index++) {
        const hz_event_order *event = &events[index];
        bool prevalent = event->happened && event->after < entry && event->by <= entry;
        const char *known = prevalent         ? is_exact(event) ? "before entry, at a known time" : "by entry"
                            : is_exact(event) ? "at a known time"
                            : event->happened ? "in an interval"
                            : event->after >= exit || event->after >= death ? "no"
                                                                            : "unknown at exit";
        hz_text_printf(text, "%s%s: %s", index ? "; " : "", model->data.events[index].name, known);
    }
}
