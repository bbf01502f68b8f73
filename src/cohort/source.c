#include "cohort/source.h"

#include "table/years.h"

#include <math.h>
#include <string.h>

enum { LEVELS_SHOWN = 12, SINGLE_COLUMNS = 8, EVENT_COLUMNS = 4 };

typedef struct wish_list {
    const hz_model *model;
    hz_column_request *columns;
    size_t count;
    hz_names texts; /* that the requests point to */
    bool failed;
} wish_list;

/* Takes over `text`. */
static const char *keep(wish_list *list, char *text) {
    bool kept = text && hz_names_add(&list->texts, text);
    free(text);
    list->failed |= !kept;
    return kept ? list->texts.items[list->texts.count - 1] : "";
}

static size_t ask(wish_list *list, const hz_column_name *column, hz_column_role role, const char *key) {
    if (!column->name) return HZ_NONE;
    const char *wanted_by = keep(list, hz_format("%s in %s, line %zu", key, list->model->path, column->line));
    list->columns[list->count] = (hz_column_request){column->name, role, wanted_by};
    return list->count++;
}

static hz_column_role role_of(const hz_model *model, size_t variable) {
    if (model->variables[variable].kind == HZ_VARIABLE_FACTOR) return HZ_ROLE_LEVELS;
    if (model->variables[variable].kind == HZ_VARIABLE_SWITCH) return HZ_ROLE_TIME;
    for (const hz_term *term = model->terms; term < model->terms + model->term_count; term++)
        if (term->kind == HZ_TERM_CALENDAR && term->variables[0] == variable) return HZ_ROLE_TIME;
    return HZ_ROLE_COVARIATE;
}

static void ask_for_model(wish_list *list, hz_source *source) {
    const hz_model *model = list->model;
    const hz_data_spec *data = &model->data;
    source->id = ask(list, &data->id, HZ_ROLE_KEY, "data.id");
    source->origin = data->birth.name ? ask(list, &data->birth, HZ_ROLE_BIRTH, "data.birth")
                                      : ask(list, &data->origin, HZ_ROLE_TIME, "data.origin");
    source->entry = ask(list, &data->entry, HZ_ROLE_TIME, "data.entry");
    for (size_t index = 0; index < data->event_count; index++) {
        const hz_event *event = &data->events[index];
        hz_event_columns *columns = &source->events[index];
        columns->status = ask(list, &event->status, HZ_ROLE_STATUS, "an event's status");
        columns->at = ask(list, &event->at, HZ_ROLE_TIME, "an event's `at`");
        columns->after = ask(list, &event->after, HZ_ROLE_TIME, "an event's `after`");
        /* It is ignored where the status is 0, and its absence makes any other row invalid. */
        columns->by = ask(list, &event->by, event->status.name ? HZ_ROLE_OPEN_TIME : HZ_ROLE_TIME, "an event's `by`");
    }
    source->time = ask(list, &data->visits.time, HZ_ROLE_TIME, "data.visits.time");
    source->state = ask(list, &data->visits.state, HZ_ROLE_LEVELS, "data.visits.state");
    source->continuous = ask(list, &data->visits.continuous, HZ_ROLE_STATUS, "data.visits.continuous");
    source->weight = ask(list, &data->weight, HZ_ROLE_NUMBER, "data.weight");
    source->cluster = ask(list, &data->cluster, HZ_ROLE_KEY, "data.cluster");
    for (size_t column = 0; column < list->count; column++) {
        hz_column_role role = list->columns[column].role;
        source->times[column] = (role == HZ_ROLE_TIME || role == HZ_ROLE_OPEN_TIME) && column != source->origin;
    }
    source->first_variable = list->count;
    for (size_t index = 0; index < model->variable_count; index++) {
        size_t column = ask(list, &model->variables[index].column, role_of(model, index), "a covariate");
        source->times[column] = model->variables[index].kind == HZ_VARIABLE_SWITCH;
    }
}

static hz_status ask_for_subgroup(wish_list *list, const hz_names *where, hz_error *error) {
    for (size_t index = 0; index < where->count; index++) {
        const char *condition = where->items[index], *sign = strchr(condition, '=');
        if (!sign || sign == condition || !sign[1])
            return HZ_REFUSE(error, "--where %s: expected COLUMN=VALUE, such as --where sex=F.", condition);
        const char *name = keep(list, strndup(condition, (size_t)(sign - condition)));
        list->columns[list->count++] = (hz_column_request){name, HZ_ROLE_LEVELS, "--where"};
    }
    return list->failed ? HZ_NO_MEMORY(error) : HZ_OK;
}

static hz_status refuse_value(const hz_column *column, const char *condition, hz_error *error) {
    hz_text values = {0};
    for (size_t level = 0; level < hz_smaller(column->levels.count, LEVELS_SHOWN); level++)
        hz_text_printf(&values, "%s%s", level ? ", " : " Its values are ", column->levels.items[level]);
    if (column->levels.count > 0) hz_text_add(&values, column->levels.count > LEVELS_SHOWN ? " and others." : ".");
    hz_error_set(error, "--where %s: no row has that value in column %s.%s", condition, column->name,
                 hz_text_view(&values));
    hz_text_clear(&values);
    return HZ_BAD_INPUT;
}

static hz_status add_condition(hz_source *source, size_t place, const char *text, hz_error *error) {
    const hz_column *column = &source->table->columns[place];
    hz_condition *condition = source->conditions, *end = condition + source->condition_count;
    while (condition < end && strcmp(hz_source_name(source, condition->column), column->name) != 0) condition++;
    if (condition == end) {
        *condition = (hz_condition){place, HZ_NEW(bool, column->levels.count)};
        if (!condition->accepted) return HZ_NO_MEMORY(error);
        source->condition_count++;
    }
    size_t level = hz_column_find_level(column, strchr(text, '=') + 1);
    if (level == HZ_NONE) return refuse_value(column, text, error);
    condition->accepted[level] = true;
    return HZ_OK;
}

static void warn_of_undated_times(hz_context *context, const hz_model *model, const hz_source *source) {
    for (size_t column = 0; column < source->table->column_count; column++)
        if (source->times[column] && source->table->columns[column].type != HZ_TYPE_DATE)
            hz_log(context, HZ_LOG_WARNING,
                   "Column %s holds numbers where other times are dates, and is taken to be in years since %s. If it "
                   "counts anything else, such as days or calendar years, give it as dates.",
                   hz_source_name(source, column),
                   model->data.birth.name ? "birth" : hz_source_name(source, source->origin));
}

static hz_status check_dates(hz_context *context, const hz_model *model, hz_source *source) {
    const hz_table *table = source->table;
    size_t dated = HZ_NONE;
    for (size_t column = table->column_count; column-- > 0;) {
        if (table->columns[column].type != HZ_TYPE_DATE) continue;
        if (source->times[column])
            dated = column;
        else if (column != source->origin)
            hz_log(context, HZ_LOG_NOTE, "Column %s holds dates: as a covariate it counts in calendar years.",
                   table->columns[column].name);
    }
    if (source->origin == HZ_NONE && dated != HZ_NONE)
        return HZ_REFUSE(&context->error,
                         "%s: column %s holds dates, and the model does not say how they become times. Name the date "
                         "of birth in data.birth (for age), or the date that time starts from in data.origin.",
                         model->path, hz_source_name(source, dated));
    if (source->origin == HZ_NONE) return HZ_OK;
    const char *key = model->data.birth.name ? "data.birth" : "data.origin";
    if (dated == HZ_NONE) {
        hz_log(context, HZ_LOG_WARNING, "%s is not used, since no time column holds dates.", key);
        source->origin = HZ_NONE;
        return HZ_OK;
    }
    if (table->columns[source->origin].type != HZ_TYPE_DATE)
        return HZ_REFUSE(&context->error, "%s: %s names column %s, which does not hold dates. Name one that does.",
                         model->path, key, hz_source_name(source, source->origin));
    warn_of_undated_times(context, model, source);
    source->has_ages = model->data.birth.name != NULL;
    return HZ_OK;
}

static hz_status interpret(hz_context *context, const hz_model *model, const hz_names *where, hz_source *source) {
    source->ids = HZ_NEW(hz_cells, source->table->block_count);
    if (!source->ids) return HZ_NO_MEMORY(&context->error);
    size_t first = source->first_variable + model->variable_count;
    for (size_t index = 0; index < where->count; index++)
        HZ_TRY(add_condition(source, first + index, where->items[index], &context->error));
    return check_dates(context, model, source);
}

hz_status hz_source_read(hz_context *context, const hz_model *model, const hz_data *data, const hz_names *where,
                         hz_source *source) {
    size_t most = SINGLE_COLUMNS + EVENT_COLUMNS * model->data.event_count + model->variable_count + where->count;
    wish_list list = {.model = model, .columns = HZ_NEW(hz_column_request, most)};
    source->events = HZ_NEW(hz_event_columns, model->data.event_count);
    source->conditions = HZ_NEW(hz_condition, where->count);
    source->times = HZ_NEW(bool, most);
    hz_status status =
        hz_agree_allocated(context, list.columns && source->events && source->conditions && source->times);
    if (status == HZ_OK) {
        ask_for_model(&list, source);
        status = hz_agree(context, ask_for_subgroup(&list, where, &context->error));
    }
    hz_table_request request = {list.columns, list.count, &model->data.missing, model->data.date_order, true};
    if (status == HZ_OK) status = hz_table_read(context, data, &request, &source->table);
    if (status == HZ_OK) status = hz_agree(context, interpret(context, model, where, source));
    free(list.columns);
    hz_names_clear(&list.texts);
    return status;
}

void hz_source_clear(hz_source *source) {
    for (size_t block = 0; source->ids && block < source->table->block_count; block++) {
        free(source->ids[block].keys);
        free(source->ids[block].key_starts);
    }
    for (size_t index = 0; index < source->condition_count; index++) free(source->conditions[index].accepted);
    hz_table_free(source->table);
    free(source->ids);
    free(source->conditions);
    free(source->events);
    free(source->times);
    *source = (hz_source){0};
}

const char *hz_source_name(const hz_source *source, size_t column) {
    return source->table->columns[column].name;
}

double *hz_source_values(const hz_source *source, size_t block, size_t column) {
    return column == HZ_NONE ? NULL : source->table->blocks[block].columns[column].values;
}

bool hz_source_excludes(const hz_source *source, const hz_table_block *block, size_t row, bool unreadable) {
    for (size_t index = 0; index < source->condition_count; index++) {
        const hz_condition *condition = &source->conditions[index];
        double level = block->columns[condition->column].values[row];
        if (isnan(level) ? !unreadable : !condition->accepted[(size_t)level]) return true;
    }
    return false;
}

void hz_source_convert_dates(const hz_source *source, size_t block) {
    const hz_table *table = source->table;
    const double *origins = hz_source_values(source, block, source->origin);
    for (size_t column = 0; column < table->column_count; column++) {
        if (table->columns[column].type != HZ_TYPE_DATE || column == source->origin) continue;
        double *values = hz_source_values(source, block, column);
        for (size_t row = 0; row < table->blocks[block].rows; row++)
            values[row] = origins && source->times[column] ? hz_years_between(origins[row], values[row])
                                                           : hz_calendar_year(values[row]);
    }
}

void hz_source_release(hz_source *source, size_t block) {
    if (source->id != HZ_NONE) {
        hz_cells *ids = &source->table->blocks[block].columns[source->id];
        source->ids[block] = *ids;
        *ids = (hz_cells){0};
    }
    hz_table_release(source->table, block);
}

const char *hz_source_identifier(const hz_source *source, int64_t place) {
    for (size_t index = 0; source->id != HZ_NONE && index < source->table->block_count; index++) {
        const hz_table_block *block = &source->table->blocks[index];
        if (place < hz_table_place(block, 0) || place > hz_table_place(block, block->rows - 1)) continue;
        for (size_t row = 0; row < block->rows; row++)
            if (hz_table_place(block, row) == place) return hz_key_at(&source->ids[index], row);
    }
    return "";
}
