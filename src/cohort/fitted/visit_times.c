#include "cohort/fitted/visit_times.h"

bool hz_visit_times_add(hz_visit_times *times, int64_t subject, double entry, const hz_observation *observations,
                        size_t count) {
    while (times->count > 0 && times->items[times->count - 1].subject == subject) times->count--;
    if (!hz_reserve(&times->items, &times->capacity, times->count + count + 1, sizeof *times->items)) return false;
    size_t transitions = 0;
    times->items[times->count++] = (hz_visit_time){subject, entry, 0};
    for (const hz_observation *seen = observations; seen < observations + count; seen++) {
        transitions += seen->origins != 0;
        times->items[times->count++] = (hz_visit_time){subject, seen->time, transitions};
    }
    return true;
}

const hz_visit_time *hz_visit_times_of(const hz_visit_times *times, int64_t subject, size_t *count) {
    size_t low = 0, high = times->count;
    while (low < high) {
        size_t middle = low + (high - low) / 2;
        if (times->items[middle].subject < subject)
            low = middle + 1;
        else
            high = middle;
    }
    while (high < times->count && times->items[high].subject == subject) high++;
    *count = high - low;
    return times->items + low;
}
