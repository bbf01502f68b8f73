/* What libFuzzer calls. */
#ifndef HZ_TESTS_FUZZ_H
#define HZ_TESTS_FUZZ_H

#include "base/text.h"

/* A broken promise is a finding, like a crash. */
#define EXPECT(condition) ((condition) ? (void)0 : abort())

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t length);

#endif
