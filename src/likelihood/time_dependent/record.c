#include "likelihood/time_dependent/record.h"

#include "cohort/record.h"
#include "likelihood/time_dependent/time_model.h"

#include <string.h>

void hz_transition_table_init(hz_transition_table *table, const hz_model *model) {
    memset(table, HZ_RULED_OUT, sizeof *table);
    for (size_t k = 0; k < model->transition_count; k++)
        table->of[model->transitions[k].from][model->transitions[k].to] = (uint8_t)k;
}

static uint8_t end_of_path(const hz_transition_table *table, size_t state, const hz_observation *last) {
    if (!last->origins) return last->states & hz_state_bit(state) ? HZ_CENSORED : HZ_RULED_OUT;
    return last->origins & hz_state_bit(state) ? table->of[state][hz_first_state(last->states)] : HZ_RULED_OUT;
}

bool hz_read_window(const hz_transition_table *table, size_t state, const hz_observation *seen,
                    const hz_observation *end, hz_window *window) {
    const hz_states others = seen->during & ~hz_state_bit(state);
    const hz_observation *last = seen;
    *window = (hz_window){{(uint8_t)state, HZ_NO_STATE}, {HZ_RULED_OUT, HZ_RULED_OUT}, 0};
    if (!others && !seen->origins) return true;
    if (others == seen->during) return false;
    if (others) {
        size_t moved = hz_first_state(others);
        if (!hz_is_single(others) || table->of[state][moved] == HZ_RULED_OUT || table->of[moved][state] != HZ_RULED_OUT)
            return false;
        while (!last->origins && last->states == seen->during && last + 1 < end && last[1].during == seen->during)
            last++;
        window->states[HZ_MOVED] = (uint8_t)moved;
        window->ends[HZ_MOVED] = end_of_path(table, moved, last);
    }
    window->ends[HZ_STAYED] = end_of_path(table, state, last);
    window->stretches = (uint8_t)(last - seen + 1);
    if (last - seen >= HZ_MOST_STRETCHES) return false;
    if (last->origins) return hz_is_single(last->states) && !(last->states & seen->during);
    return hz_is_single(last->states) || last + 1 == end;
}
