/* The forward-backward and Viterbi algorithms, on the log scale. With w_n(h, j) the likelihood of the record between
 * nodes n - 1 and n for a subject who is in h at the first and in j at the second,
 *     f_n(j) = sum over h of f_(n-1)(h) w_n(h, j),     b_(n-1)(h) = sum over j of w_n(h, j) b_n(j),
 * and the posterior at node n is proportional to f_n b_n. The likeliest path takes the maximum in place of the second
 * sum, and is then read off from the front. */
#include "predict/states/trellis.h"

#include <math.h>
#include <string.h>

/* Stands for the start of the record as `from`, and for its end as `to`. */
#define ANY_STATE HZ_NONE

/* log w_n(from, to), where n runs to the number of nodes. */
static double log_weight(hz_trellis *trellis, hz_record_batch *batch, size_t n, size_t from, size_t to) {
    const hz_record *whole = &trellis->record;
    const hz_trellis_node *before = n > 0 ? &trellis->nodes[n - 1] : NULL;
    const hz_trellis_node *after = n < trellis->count ? &trellis->nodes[n] : NULL;
    /* A factor that all paths share. */
    if ((!before || hz_is_single(before->states)) && (!after || hz_is_single(after->states))) return 0;
    /* The node before stays in, with no length, so that the part does not look like a first visit. */
    size_t first = before ? before->observation : 0;
    hz_record *part = &trellis->spare;
    part->entry = before ? whole->observations[first].time : whole->entry;
    part->start = before ? hz_state_bit(from) : whole->start;
    part->count = (after ? after->observation + 1 : whole->count) - first;
    memcpy(part->observations, whole->observations + first, part->count * sizeof *part->observations);
    if (whole->recorded) memcpy(part->recorded, whole->recorded + first, part->count * sizeof *part->recorded);
    if (after) part->observations[part->count - 1].states = hz_state_bit(to);
    return hz_record_loglik(batch, trellis->subject, part);
}

/* Sets log w, log b, and in `best` the counterpart of log b for the likeliest path. */
static void go_backward(hz_trellis *trellis, hz_record_batch *batch, double *backward, double *best) {
    size_t size = trellis->state_count;
    for (size_t n = trellis->count; n-- > 0;)
        for (hz_states left = trellis->nodes[n].states; left; left &= left - 1) {
            size_t from = hz_first_state(left), here = n * size + from;
            bool last = n + 1 == trellis->count;
            backward[here] = best[here] = last ? log_weight(trellis, batch, n + 1, from, ANY_STATE) : -INFINITY;
            for (hz_states open = last ? 0 : trellis->nodes[n + 1].states; open; open &= open - 1) {
                size_t to = hz_first_state(open), there = (n + 1) * size + to;
                double weight = trellis->weights[here * size + to] = log_weight(trellis, batch, n + 1, from, to);
                backward[here] = hz_log_add(backward[here], weight + backward[there]);
                best[here] = fmax(best[here], weight + best[there]);
            }
        }
}

/* From log f and log b at one node. */
static void set_posterior(hz_trellis *trellis, size_t n, const double *forward, const double *backward) {
    double total = -INFINITY;
    for (hz_states left = trellis->nodes[n].states; left; left &= left - 1)
        total = hz_log_add(total, forward[hz_first_state(left)] + backward[hz_first_state(left)]);
    trellis->impossible |= !isfinite(total);
    for (hz_states left = trellis->nodes[n].states; left; left &= left - 1) {
        size_t state = hz_first_state(left);
        trellis->probabilities[n * trellis->state_count + state] = exp(forward[state] + backward[state] - total);
    }
}

void hz_trellis_forward_backward(hz_trellis *trellis, hz_record_batch *batch) {
    size_t size = trellis->state_count;
    double *backward = trellis->work, *best = backward + trellis->count * size;
    double forward[HZ_MAX_STATES] = {0}, earlier[HZ_MAX_STATES];
    go_backward(trellis, batch, backward, best);
    for (size_t n = 0; n < trellis->count; n++) {
        hz_trellis_node *node = &trellis->nodes[n];
        double highest = -INFINITY;
        memcpy(earlier, forward, sizeof earlier);
        for (hz_states open = node->states; open; open &= open - 1) {
            size_t to = hz_first_state(open);
            double on_path = forward[to] = n == 0 ? log_weight(trellis, batch, 0, ANY_STATE, to) : -INFINITY;
            for (hz_states left = n == 0 ? 0 : node[-1].states; left; left &= left - 1) {
                size_t from = hz_first_state(left);
                double weight = trellis->weights[((n - 1) * size + from) * size + to];
                forward[to] = hz_log_add(forward[to], earlier[from] + weight);
                if (from == node[-1].likeliest) on_path = weight;
            }
            if (on_path + best[n * size + to] <= highest) continue;
            highest = on_path + best[n * size + to];
            node->likeliest = to;
        }
        set_posterior(trellis, n, forward, backward + n * size);
    }
}
