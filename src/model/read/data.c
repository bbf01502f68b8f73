/* The `data` section: which columns say what. */
#include "model/read/reader.h"

#include <string.h>

static const char no_event[] = "none";

static hz_status read_column(const hz_yaml *document, const hz_yaml_node *map, const char *key,
                             hz_column_name *column) {
    const hz_yaml_node *node = hz_yaml_get(map, key);
    if (node) column->line = node->line;
    return hz_yaml_copy_text(document, node, key, &column->name);
}

static hz_status read_event(const hz_model_reader *reader, const hz_yaml_node *node, hz_event_spec *event) {
    static const char *const keys[] = {"into", "status", "at", "after", "by", NULL};
    const hz_yaml *document = reader->document;
    const hz_names *states = &reader->model->states;
    event->line = node->line;
    HZ_TRY(hz_yaml_check_map(document, node, "an event", keys));
    HZ_TRY(hz_read_states(reader, hz_yaml_get(node, "into"), "into", &event->into));
    if (!event->into)
        return HZ_REFUSE_LINE(document, node->line, "an event needs 'into': the state or states entered.");
    if (event->into & hz_state_bit(0))
        return HZ_REFUSE_LINE(document, node->line,
                              "an event leads into '%s', the first state, in which everyone enters. List the state of "
                              "entry first, or describe returns to it with data.visits or data.episodes.",
                              states->items[0]);
    HZ_TRY(read_column(document, node, "status", &event->status));
    HZ_TRY(read_column(document, node, "at", &event->at));
    HZ_TRY(read_column(document, node, "after", &event->after));
    HZ_TRY(read_column(document, node, "by", &event->by));
    /* Without a status, a missing `at` says that it never happened, and `after` until when. */
    bool exact = event->at.name && !event->by.name && !(event->after.name && event->status.name);
    bool interval = !event->at.name && event->after.name && event->by.name;
    if (!exact && !interval)
        return HZ_REFUSE_LINE(document, node->line,
                              "an event needs either 'at' (an exact time) or both 'after' and 'by' (an interval).");
    event->name = strdup(event->status.name ? event->status.name : states->items[__builtin_ctz(event->into)]);
    return event->name ? HZ_OK : HZ_NO_MEMORY(document->error);
}

static hz_status read_events(hz_model_reader *reader, const hz_yaml_node *list) {
    const hz_yaml *document = reader->document;
    hz_model *model = reader->model;
    size_t count = hz_yaml_length(list);
    if (count == 0 || count > HZ_MAX_STATES)
        return HZ_REFUSE_LINE(document, list->line, "data.events must list from 1 to %d events.", HZ_MAX_STATES);
    hz_event_spec *events = model->data.events = HZ_NEW(hz_event_spec, count);
    if (!events) return HZ_NO_MEMORY(document->error);
    model->data.event_count = count;
    for (size_t e = 0; e < count; e++) {
        HZ_TRY(read_event(reader, hz_yaml_item(list, e), &events[e]));
        for (size_t earlier = 0; earlier < e; earlier++)
            if (events[earlier].into == events[e].into)
                return HZ_REFUSE_LINE(document, events[e].line,
                                      "this event leads into the same states as the one on line %zu. Keep one.",
                                      events[earlier].line);
    }
    hz_states reached = hz_model_reachable(model, hz_state_bit(0), ~(hz_states)0);
    for (size_t s = 0; s < model->states.count; s++)
        if (!(reached & hz_state_bit(s)))
            return HZ_REFUSE_LINE(document, list->line,
                                  "with data.events everyone enters in the first state, '%s', and no transitions lead "
                                  "from there to '%s'. List the state of entry first, or add the missing transition.",
                                  model->states.items[0], model->states.items[s]);
    return HZ_OK;
}

static hz_status read_codes(hz_model_reader *reader, const hz_yaml_node *map, hz_visits_spec *visits) {
    const hz_yaml *document = reader->document;
    const hz_names *states = &reader->model->states;
    HZ_TRY(hz_yaml_check_map(document, map, "data.visits.codes", NULL));
    bool listed = map && map->count > 0;
    size_t count = listed ? map->count : states->count;
    if (!(visits->codes = HZ_NEW(hz_state_code, count))) return HZ_NO_MEMORY(document->error);
    visits->code_count = count;
    for (size_t c = 0; c < count; c++) {
        hz_state_code *code = &visits->codes[c];
        if (!(code->value = strdup(listed ? map->keys[c]->text : states->items[c])))
            return HZ_NO_MEMORY(document->error);
        if (!listed) {
            code->states = hz_state_bit(c);
            continue;
        }
        HZ_TRY(hz_read_states(reader, map->values[c], "data.visits.codes", &code->states));
        if (!code->states)
            return HZ_REFUSE_LINE(document, map->keys[c]->line,
                                  "the code '%.200s' stands for no state. Name one or more.", code->value);
    }
    return HZ_OK;
}

static hz_status read_visits(hz_model_reader *reader, const hz_yaml_node *node) {
    static const char *const keys[] = {"time", "state", "codes", "exact", "continuous", "confirmed", NULL};
    const hz_yaml *document = reader->document;
    hz_data_spec *data = &reader->model->data;
    HZ_TRY(hz_yaml_check_map(document, node, "data.visits", keys));
    HZ_TRY(read_column(document, node, "time", &data->visits.time));
    HZ_TRY(read_column(document, node, "state", &data->visits.state));
    HZ_TRY(read_column(document, node, "continuous", &data->visits.continuous));
    HZ_TRY(read_column(document, node, "confirmed", &data->visits.confirmed));
    if (!data->visits.time.name || !data->visits.state.name)
        return HZ_REFUSE_LINE(document, node->line, "data.visits needs both 'time' and 'state', each a column.");
    if (!data->id.name)
        return HZ_REFUSE_LINE(document, node->line, "data.visits needs data.id, the column that names the subject.");
    if (data->entry.name)
        return HZ_REFUSE_LINE(
            document, data->entry.line,
            "data.entry does not go with data.visits, where the first visit is the entry. Remove it.");
    HZ_TRY(read_codes(reader, hz_yaml_get(node, "codes"), &data->visits));
    return hz_read_states(reader, hz_yaml_get(node, "exact"), "data.visits.exact", &data->visits.exact);
}

static hz_status read_episode_code(const hz_model_reader *reader, const hz_yaml_node *node, hz_states *state) {
    if (node->kind == HZ_YAML_TEXT && strcmp(node->text, no_event) == 0) return HZ_OK;
    HZ_TRY(hz_read_states(reader, node, "data.episodes.codes", state));
    if (__builtin_popcount(*state) == 1) return HZ_OK;
    return HZ_REFUSE_LINE(
        reader->document, node->line,
        "each of data.episodes.codes stands for one state, or for none. Where only a set of states is "
        "known, use data.visits.");
}

static hz_status read_episode_codes(const hz_model_reader *reader, const hz_yaml_node *map,
                                    hz_episodes_spec *episodes) {
    const hz_yaml *document = reader->document;
    const hz_names *states = &reader->model->states;
    HZ_TRY(hz_yaml_check_map(document, map, "data.episodes.codes", NULL));
    bool listed = map && map->count > 0;
    size_t count = listed ? map->count : states->count + 1;
    if (!(episodes->codes = HZ_NEW(hz_state_code, count))) return HZ_NO_MEMORY(document->error);
    episodes->code_count = count;
    for (size_t c = 0; c < count; c++) {
        hz_state_code *code = &episodes->codes[c];
        code->value = strdup(listed ? map->keys[c]->text : c < states->count ? states->items[c] : no_event);
        if (!code->value) return HZ_NO_MEMORY(document->error);
        if (listed)
            HZ_TRY(read_episode_code(reader, map->values[c], &code->states));
        else if (c < states->count)
            code->states = hz_state_bit(c);
    }
    return HZ_OK;
}

static hz_status check_episodes(const hz_model_reader *reader, size_t line) {
    const hz_yaml *document = reader->document;
    const hz_model *model = reader->model;
    const hz_episodes_spec *episodes = &model->data.episodes;
    if (!episodes->start.name || !episodes->stop.name)
        return HZ_REFUSE_LINE(document, line, "data.episodes needs both 'start' and 'stop', each a column.");
    if (episodes->event.name ? episodes->into.name || episodes->status.name
                             : !episodes->into.name || !episodes->status.name)
        return HZ_REFUSE_LINE(document, line,
                              "data.episodes needs either 'event' (the state entered at the stop), or both 'into' and "
                              "'status' (a row for each possible transition).");
    if (!model->data.id.name)
        return HZ_REFUSE_LINE(document, line, "data.episodes needs data.id, the column that names the subject.");
    if (model->data.entry.name)
        return HZ_REFUSE_LINE(
            document, model->data.entry.line,
            "data.entry does not go with data.episodes, where the first start is the entry. Remove it.");
    if (hz_names_find(&model->states, no_event) != HZ_NONE)
        return HZ_REFUSE_LINE(document, line,
                              "in data.episodes 'none' means no event, so no state can be called that. Rename it.");
    if (!episodes->from.name && !(model->transient & hz_state_bit(0)))
        return HZ_REFUSE_LINE(document, line,
                              "without data.episodes.from everyone enters in the first state, '%s', which has no way "
                              "out. List the state of entry first.",
                              model->states.items[0]);
    return HZ_OK;
}

static hz_status read_episodes(hz_model_reader *reader, const hz_yaml_node *node) {
    static const char *const keys[] = {"start", "stop", "from", "event", "into", "status", "codes", NULL};
    hz_episodes_spec *episodes = &reader->model->data.episodes;
    enum { COLUMNS = 6 };
    hz_column_name *columns[COLUMNS] = {&episodes->start, &episodes->stop, &episodes->from,
                                        &episodes->event, &episodes->into, &episodes->status};
    HZ_TRY(hz_yaml_check_map(reader->document, node, "data.episodes", keys));
    for (size_t key = 0; key < COLUMNS; key++) HZ_TRY(read_column(reader->document, node, keys[key], columns[key]));
    HZ_TRY(check_episodes(reader, node->line));
    return read_episode_codes(reader, hz_yaml_get(node, "codes"), episodes);
}

static hz_status read_missing(const hz_yaml *document, const hz_yaml_node *list, hz_names *missing) {
    for (size_t i = 0; i < hz_yaml_length(list); i++) {
        const hz_yaml_node *item = hz_yaml_item(list, i);
        if (item->kind == HZ_YAML_LIST || item->kind == HZ_YAML_MAP)
            return HZ_REFUSE_LINE(document, item->line, "data.missing must list values, as in [-9, 1900-01-01].");
        if (!hz_names_add(missing, item->text)) return HZ_NO_MEMORY(document->error);
    }
    return HZ_OK;
}

static hz_status read_dates(const hz_yaml *document, const hz_yaml_node *node, hz_data_spec *data) {
    static const char *const orders[] = {
        [HZ_DATES_DETECT] = "auto", [HZ_DATES_DAY_FIRST] = "dmy", [HZ_DATES_MONTH_FIRST] = "mdy", NULL};
    HZ_TRY(read_column(document, node, "birth", &data->birth));
    HZ_TRY(read_column(document, node, "origin", &data->origin));
    if (data->birth.name && data->origin.name)
        return HZ_REFUSE_LINE(document, data->origin.line,
                              "data.birth and data.origin both say when time starts. Keep one.");
    size_t order = HZ_DATES_DETECT;
    HZ_TRY(hz_yaml_choice(document, hz_yaml_get(node, "date_order"), "data.date_order", orders, &order));
    data->date_order = (hz_date_order)order;
    return HZ_OK;
}

static hz_status read_first_state(const hz_model_reader *reader, const hz_yaml_node *node) {
    hz_model *model = reader->model;
    hz_data_spec *data = &model->data;
    if (!node) return HZ_OK;
    data->from_first_state = true;
    HZ_TRY(hz_yaml_number(reader->document, node, "data.first_state_at", &data->first_state_at));
    if (!(model->transient & hz_state_bit(0)))
        return HZ_REFUSE_LINE(reader->document, node->line,
                              "data.first_state_at puts everyone in the first state, '%s', which has no way out. List "
                              "the state in which everyone began first.",
                              model->states.items[0]);
    if (data->layout == HZ_LAYOUT_EPISODES && !data->episodes.from.name)
        return HZ_REFUSE_LINE(reader->document, node->line,
                              "data.first_state_at needs each subject's state at entry. Name its column in "
                              "data.episodes.from.");
    return HZ_OK;
}

hz_status hz_read_data(hz_model_reader *reader, const hz_yaml_node *data) {
    static const char *const keys[] = {
        "events",  "entry",   "visits",     "episodes",   "id",          "birth",          "origin",       "weight",
        "cluster", "missing", "date_order", "time_label", "entry_state", "first_state_at", "clock_starts", NULL};
    const hz_yaml *document = reader->document;
    hz_data_spec *spec = &reader->model->data;
    HZ_TRY(hz_yaml_check_map(document, data, "data", keys));
    HZ_TRY(read_column(document, data, "entry", &spec->entry));
    HZ_TRY(read_column(document, data, "id", &spec->id));
    HZ_TRY(read_column(document, data, "weight", &spec->weight));
    HZ_TRY(read_column(document, data, "cluster", &spec->cluster));
    HZ_TRY(read_dates(document, data, spec));
    HZ_TRY(hz_read_clock_start(reader, hz_yaml_get(data, "clock_starts")));
    HZ_TRY(read_missing(document, hz_yaml_get(data, "missing"), &spec->missing));
    HZ_TRY(hz_yaml_copy_text(document, hz_yaml_get(data, "time_label"), "data.time_label", &spec->time_label));
    const hz_yaml_node *events = hz_yaml_get(data, "events"), *visits = hz_yaml_get(data, "visits");
    const hz_yaml_node *episodes = hz_yaml_get(data, "episodes");
    if ((events != NULL) + (visits != NULL) + (episodes != NULL) != 1)
        return HZ_REFUSE_LINE(document, data->line,
                              "data needs exactly one of 'events' (a row per subject), 'visits' (a row per visit) and "
                              "'episodes' (start-stop rows).");
    spec->layout = events ? HZ_LAYOUT_EVENTS : visits ? HZ_LAYOUT_VISITS : HZ_LAYOUT_EPISODES;
    HZ_TRY(events   ? read_events(reader, events)
           : visits ? read_visits(reader, visits)
                    : read_episodes(reader, episodes));
    return read_first_state(reader, hz_yaml_get(data, "first_state_at"));
}
