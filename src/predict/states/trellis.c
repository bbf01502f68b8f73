#include "predict/states/trellis.h"

#include <math.h>
#include <string.h>

double hz_log_add(double a, double b) {
    double larger = fmax(a, b);
    return larger == -INFINITY ? larger : larger + log1p(exp(fmin(a, b) - larger));
}

/* Just before exit is after every transition but a last one into an absorbing state. */
static void entry_and_exit(const hz_model *model, const hz_record *record, double entry, hz_visit_time times[2]) {
    times[0] = (hz_visit_time){.time = entry};
    times[1] = (hz_visit_time){.time = fmax(entry, hz_record_time_before(record, record->count))};
    for (const hz_observation *seen = record->observations; seen < record->observations + record->count; seen++) {
        times[0].transitions += seen->origins && seen->time < entry;
        times[1].transitions += seen->origins && (seen->states & model->transient);
    }
}

static bool make_room(hz_trellis *trellis, size_t observations, size_t nodes, bool recorded) {
    size_t numbers = nodes * trellis->state_count;
    if (!hz_reserve(&trellis->record.observations, &trellis->observation_capacity, 2 * observations + 1,
                    sizeof(hz_observation)) ||
        (recorded && !hz_reserve(&trellis->record.recorded, &trellis->recorded_capacity, 2 * observations + 1,
                                 sizeof(hz_states))) ||
        !hz_reserve(&trellis->nodes, &trellis->node_capacity, nodes, sizeof *trellis->nodes) ||
        !hz_reserve(&trellis->probabilities, &trellis->number_capacity, (3 + trellis->state_count) * numbers,
                    sizeof(double)))
        return false;
    trellis->spare.observations = trellis->record.observations + observations;
    trellis->spare.recorded = recorded ? trellis->record.recorded + observations : NULL;
    trellis->work = trellis->probabilities + numbers;
    trellis->weights = trellis->work + 2 * numbers;
    return true;
}

static void append(hz_record *record, hz_observation seen, hz_states recorded) {
    if (record->recorded) record->recorded[record->count] = recorded;
    record->observations[record->count++] = seen;
}

static void copy_observation(hz_record *record, const hz_record *source, size_t index) {
    append(record, source->observations[index], source->recorded ? source->recorded[index] : 0);
}

/* `next` is the observation whose interval holds the time; NULL beyond the end of the record. */
static void add_node(hz_trellis *trellis, const hz_adjacency *graph, double time, const hz_observation *next,
                     size_t first_row) {
    hz_record *record = &trellis->record;
    hz_observation seen = {.time = time, .during = graph->all, .states = graph->all, .row = (uint32_t)first_row};
    if (record->count > 0) seen.row = record->observations[record->count - 1].row;
    if (next && time > hz_record_time_before(record, record->count)) {
        seen.during = next->during;
        seen.row = next->row;
    }
    trellis->nodes[trellis->count++] = (hz_trellis_node){.observation = record->count};
    append(record, seen, 0);
}

static void merge(hz_trellis *trellis, const hz_adjacency *graph, const hz_record *source, const hz_visit_time *times,
                  size_t count, size_t first_row) {
    size_t index = 0, transitions = 0;
    for (const hz_visit_time *visit = times; visit < times + count; visit++) {
        for (; index < source->count; index++) {
            const hz_observation *seen = &source->observations[index];
            if (seen->origins ? transitions == visit->transitions : seen->time > visit->time) break;
            transitions += seen->origins != 0;
            copy_observation(&trellis->record, source, index);
        }
        add_node(trellis, graph, visit->time, index < source->count ? &source->observations[index] : NULL, first_row);
    }
    for (; index < source->count; index++) copy_observation(&trellis->record, source, index);
}

bool hz_trellis_set(hz_trellis *trellis, const hz_record_batch *batch, const hz_visit_times *visits, size_t subject,
                    size_t row) {
    const hz_model *model = batch->layout->model;
    const hz_block *block = batch->source;
    const hz_adjacency *graph = &batch->graph;
    hz_record source = hz_block_record(block, subject);
    hz_visit_time ends[2];
    const hz_visit_time *times = ends;
    size_t count = HZ_COUNT(ends);
    if (model->data.layout == HZ_LAYOUT_VISITS)
        times = hz_visit_times_of(visits, hz_subject_number(block, subject), &count);
    else
        entry_and_exit(model, &source, block->alive_at ? block->alive_at[subject] : source.entry, ends);
    trellis->state_count = model->states.count;
    if (!make_room(trellis, source.count + count, count, source.recorded != NULL)) return false;
    trellis->subject = subject;
    trellis->count = trellis->record.count = 0;
    trellis->impossible = false;
    trellis->record.entry = source.entry;
    trellis->record.start = hz_starts_from_shares(model, block, subject) ? source.observations->states : source.start;
    merge(trellis, graph, &source, times, count, row);
    (void)hz_record_narrow(graph, &trellis->record);
    memset(trellis->probabilities, 0, count * trellis->state_count * sizeof *trellis->probabilities);
    for (size_t n = 0; n < count; n++) {
        hz_trellis_node *node = &trellis->nodes[n];
        node->states = trellis->record.observations[node->observation].states;
        node->likeliest = hz_first_state(node->states);
        if (hz_is_single(node->states)) trellis->probabilities[n * trellis->state_count + node->likeliest] = 1;
    }
    return true;
}

void hz_trellis_clear(hz_trellis *trellis) {
    free(trellis->record.observations);
    free(trellis->record.recorded);
    free(trellis->nodes);
    free(trellis->probabilities);
    *trellis = (hz_trellis){0};
}

bool hz_trellis_is_uncertain(const hz_trellis *trellis) {
    for (size_t n = 0; n < trellis->count; n++)
        if (!hz_is_single(trellis->nodes[n].states)) return true;
    return false;
}
