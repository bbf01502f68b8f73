#include "simulate/labels.h"

#include <string.h>

typedef struct label {
    const char *text;
    double number;
    size_t place;
} label;

static int by_text(const void *a, const void *b) {
    return strcmp(((const label *)a)->text, ((const label *)b)->text);
}

static int by_number(const void *a, const void *b) {
    double one = ((const label *)a)->number, other = ((const label *)b)->number;
    return (one > other) - (one < other);
}

bool hz_simulated_levels_sort(hz_simulated_levels *labels, const hz_names *given) {
    label *all = HZ_NEW(label, given->count);
    bool numeric = true, done = all && (labels->levels = HZ_NEW(size_t, given->count));
    for (size_t i = 0; done && i < given->count; i++) {
        all[i] = (label){.text = given->items[i], .place = i};
        numeric = numeric && hz_parse_number(all[i].text, &all[i].number);
    }
    int (*compare)(const void *, const void *) = numeric ? by_number : by_text;
    if (done) qsort(all, given->count, sizeof *all, compare);
    if (done && numeric) done = (labels->numbers = HZ_NEW(double, given->count)) != NULL;
    for (size_t i = 0; done && i < given->count; i++) {
        char spelled[HZ_NUMBER_SIZE];
        if (i == 0 || compare(&all[i - 1], &all[i]) != 0) {
            if (numeric) labels->numbers[labels->sorted.count] = all[i].number;
            done = hz_names_add(&labels->sorted, numeric ? hz_number_text(all[i].number, spelled) : all[i].text);
        }
        labels->levels[all[i].place] = labels->sorted.count - 1;
    }
    free(all);
    return done;
}

void hz_simulated_levels_clear(hz_simulated_levels *labels) {
    hz_names_clear(&labels->sorted);
    free(labels->numbers);
    free(labels->levels);
    *labels = (hz_simulated_levels){0};
}
