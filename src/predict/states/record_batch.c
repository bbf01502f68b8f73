#include "predict/states/record_batch.h"

#include "fit/evaluator/levels/offsets.h"
#include "likelihood/choice.h"
#include "likelihood/frailty/frailty.h"

#include <math.h>
#include <string.h>

hz_status hz_record_batch_init(hz_record_batch *batch, const hz_layout *layout, const double *parameters, hz_isa isa,
                               hz_error *error) {
    *batch = (hz_record_batch){.layout = layout,
                               .parameters = parameters,
                               .graph = hz_adjacency_of(layout->model),
                               .type = hz_engine_for_any_record(layout),
                               .local = HZ_NEW(double, layout->local_count),
                               .error = error,
                               .source_offsets = HZ_NEW(double, layout->offset_count *HZ_BLOCK_ROWS),
                               .offsets = HZ_NEW(double, layout->offset_count *HZ_BLOCK_ROWS),
                               .queue = {.entry = HZ_NEW(double, HZ_BLOCK_ROWS),
                                         .entry_state = HZ_NEW(uint8_t, HZ_BLOCK_ROWS),
                                         .first = HZ_NEW(uint32_t, HZ_BLOCK_ROWS + 1)},
                               .places = HZ_NEW(size_t, HZ_BLOCK_ROWS),
                               .queued_logliks = HZ_NEW(double, HZ_BLOCK_ROWS)};
    const hz_block *queue = &batch->queue;
    if (!batch->local || !batch->source_offsets || !batch->offsets || !queue->entry || !queue->entry_state ||
        !queue->first || !batch->places || !batch->queued_logliks)
        return HZ_NO_MEMORY(error);
    return hz_engine_create(&batch->type, layout, isa, &batch->engine, error);
}

void hz_record_batch_clear(hz_record_batch *batch) {
    if (batch->engine) batch->type->destroy(batch->engine);
    batch->queue.design = NULL;
    hz_block_clear(&batch->queue, batch->layout);
    free(batch->local);
    free(batch->source_offsets);
    free(batch->offsets);
    free(batch->places);
    free(batch->queued_logliks);
    free(batch->logliks);
    *batch = (hz_record_batch){0};
}

void hz_record_batch_open(hz_record_batch *batch, const hz_block *source) {
    const hz_layout *layout = batch->layout;
    const size_t *map = hz_cell_parameters(layout, source->cell);
    for (size_t i = 0; i < layout->local_count; i++) batch->local[i] = batch->parameters[map[i]];
    batch->type->set_parameters(batch->engine, batch->local);
    if (layout->offset_count > 0) hz_fill_offsets(layout, source, batch->parameters, batch->source_offsets);
    batch->source = source;
    batch->queue.cell = source->cell;
    batch->queue.rows = source->rows;
    batch->queue.design = source->design;
}

void hz_record_batch_restart(hz_record_batch *batch) {
    batch->count = 0;
    batch->next = HZ_NONE;
}

static hz_status evaluate_queue(hz_record_batch *batch) {
    void *packed;
    HZ_TRY(batch->type->pack(batch->engine, &batch->queue, &packed, batch->error));
    hz_evaluation evaluation = {.block = &batch->queue,
                                .offsets = batch->layout->offset_count > 0 ? batch->offsets : NULL,
                                .subject_logliks = batch->queued_logliks};
    hz_status status = batch->type->evaluate(batch->engine, packed, &evaluation, batch->error);
    free(packed);
    for (size_t i = 0; i < batch->queue.subjects; i++)
        if (isfinite(batch->queued_logliks[i])) batch->logliks[batch->places[i]] = batch->queued_logliks[i];
    batch->queue.subjects = 0;
    return status;
}

hz_status hz_record_batch_evaluate(hz_record_batch *batch) {
    if (batch->status == HZ_OK && batch->queue.subjects > 0) batch->status = evaluate_queue(batch);
    batch->next = 0;
    return batch->status;
}

static hz_status enqueue(hz_record_batch *batch, size_t subject, const hz_record *record) {
    hz_block *queue = &batch->queue;
    size_t first = queue->first[queue->subjects], end = first + record->count, offsets = batch->layout->offset_count;
    if (!hz_reserve(&batch->logliks, &batch->capacity, batch->count + 1, sizeof *batch->logliks) ||
        !hz_reserve(&queue->observations, &batch->observation_capacity, end, sizeof *queue->observations) ||
        (record->recorded && !hz_reserve(&queue->recorded, &batch->recorded_capacity, end, sizeof *queue->recorded)))
        return HZ_NO_MEMORY(batch->error);
    batch->logliks[batch->count++] = -INFINITY;
    hz_record copy = *record;
    copy.observations =
        memcpy(queue->observations + first, record->observations, record->count * sizeof(hz_observation));
    if (hz_record_narrow(&batch->graph, &copy) != HZ_NONE) return HZ_OK;
    if (record->recorded)
        memcpy(queue->recorded + first, record->recorded, record->count * sizeof *record->recorded);
    else
        hz_record_shorten(&batch->graph, &copy);
    size_t index = queue->subjects++;
    queue->entry[index] = copy.entry;
    queue->entry_state[index] = (uint8_t)hz_first_state(copy.start);
    queue->first[index + 1] = (uint32_t)(first + copy.count);
    memcpy(batch->offsets + index * offsets, batch->source_offsets + subject * offsets, offsets * sizeof(double));
    batch->places[index] = batch->count - 1;
    return queue->subjects == HZ_BLOCK_ROWS ? evaluate_queue(batch) : HZ_OK;
}

double hz_record_loglik(hz_record_batch *batch, size_t subject, const hz_record *record) {
    if (batch->next != HZ_NONE) return batch->logliks[batch->next++];
    if (batch->status == HZ_OK) batch->status = enqueue(batch, subject, record);
    return 0;
}
