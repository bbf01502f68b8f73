#include "cohort/survival_block.h"

#include "cohort/record.h"

#include <math.h>
#include <string.h>

/* One observation for each design row that is in force before entry. Returns their number. */
static size_t write_record(const hz_record *record, double entry, hz_states alive, hz_observation *into) {
    size_t count = 0;
    for (size_t index = 0; index < record->count && hz_record_time_before(record, index) < entry; index++) {
        const hz_observation *seen = &record->observations[index];
        if (count > 0 && into[count - 1].row == seen->row) count--;
        into[count++] =
            (hz_observation){.time = fmin(seen->time, entry), .during = alive, .states = alive, .row = seen->row};
    }
    /* The record may have lost a last interval of probability one. */
    if (count > 0) into[count - 1].time = entry;
    return count;
}

bool hz_survival_block(const hz_model *model, const hz_block *block, hz_block *survival) {
    *survival = *block;
    survival->recorded = NULL;
    survival->first = HZ_NEW(uint32_t, block->subjects + 1);
    survival->observations = hz_uninitialized(block->rows, sizeof *survival->observations);
    if (!survival->first || !survival->observations) return false;
    hz_states alive = hz_model_reachable(model, hz_state_bit(0), model->transient);
    for (size_t subject = 0; subject < block->subjects; subject++) {
        hz_record record = hz_block_record(block, subject);
        uint32_t first = survival->first[subject];
        survival->first[subject + 1] =
            first + (uint32_t)write_record(&record, block->alive_at[subject], alive, survival->observations + first);
    }
    return true;
}

bool hz_block_split_at_entry(const hz_model *model, const hz_block *block, hz_block *split) {
    *split = *block;
    split->first = HZ_NEW(uint32_t, block->subjects + 1);
    split->observations = hz_uninitialized(block->first[block->subjects] + block->subjects, sizeof(hz_observation));
    if (!split->first || !split->observations) return false;
    hz_adjacency graph = hz_adjacency_of(model);
    for (size_t subject = 0; subject < block->subjects; subject++) {
        hz_record record = hz_block_record(block, subject);
        record.observations = memcpy(split->observations + split->first[subject], record.observations,
                                     record.count * sizeof *record.observations);
        if (record.count > 0 && block->alive_at[subject] > record.entry)
            hz_record_split(&graph, &record, block->alive_at[subject]);
        split->first[subject + 1] = split->first[subject] + (uint32_t)record.count;
    }
    return true;
}

void hz_derived_block_clear(hz_block *block) {
    free(block->first);
    free(block->observations);
    *block = (hz_block){0};
}
