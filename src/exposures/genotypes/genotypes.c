#include "exposures/genotypes/formats.h"
#include "table/source/decompress.h"

#include <errno.h>
#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>
#include <xxhash.h>

enum { SIGNATURE_BYTES = 20, PADDING = 8, FINGERPRINT_BYTES = 1 << 20 };

hz_status hz_genotypes_fetch(hz_genotypes *genotypes, int64_t offset, size_t length, hz_error *error) {
    hz_byte_buffer *buffer = &genotypes->stored;
    bool within = offset <= genotypes->size && length <= (size_t)(genotypes->size - offset);
    if (within && !hz_reserve(&buffer->bytes, &buffer->capacity, length + PADDING, 1)) return HZ_NO_MEMORY(error);
    for (size_t done = 0; within && done < length;) {
        ssize_t count = pread(genotypes->file, buffer->bytes + done, length - done, offset + (int64_t)done);
        if (count < 0 && errno != EINTR) return hz_refuse_unreadable(genotypes->path, error);
        if (count > 0) done += (size_t)count;
        within = count != 0;
    }
    if (!within) return HZ_REFUSE(error, "%s: is truncated or corrupt. Copy or export it again.", genotypes->path);
    memset(buffer->bytes + length, 0, PADDING);
    return HZ_OK;
}

/* The length of the path without its extension. */
static int stem_length(const char *path) {
    const char *dot = strrchr(path, '.');
    return (int)(dot && !strchr(dot, '/') ? (size_t)(dot - path) : strlen(path));
}

const char *hz_genotypes_companion(hz_genotypes *genotypes, const char *extension) {
    char *path = hz_format("%.*s.%s", stem_length(genotypes->path), genotypes->path, extension);
    bool added = path && hz_names_add(&genotypes->files, path);
    free(path);
    return added ? genotypes->files.items[genotypes->files.count - 1] : NULL;
}

bool hz_genotypes_add_sample(hz_genotypes *genotypes, hz_slice identifier) {
    char *copy = strndup(identifier.start, identifier.length);
    bool added = copy && hz_names_add(&genotypes->samples, copy);
    free(copy);
    return added;
}

/* Text formats and BCF may be compressed, so they are recognized through the decompressor. */
static hz_status refuse_other_format(const char *path, hz_error *error) {
    char start[SIGNATURE_BYTES] = {0};
    size_t got;
    hz_stream *stream;
    hz_status status = hz_stream_open(path, path, NULL, &stream, error);
    if (status == HZ_OK) status = hz_stream_read(stream, start, sizeof start, &got, error);
    hz_stream_close(stream);
    if (status == HZ_FAILURE) return status;
    bool vcf = memcmp(start, "##fileformat=VCF", 16) == 0, bcf = memcmp(start, "BCF\2", 4) == 0;
    if (vcf || bcf)
        return HZ_REFUSE(
            error,
            "%s: is a %s, which hazfit does not read. Convert it: plink2 --%s %s --make-bed --out NEW; or, "
            "to keep dosages, plink2 --%s %s dosage=DS --export bgen-1.3 bits=8 --out NEW",
            path, vcf ? "VCF" : "BCF", vcf ? "vcf" : "bcf", path, vcf ? "vcf" : "bcf", path);
    return HZ_REFUSE(error,
                     "%s: is neither a PLINK 1 .bed nor a BGEN. Name the .bed or .bgen file itself, uncompressed; a "
                     "table goes with --exposures.",
                     path);
}

static hz_status open_by_signature(hz_genotypes *genotypes, hz_error *error) {
    const char *path = genotypes->path;
    size_t length = hz_smaller((size_t)genotypes->size, SIGNATURE_BYTES);
    HZ_TRY(hz_genotypes_fetch(genotypes, 0, length, error));
    const uint8_t *start = genotypes->stored.bytes;
    bool whole = length == SIGNATURE_BYTES, plink = start[0] == 0x6c && start[1] == 0x1b;
    if (whole && memcmp(start + 16, "bgen", 4) == 0) return hz_bgen_open(genotypes, error);
    if (plink && start[2] == 1) return hz_bed_open(genotypes, error);
    if (plink && start[2] == 0)
        return HZ_REFUSE(error,
                         "%s: is in PLINK's old order, by sample. Convert it: plink2 --bfile %.*s --make-bed --out NEW",
                         path, stem_length(path), path);
    if (plink)
        return HZ_REFUSE(
            error,
            "%s: is a PLINK 2 pgen, which hazfit does not read. Convert it: plink2 --pfile %.*s --make-bed "
            "--out NEW; or, to keep dosages, plink2 --pfile %.*s --export bgen-1.3 bits=8 --out NEW",
            path, stem_length(path), path, stem_length(path), path);
    /* Older BGEN files have zeros in place of the word. */
    if (whole && hz_little_endian(start + 16, 4) == 0) return hz_bgen_open(genotypes, error);
    return refuse_other_format(path, error);
}

hz_status hz_genotypes_open(hz_genotypes *genotypes, const char *path, const char *sample_path, hz_error *error) {
    genotypes->path = path;
    genotypes->sample_path = sample_path;
    genotypes->file = open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK);
    genotypes->opened = genotypes->file >= 0;
    struct stat file;
    if (!genotypes->opened || fstat(genotypes->file, &file) != 0)
        return HZ_REFUSE(error, "%s: cannot be read (%s). Name the .bed or .bgen file, with its extension.", path,
                         strerror(errno));
    if (!S_ISREG(file.st_mode)) return HZ_REFUSE(error, "%s: is not a regular file. Name a .bed or a .bgen.", path);
    genotypes->size = file.st_size;
    if (!hz_names_add(&genotypes->files, path) || (sample_path && !hz_names_add(&genotypes->files, sample_path)))
        return HZ_NO_MEMORY(error);
    HZ_TRY(open_by_signature(genotypes, error));
    if (genotypes->samples.count > 0) return HZ_OK;
    return HZ_REFUSE(error, "%s: lists no sample. Export the genotypes again.", genotypes->sample_path);
}

void hz_genotypes_close(hz_genotypes *genotypes) {
    if (genotypes->opened) close(genotypes->file);
    hz_lines_close(&genotypes->bim);
    hz_names_clear(&genotypes->files);
    hz_names_clear(&genotypes->samples);
    free(genotypes->stored.bytes);
    free(genotypes->unpacked.bytes);
    free(genotypes->dosages);
    *genotypes = (hz_genotypes){0};
}

hz_status hz_genotypes_start_listing(hz_genotypes *genotypes, hz_error *error) {
    genotypes->listed = 0;
    genotypes->next_offset = genotypes->first_offset;
    return genotypes->is_bgen ? HZ_OK : hz_bed_start_listing(genotypes, error);
}

hz_status hz_genotypes_list(hz_genotypes *genotypes, hz_variant *variant, hz_error *error) {
    *variant = (hz_variant){.place.number = genotypes->listed++};
    return genotypes->is_bgen ? hz_bgen_list(genotypes, variant, error) : hz_bed_list(genotypes, variant, error);
}

hz_status hz_genotypes_read(hz_genotypes *genotypes, hz_variant_place place, hz_genotype_row *row, hz_error *error) {
    HZ_TRY(hz_genotypes_fetch(genotypes, place.offset, place.length, error));
    *row =
        (hz_genotype_row){.calls = genotypes->is_bgen ? NULL : genotypes->stored.bytes, .dosages = genotypes->dosages};
    return genotypes->is_bgen ? hz_bgen_read(genotypes, place, error) : HZ_OK;
}

hz_status hz_genotypes_fingerprint(hz_genotypes *genotypes, uint64_t *fingerprint, hz_error *error) {
    size_t length = hz_smaller((size_t)genotypes->size, FINGERPRINT_BYTES);
    HZ_TRY(hz_genotypes_fetch(genotypes, 0, length, error));
    *fingerprint = XXH64(genotypes->stored.bytes, length, genotypes->bim_hash + (uint64_t)genotypes->size);
    HZ_TRY(hz_genotypes_fetch(genotypes, genotypes->size - (int64_t)length, length, error));
    *fingerprint = XXH64(genotypes->stored.bytes, length, *fingerprint);
    return HZ_OK;
}
