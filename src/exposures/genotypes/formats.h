/* What each genotype format provides, as the functions of genotypes.h of the same names, and what they share. */
#ifndef HZ_EXPOSURES_GENOTYPES_FORMATS_H
#define HZ_EXPOSURES_GENOTYPES_FORMATS_H

#include "exposures/genotypes/genotypes.h"

hz_status hz_bed_open(hz_genotypes *genotypes, hz_error *error);
hz_status hz_bed_start_listing(hz_genotypes *genotypes, hz_error *error);
hz_status hz_bed_list(hz_genotypes *genotypes, hz_variant *variant, hz_error *error);

hz_status hz_bgen_open(hz_genotypes *genotypes, hz_error *error);
hz_status hz_bgen_list(hz_genotypes *genotypes, hz_variant *variant, hz_error *error);
hz_status hz_bgen_read(hz_genotypes *genotypes, hz_variant_place place, hz_error *error);

/* Reads `length` bytes at `offset` into `stored`, with 8 zero bytes after them. Refuses a file that ends earlier. */
hz_status hz_genotypes_fetch(hz_genotypes *genotypes, int64_t offset, size_t length, hz_error *error);

/* The genotype file's name with another extension, kept in `files`; NULL when memory runs out. */
const char *hz_genotypes_companion(hz_genotypes *genotypes, const char *extension);

bool hz_genotypes_add_sample(hz_genotypes *genotypes, hz_slice identifier);

/* An unsigned little-endian number of up to 4 bytes. */
static inline uint32_t hz_little_endian(const uint8_t *bytes, size_t length) {
    uint32_t value = 0;
    for (size_t i = 0; i < length; i++) value |= (uint32_t)bytes[i] << (8 * i);
    return value;
}

#endif
