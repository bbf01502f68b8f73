/* The Kolmogorov forward and backward equations (1) and (3) over one step, by an integrating factor and collocation.
 *
 * With S_h(t) the probability of staying in h since the step began, the forward vector is written p_h = u_h S_h and
 * the backward vector b_h = v_h / S_h. What is left of the equations only couples different states:
 *     u_j' = sum over h of u_h k_hj,     -v_h' = sum over j of k_hj v_j,     k_hj = alpha_hj S_h / S_j.      (4)
 * The collocation equations (5) are solved by Gauss-Seidel sweeps over the states. One sweep is enough unless the
 * states form a cycle. */
#ifndef HZ_LIKELIHOOD_GENERAL_MARKOV_KOLMOGOROV_H
#define HZ_LIKELIHOOD_GENERAL_MARKOV_KOLMOGOROV_H

#include "likelihood/general/quadrature/step_control.h"

/* Sweep n adds the paths that go round a cycle n times; a stiffness of 1 needs about ten. */
enum { HZ_MAX_SWEEPS = 64 };
/* The last sweep changes b by at most this proportion over a whole piece; the next would change it far less. */
#define HZ_SWEEP_TOLERANCE 1e-8

typedef hz_lanes hz_node_values[HZ_STEP_NODES];

/* The active transitions between the states of a stretch, grouped by the state whose equation they enter. */
typedef struct hz_couplings {
    size_t first[HZ_MAX_STATES + 1]; /* by place in `states` */
    struct {
        size_t other, intensity;
    } items[HZ_MAX_TRANSITIONS];
} hz_couplings;

/* Arrays by state are indexed by its number in the graph, and only those of `during` are used. */
typedef struct hz_kolmogorov {
    hz_node_values ratios[HZ_MAX_TRANSITIONS];       /* S_h / S_j, by active intensity */
    hz_node_values coefficients[HZ_MAX_TRANSITIONS]; /* k_hj */
    hz_node_values backward[HZ_MAX_STATES];          /* v */
    hz_lanes survival[HZ_MAX_STATES];                /* S at the step's end */
    hz_lanes terminal[HZ_MAX_STATES];                /* v at the step's end */
    hz_couplings into, out_of;
    hz_couplings exits; /* as `out_of`, with the transitions that leave the stretch's states */
    double tolerance;   /* of the sweeps */
    size_t states[HZ_MAX_STATES], state_count, sweeps;
    size_t places[HZ_MAX_STATES];                             /* of each state in `states` */
    hz_states sources[HZ_MAX_STATES], targets[HZ_MAX_STATES]; /* by place: the places that lead into it, and out */
    uint8_t coupling_of[HZ_MAX_STATES][HZ_MAX_STATES];        /* [source][target]: the active intensity between them */
    hz_states during;
    bool cyclic;
} hz_kolmogorov;

/* The paths over a step whose posterior probability is not negligible: their states, and the sweeps that find them. */
typedef struct hz_paths {
    hz_states states;
    size_t sweeps;
} hz_paths;

/* The forcing term of equation (9): what is added to u' in the states of `forced`. */
typedef struct hz_forcing {
    hz_node_values amounts[HZ_MAX_STATES];
    hz_states forced;
} hz_forcing;

#define hz_kolmogorov_connect HZ_SIMD_NAME(hz_kolmogorov_connect)
#define hz_kolmogorov_backward HZ_SIMD_NAME(hz_kolmogorov_backward)
#define hz_kolmogorov_forward HZ_SIMD_NAME(hz_kolmogorov_forward)
#define hz_kolmogorov_sensitivity HZ_SIMD_NAME(hz_kolmogorov_sensitivity)
#define hz_jump_forward HZ_SIMD_NAME(hz_jump_forward)

/* Sets up the equations for the active transitions out of `during`. */
void hz_kolmogorov_connect(hz_kolmogorov *ode, const hz_active_transitions *active, hz_states during);

/* Takes b from the step's end to its start. The quadrature error is that of the `controlled` states. Gives up, with
 * `early` unset, if the stiffness is above 1. */
hz_step_error hz_kolmogorov_backward(hz_kolmogorov *ode, const hz_workspace *work, const hz_time_step *step,
                                     hz_states controlled, const hz_lanes *late, hz_lanes *early);

/* After hz_kolmogorov_backward: takes p, multiplied by `scale`, from the step's start to its end in place, and sets u
 * at the nodes. */
hz_paths hz_kolmogorov_forward(const hz_kolmogorov *ode, const hz_collocation *rule, hz_lanes *vector, hz_lanes scale,
                               hz_node_values *forward);

/* The same for a sensitivity of p, equation (9), along `paths` alone; `forward` must be zero in the other states.
 * False if the sensitivity is zero throughout. */
bool hz_kolmogorov_sensitivity(const hz_kolmogorov *ode, const hz_collocation *rule, hz_paths paths, hz_lanes *vector,
                               hz_lanes scale, const hz_forcing *forcing, hz_node_values *forward);

/* `vector` becomes `before` times the intensities in lanes with an exact transition, and `before` in the others. */
void hz_jump_forward(const hz_workspace *work, const hz_time_step *step, const hz_lanes *before, hz_lanes *vector);

#endif
