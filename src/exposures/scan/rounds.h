/* The scan proper: in each round every rank tests a batch, and the root writes their rows in order. */
#ifndef HZ_EXPOSURES_SCAN_ROUNDS_H
#define HZ_EXPOSURES_SCAN_ROUNDS_H

#include "exposures/scan/output.h"

typedef struct hz_scan_rounds {
    hz_context *context;
    const hz_null_fit *null;
    const hz_scan_source *source;
    hz_scan_output *output; /* begun on the root */
    bool corrects_tail, compresses;
} hz_scan_rounds;

/* Goes on after the batches that the output has. On an interrupt it ends the round and returns HZ_INTERRUPTED. */
hz_status hz_run_rounds(const hz_scan_rounds *rounds);

#endif
