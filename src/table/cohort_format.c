#include "table/cohort_format.h"

#include <endian.h>
#include <string.h>

static const uint64_t golden_gamma = 0x9E3779B97F4A7C15;

/* The output function of SplitMix64. It is one to one, so any change within one word changes the sum. */
static uint64_t scramble(uint64_t word) {
    word = (word ^ word >> 30) * 0xBF58476D1CE4E5B9;
    word = (word ^ word >> 27) * 0x94D049BB133111EB;
    return word ^ word >> 31;
}

static uint64_t sum_words(const char *bytes, size_t length, uint64_t *salt) {
    uint64_t sum = 0, word, next = *salt;
    for (; length >= sizeof word; bytes += sizeof word, length -= sizeof word) {
        memcpy(&word, bytes, sizeof word);
        sum += scramble(le64toh(word) + (next += golden_gamma));
    }
    if (length > 0) {
        word = 0;
        memcpy(&word, bytes, length);
        sum += scramble(le64toh(word) + (next += golden_gamma));
    }
    *salt = next;
    return sum;
}

uint64_t hz_cohort_checksum(const void *cells, size_t width, int64_t first, size_t count) {
    size_t words = (width + sizeof(uint64_t) - 1) / sizeof(uint64_t);
    uint64_t sum = 0, salt = (uint64_t)first * words * golden_gamma;
    if (width % sizeof(uint64_t) == 0) return sum_words(cells, count * width, &salt);
    for (size_t i = 0; i < count; i++) sum += sum_words((const char *)cells + i * width, width, &salt);
    return sum;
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
