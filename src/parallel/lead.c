#include "parallel/lead.h"

#include "parallel/collective.h"

void hz_give_order(hz_context *context, hz_order order) {
    hz_broadcast(context, &order, sizeof order);
}

hz_status hz_lead(hz_context *context, hz_status (*lead)(void *state), void *state,
                  void (*obey)(void *follower, const hz_order *order), void *follower) {
    if (hz_is_root(context)) {
        hz_status status = lead(state);
        hz_give_order(context, (hz_order){.service = HZ_SERVICE_STOP});
        return hz_agree(context, status);
    }
    for (;;) {
        hz_order order = {0};
        hz_broadcast(context, &order, sizeof order);
        if (order.service == HZ_SERVICE_STOP) return hz_agree(context, HZ_OK);
        obey(follower, &order);
    }
}
