/* For tests that name a family. */
#ifndef HZ_TESTS_FAMILIES_H
#define HZ_TESTS_FAMILIES_H

#include "baseline/family.h"

#include <string.h>

static inline const hz_family *family_named(const char *name) {
    const hz_family *const *family = hz_families;
    while (*family && strcmp((*family)->name, name) != 0) family++;
    return *family;
}

#endif
