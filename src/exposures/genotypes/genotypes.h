/* Genotype files: PLINK 1's bed, bim and fam, and BGEN 1.2 and 1.3. Variants are listed in the file's order, and any
 * listed one can be read, also by another process. Memory does not grow with their number. Nothing is collective. */
#ifndef HZ_EXPOSURES_GENOTYPES_GENOTYPES_H
#define HZ_EXPOSURES_GENOTYPES_GENOTYPES_H

#include "exposures/genotypes/lines.h"

/* Where a variant's genotypes are in the file. */
typedef struct hz_variant_place {
    int64_t number; /* from 0 */
    int64_t offset;
    size_t length;
} hz_variant_place;

/* The texts have no control characters, and last until the next variant is listed. */
typedef struct hz_variant {
    hz_variant_place place;
    hz_slice chromosome, id;
    int64_t position;
    hz_slice counted, other; /* alleles: the first is a .bim's fifth column, or a BGEN's first allele */
    bool biallelic;          /* otherwise it cannot be read */
} hz_variant;

/* PLINK's two bits for a sample: copies of the counted allele. */
typedef enum hz_call { HZ_CALL_TWO, HZ_CALL_MISSING, HZ_CALL_ONE, HZ_CALL_NONE, HZ_CALL_KINDS } hz_call;

/* One of the two is set, and lasts until the next variant is read. */
typedef struct hz_genotype_row {
    const uint8_t *calls; /* an hz_call for each sample, four to a byte from its low end; padded to whole 8 bytes */
    const float *dosages; /* by sample: 0 to 2 copies of the counted allele, whatever the ploidy; NaN if missing */
} hz_genotype_row;

typedef enum hz_bgen_compression { HZ_BGEN_PLAIN, HZ_BGEN_ZLIB, HZ_BGEN_ZSTD } hz_bgen_compression;

typedef struct hz_byte_buffer {
    uint8_t *bytes;
    size_t capacity;
} hz_byte_buffer;

/* Starts zeroed, and may be closed in any state. */
typedef struct hz_genotypes {
    const char *path;
    bool is_bgen;
    int64_t size;
    hz_names files;          /* all that are read */
    hz_names samples;        /* their identifiers, in the file's order */
    const char *sample_path; /* where those come from */
    int64_t variant_count;   /* known once the listing has started */
    int64_t listed;

    bool opened;
    int file;
    hz_byte_buffer stored, unpacked;
    const char *bim_path;
    hz_lines bim;
    uint64_t bim_hash;
    hz_bgen_compression compression;
    int64_t first_offset, next_offset; /* of a BGEN's variants */
    float *dosages;
} hz_genotypes;

/* `path` names the .bed or the .bgen. `sample_path` may be NULL: it is an Oxford .sample for a BGEN, or a .fam. Both
 * must outlive the genotypes. */
hz_status hz_genotypes_open(hz_genotypes *genotypes, const char *path, const char *sample_path, hz_error *error);
void hz_genotypes_close(hz_genotypes *genotypes);

/* Checks that the files belong together, and counts the variants. */
hz_status hz_genotypes_start_listing(hz_genotypes *genotypes, hz_error *error);
/* The next variant, while `listed` is below `variant_count`. */
hz_status hz_genotypes_list(hz_genotypes *genotypes, hz_variant *variant, hz_error *error);

hz_status hz_genotypes_read(hz_genotypes *genotypes, hz_variant_place place, hz_genotype_row *row, hz_error *error);

/* Once the listing has started: a hash of the .bim, and of the size and both ends of the genotype file. */
hz_status hz_genotypes_fingerprint(hz_genotypes *genotypes, uint64_t *fingerprint, hz_error *error);

#endif
