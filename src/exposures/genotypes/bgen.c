/* BGEN's layout 2 (versions 1.2 and 1.3): the header, the samples, and what identifies each variant. */
#include "exposures/genotypes/formats.h"
#include "table/source/compression/block.h"

#include <inttypes.h>
#include <unistd.h>

enum { FIXED_HEADER_BYTES = 20, FIRST_READ = 256 };

/* Bytes that are taken from the front. Taking more than there are gives zeros, and leaves `used` beyond `length`. */
typedef struct cursor {
    const uint8_t *bytes;
    size_t length, used;
} cursor;

static uint32_t take_number(cursor *from, size_t length) {
    from->used += length;
    return from->used <= from->length ? hz_little_endian(from->bytes + from->used - length, length) : 0;
}

static hz_slice take_text(cursor *from, size_t length_bytes) {
    size_t length = take_number(from, length_bytes);
    from->used += length;
    if (from->used > from->length) return hz_slice_of("");
    return (hz_slice){(const char *)from->bytes + from->used - length, length};
}

static bool is_text(hz_slice text) {
    for (size_t i = 0; i < text.length; i++)
        if ((unsigned char)text.start[i] < ' ') return false;
    return true;
}

static hz_status refuse_header(const hz_genotypes *genotypes, hz_error *error) {
    return HZ_REFUSE(error, "%s: is not a BGEN, or its header is corrupt. Copy or export it again.", genotypes->path);
}

static hz_status read_own_samples(hz_genotypes *genotypes, int64_t offset, size_t count, hz_error *error) {
    size_t length = (size_t)(genotypes->first_offset - offset);
    HZ_TRY(hz_genotypes_fetch(genotypes, offset, length, error));
    cursor block = {genotypes->stored.bytes, length, sizeof(uint32_t)};
    if (take_number(&block, 4) != count) return refuse_header(genotypes, error);
    for (size_t i = 0; i < count; i++) {
        hz_slice identifier = take_text(&block, 2);
        if (block.used > block.length || !is_text(identifier)) return refuse_header(genotypes, error);
        if (!hz_genotypes_add_sample(genotypes, identifier)) return HZ_NO_MEMORY(error);
    }
    genotypes->sample_path = genotypes->path;
    return HZ_OK;
}

/* Oxford's format: a line of names, a line of types, then the samples. ID_2 is PLINK's IID. */
static hz_status read_sample_file(hz_genotypes *genotypes, hz_lines *lines, size_t count, hz_error *error) {
    static const char *const individual[] = {"ID_2", "IID", NULL};
    HZ_TRY(hz_lines_open(lines, genotypes->sample_path, error));
    HZ_TRY(hz_lines_next(lines, error));
    size_t column = lines->count > 1 && hz_slice_among(lines->fields[1], individual) ? 1 : 0;
    HZ_TRY(hz_lines_next(lines, error));
    if (lines->count == 0 || !hz_slice_equal(lines->fields[0], hz_slice_of("0")))
        return hz_lines_refuse(lines, error,
                               "a .sample's second line holds the columns' types, such as '0 0 0'. Use "
                               "the file that was written with the BGEN.");
    for (;;) {
        HZ_TRY(hz_lines_next(lines, error));
        if (lines->count == 0) break;
        if (lines->count <= column) return hz_lines_refuse(lines, error, "has no ID_2. Add it.");
        if (!hz_genotypes_add_sample(genotypes, lines->fields[column])) return HZ_NO_MEMORY(error);
    }
    if (genotypes->samples.count == count) return HZ_OK;
    return HZ_REFUSE(error, "%s: lists %zu samples, and %s has %zu. Use the file that was written with it.",
                     genotypes->sample_path, genotypes->samples.count, genotypes->path, count);
}

static hz_status read_other_samples(hz_genotypes *genotypes, size_t count, hz_error *error) {
    if (!genotypes->sample_path) {
        genotypes->sample_path = hz_genotypes_companion(genotypes, "sample");
        if (!genotypes->sample_path) return HZ_NO_MEMORY(error);
        if (access(genotypes->sample_path, F_OK) != 0)
            return HZ_REFUSE(error, "%s: holds no identifiers of samples. Name its .sample file with --sample.",
                             genotypes->path);
    }
    hz_lines lines = {0};
    hz_status status = read_sample_file(genotypes, &lines, count, error);
    hz_lines_close(&lines);
    return status;
}

static hz_status read_flags(hz_genotypes *genotypes, uint32_t flags, hz_error *error) {
    uint32_t compression = flags & 3, layout = flags >> 2 & 15;
    if (layout > 2 || compression > HZ_BGEN_ZSTD) return refuse_header(genotypes, error);
    if (layout < 2)
        return HZ_REFUSE(error,
                         "%s: is a BGEN from before version 1.2, which hazfit does not read. Convert it: plink2 --bgen "
                         "%s ref-last --sample FILE.sample --export bgen-1.3 bits=8 --out NEW",
                         genotypes->path, genotypes->path);
    if (compression == HZ_BGEN_ZSTD && !hz_has_zstd())
        return HZ_REFUSE(
            error,
            "%s: is compressed by zstd, and this hazfit was built without Zstandard, which reads it. Export "
            "it as bgen-1.2, or use a build that has Zstandard.",
            genotypes->path);
    genotypes->compression = (hz_bgen_compression)compression;
    return HZ_OK;
}

hz_status hz_bgen_open(hz_genotypes *genotypes, hz_error *error) {
    genotypes->is_bgen = true;
    HZ_TRY(hz_genotypes_fetch(genotypes, 0, FIXED_HEADER_BYTES, error));
    cursor header = {genotypes->stored.bytes, FIXED_HEADER_BYTES, 0};
    genotypes->first_offset = (int64_t)take_number(&header, 4) + 4;
    int64_t header_end = (int64_t)take_number(&header, 4) + 4;
    genotypes->variant_count = take_number(&header, 4);
    size_t samples = take_number(&header, 4);
    if (header_end < FIXED_HEADER_BYTES + 4 || header_end > genotypes->first_offset)
        return refuse_header(genotypes, error);
    HZ_TRY(hz_genotypes_fetch(genotypes, header_end - 4, 4, error));
    uint32_t flags = hz_little_endian(genotypes->stored.bytes, 4);
    HZ_TRY(read_flags(genotypes, flags, error));
    bool own = flags >> 31 && !genotypes->sample_path;
    HZ_TRY(own ? read_own_samples(genotypes, header_end, samples, error)
               : read_other_samples(genotypes, samples, error));
    genotypes->dosages = HZ_NEW(float, samples);
    return genotypes->dosages ? HZ_OK : HZ_NO_MEMORY(error);
}

static void parse_variant(cursor *from, hz_variant *variant) {
    hz_slice id = take_text(from, 2), rsid = take_text(from, 2);
    variant->id = rsid.length == 0 || (id.length > 0 && hz_slice_equal(rsid, hz_slice_of("."))) ? id : rsid;
    variant->chromosome = take_text(from, 2);
    variant->position = take_number(from, 4);
    uint32_t alleles = take_number(from, 2);
    variant->biallelic = alleles == 2;
    variant->counted = variant->other = hz_slice_of("");
    for (uint32_t i = 0; i < alleles; i++) *(i == 0 ? &variant->counted : &variant->other) = take_text(from, 4);
    variant->place.length = take_number(from, 4);
}

static hz_status refuse_variant(const hz_genotypes *genotypes, hz_error *error) {
    return HZ_REFUSE(
        error, "%s, variant %" PRId64 " of %" PRId64 ": the file is truncated or corrupt. Copy or export it again.",
        genotypes->path, genotypes->listed, genotypes->variant_count);
}

/* The length of a variant's texts is known only once they are read, so the read grows until it holds them. */
hz_status hz_bgen_list(hz_genotypes *genotypes, hz_variant *variant, hz_error *error) {
    int64_t offset = genotypes->next_offset;
    size_t left = offset < genotypes->size ? (size_t)(genotypes->size - offset) : 0;
    cursor from = {.used = 1};
    while (from.used > from.length) {
        if (from.used > hz_smaller(left, HZ_LONGEST_LINE)) return refuse_variant(genotypes, error);
        size_t length = hz_smaller(2 * from.used + FIRST_READ, left);
        HZ_TRY(hz_genotypes_fetch(genotypes, offset, length, error));
        from = (cursor){genotypes->stored.bytes, length, 0};
        parse_variant(&from, variant);
    }
    if (variant->place.length > left - from.used || !is_text(variant->id) || !is_text(variant->chromosome) ||
        !is_text(variant->counted) || !is_text(variant->other))
        return refuse_variant(genotypes, error);
    variant->place.offset = offset + (int64_t)from.used;
    genotypes->next_offset = variant->place.offset + (int64_t)variant->place.length;
    if (genotypes->listed < genotypes->variant_count || genotypes->next_offset == genotypes->size) return HZ_OK;
    return HZ_REFUSE(error,
                     "%s: goes on after the %" PRId64
                     " variants that its header counts. Export it again, or join files with cat-bgen.",
                     genotypes->path, genotypes->variant_count);
}
