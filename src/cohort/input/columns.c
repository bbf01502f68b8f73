#include "cohort/input/columns.h"

#include <math.h>
#include <string.h>

enum { LEVELS_SHOWN = 12, SINGLE_COLUMNS = 11, EVENT_COLUMNS = 4 };

typedef struct request_list {
    const hz_model *model;
    hz_column_request *columns;
    bool *repeats; /* by column */
    size_t count;
    hz_names texts; /* that the requests point to */
    bool failed;
} request_list;

/* Takes over `text`. */
static const char *keep(request_list *list, char *text) {
    bool kept = text && hz_names_add(&list->texts, text);
    free(text);
    list->failed |= !kept;
    return kept ? list->texts.items[list->texts.count - 1] : "";
}

static size_t ask(request_list *list, const hz_column_name *column, hz_column_role role, const char *key) {
    if (!column->name) return HZ_NONE;
    const char *wanted_by = keep(list, hz_format("%s in %s, line %zu", key, list->model->path, column->line));
    list->columns[list->count] = (hz_column_request){column->name, role, wanted_by};
    return list->count++;
}

static hz_column_role role_of(const hz_model *model, size_t variable) {
    if (model->variables[variable].kind == HZ_VARIABLE_FACTOR) return HZ_ROLE_LEVELS;
    if (model->variables[variable].kind == HZ_VARIABLE_AFTER) return HZ_ROLE_TIME;
    for (const hz_term *term = model->terms; term < model->terms + model->term_count; term++)
        if (term->kind == HZ_TERM_CALENDAR && term->variables[0] == variable) return HZ_ROLE_TIME;
    return HZ_ROLE_COVARIATE;
}

static void ask_for_rows(request_list *list, hz_input *input) {
    const hz_data_spec *data = &list->model->data;
    const hz_episodes_spec *episodes = &data->episodes;
    if (data->layout == HZ_LAYOUT_EPISODES) {
        input->time = ask(list, &episodes->start, HZ_ROLE_TIME, "data.episodes.start");
        input->state = episodes->event.name ? ask(list, &episodes->event, HZ_ROLE_LEVELS, "data.episodes.event")
                                            : ask(list, &episodes->into, HZ_ROLE_LEVELS, "data.episodes.into");
    } else {
        input->time = ask(list, &data->visits.time, HZ_ROLE_TIME, "data.visits.time");
        input->state = ask(list, &data->visits.state, HZ_ROLE_LEVELS, "data.visits.state");
    }
    input->stop = ask(list, &episodes->stop, HZ_ROLE_TIME, "data.episodes.stop");
    input->from = ask(list, &episodes->from, HZ_ROLE_LEVELS, "data.episodes.from");
    input->status = ask(list, &episodes->status, HZ_ROLE_STATUS, "data.episodes.status");
}

static void ask_for_model(request_list *list, hz_input *input) {
    const hz_model *model = list->model;
    const hz_data_spec *data = &model->data;
    input->id = ask(list, &data->id, HZ_ROLE_KEY, "data.id");
    input->origin = data->birth.name ? ask(list, &data->birth, HZ_ROLE_BIRTH, "data.birth")
                                     : ask(list, &data->origin, HZ_ROLE_TIME, "data.origin");
    input->entry = ask(list, &data->entry, HZ_ROLE_TIME, "data.entry");
    for (size_t index = 0; index < data->event_count; index++) {
        const hz_event_spec *event = &data->events[index];
        hz_event_columns *columns = &input->events[index];
        columns->status = ask(list, &event->status, HZ_ROLE_STATUS, "an event's status");
        columns->at = ask(list, &event->at, HZ_ROLE_TIME, "an event's `at`");
        columns->after = ask(list, &event->after, HZ_ROLE_TIME, "an event's `after`");
        /* It is ignored where the status is 0, and its absence makes any other row invalid. */
        columns->by = ask(list, &event->by, event->status.name ? HZ_ROLE_OPEN_TIME : HZ_ROLE_TIME, "an event's `by`");
    }
    ask_for_rows(list, input);
    input->continuous = ask(list, &data->visits.continuous, HZ_ROLE_STATUS, "data.visits.continuous");
    input->confirmed = ask(list, &data->visits.confirmed, HZ_ROLE_STATUS, "data.visits.confirmed");
    input->weight = ask(list, &data->weight, HZ_ROLE_NUMBER, "data.weight");
    input->cluster = ask(list, &data->cluster, HZ_ROLE_KEY, "data.cluster");
    for (size_t column = 0; column < list->count; column++) {
        hz_column_role role = list->columns[column].role;
        input->times[column] = (role == HZ_ROLE_TIME || role == HZ_ROLE_OPEN_TIME) && column != input->origin;
    }
    input->first_variable = list->count;
    for (size_t index = 0; index < model->variable_count; index++) {
        size_t column = ask(list, &model->variables[index].column, role_of(model, index), "a covariate");
        input->times[column] = model->variables[index].kind == HZ_VARIABLE_AFTER;
        list->repeats[column] = data->layout != HZ_LAYOUT_EVENTS && !input->times[column];
    }
}

/* The equals sign after the column's name, which may hold others, as age>=75 does: the first that follows the name of a
 * column, or else the very first. */
static const char *find_sign(const char *condition, const hz_column_preview *columns, size_t count) {
    for (const char *sign = strchr(condition, '='); sign; sign = strchr(sign + 1, '='))
        for (const hz_column_preview *column = columns; column < columns + count; column++)
            if (condition + strlen(column->name) == sign &&
                strncasecmp(column->name, condition, strlen(column->name)) == 0)
                return sign;
    return strchr(condition, '=');
}

static hz_status ask_for_subgroup(hz_context *context, const hz_data *data, request_list *list, const hz_names *where) {
    hz_column_preview *columns = NULL;
    size_t count = 0;
    hz_status status = HZ_OK;
    for (size_t index = 0; status == HZ_OK && index < where->count; index++) {
        const char *condition = where->items[index];
        if (!columns && strchr(condition, '=') != strrchr(condition, '='))
            HZ_TRY(hz_data_preview(context, data, &columns, &count));
        const char *sign = find_sign(condition, columns, count);
        if (!sign || sign == condition || !sign[1]) {
            status = HZ_REFUSE(&context->error, "--where %s: expected COLUMN=VALUE, such as --where sex=F.", condition);
            continue;
        }
        const char *name = keep(list, strndup(condition, (size_t)(sign - condition)));
        list->columns[list->count++] = (hz_column_request){name, HZ_ROLE_LEVELS, "--where"};
    }
    hz_preview_free(columns, count);
    return status == HZ_OK ? hz_agree_allocated(context, !list->failed) : status;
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

static hz_status add_condition(hz_input *input, size_t place, const char *text, const char *value, hz_error *error) {
    const hz_column *column = &input->table->columns[place];
    hz_condition *condition = input->conditions, *end = condition + input->condition_count;
    while (condition < end && strcmp(hz_input_name(input, condition->column), column->name) != 0) condition++;
    if (condition == end) {
        *condition = (hz_condition){place, HZ_NEW(bool, column->levels.count)};
        if (!condition->accepted) return HZ_NO_MEMORY(error);
        input->condition_count++;
    }
    size_t level = hz_column_find_level(column, value);
    if (level == HZ_NONE) return refuse_value(column, text, error);
    condition->accepted[level] = true;
    return HZ_OK;
}

static hz_status interpret(hz_context *context, const request_list *list, const hz_names *where, hz_input *input) {
    input->ids = HZ_NEW(hz_cells, input->table->block_count);
    if (!input->ids) return HZ_NO_MEMORY(&context->error);
    size_t first = list->count - where->count;
    for (size_t index = 0; index < where->count; index++) {
        const char *text = where->items[index], *value = text + strlen(list->columns[first + index].name) + 1;
        HZ_TRY(add_condition(input, first + index, text, value, &context->error));
    }
    return HZ_OK;
}

hz_status hz_input_read(hz_context *context, const hz_model *model, const hz_data *data, const hz_names *where,
                        hz_input *input) {
    size_t most = SINGLE_COLUMNS + EVENT_COLUMNS * model->data.event_count + model->variable_count + where->count;
    request_list list = {.model = model, .columns = HZ_NEW(hz_column_request, most), .repeats = HZ_NEW(bool, most)};
    input->events = HZ_NEW(hz_event_columns, model->data.event_count);
    input->conditions = HZ_NEW(hz_condition, where->count);
    input->times = HZ_NEW(bool, most);
    input->single_precision = HZ_NEW(bool, most);
    hz_status status = hz_agree_allocated(context, list.columns && list.repeats && input->events && input->conditions &&
                                                       input->times && input->single_precision);
    if (status == HZ_OK) {
        ask_for_model(&list, input);
        status = ask_for_subgroup(context, data, &list, where);
    }
    hz_table_request request = {list.columns,           list.count, &model->data.missing,
                                model->data.date_order, true,       list.repeats};
    if (status == HZ_OK) status = hz_table_read(context, data, &request, &input->table);
    if (status == HZ_OK) status = hz_agree(context, interpret(context, &list, where, input));
    free(list.columns);
    free(list.repeats);
    hz_names_clear(&list.texts);
    return status;
}

/* Identifiers that are kept move together into chunks. Left in place, they would cut the freed table into a hole for
 * each block, and malloc takes time in proportion to the number of its holes. */
enum { ID_CHUNK_WORDS = 1 << 19 };
struct hz_id_chunk {
    hz_id_chunk *next;
    size_t used, capacity;
    uint32_t words[];
};

void hz_input_clear(hz_input *input) {
    for (hz_id_chunk *chunk = input->id_chunks, *next; chunk; chunk = next) {
        next = chunk->next;
        free(chunk);
    }
    for (size_t index = 0; index < input->condition_count; index++) free(input->conditions[index].accepted);
    hz_table_free(input->table);
    free(input->ids);
    free(input->conditions);
    free(input->events);
    free(input->times);
    free(input->single_precision);
    *input = (hz_input){0};
}

const char *hz_input_name(const hz_input *input, size_t column) {
    return input->table->columns[column].name;
}

double *hz_input_values(const hz_input *input, size_t block, size_t column) {
    return column == HZ_NONE ? NULL : input->table->blocks[block].columns[column].values;
}

bool hz_input_excludes(const hz_input *input, const hz_table_block *block, size_t row, bool unreadable) {
    for (size_t index = 0; index < input->condition_count; index++) {
        const hz_condition *condition = &input->conditions[index];
        double level = block->columns[condition->column].values[row];
        if (isnan(level) ? !unreadable : !condition->accepted[(size_t)level]) return true;
    }
    return false;
}

static bool keep_ids(hz_input *input, size_t block) {
    const hz_cells *ids = &input->table->blocks[block].columns[input->id];
    const size_t rows = input->table->blocks[block].rows, bytes = ids->key_starts[rows];
    const size_t words = rows + bytes / sizeof(uint32_t) + 1;
    hz_id_chunk *chunk = input->id_chunks;
    if (!chunk || chunk->used + words > chunk->capacity) {
        size_t capacity = hz_larger(words, hz_smaller(words * (input->table->block_count - block), ID_CHUNK_WORDS));
        if (!(chunk = hz_uninitialized(sizeof *chunk + capacity * sizeof(uint32_t), 1))) return false;
        *chunk = (hz_id_chunk){.next = input->id_chunks, .capacity = capacity};
        input->id_chunks = chunk;
    }
    uint32_t *starts = memcpy(chunk->words + chunk->used, ids->key_starts, rows * sizeof *starts);
    input->ids[block] = (hz_cells){.keys = memcpy(starts + rows, ids->keys, bytes), .key_starts = starts};
    chunk->used += words;
    return true;
}

bool hz_input_release(hz_input *input, size_t block) {
    if (input->id != HZ_NONE && !keep_ids(input, block)) return false;
    hz_table_release(input->table, block);
    return true;
}

const char *hz_input_identifier(const hz_input *input, int64_t place) {
    for (size_t index = 0; input->id != HZ_NONE && index < input->table->block_count; index++) {
        const hz_table_block *block = &input->table->blocks[index];
        if (place < hz_table_place(block, 0) || place > hz_table_place(block, block->rows - 1)) continue;
        for (size_t row = 0; row < block->rows; row++)
            if (hz_table_place(block, row) == place) return hz_key_at(&input->ids[index], row);
    }
    return "";
}
