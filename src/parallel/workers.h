/* The manager-worker pattern: the root runs serial code, and the other ranks serve the requests that it broadcasts.
 * Decisions are thus made in one place, so ranks on different processors can never disagree about what comes next. */
#ifndef HZ_PARALLEL_WORKERS_H
#define HZ_PARALLEL_WORKERS_H

#include "parallel/context.h"

/* Who handles a request: nobody (the workers return), the linear algebra, or the evaluator of the likelihood. */
typedef enum hz_service { HZ_SERVICE_STOP, HZ_SERVICE_MATRIX, HZ_SERVICE_PASS } hz_service;

typedef struct hz_request {
    hz_service service;
    int code;                     /* the operation, in the service's own numbering */
    size_t target, source, count; /* its integer arguments */
    double numbers[2];            /* its real arguments */
} hz_request;

/* On the root, inside hz_run_on_root. */
void hz_broadcast_request(hz_context *context, hz_request request);

/* The root runs `serial_part`; the others run `serve` for each request. All return the status and the message of
 * `serial_part`. */
hz_status hz_run_on_root(hz_context *context, hz_status (*serial_part)(void *state), void *state,
                         void (*serve)(void *worker, const hz_request *request), void *worker);

#endif
