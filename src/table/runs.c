#include "table/runs.h"

#include "base/arrays/arrays.h"
#include "base/memory.h"

#include <string.h>

enum { BYTE_ROWS = 8 };

/* Returns the number of runs. */
static size_t find_runs(const double *values, size_t rows, uint8_t *starts, double *runs) {
    const hz_array_loops *arrays = hz_arrays();
    size_t head = hz_smaller(rows, BYTE_ROWS);
    uint64_t before[BYTE_ROWS + 1];
    memcpy(before + 1, values, head * sizeof *values);
    before[0] = ~before[1];
    size_t count = arrays->find_changes(values, before, head, starts, runs);
    return count + arrays->find_changes(values + head, values + head - 1, rows - head, starts + 1, runs + count);
}

hz_runs hz_runs_of(double *values, size_t rows) {
    size_t bytes = (rows + BYTE_ROWS - 1) / BYTE_ROWS;
    double *room = rows > 0 ? hz_uninitialized(rows * sizeof *room + bytes, 1) : NULL;
    size_t count = room ? find_runs(values, rows, (uint8_t *)(room + rows), room) : rows;
    double *kept = room && 4 * count <= 3 * rows ? hz_uninitialized(count * sizeof *kept + bytes, 1) : NULL;
    hz_runs runs = {values, rows, NULL};
    if (kept) {
        runs = (hz_runs){memcpy(kept, room, count * sizeof *kept), count, memcpy(kept + count, room + rows, bytes)};
        free(values);
    }
    free(room);
    return runs;
}

double *hz_runs_expand(const hz_runs *runs, size_t rows, double *room) {
    if (!runs->starts) return runs->values;
    hz_arrays()->expand_runs(runs->starts, runs->values, rows, room);
    return room;
}
