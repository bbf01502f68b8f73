/* Which columns are candidates, and for which transitions. */
#include "exposures/select/candidates/candidates.h"
#include "fit/name_list.h"

#include <fnmatch.h>
#include <string.h>

typedef struct column_list {
    const hz_model *model;
    hz_column_preview *columns;
    size_t count;
} column_list;

/* Whether the model's `name` means this column: a name in another case does, unless some column has it exactly. */
static bool means_column(const column_list *list, const char *name, const char *column) {
    if (!name || strcasecmp(name, column) != 0) return false;
    for (size_t j = 0; j < list->count; j++)
        if (strcmp(list->columns[j].name, name) == 0) return strcmp(name, column) == 0;
    return true;
}

/* Whether the model's `data` section names the column. */
static bool records_follow_up(const column_list *list, const char *column) {
    const hz_data_spec *data = &list->model->data;
    const hz_column_name named[] = {data->entry,
                                    data->id,
                                    data->weight,
                                    data->cluster,
                                    data->birth,
                                    data->origin,
                                    data->visits.time,
                                    data->visits.state,
                                    data->visits.continuous,
                                    data->visits.confirmed,
                                    data->episodes.start,
                                    data->episodes.stop,
                                    data->episodes.from,
                                    data->episodes.event,
                                    data->episodes.into,
                                    data->episodes.status};
    for (size_t i = 0; i < HZ_COUNT(named); i++)
        if (means_column(list, named[i].name, column)) return true;
    for (const hz_event_spec *event = data->events; event < data->events + data->event_count; event++)
        if (means_column(list, event->status.name, column) || means_column(list, event->at.name, column) ||
            means_column(list, event->after.name, column) || means_column(list, event->by.name, column))
            return true;
    return false;
}

/* Whether the model reads the column as something other than a number. */
static bool is_level_or_time(const column_list *list, const hz_column_preview *column) {
    const hz_model *model = list->model;
    for (const hz_variable *variable = model->variables; variable < model->variables + model->variable_count;
         variable++)
        if ((variable->kind == HZ_VARIABLE_AFTER || column->type != HZ_TYPE_NUMBER) &&
            means_column(list, variable->column.name, column->name))
            return true;
    return false;
}

/* Whether a transition has the column's effect already: by a term of that column alone, or by its strata. */
static bool has_effect(const column_list *list, size_t transition, const char *column) {
    const hz_model *model = list->model;
    size_t strata = model->baselines[model->transitions[transition].baseline].strata;
    for (const hz_term *term = model->terms; term < model->terms + model->term_count; term++)
        if (term->transition == transition && term->variable_count == 1 &&
            means_column(list, model->variables[term->variables[0]].column.name, column))
            return true;
    return strata != HZ_NONE && means_column(list, model->variables[strata].column.name, column);
}

/* A pattern may also be a column's name, and there may be thousands of those. */
static bool matches(const char *pattern, const char *name) {
    return strcmp(pattern, name) == 0 || (strpbrk(pattern, "*?[\\") && fnmatch(pattern, name, 0) == 0);
}

static bool matches_any(const hz_names *patterns, const char *name) {
    for (size_t i = 0; i < patterns->count; i++)
        if (matches(patterns->items[i], name)) return true;
    return false;
}

static hz_status check_pattern(const column_list *list, const char *pattern, const char *data_name, hz_error *error) {
    for (size_t j = 0; j < list->count; j++)
        if (matches(pattern, list->columns[j].name)) return HZ_OK;
    for (size_t j = 0; j < list->count; j++)
        if (fnmatch(pattern, list->columns[j].name, FNM_CASEFOLD) == 0)
            return HZ_REFUSE(error, "%s: no column matches --candidates '%.200s'. Mind the case: there is '%s'.",
                             data_name, pattern, list->columns[j].name);
    return HZ_REFUSE(
        error,
        "%s: no column matches --candidates '%.200s'. Use * for any characters, in quotes; the last column "
        "is '%s'.",
        data_name, pattern, list->columns[list->count - 1].name);
}

static bool is_wanted(const column_list *list, const hz_select_settings *settings, const hz_column_preview *column) {
    if (records_follow_up(list, column->name) || is_level_or_time(list, column)) return false;
    for (size_t t = 0; t < settings->transition_count; t++)
        if (!has_effect(list, settings->transitions[t], column->name)) return true;
    return false;
}

static hz_status choose(hz_context *world, const column_list *list, const hz_select_settings *settings,
                        const char *data_name, hz_candidates *candidates) {
    hz_error *error = &world->error;
    hz_names *names = &candidates->names;
    for (size_t i = 0; i < settings->patterns.count; i++)
        HZ_TRY(check_pattern(list, settings->patterns.items[i], data_name, error));
    hz_name_list used = {0};
    bool listed = true;
    for (const hz_column_preview *column = list->columns; column < list->columns + list->count; column++) {
        if (!matches_any(&settings->patterns, column->name)) continue;
        if (is_wanted(list, settings, column))
            listed = listed && hz_names_add(names, column->name);
        else
            hz_list_add(&used, column->name, "");
    }
    if (used.count > 0 && names->count > 0)
        hz_log(world, HZ_LOG_NOTE, "no candidates, since the model uses them: %s", hz_list_finish(&used));
    hz_text_clear(&used.text);
    if (!listed || !(candidates->eligible = HZ_NEW(bool, (settings->transition_count * names->count))))
        return HZ_NO_MEMORY(error);
    if (names->count == 0)
        return HZ_REFUSE(error,
                         "%s: the model uses every column that --candidates matches, and its own terms are not "
                         "penalized. Remove them from the model file.",
                         list->model->path);
    for (size_t t = 0; t < settings->transition_count; t++)
        for (size_t j = 0; j < names->count; j++)
            candidates->eligible[t * names->count + j] = !has_effect(list, settings->transitions[t], names->items[j]);
    return HZ_OK;
}

hz_status hz_candidates_match(hz_context *world, const hz_model *model, const hz_data *data,
                              const hz_select_settings *settings, hz_candidates *candidates) {
    const hz_names *files = hz_data_paths(data);
    column_list list = {.model = model};
    HZ_TRY(hz_data_preview(world, data, &list.columns, &list.count));
    hz_status status = choose(world, &list, settings, files->count > 0 ? files->items[0] : "the data", candidates);
    hz_preview_free(list.columns, list.count);
    return hz_agree(world, status);
}
