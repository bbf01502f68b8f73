/* The PLINK 1 reader. An input is a .fam, a .bim and a .bed, with a form feed after each of the first two. */
#include "genotypes.h"

#include <string.h>

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t length) {
    static const char *const texts[] = {"g.fam", "g.bim"};
    for (size_t i = 0; i < HZ_COUNT(texts); i++) {
        const uint8_t *end = memchr(bytes, '\f', length);
        if (!end) return -1;
        write_input(texts[i], bytes, (size_t)(end - bytes));
        length -= (size_t)(end + 1 - bytes);
        bytes = end + 1;
    }
    read_genotypes(write_input("g.bed", bytes, length));
    return 0;
}
