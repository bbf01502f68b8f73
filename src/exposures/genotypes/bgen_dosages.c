/* A BGEN variant's probabilities as dosages. Its block holds the number of samples (4 bytes) and of alleles (2), the
 * least and the greatest ploidy (1 each), a byte for each sample with its ploidy and a flag for a missing value,
 * whether the data are phased (1), the bits of a probability (1), and then the probabilities, packed from the low bit.
 *
 * With two alleles a sample of ploidy Z has Z probabilities: that each haplotype has the first allele; or, unphased,
 * that it has Z, Z - 1, ..., 1 copies of it. */
#include "exposures/genotypes/formats.h"
#include "table/source/compression/block.h"

#include <endian.h>
#include <inttypes.h>
#include <math.h>

enum { BEFORE_PLOIDIES = 8, FIXED_BYTES = 10, PLOIDY_BITS = 63, MISSING_BIT = 128, MOST_BITS = 32, PADDING = 8 };

typedef struct probabilities {
    size_t samples;
    const uint8_t *ploidies, *packed; /* 8 bytes can be read at any of the packed ones */
    bool phased;
    unsigned bits;
} probabilities;

/* What UK Biobank has: diploid, unphased, and a byte for each probability. */
static bool decode_bytes(const probabilities *from, float *restrict dosages) {
    const uint8_t *ploidies = from->ploidies, *packed = from->packed;
    int excess = 0;
    for (size_t i = 0, samples = from->samples; i < samples; i++) {
        int both = packed[2 * i], one = packed[2 * i + 1], known = ploidies[i] < MISSING_BIT;
        excess |= known * (both + one);
        /* 0 / 0 where it is missing, which needs no branch. */
        dosages[i] = (float)(known * (2 * both + one)) / (float)(known * UINT8_MAX);
    }
    return excess <= UINT8_MAX;
}

/* False if a sample's probabilities add up to more than 1. */
static bool decode_bits(const probabilities *from, float *dosages) {
    const uint64_t certain = ((uint64_t)1 << from->bits) - 1;
    size_t bit = 0;
    for (size_t i = 0; i < from->samples; i++) {
        unsigned ploidy = from->ploidies[i] & PLOIDY_BITS;
        uint64_t total = 0, copies = 0;
        for (unsigned left = ploidy; left > 0; left--, bit += from->bits) {
            uint64_t word;
            memcpy(&word, from->packed + bit / 8, sizeof word);
            uint64_t probability = le64toh(word) >> bit % 8 & certain;
            total += probability;
            copies += from->phased ? probability : left * probability;
        }
        bool missing = from->ploidies[i] & MISSING_BIT || ploidy == 0;
        if (!missing && !from->phased && total > certain) return false;
        dosages[i] = missing ? NAN : (float)((double)(int64_t)(2 * copies) / (double)(int64_t)(certain * ploidy));
    }
    return true;
}

static bool decode(const uint8_t *block, size_t length, size_t samples, float *dosages) {
    if (length < FIXED_BYTES + samples || hz_little_endian(block, 4) != samples || hz_little_endian(block + 4, 2) != 2)
        return false;
    const uint8_t *after = block + BEFORE_PLOIDIES + samples;
    probabilities from = {samples, block + BEFORE_PLOIDIES, after + 2, after[0] == 1, after[1]};
    uint8_t other_than_two = 0;
    for (size_t i = 0; i < samples; i++) other_than_two |= (from.ploidies[i] & PLOIDY_BITS) ^ 2;
    size_t count = other_than_two ? 0 : 2 * samples;
    for (size_t i = 0; other_than_two && i < samples; i++) count += from.ploidies[i] & PLOIDY_BITS;
    if (after[0] > 1 || from.bits == 0 || from.bits > MOST_BITS ||
        length != FIXED_BYTES + samples + (count * from.bits + 7) / 8)
        return false;
    return !other_than_two && !from.phased && from.bits == 8 ? decode_bytes(&from, dosages)
                                                             : decode_bits(&from, dosages);
}

static hz_status refuse(const hz_genotypes *genotypes, hz_variant_place place, hz_error *error) {
    return HZ_REFUSE(error, "%s, variant %" PRId64 ": its probabilities are corrupt. Copy or export the file again.",
                     genotypes->path, place.number + 1);
}

hz_status hz_bgen_read(hz_genotypes *genotypes, hz_variant_place place, hz_error *error) {
    const uint8_t *block = genotypes->stored.bytes;
    size_t length = place.length, samples = genotypes->samples.count;
    if (genotypes->compression != HZ_BGEN_PLAIN) {
        hz_byte_buffer *unpacked = &genotypes->unpacked;
        size_t size = hz_little_endian(block, 4);
        if (length < 4 || size > FIXED_BYTES + samples * (1 + PLOIDY_BITS * MOST_BITS / 8))
            return refuse(genotypes, place, error);
        if (!hz_reserve(&unpacked->bytes, &unpacked->capacity, size + PADDING, 1)) return HZ_NO_MEMORY(error);
        bool whole = genotypes->compression == HZ_BGEN_ZLIB
                         ? hz_unpack_zlib(block + 4, length - 4, unpacked->bytes, size)
                         : hz_unpack_zstd(block + 4, length - 4, unpacked->bytes, size);
        if (!whole) return refuse(genotypes, place, error);
        block = unpacked->bytes;
        length = size;
    }
    return decode(block, length, samples, genotypes->dosages) ? HZ_OK : refuse(genotypes, place, error);
}
