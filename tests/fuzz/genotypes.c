#include "genotypes.h"

#include "exposures/genotypes/genotypes.h"

#include <fcntl.h>
#include <ftw.h>
#include <math.h>
#include <stdio.h>
#include <unistd.h>

static char folder[] = "/dev/shm/hazfit-fuzz-XXXXXX";

static int remove_entry(const char *path, const struct stat *file, int kind, struct FTW *place) {
    (void)file, (void)kind, (void)place;
    return remove(path);
}

static void remove_folder(void) {
    (void)nftw(folder, remove_entry, 2, FTW_DEPTH);
}

const char *write_input(const char *name, const uint8_t *bytes, size_t length) {
    static char path[2 * sizeof folder];
    if (!*path) EXPECT(mkdtemp(folder) && atexit(remove_folder) == 0);
    (void)snprintf(path, sizeof path, "%s/%s", folder, name);
    int file = open(path, O_WRONLY | O_CREAT, 0600);
    EXPECT(write(file, bytes, length) == (ssize_t)length && ftruncate(file, (off_t)length) == 0 && close(file) == 0);
    return path;
}

static void expect_text(hz_slice text) {
    for (size_t i = 0; i < text.length; i++) EXPECT((unsigned char)text.start[i] >= ' ');
}

static hz_status read_variant(hz_genotypes *genotypes, hz_error *error) {
    hz_variant variant;
    hz_genotype_row row;
    HZ_TRY(hz_genotypes_list(genotypes, &variant, error));
    const hz_slice texts[] = {variant.chromosome, variant.id, variant.counted, variant.other};
    for (size_t i = 0; i < HZ_COUNT(texts); i++) expect_text(texts[i]);
    if (!variant.biallelic) return HZ_OK;
    HZ_TRY(hz_genotypes_read(genotypes, variant.place, &row, error));
    size_t samples = genotypes->samples.count;
    EXPECT(!row.calls != !row.dosages);
    for (size_t i = 0; row.dosages && i < samples; i++) EXPECT(!(row.dosages[i] < 0 || row.dosages[i] > 2));
    for (size_t i = (samples + 3) / 4; row.calls && i % 8 != 0; i++) EXPECT(row.calls[i] == 0);
    return HZ_OK;
}

void read_genotypes(const char *path) {
    hz_error error;
    hz_genotypes genotypes = {0};
    uint64_t fingerprint;
    hz_status status = hz_genotypes_open(&genotypes, path, NULL, &error);
    if (status == HZ_OK) status = hz_genotypes_start_listing(&genotypes, &error);
    if (status == HZ_OK) status = hz_genotypes_fingerprint(&genotypes, &fingerprint, &error);
    while (status == HZ_OK && genotypes.listed < genotypes.variant_count) status = read_variant(&genotypes, &error);
    EXPECT(status == HZ_OK || (status == HZ_BAD_INPUT && strstr(error.message, folder)));
    hz_genotypes_close(&genotypes);
}
