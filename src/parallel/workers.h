/* The root runs serial code, and the other ranks wait for its orders. Decisions are thus made in one place, so ranks on
 * different processors can never disagree about what comes next. */
#ifndef HZ_PARALLEL_WORKERS_H
#define HZ_PARALLEL_WORKERS_H

#include "parallel/context.h"

typedef enum hz_service { HZ_SERVICE_STOP, HZ_SERVICE_MATRIX, HZ_SERVICE_PASS } hz_service;

/* All but `service` mean what the service says. */
typedef struct hz_request {
    hz_service service;
    int code;
    size_t target, source, count;
    double numbers[2];
} hz_request;

/* On the root, inside hz_run_on_root. */
void hz_broadcast_request(hz_context *context, hz_request request);

/* The root runs `lead`; the others run `obey` for each order. All return what `lead` returned, with its message. */
hz_status hz_run_on_root(hz_context *context, hz_status (*serial_part)(void *state), void *state,
                         void (*serve)(void *worker, const hz_request *request), void *worker);

#endif
