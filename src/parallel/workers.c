#include "parallel/workers.h"

#include "parallel/collective.h"

void hz_broadcast_request(hz_context *context, hz_request request) {
    hz_broadcast(context, &request, sizeof request);
}

hz_status hz_run_on_root(hz_context *context, hz_status (*serial_part)(void *state), void *state,
                         void (*serve)(void *worker, const hz_request *request), void *worker) {
    if (hz_is_root(context)) {
        hz_status status = serial_part(state);
        hz_broadcast_request(context, (hz_request){.service = HZ_SERVICE_STOP});
        return hz_agree(context, status);
    }
    for (;;) {
        hz_request request = {0};
        hz_broadcast(context, &request, sizeof request);
        if (request.service == HZ_SERVICE_STOP) return hz_agree(context, HZ_OK);
        serve(worker, &request);
    }
}
