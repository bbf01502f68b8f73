#include "parallel/context.h"

#include "base/sum.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

/* MPI promises no 16-byte alignment for its own buffers. */
static void merge_sums(void *terms, void *totals, int *count, MPI_Datatype *type) {
    (void)type;
    for (size_t offset = 0; offset < (size_t)*count * sizeof(hz_sum); offset += sizeof(hz_sum)) {
        hz_sum total, term;
        memcpy(&total, (char *)totals + offset, sizeof total);
        memcpy(&term, (char *)terms + offset, sizeof term);
        hz_sum_merge(&total, &term);
        memcpy((char *)totals + offset, &total, sizeof total);
    }
}

hz_status hz_context_create(MPI_Comm communicator, hz_context **context) {
    int initialized = 0, finalized = 0;
    *context = NULL;
    MPI_Initialized(&initialized);
    MPI_Finalized(&finalized);
    if (!initialized || finalized || communicator == MPI_COMM_NULL) return HZ_BAD_INPUT;
    hz_context *made = HZ_NEW(hz_context, 1);
    int everywhere = made != NULL;
    MPI_Allreduce(MPI_IN_PLACE, &everywhere, 1, MPI_INT, MPI_LAND, communicator);
    if (!made || !everywhere) {
        free(made);
        return HZ_FAILURE;
    }
    MPI_Comm_dup(communicator, &made->comm);
    MPI_Comm_rank(made->comm, &made->rank);
    MPI_Comm_size(made->comm, &made->ranks);
    MPI_Type_contiguous((int)sizeof(hz_sum), MPI_BYTE, &made->sum_type);
    MPI_Type_commit(&made->sum_type);
    MPI_Op_create(merge_sums, 1, &made->sum_op);
    *context = made;
    return HZ_OK;
}

void hz_context_free(hz_context *context) {
    if (!context) return;
    MPI_Op_free(&context->sum_op);
    MPI_Type_free(&context->sum_type);
    MPI_Comm_free(&context->comm);
    hz_names_clear(&context->warnings);
    free(context->command);
    free(context);
}

hz_status hz_context_split(hz_context *context, int group, hz_context **part) {
    MPI_Comm comm;
    MPI_Comm_split(context->comm, group, context->rank, &comm);
    hz_status status = hz_context_create(comm, part);
    MPI_Comm_free(&comm);
    if (status == HZ_OK) {
        (*part)->interrupt = context->interrupt;
        if (hz_is_root(context)) hz_context_set_log(*part, context->log, context->log_state);
    }
    return hz_agree_allocated(context, status == HZ_OK);
}

const char *hz_context_message(const hz_context *context) {
    return context->error.message;
}

void hz_context_set_log(hz_context *context, hz_log_function *function, void *state) {
    context->log = function;
    context->log_state = state;
}

void hz_context_set_interrupt(hz_context *context, const volatile sig_atomic_t *flag) {
    context->interrupt = flag;
}

hz_status hz_context_set_command(hz_context *context, const char *command) {
    free(context->command);
    context->command = strdup(command ? command : "");
    return hz_agree_allocated(context, context->command != NULL);
}

void hz_log(hz_context *context, hz_log_level level, const char *format, ...) {
    if (!hz_is_root(context)) return;
    char message[HZ_MESSAGE_SIZE];
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);
    if (level == HZ_LOG_WARNING) (void)hz_names_add(&context->warnings, message);
    if (context->log) context->log(context->log_state, level, message);
}

bool hz_interrupted(const hz_context *context) {
    return context->interrupt && *context->interrupt != 0;
}

hz_status hz_first_failure(hz_context *context, hz_status own) {
    int first = own == HZ_OK ? context->ranks : context->rank, status = (int)own;
    MPI_Allreduce(MPI_IN_PLACE, &first, 1, MPI_INT, MPI_MIN, context->comm);
    if (first == context->ranks) return HZ_OK;
    MPI_Bcast(&status, 1, MPI_INT, first, context->comm);
    MPI_Bcast(context->error.message, HZ_MESSAGE_SIZE, MPI_CHAR, first, context->comm);
    return (hz_status)status;
}
