#include "cohort/layouts/episode_row.h"

#include "cohort/layouts/state_codes.h"

#include <float.h>
#include <math.h>
#include <string.h>

/* What a few additions of doubles can lose. */
static const double double_tolerance = 16 * DBL_EPSILON;

/* A value without a code may still be a state's name, or what R's survival package calls the state at entry. */
static uint8_t named_state(const hz_model *model, const char *value) {
    size_t state = strcmp(value, "(s0)") == 0 ? 0 : hz_names_find(&model->states, value);
    return state == HZ_NONE ? HZ_NOT_A_STATE : (uint8_t)state;
}

/* A new array of each level's state, in which `none` stands for the code of that name. */
static uint8_t *match_states(const hz_cohort_builder *builder, size_t place, uint8_t none) {
    const hz_episodes_spec *spec = &builder->model->data.episodes;
    const hz_column *column = &builder->input.table->columns[place];
    size_t *codes = hz_match_state_codes(builder->context, spec->codes, spec->code_count, column);
    uint8_t *states = codes ? HZ_NEW(uint8_t, column->levels.count) : NULL;
    for (size_t level = 0; states && level < column->levels.count; level++) {
        if (codes[level] == HZ_NONE) {
            states[level] = named_state(builder->model, column->levels.items[level]);
            continue;
        }
        hz_states coded = spec->codes[codes[level]].states;
        states[level] = coded ? (uint8_t)hz_first_state(coded) : none;
    }
    free(codes);
    return states;
}

bool hz_episode_columns_init(hz_episode_columns *columns, hz_cohort_builder *builder) {
    const hz_input *input = &builder->input;
    bool single = input->single_precision[input->time] || input->single_precision[input->stop];
    *columns = (hz_episode_columns){
        .builder = builder,
        .entered = match_states(builder, input->state, input->status == HZ_NONE ? HZ_NO_EVENT : HZ_NOT_A_STATE),
        /* Whoever has had no event is in the first state. */
        .origins = input->from == HZ_NONE ? NULL : match_states(builder, input->from, 0),
        .tolerance = single ? FLT_EPSILON : double_tolerance};
    if (!columns->entered) return false;
    columns->says_none = memchr(columns->entered, HZ_NO_EVENT, input->table->columns[input->state].levels.count);
    return input->from == HZ_NONE || columns->origins;
}

void hz_episode_columns_clear(hz_episode_columns *columns) {
    free(columns->entered);
    free(columns->origins);
    *columns = (hz_episode_columns){0};
}

bool hz_is_same_time(const hz_episode_columns *columns, double one, double other) {
    return fabs(one - other) <= columns->tolerance * fabs(one);
}

static void require_time(hz_cohort_builder *builder, size_t column, double time, hz_subject_row *row) {
    if (!isfinite(time) && hz_reject_row(row, HZ_NO_TIME))
        hz_note_example(&builder->dispositions, HZ_NO_TIME, row->place, "column %s is %s",
                        hz_input_name(&builder->input, column), isnan(time) ? "missing" : "infinite");
}

static uint8_t read_state(hz_cohort_builder *builder, size_t place, double level, const uint8_t *states,
                          hz_subject_row *row) {
    const hz_column *column = &builder->input.table->columns[place];
    uint8_t state = isnan(level) ? HZ_STATE_UNSTATED : states[(size_t)level];
    if (state == HZ_NOT_A_STATE && hz_reject_row(row, HZ_UNKNOWN_EVENT))
        hz_note_example(&builder->dispositions, HZ_UNKNOWN_EVENT, row->place,
                        "column %s is '%.80s', which stands for no state", column->name,
                        column->levels.items[(size_t)level]);
    return state;
}

static void require_status(hz_cohort_builder *builder, double status, hz_subject_row *row) {
    const hz_input *input = &builder->input;
    hz_dispositions *dispositions = &builder->dispositions;
    if (row->code == HZ_STATE_UNSTATED && hz_reject_row(row, HZ_UNKNOWN_EVENT))
        hz_note_example(dispositions, HZ_UNKNOWN_EVENT, row->place, "column %s is missing",
                        hz_input_name(input, input->state));
    if (status != 0 && status != 1 && hz_reject_row(row, HZ_BAD_STATUS))
        hz_note_bad_status(dispositions, row->place, hz_input_name(input, input->status), status);
}

void hz_episode_row_read(const hz_episode_columns *columns, size_t block, size_t row, hz_subject_row *into,
                         double own[HZ_EPISODE_VALUES]) {
    hz_cohort_builder *builder = columns->builder;
    const hz_input *input = &builder->input;
    const hz_cells *cells = input->table->blocks[block].columns;
    double start = into->time, stop = cells[input->stop].values[row];
    require_time(builder, input->time, start, into);
    require_time(builder, input->stop, stop, into);
    if (stop < start && !hz_is_same_time(columns, start, stop) && hz_reject_row(into, HZ_OUT_OF_ORDER))
        hz_note_example(&builder->dispositions, HZ_OUT_OF_ORDER, into->place, "%s (%.12g) is after %s (%.12g)",
                        hz_input_name(input, input->time), start, hz_input_name(input, input->stop), stop);
    into->code = read_state(builder, input->state, cells[input->state].values[row], columns->entered, into);
    into->mark = input->from == HZ_NONE
                     ? HZ_STATE_UNSTATED
                     : read_state(builder, input->from, cells[input->from].values[row], columns->origins, into);
    own[HZ_EPISODE_STOP] = fmax(start, stop);
    own[HZ_EPISODE_STATUS] = input->status == HZ_NONE ? 1 : cells[input->status].values[row];
    if (input->status != HZ_NONE) require_status(builder, own[HZ_EPISODE_STATUS], into);
}
