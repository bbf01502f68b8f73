#include "likelihood/clock_reset/pack.h"

#include "likelihood/sort.h"

#include <math.h>

enum { KEY_BITS = 16 };
/* A strip has this many times the subjects that square tiles would give it. A batch pays for its spread in time once
 * for each knot that it crosses, and for that in duration only at its ends. */
static const double STRIP_SHAPE = 2.5;

/* The place of a value between 0 and `range`, in KEY_BITS bits. */
static uint64_t quantized(double value, double range) {
    return value > 0 && range > 0 ? (uint64_t)(fmin(value / range, 1) * ((1 << KEY_BITS) - 1)) : 0;
}

/* Sort-tile-recursive packing (Leutenegger, Lopez and Edgington 1997): subjects of one kind are cut into strips by the
 * duration in the middle of their window, and each strip is sorted by R. Every other strip is reversed, so that a batch
 * which straddles two holds neighbours. */
static void sort_subjects(const hz_data_summary *data, const hz_illness_death_record *records, size_t count,
                          size_t lanes, hz_keyed *items) {
    double range = data->last_time - data->first_time;
    size_t kinds[ONSET_KINDS] = {0};
    for (size_t i = 0; i < count; i++) {
        const double *times = records[i].times;
        uint64_t duration = quantized(times[EXIT] - (times[LEFT] + times[RIGHT]) / 2, range);
        items[i] = (hz_keyed){(uint64_t)records[i].onset << KEY_BITS | duration, i};
        kinds[records[i].onset]++;
    }
    hz_sort_keyed(items, items + count, count);
    for (size_t kind = 0, first = 0, strip = 0; kind < ONSET_KINDS; first += kinds[kind++]) {
        size_t length = (size_t)ceil(STRIP_SHAPE * sqrt((double)(kinds[kind] * lanes)));
        for (size_t i = 0; i < kinds[kind]; i++) {
            strip += i % length == 0;
            double right = records[items[first + i].index].times[RIGHT];
            items[first + i].key =
                strip << KEY_BITS | quantized(strip % 2 ? right - data->first_time : data->last_time - right, range);
        }
    }
    hz_sort_keyed(items, items + count, count);
}

static hz_reset_block *copy_in_order(const hz_block *block, const hz_illness_death_record *records,
                                     const hz_keyed *order, size_t columns, size_t lanes) {
    size_t padded = (block->subjects + lanes - 1) / lanes * lanes, vectors = COLUMN_VECTORS + columns;
    hz_reset_block *packed = malloc(sizeof *packed + padded * (vectors * sizeof(double) + sizeof(uint16_t)));
    if (!packed) return NULL;
    uint16_t *places = (uint16_t *)(packed->values + padded * vectors);
    packed->subjects = block->subjects;
    packed->places = places;
    for (size_t i = 0; i < padded; i++) {
        size_t subject = order[hz_smaller(i, block->subjects - 1)].index;
        double *lane = packed->values + (i - i % lanes) * vectors + i % lanes;
        places[i] = (uint16_t)subject;
        for (size_t t = 0; t < TIMES; t++) lane[t * lanes] = records[subject].times[t];
        lane[ONSET_VECTOR * lanes] = records[subject].onset;
        lane[DEAD_VECTOR * lanes] = records[subject].dead;
        lane[WEIGHT_VECTOR * lanes] = i >= block->subjects ? 0 : block->weights ? block->weights[subject] : 1;
        for (size_t c = 0; c < columns; c++) lane[(COLUMN_VECTORS + c) * lanes] = block->design[c][subject];
    }
    return packed;
}

hz_reset_block *hz_reset_pack(const hz_reset_model *model, const hz_block *block, size_t lanes) {
    hz_illness_death_record *records = hz_uninitialized(block->subjects, sizeof *records);
    hz_keyed *items = hz_uninitialized(2 * block->subjects, sizeof *items);
    hz_reset_block *packed = NULL;
    if (records && items) {
        for (size_t i = 0; i < block->subjects; i++)
            (void)hz_read_illness_death_record(&model->roles, block, i, &records[i]);
        sort_subjects(&model->layout->data_summary, records, block->subjects, lanes, items);
        packed = copy_in_order(block, records, items, model->layout->column_count, lanes);
    }
    free(records);
    free(items);
    return packed;
}
