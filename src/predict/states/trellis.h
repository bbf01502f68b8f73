/* One subject's record with an observation of its own at each time of interest: every visit, or else entry and just
 * before exit. The states that are possible at those times form a trellis, whose paths the posterior is over. */
#ifndef HZ_PREDICT_STATES_TRELLIS_H
#define HZ_PREDICT_STATES_TRELLIS_H

#include "cohort/fitted/visit_times.h"
#include "predict/states/record_batch.h"

typedef struct hz_trellis_node {
    size_t observation; /* which says nothing but what the rest of the record implies */
    hz_states states;
    size_t likeliest; /* the state on the likeliest path */
} hz_trellis_node;

/* Starts zeroed. */
typedef struct hz_trellis {
    size_t subject, state_count;
    hz_record record; /* narrowed */
    hz_trellis_node *nodes;
    size_t count;
    double *probabilities; /* [node][state], given the whole record */
    bool impossible;       /* the parameters give the record no probability */

    /* Working space: as many observations as the record has and one more, two numbers for each node and state,
     * and one for each node and pair of states. */
    hz_record spare;
    double *work, *weights;
    size_t observation_capacity, recorded_capacity, node_capacity, number_capacity;
} hz_trellis;

/* For a subject of the batch's source, whose first design row is `row`. Sets the results of the nodes that have one
 * state. False when memory runs out. */
bool hz_trellis_set(hz_trellis *trellis, const hz_record_batch *batch, const hz_visit_times *visits, size_t subject,
                    size_t row);
void hz_trellis_clear(hz_trellis *trellis);

/* Whether some node has several states. */
bool hz_trellis_is_uncertain(const hz_trellis *trellis);

/* markov.c and enumeration.c: the results of the other nodes. The first needs the Markov property. The second serves
 * any model, and returns false if there are more than HZ_MOST_PATHS paths. */
enum { HZ_MOST_PATHS = 4096 };
void hz_trellis_forward_backward(hz_trellis *trellis, hz_record_batch *batch);
bool hz_trellis_enumerate(hz_trellis *trellis, hz_record_batch *batch);

/* log(exp(a) + exp(b)) */
double hz_log_add(double a, double b);

#endif
