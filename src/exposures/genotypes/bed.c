/* PLINK 1. After three bytes, the .bed holds each variant's calls in whole bytes; the .bim has a line for each variant,
 * and the .fam one for each sample. */
#include "exposures/genotypes/formats.h"

#include <inttypes.h>
#include <math.h>
#include <xxhash.h>

enum { HEADER_BYTES = 3, FAM_IID = 1, FAM_FEWEST_FIELDS = 5, BIM_FIELDS = 6 };

static size_t variant_bytes(const hz_genotypes *genotypes) {
    return (genotypes->samples.count + 3) / 4;
}

static hz_status read_fam(hz_genotypes *genotypes, hz_lines *fam, hz_error *error) {
    HZ_TRY(hz_lines_open(fam, genotypes->sample_path, error));
    for (;;) {
        HZ_TRY(hz_lines_next(fam, error));
        if (fam->count == 0) return HZ_OK;
        if (fam->count < FAM_FEWEST_FIELDS)
            return hz_lines_refuse(fam, error, "has %zu fields, and a .fam has 6. Use the file that PLINK wrote.",
                                   fam->count);
        if (!hz_genotypes_add_sample(genotypes, fam->fields[FAM_IID])) return HZ_NO_MEMORY(error);
    }
}

hz_status hz_bed_open(hz_genotypes *genotypes, hz_error *error) {
    if (!genotypes->sample_path) genotypes->sample_path = hz_genotypes_companion(genotypes, "fam");
    genotypes->bim_path = hz_genotypes_companion(genotypes, "bim");
    if (!genotypes->sample_path || !genotypes->bim_path) return HZ_NO_MEMORY(error);
    hz_lines fam = {0};
    hz_status status = read_fam(genotypes, &fam, error);
    hz_lines_close(&fam);
    return status;
}

/* R writes 100000 as 1e+05. */
static bool read_position(hz_slice field, int64_t *position) {
    char text[HZ_NUMBER_SIZE] = "";
    double value = NAN;
    if (field.length < sizeof text) memcpy(text, field.start, field.length);
    if (!hz_parse_number(text, &value) || fabs(value) > UINT32_MAX || value != trunc(value)) return false;
    *position = (int64_t)value;
    return true;
}

/* The third column, the position in centimorgans, may be absent. */
static hz_status parse_bim(const hz_lines *bim, hz_variant *variant, hz_error *error) {
    char shown[HZ_SHOWN_SIZE];
    if (bim->count != BIM_FIELDS && bim->count != BIM_FIELDS - 1)
        return hz_lines_refuse(bim, error, "has %zu fields, and a .bim has 6. Use the file that PLINK wrote.",
                               bim->count);
    const hz_slice *last = bim->fields + bim->count - 1;
    if (!read_position(last[-2], &variant->position))
        return hz_lines_refuse(bim, error, "the position '%s' is not a whole number. Use the file that PLINK wrote.",
                               hz_slice_show(last[-2], shown));
    variant->chromosome = bim->fields[0];
    variant->id = bim->fields[1];
    variant->counted = last[-1];
    variant->other = last[0];
    variant->biallelic = true;
    return HZ_OK;
}

hz_status hz_bed_start_listing(hz_genotypes *genotypes, hz_error *error) {
    hz_lines *bim = &genotypes->bim;
    HZ_TRY(hz_lines_open(bim, genotypes->bim_path, error));
    for (genotypes->variant_count = 0;; genotypes->variant_count++) {
        HZ_TRY(hz_lines_next(bim, error));
        if (bim->count == 0) break;
        HZ_TRY(parse_bim(bim, &(hz_variant){0}, error));
        genotypes->bim_hash = XXH64(bim->line.data, bim->line.length, genotypes->bim_hash);
    }
    int64_t expected = HEADER_BYTES + genotypes->variant_count * (int64_t)variant_bytes(genotypes);
    if (genotypes->size != expected)
        return HZ_REFUSE(error,
                         "%s: has %" PRId64 " bytes, but the %" PRId64 " variants of %s and the %zu samples of %s take "
                         "%" PRId64 ". Use three files that PLINK wrote together, and copy them whole.",
                         genotypes->path, genotypes->size, genotypes->variant_count, genotypes->bim_path,
                         genotypes->samples.count, genotypes->sample_path, expected);
    return hz_lines_open(bim, genotypes->bim_path, error);
}

hz_status hz_bed_list(hz_genotypes *genotypes, hz_variant *variant, hz_error *error) {
    variant->place.length = variant_bytes(genotypes);
    variant->place.offset = HEADER_BYTES + variant->place.number * (int64_t)variant->place.length;
    HZ_TRY(hz_lines_next(&genotypes->bim, error));
    return parse_bim(&genotypes->bim, variant, error);
}
