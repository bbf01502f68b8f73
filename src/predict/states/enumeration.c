/* Where intensities depend on the past, as with durations or a frailty, the likelihood does not factorize between the
 * nodes. Each path through them is then a record of its own, whose likelihood is its joint probability with the data.
 */
#include "predict/states/trellis.h"

#include <math.h>

static hz_states *mask_at(const hz_trellis *trellis, size_t n) {
    return &trellis->record.observations[trellis->nodes[n].observation].states;
}

/* Moves node n to its next state that the earlier nodes allow, starting from none. False if there is no other. */
static bool advance(hz_trellis *trellis, const hz_adjacency *graph, size_t n) {
    const hz_trellis_node *node = &trellis->nodes[n];
    hz_states *mask = mask_at(trellis, n), left = *mask ? node->states & ~(*mask | (*mask - 1)) : node->states;
    for (; left; left &= left - 1) {
        *mask = hz_state_bit(hz_first_state(left));
        if (hz_is_single(node->states) || hz_record_allows(graph, &trellis->record, node->observation + 1, 0))
            return true;
    }
    *mask = 0;
    return false;
}

/* `sums` is [node][state]: the log of the total likelihood of the paths through it. */
static void add_path(hz_trellis *trellis, double loglik, bool likeliest, double *sums) {
    for (size_t n = 0; n < trellis->count; n++) {
        size_t state = hz_first_state(*mask_at(trellis, n));
        sums[n * trellis->state_count + state] = hz_log_add(sums[n * trellis->state_count + state], loglik);
        if (likeliest) trellis->nodes[n].likeliest = state;
    }
}

bool hz_trellis_enumerate(hz_trellis *trellis, hz_record_batch *batch) {
    size_t numbers = trellis->count * trellis->state_count, paths = 0;
    double *sums = trellis->work, total = -INFINITY, highest = -INFINITY;
    for (size_t i = 0; i < numbers; i++) sums[i] = -INFINITY;
    for (size_t n = 0; n < trellis->count; n++) *mask_at(trellis, n) = 0;
    /* Depth first; the first `depth` nodes have their states. */
    for (size_t depth = 1; depth > 0;) {
        if (!advance(trellis, &batch->graph, depth - 1)) {
            depth--;
        } else if (depth < trellis->count) {
            depth++;
        } else {
            if (++paths > HZ_MOST_PATHS) return false;
            double loglik = hz_record_loglik(batch, trellis->subject, &trellis->record);
            add_path(trellis, loglik, loglik > highest, sums);
            highest = fmax(highest, loglik);
            total = hz_log_add(total, loglik);
        }
    }
    trellis->impossible = !isfinite(total);
    for (size_t i = 0; i < numbers; i++) trellis->probabilities[i] = exp(sums[i] - total);
    return true;
}
