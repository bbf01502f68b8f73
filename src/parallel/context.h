/* The inside of a context. A function that takes one is collective unless it says otherwise, and returns the same
 * status on every rank; a function that works alone takes an hz_error instead. */
#ifndef HZ_PARALLEL_CONTEXT_H
#define HZ_PARALLEL_CONTEXT_H

#include "base/text.h"

#include <hazfit/context.h>

struct hz_context {
    MPI_Comm comm;
    int rank, ranks;
    MPI_Datatype sum_type; /* one hz_sum */
    MPI_Op sum_op;
    hz_error error;
    hz_log_function *log;
    void *log_state;
    hz_names warnings; /* on the root: those given since it was last cleared, for the result to keep */
    const volatile sig_atomic_t *interrupt;
    char *command; /* may be NULL */
};

static inline bool hz_is_root(const hz_context *context) {
    return context->rank == 0;
}

/* Ranks with the same `group` get a context of their own, which logs only if its root is the parent's. */
hz_status hz_context_split(hz_context *context, int group, hz_context **part);

/* Not collective: does nothing except on the root. */
void hz_log(hz_context *context, hz_log_level level, const char *format, ...) HZ_PRINTF(3);

/* Not collective: this rank's flag. */
bool hz_interrupted(const hz_context *context);

/* The status of the lowest rank that failed, whose message every rank receives; HZ_OK if none did. */
hz_status hz_first_failure(hz_context *context, hz_status own);

/* Makes the failure of the lowest rank that failed, with its message, everyone's. Call it after work that can fail on
 * one rank alone, before the next collective. */
static inline hz_status hz_agree(hz_context *context, hz_status own) {
    hz_status first = hz_first_failure(context, own);
    return first != HZ_OK ? first : own;
}

/* hz_agree on whether an allocation succeeded. */
static inline hz_status hz_agree_allocated(hz_context *context, bool allocated) {
    return hz_agree(context, allocated ? HZ_OK : HZ_NO_MEMORY(&context->error));
}

#endif
