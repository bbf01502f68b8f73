/* The root runs serial code, and the other ranks wait for its orders. Decisions are thus made in one place, so ranks on
 * different processors can never disagree about what comes next. */
#ifndef HZ_PARALLEL_LEAD_H
#define HZ_PARALLEL_LEAD_H

#include "parallel/context.h"

typedef enum hz_service { HZ_SERVICE_STOP, HZ_SERVICE_MATRIX, HZ_SERVICE_PASS } hz_service;

/* All but `service` mean what the service says. */
typedef struct hz_order {
    hz_service service;
    int code;
    size_t target, source, count;
    double numbers[2];
} hz_order;

/* On the root, inside hz_lead. */
void hz_give_order(hz_context *context, hz_order order);

/* The root runs `lead`; the others run `obey` for each order. All return what `lead` returned, with its message. */
hz_status hz_lead(hz_context *context, hz_status (*lead)(void *state), void *state,
                  void (*obey)(void *follower, const hz_order *order), void *follower);

#endif
