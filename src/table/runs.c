#include "table/runs.h"

#include "base/memory.h"

#include <string.h>

static uint64_t bits_at(const double *values, size_t row) {
    uint64_t bits;
    memcpy(&bits, values + row, sizeof bits);
    return bits;
}

hz_runs hz_runs_of(double *values, size_t rows) {
    size_t count = 1, bytes = (rows + 7) / 8;
    for (size_t row = 1; row < rows; row++) count += bits_at(values, row) != bits_at(values, row - 1);
    double *kept = 4 * count <= 3 * rows ? hz_uninitialized((count + 1) * sizeof *kept + bytes, 1) : NULL;
    if (!kept) return (hz_runs){values, rows, NULL};
    uint8_t *starts = (uint8_t *)(kept + count + 1);
    uint64_t before = ~bits_at(values, 0);
    for (size_t first = 0, run = 0; first < rows; first += 8) {
        unsigned byte = 0;
        for (size_t row = first; row < hz_smaller(first + 8, rows); row++) {
            unsigned differs = bits_at(values, row) != before;
            before = bits_at(values, row);
            memcpy(kept + run, &before, sizeof before);
            run += differs;
            byte |= differs << (row - first);
        }
        starts[first / 8] = (uint8_t)byte;
    }
    free(values);
    return (hz_runs){kept, count, starts};
}

double *hz_runs_expand(const hz_runs *runs, size_t rows, double *room) {
    if (!runs->starts) return runs->values;
    const double *values = runs->values;
    for (size_t first = 0, seen = 0; first < rows; first += 8)
        for (size_t row = first, byte = runs->starts[first / 8]; row < hz_smaller(first + 8, rows); row++, byte >>= 1) {
            seen += byte & 1;
            room[row] = values[seen - 1];
        }
    return room;
}
