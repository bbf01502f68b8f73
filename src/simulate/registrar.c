/* Chooses the columns and the state codes of a simulated cohort. */
#include "simulate/registrar.h"

#include <string.h>

/* Besides the traits: seven named in `data`, four for each event, and a true time for each state. */
enum { MOST_OTHER_COLUMNS = 7 + 5 * HZ_MAX_STATES };

static size_t find_column(const hz_registrar *registrar, const char *name) {
    for (size_t c = 0; c < registrar->column_count; c++)
        if (strcmp(registrar->columns[c].name, name) == 0) return c;
    return HZ_NONE;
}

/* Takes over `name`. Text columns get the levels of `labels`, which may be NULL. */
static hz_status add_column(hz_registrar *registrar, char *name, const hz_labels *labels, hz_error *error) {
    if (!name) return HZ_NO_MEMORY(error);
    bool taken = find_column(registrar, name) != HZ_NONE;
    hz_column *column = &registrar->columns[registrar->column_count++];
    column->name = name;
    if (taken)
        return HZ_REFUSE(error, "%s: the column %s has two uses, which a simulation cannot both fill. Rename one.",
                         registrar->scenario.model->path, name);
    if (!labels || labels->numbers || labels->sorted.count == 0) return HZ_OK;
    column->type = HZ_TYPE_LEVELS;
    return hz_names_copy(&column->levels, &labels->sorted) ? HZ_OK : HZ_NO_MEMORY(error);
}

static hz_status add_named(hz_registrar *registrar, const hz_column_name *name, size_t *place, hz_error *error) {
    *place = name->name ? registrar->column_count : HZ_NONE;
    return name->name ? add_column(registrar, strdup(name->name), NULL, error) : HZ_OK;
}

/* Events may share a column, as competing risks share their time. */
static hz_status add_shared(hz_registrar *registrar, const hz_column_name *name, size_t first, size_t *place,
                            hz_error *error) {
    *place = name->name ? find_column(registrar, name->name) : HZ_NONE;
    return *place != HZ_NONE && *place >= first ? HZ_OK : add_named(registrar, name, place, error);
}

static hz_status add_event_columns(hz_registrar *registrar, hz_error *error) {
    const hz_data_spec *data = &registrar->scenario.model->data;
    size_t first = registrar->column_count;
    for (size_t e = 0; e < data->event_count; e++) {
        const hz_event *event = &data->events[e];
        hz_event_columns *places = &registrar->events[e];
        HZ_TRY(add_shared(registrar, &event->status, first, &places->status, error));
        HZ_TRY(add_shared(registrar, &event->after, first, &places->after, error));
        HZ_TRY(add_shared(registrar, &event->by, first, &places->by, error));
        HZ_TRY(add_shared(registrar, &event->at, first, &places->at, error));
    }
    return HZ_OK;
}

/* The cell of the code with the fewest states that holds all of `states`; NaN if there is none. */
static double narrowest_code(const hz_registrar *registrar, hz_states states, hz_states *meaning) {
    const hz_visits *visits = &registrar->scenario.model->data.visits;
    double cell = NAN;
    for (size_t c = 0; c < visits->code_count; c++) {
        hz_states coded = visits->codes[c].states;
        if ((coded & states) != states || (!isnan(cell) && __builtin_popcount(coded) >= __builtin_popcount(*meaning)))
            continue;
        cell = hz_labels_cell(&registrar->codes, registrar->codes.levels[c]);
        *meaning = coded;
    }
    return cell;
}

static hz_status add_visit_columns(hz_registrar *registrar, hz_error *error) {
    const hz_model *model = registrar->scenario.model;
    const hz_visits *visits = &model->data.visits;
    hz_names values = {0};
    bool listed = true;
    for (size_t c = 0; listed && c < visits->code_count; c++) listed = hz_names_add(&values, visits->codes[c].value);
    listed = listed && hz_labels_sort(&registrar->codes, &values);
    hz_names_clear(&values);
    if (!listed) return HZ_NO_MEMORY(error);
    hz_states meaning = 0;
    for (size_t s = 0; s < model->states.count; s++)
        if (isnan(registrar->state_cells[s] = narrowest_code(registrar, hz_state_bit(s), &meaning)))
            return HZ_REFUSE_AT(
                error, model->path, visits->state.line,
                "no code stands for the state '%s', so it cannot be written. Add one to data.visits.codes.",
                model->states.items[s]);
    registrar->alive_cell = narrowest_code(registrar, model->living, &meaning);
    if (meaning != model->living ||
        visits->exact != (hz_states)((UINT64_C(1) << model->states.count) - 1 - model->living))
        registrar->alive_cell = NAN;
    HZ_TRY(add_named(registrar, &visits->time, &registrar->time, error));
    registrar->state = registrar->column_count;
    HZ_TRY(add_column(registrar, strdup(visits->state.name), &registrar->codes, error));
    return add_named(registrar, &visits->continuous, &registrar->continuous, error);
}

static hz_status add_columns(hz_registrar *registrar, hz_error *error) {
    const hz_model *model = registrar->scenario.model;
    const hz_data_spec *data = &model->data;
    const hz_traits *traits = &registrar->scenario.traits;
    if (!(registrar->columns = HZ_NEW(hz_column, traits->count + MOST_OTHER_COLUMNS))) return HZ_NO_MEMORY(error);
    HZ_TRY(add_named(registrar, &data->id, &registrar->id, error));
    registrar->cluster = HZ_NONE;
    if (data->cluster.name && hz_traits_find(traits, data->cluster.name) == HZ_NONE)
        HZ_TRY(add_shared(registrar, &data->cluster, 0, &registrar->cluster, error));
    HZ_TRY(add_named(registrar, data->birth.name ? &data->birth : &data->origin, &registrar->origin, error));
    if (registrar->origin != HZ_NONE) registrar->columns[registrar->origin].type = HZ_TYPE_DATE;
    HZ_TRY(add_named(registrar, &data->entry, &registrar->entry, error));
    HZ_TRY(data->event_count > 0 ? add_event_columns(registrar, error) : add_visit_columns(registrar, error));
    registrar->first_trait = registrar->column_count;
    for (size_t i = 0; i < traits->count; i++)
        if (!traits->items[i].is_time)
            HZ_TRY(add_column(registrar, strdup(traits->items[i].law.column), &traits->items[i].labels, error));
    registrar->first_truth = registrar->column_count;
    for (size_t s = 1; s < model->states.count; s++)
        HZ_TRY(add_column(registrar, hz_format("true_%s", model->states.items[s]), NULL, error));
    return HZ_OK;
}

hz_status hz_registrar_create(const hz_model *model, hz_registrar **registrar, hz_error *error) {
    if (!(*registrar = HZ_NEW(hz_registrar, 1))) return HZ_NO_MEMORY(error);
    HZ_TRY(hz_scenario_init(&(*registrar)->scenario, model, error));
    return add_columns(*registrar, error);
}

void hz_registrar_free(hz_registrar *registrar) {
    if (!registrar) return;
    for (size_t c = 0; c < registrar->column_count; c++) {
        free(registrar->columns[c].name);
        hz_names_clear(&registrar->columns[c].levels);
    }
    free(registrar->columns);
    hz_labels_clear(&registrar->codes);
    hz_scenario_clear(&registrar->scenario);
    free(registrar);
}

hz_generator hz_registrar_generator(hz_registrar *registrar) {
    const hz_model *model = registrar->scenario.model;
    const hz_timing *timing = &registrar->scenario.timing;
    double visits = fmin(timing->follow_up.high / timing->visit_gap.low, HZ_MAX_VISITS);
    return (hz_generator){.columns = registrar->columns,
                          .column_count = registrar->column_count,
                          .truth_count = registrar->column_count - registrar->first_truth,
                          .typical_rows = model->data.event_count > 0 ? 1 : 2 + (size_t)visits,
                          .model_text = model->text,
                          .state = registrar,
                          .draw = hz_register_subject};
}
