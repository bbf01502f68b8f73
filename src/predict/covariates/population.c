#include "predict/covariates/population.h"

#include "cohort/input/identifiers.h"
#include "parallel/collective.h"
#include "predict/covariates/profile.h"
#include "predict/covariates/text_columns.h"
#include "table/cell/dictionary.h"
#include "table/years.h"

#include <inttypes.h>
#include <math.h>
#include <string.h>
#include <strings.h>

enum { MOST_OTHER_COLUMNS = 6 };
static const char label_column[] = "profile";

/* The columns that the data have, and those chosen so far. */
typedef struct choice {
    hz_column_preview *present;
    size_t present_count;
    hz_column_request *columns;
    size_t count;
} choice;

static bool is_present(const choice *chosen, const char *name) {
    for (size_t c = 0; name && c < chosen->present_count; c++)
        if (strcasecmp(chosen->present[c].name, name) == 0) return true;
    return false;
}

static size_t choose(choice *chosen, const char *name, hz_column_role role, const char *wanted_by) {
    chosen->columns[chosen->count] = (hz_column_request){name, role, wanted_by};
    return chosen->count++;
}

/* In a short list of profiles, a column that the model does not know is more likely a slip than spare. */
static hz_status check_listed(const choice *chosen, const hz_model *model, const hz_data *data, hz_error *error) {
    const hz_names *paths = hz_data_paths(data);
    for (size_t c = 0; c < chosen->present_count; c++) {
        const char *name = chosen->present[c].name, *pair[] = {label_column, label_column};
        for (size_t v = 0; v < model->variable_count; v++) {
            pair[1] = model->variables[v].column.name;
            pair[0] = hz_nearest(name, pair, HZ_COUNT(pair));
        }
        if (strcasecmp(name, pair[0]) != 0)
            return HZ_REFUSE(error, "%s, column %s: the model has no such covariate. Did you mean '%s'?",
                             paths->count > 0 ? paths->items[0] : "the profiles", name, pair[0]);
    }
    return HZ_OK;
}

static void choose_columns(hz_population *population, hz_population_request request, choice *chosen) {
    const hz_layout *layout = population->query->fit->layout;
    const hz_model *model = layout->model;
    bool timed = request.from != NULL;
    for (size_t v = 0; v < model->variable_count; v++) {
        const char *name = model->variables[v].column.name;
        population->variables[v] = HZ_NONE;
        if (!request.with_errors && model->variables[v].at_visit) continue;
        if (!isnan(population->query->sides[0][v]) || (request.listed && !is_present(chosen, name))) continue;
        hz_column_role role = model->variables[v].kind == HZ_VARIABLE_AFTER        ? HZ_ROLE_TIME
                              : layout->data_summary.variables[v].levels.count > 0 ? HZ_ROLE_LEVELS
                                                                                   : HZ_ROLE_COVARIATE;
        population->variables[v] = choose(chosen, name, role, "the fit's model, unless --at sets it");
        timed |= role == HZ_ROLE_TIME;
    }
    const hz_data_spec *spec = &model->data;
    const char *origin = spec->birth.name ? spec->birth.name : spec->origin.name;
    if (timed && is_present(chosen, origin)) population->origin = choose(chosen, origin, HZ_ROLE_BIRTH, "the model");
    if (request.averaged && is_present(chosen, spec->weight.name))
        population->weight = choose(chosen, spec->weight.name, HZ_ROLE_NUMBER, "data.weight");
    const hz_census *census = &population->query->fit->census;
    const char *time = hz_row_time_column(spec)->name;
    bool several_rows = spec->layout != HZ_LAYOUT_EVENTS || hz_census_subjects_read(census) < census->rows;
    if (request.averaged && several_rows && is_present(chosen, time) && is_present(chosen, spec->id.name)) {
        population->id = choose(chosen, spec->id.name, HZ_ROLE_KEY, "data.id");
        choose(chosen, time, HZ_ROLE_TIME, "the model's data section");
    }
    if (request.from) population->from = choose(chosen, request.from, HZ_ROLE_TIME, "--from");
    if (request.listed && is_present(chosen, label_column))
        population->label = choose(chosen, label_column, HZ_ROLE_LEVELS, "--profiles");
    population->first_kept = chosen->count;
    for (size_t i = 0; i < population->kept_count; i++)
        choose(chosen, request.kept->items[i], population->kept_widths[i] > 0 ? HZ_ROLE_KEY : HZ_ROLE_COVARIATE,
               "--keep");
}

static hz_status read_table(hz_context *context, const hz_data *data, hz_population_request request,
                            hz_population *population) {
    const hz_model *model = population->query->fit->model;
    choice chosen = {0};
    HZ_TRY(hz_data_preview(context, data, &chosen.present, &chosen.present_count));
    chosen.columns = HZ_NEW(hz_column_request, model->variable_count + population->kept_count + MOST_OTHER_COLUMNS);
    population->variables = HZ_NEW(size_t, model->variable_count);
    population->kept_widths = HZ_NEW(size_t, population->kept_count);
    hz_status status = hz_agree_allocated(context, chosen.columns && population->variables && population->kept_widths);
    if (status == HZ_OK && population->kept_count > 0)
        status = hz_text_column_widths(context, data, &model->data, request.kept, population->kept_widths);
    if (status == HZ_OK && request.listed) status = check_listed(&chosen, model, data, &context->error);
    if (status == HZ_OK) {
        choose_columns(population, request, &chosen);
        /* Rows are counted by reading a column, so where none is needed the first is read. */
        size_t count = chosen.count;
        if (count == 0 && chosen.present_count > 0)
            chosen.columns[count++] = (hz_column_request){chosen.present[0].name, HZ_ROLE_KEY, "the count of rows"};
        hz_table_request wanted = {chosen.columns, count, &model->data.missing, .date_order = model->data.date_order};
        status = hz_table_read(context, data, &wanted, &population->table);
    }
    hz_preview_free(chosen.present, chosen.present_count);
    free(chosen.columns);
    return status;
}

/* Puts a cell's place before the message. */
static hz_status refuse_cell(const hz_table *table, const hz_table_block *block, size_t row, size_t column,
                             hz_error *error) {
    hz_text place = {0};
    hz_table_describe_place(table, hz_table_place(block, row), &place);
    hz_error_set(error, "%s, column %s: %s", hz_text_view(&place), table->columns[column].name, error->message);
    hz_text_clear(&place);
    return HZ_BAD_INPUT;
}

static hz_status to_time(const hz_population *population, const hz_table_block *block, size_t row, size_t column,
                         hz_error *error) {
    double *value = &block->columns[column].values[row];
    if (population->table->columns[column].type != HZ_TYPE_DATE || isnan(*value)) return HZ_OK;
    if (population->origin == HZ_NONE)
        return HZ_REFUSE(error,
                         "a date needs the model's column of birth or origin beside it. Add that, or give times.");
    *value = hz_years_between(block->columns[population->origin].values[row], *value);
    return HZ_OK;
}

/* `known` remembers the profile's number for each of the column's levels; NaN until it is met. */
static hz_status convert_cell(const hz_population *population, size_t variable, const hz_table_block *block, size_t row,
                              double *known, hz_error *error) {
    const hz_layout *layout = population->query->fit->layout;
    size_t column = population->variables[variable];
    const hz_column *type = &population->table->columns[column];
    double *value = &block->columns[column].values[row];
    if (layout->model->variables[variable].kind == HZ_VARIABLE_AFTER) {
        if (isnan(*value)) *value = INFINITY;
        return isinf(*value) ? HZ_OK : to_time(population, block, row, column, error);
    }
    if (isnan(*value)) return HZ_OK;
    if (type->type == HZ_TYPE_DATE) *value = hz_calendar_year(*value);
    if (type->type != HZ_TYPE_LEVELS) return hz_profile_check_value(layout, variable, *value, error);
    size_t level = (size_t)*value;
    /* A labelled number may be known to the fit by either. */
    hz_status status = isnan(known[level])
                           ? hz_profile_value(layout, variable, type->levels.items[level], &known[level], error)
                           : HZ_OK;
    if (status != HZ_OK && type->codes.count > 0)
        status = hz_profile_value(layout, variable, type->codes.items[level], &known[level], error);
    *value = known[level];
    return status;
}

static hz_status check_row(const hz_population *population, const hz_table_block *block, size_t row, bool listed,
                           double *const *known, hz_error *error) {
    const hz_table *table = population->table;
    for (size_t v = 0; v < population->query->fit->model->variable_count; v++) {
        size_t column = population->variables[v];
        if (column == HZ_NONE) continue;
        hz_status status = convert_cell(population, v, block, row, known[v], error);
        if (status == HZ_OK && listed && isnan(block->columns[column].values[row]))
            status = HZ_REFUSE(error, "the value is missing. Give one, or leave out the whole column.");
        if (status != HZ_OK) return refuse_cell(table, block, row, column, error);
    }
    if (population->from != HZ_NONE && to_time(population, block, row, population->from, error) != HZ_OK)
        return refuse_cell(table, block, row, population->from, error);
    if (population->weight != HZ_NONE && block->columns[population->weight].values[row] < 0) {
        hz_error_set(error, "the weight is negative. Give 0 or more.");
        return refuse_cell(table, block, row, population->weight, error);
    }
    return HZ_OK;
}

/* Sets known[level] for the levels of a column that the fit spells the same, without searching for each. */
static bool match_levels(const hz_names *fitted, const hz_names *levels, double *known) {
    hz_dictionary dictionary = {0};
    bool added = true;
    for (size_t level = 0; added && level < levels->count; level++) {
        known[level] = NAN;
        added = hz_dictionary_add(&dictionary, hz_slice_of(levels->items[level])) != HZ_NONE;
    }
    for (size_t index = fitted->count; added && dictionary.count == levels->count && index-- > 0;) {
        size_t level = hz_dictionary_find(&dictionary, hz_slice_of(fitted->items[index]));
        if (level != HZ_NONE) known[level] = (double)index;
    }
    hz_dictionary_clear(&dictionary);
    return added;
}

static hz_status convert(const hz_population *population, bool listed, hz_error *error) {
    const hz_table *table = population->table;
    size_t variables = population->query->fit->model->variable_count;
    double **known = HZ_NEW(double *, variables);
    hz_status status = known ? HZ_OK : HZ_NO_MEMORY(error);
    for (size_t v = 0; status == HZ_OK && v < variables; v++) {
        if (population->variables[v] == HZ_NONE) continue;
        const hz_names *levels = &table->columns[population->variables[v]].levels;
        if (!(known[v] = HZ_NEW(double, levels->count)) ||
            !match_levels(&population->query->fit->layout->data_summary.variables[v].levels, levels, known[v]))
            status = HZ_NO_MEMORY(error);
    }
    for (size_t b = 0; b < table->block_count; b++)
        for (size_t row = 0; status == HZ_OK && row < table->blocks[b].rows; row++)
            status = check_row(population, &table->blocks[b], row, listed, known, error);
    for (size_t v = 0; known && v < variables; v++) free(known[v]);
    free(known);
    return status;
}

/* Another unit, or a code for missing values, shows itself here. */
static void warn_outside(hz_context *context, const hz_population *population, size_t variable) {
    const hz_layout *layout = population->query->fit->layout;
    const hz_table *table = population->table;
    size_t column = population->variables[variable];
    int64_t rows = 0;
    for (const hz_table_block *block = table->blocks; block < table->blocks + table->block_count; block++)
        for (size_t row = 0; row < block->rows; row++)
            rows += hz_profile_is_outside(layout, variable, block->columns[column].values[row]);
    hz_allreduce_counts(context, &rows, 1);
    const hz_variable_summary *seen = &layout->data_summary.variables[variable];
    if (rows > 0)
        hz_log(context, HZ_LOG_WARNING,
               "rows in which %s is outside the fit's data (%g to %g), so that its effect is extrapolated: %" PRId64
               ".",
               table->columns[column].name, seen->low, seen->high, rows);
}

/* A column that is specific to a transition, as mstate's expand.covs writes it, is 0 in the rows of the others. */
static void warn_of_first_rows(hz_context *context, const hz_population *population) {
    const hz_layout *layout = population->query->fit->layout;
    for (size_t v = 0; layout->model->data.episodes.into.name && v < layout->model->variable_count; v++) {
        const hz_variable *variable = &layout->model->variables[v];
        if (population->variables[v] == HZ_NONE || variable->kind == HZ_VARIABLE_AFTER ||
            !layout->data_summary.variables[v].changes)
            continue;
        hz_log(context, HZ_LOG_WARNING,
               "%s changes between a subject's rows, and the first row's value is used for every transition. If it "
               "holds one transition's values only, fit the column that it was expanded from.",
               variable->column.name);
    }
}

hz_status hz_population_read(hz_context *context, const hz_query *query, const hz_data *data,
                             hz_population_request request, hz_population *population) {
    *population =
        (hz_population){query, .weight = HZ_NONE, .from = HZ_NONE, .label = HZ_NONE, .origin = HZ_NONE, .id = HZ_NONE};
    population->kept_count = request.kept ? request.kept->count : 0;
    HZ_TRY(read_table(context, data, request, population));
    population->first_row = population->table->first_block * HZ_BLOCK_ROWS;
    for (size_t i = 0; !request.listed && i < query->fit->where.count; i++)
        hz_log(context, HZ_LOG_WARNING, "the fit is of those with %s, and is applied here to every row.",
               query->fit->where.items[i]);
    const char *weight = query->fit->model->data.weight.name;
    if (request.averaged && weight && population->weight == HZ_NONE)
        hz_log(context, HZ_LOG_NOTE, "the cohort has no column %s, so its subjects weigh the same.", weight);
    if (population->id != HZ_NONE)
        HZ_TRY(hz_find_earliest_rows(context, population->table, population->id, population->id + 1,
                                     &population->first_visits));
    if (population->id != HZ_NONE) warn_of_first_rows(context, population);
    HZ_TRY(hz_agree(context, convert(population, request.listed, &context->error)));
    for (size_t v = 0; !request.listed && v < query->fit->model->variable_count; v++)
        if (population->variables[v] != HZ_NONE) warn_outside(context, population, v);
    return HZ_OK;
}

void hz_population_clear(hz_population *population) {
    hz_table_free(population->table);
    free(population->variables);
    free(population->kept_widths);
    free(population->first_visits);
    *population = (hz_population){0};
}

bool hz_population_profile(const hz_population *population, const hz_table_block *block, size_t row, double *profile) {
    bool complete = true;
    for (size_t v = 0; v < population->query->fit->model->variable_count; v++) {
        size_t column = population->variables[v];
        profile[v] = column == HZ_NONE ? population->query->sides[0][v] : block->columns[column].values[row];
        complete = complete &&
                   (!isnan(profile[v]) || (column == HZ_NONE && population->query->fit->model->variables[v].at_visit));
    }
    return complete;
}

double hz_population_weight(const hz_population *population, const hz_table_block *block, size_t row) {
    size_t index = (size_t)(block - population->table->blocks) * HZ_BLOCK_ROWS + row;
    if (population->first_visits && !population->first_visits[index]) return 0;
    return population->weight == HZ_NONE ? 1 : block->columns[population->weight].values[row];
}
