#include "fit/goodness/subject_counts.h"

/* A state is also shown by any that cannot be reached without it. */
static bool is_recorded(const hz_adjacency *graph, const hz_record *record, hz_states states) {
    hz_states without = hz_reach(graph->next, hz_state_bit(0), graph->all & ~states);
    for (size_t index = 0; record->recorded && index < record->count; index++)
        if (record->recorded[index] && !(record->recorded[index] & without)) return true;
    return false;
}

hz_kinds hz_unshown_cases(const hz_event_kinds *kinds, const hz_model *model, const hz_adjacency *graph,
                          const hz_block *block, size_t subject) {
    hz_record record = hz_block_record(block, subject);
    if (hz_starts_from_shares(model, block, subject)) record.start = record.observations->states;
    hz_kinds unshown = 0;
    for (size_t kind = 0; kind < kinds->count; kind++) {
        hz_states states = kinds->cases[kind];
        if (states && hz_record_allows(graph, &record, record.count, states) && !is_recorded(graph, &record, states))
            unshown |= (hz_kinds)1 << kind;
    }
    return unshown;
}

void hz_add_missed_cases(hz_missed_cases *sums, const hz_model *model, const hz_block *block, size_t subject,
                         hz_kinds missed, double cases) {
    bool absorbed = !(block->observations[block->first[subject + 1] - 1].states & model->transient);
    for (; missed; missed &= missed - 1) {
        sums->all[__builtin_ctz(missed)] += hz_subject_weight(block, subject) * cases;
        if (absorbed) sums->absorbed[__builtin_ctz(missed)] += hz_subject_weight(block, subject) * cases;
    }
}

void hz_count_recorded_states(const double *matrix, size_t count, hz_states recorded, const double *posterior,
                              double *observed, double *expected) {
    for (size_t state = 0; state < count; state++) observed[state] = expected[state] = 0;
    for (size_t truth = 0; truth < count; truth++) {
        const double *row = matrix + truth * count;
        double emission = 0;
        for (hz_states left = recorded; left; left &= left - 1) emission += row[hz_first_state(left)];
        for (size_t state = 0; emission > 0 && state < count; state++) {
            if (recorded & hz_state_bit(state)) observed[state] += posterior[truth] * row[state] / emission;
            expected[state] += posterior[truth] * row[state];
        }
    }
}
