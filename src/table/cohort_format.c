#include "table/cohort_format.h"

#include "base/arrays/arrays.h"
#include "base/memory.h"

#include <string.h>

static const uint64_t golden_gamma = 0x9E3779B97F4A7C15;

/* A cell is padded with zeros to whole words. Scrambling is one to one, so any change within one word changes the sum.
 */
uint64_t hz_cohort_checksum(const void *cells, size_t width, int64_t first, size_t count) {
    enum { WORD = sizeof(uint64_t), ROOM = 512 };
    const hz_array_loops *arrays = hz_arrays();
    size_t words = (width + WORD - 1) / WORD, used = 0;
    uint64_t sum = 0, salt = (uint64_t)first * words * golden_gamma, padded[ROOM];
    if (width % WORD == 0) return arrays->sum_scrambled(cells, count * words, salt, golden_gamma);
    for (const unsigned char *cell = cells; count > 0; count--, cell += width)
        for (size_t at = 0; at < width; at += WORD) {
            unsigned char *word = memset(&padded[used++], 0, WORD);
            if (at + WORD <= width)
                memcpy(word, cell + at, WORD);
            else
                for (size_t byte = at; byte < width; byte++) *word++ = cell[byte];
            if (used < ROOM) continue;
            sum += arrays->sum_scrambled(padded, used, salt, golden_gamma);
            salt += used * golden_gamma;
            used = 0;
        }
    return sum + arrays->sum_scrambled(padded, used, salt, golden_gamma);
}

hid_t hz_cohort_access(const hz_context *context) {
    hid_t access = hz_h5_access();
    /* Rows move in long runs, so a buffer for each column would only cost memory and a copy. */
    H5Pset_sieve_buf_size(access, 0);
    if (context && context->ranks > 1) H5Pset_fapl_mpio(access, context->comm, MPI_INFO_NULL);
    return access;
}

/* Exactly one of `into` and `from` is set. Further dimensions, of length 1, are allowed. */
static bool transfer(hid_t dataset, hid_t type, int64_t first, size_t count, void *into, const void *from) {
    hsize_t start[] = {(hsize_t)first, 0}, extent[] = {count, 1};
    hid_t memory = H5Screate_simple(1, extent, NULL), file = H5Dget_space(dataset);
    bool done = H5Sselect_hyperslab(file, H5S_SELECT_SET, start, NULL, extent, NULL) >= 0 &&
                (into ? H5Dread(dataset, type, memory, file, H5P_DEFAULT, into)
                      : H5Dwrite(dataset, type, memory, file, H5P_DEFAULT, from)) >= 0;
    hz_h5_close(memory);
    hz_h5_close(file);
    return done;
}

bool hz_h5_read_rows(hid_t dataset, hid_t type, int64_t first, size_t count, void *cells) {
    return transfer(dataset, type, first, count, cells, NULL);
}

bool hz_h5_write_rows(hid_t dataset, hid_t type, int64_t first, size_t count, const void *cells) {
    return transfer(dataset, type, first, count, NULL, cells);
}
