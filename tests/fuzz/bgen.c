/* The BGEN reader. What follows an input's last form feed also serves as its .sample file. */
#include "genotypes.h"

#include <string.h>

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t length) {
    const uint8_t *mark = memrchr(bytes, '\f', length), *sample = mark ? mark + 1 : bytes + length;
    write_input("g.sample", sample, (size_t)(bytes + length - sample));
    read_genotypes(write_input("g.bgen", bytes, length));
    return 0;
}
