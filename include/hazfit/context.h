/* What every call shares: the ranks that work together, where messages go, and the last error. */
#ifndef HAZFIT_CONTEXT_H
#define HAZFIT_CONTEXT_H

#include <hazfit/status.h>
#include <mpi.h>
#include <signal.h>

HZ_BEGIN_DECLARATIONS

/* A function that takes a context is collective: every rank of its communicator makes the same call, and all get the
 * same status. One context serves one thread at a time. */
typedef struct hz_context hz_context;

typedef enum hz_log_level {
    HZ_LOG_PROGRESS = 0, /* superseded by the next message */
    HZ_LOG_NOTE = 1,
    HZ_LOG_WARNING = 2
} hz_log_level;

typedef void hz_log_function(void *state, hz_log_level level, const char *message);

/* MPI must be initialized. The communicator is duplicated, so the caller's messages never mix with the library's. */
HZ_API hz_status hz_context_create(MPI_Comm communicator, hz_context **context);
HZ_API void hz_context_free(hz_context *context);

/* Why the last call failed; the same text on every rank. */
HZ_API const char *hz_context_message(const hz_context *context);

/* The library prints nothing: rank 0 calls `function` instead. Without one, messages are dropped. */
HZ_API void hz_context_set_log(hz_context *context, hz_log_function *function, void *state);

/* Once `*flag` is non-zero on any rank, a running fit saves its checkpoint and returns HZ_INTERRUPTED. */
HZ_API void hz_context_set_interrupt(hz_context *context, const volatile sig_atomic_t *flag);

/* The command line to record in the files that are written. */
HZ_API hz_status hz_context_set_command(hz_context *context, const char *command);

HZ_END_DECLARATIONS
#endif
