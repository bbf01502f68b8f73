/* What the fuzzers of genotype files share. */
#ifndef HZ_TESTS_FUZZ_GENOTYPES_H
#define HZ_TESTS_FUZZ_GENOTYPES_H

#include "fuzz.h"

/* Replaces the file of that name in a folder of this process's own. The path lasts until the next call. */
const char *write_input(const char *name, const uint8_t *bytes, size_t length);

/* The files are refused by name, or every variant has texts without control characters and dosages from 0 to 2. */
void read_genotypes(const char *path);

#endif
