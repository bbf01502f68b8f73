/* A piece's matrix is taken as D (I + H + H^2 / 2) D, where H holds the integrated intensities and D the chance of
 * staying put for half of the piece. The counts are the exact derivatives of that product, so a transition that
 * certainly happened counts as exactly one. */
#include "fit/goodness/posterior.h"

#include <math.h>
#include <string.h>

typedef double state_vector[HZ_MAX_STATES];

static bool holds(hz_states set, size_t state) {
    return (set & hz_state_bit(state)) != 0;
}

static bool is_certain(const hz_piece *piece) {
    hz_states during = piece->observation->during;
    return !piece->instant && (during & (during - 1)) == 0;
}

/* moved = vector H, over the transitions into `targets`. */
static void push(const hz_model *model, const double *hazards, hz_states targets, const double *vector, double *moved) {
    for (size_t s = 0; s < model->states.count; s++) moved[s] = 0;
    for (size_t k = 0; k < model->transition_count; k++) {
        const hz_transition *transition = &model->transitions[k];
        if (holds(targets, transition->to)) moved[transition->to] += vector[transition->from] * hazards[k];
    }
}

/* moved = H vector, for a vector that is zero outside the targets. */
static void pull(const hz_model *model, const double *hazards, const double *vector, double *moved) {
    for (size_t s = 0; s < model->states.count; s++) moved[s] = 0;
    for (size_t k = 0; k < model->transition_count; k++)
        moved[model->transitions[k].from] += hazards[k] * vector[model->transitions[k].to];
}

static void normalize(double *vector, size_t count) {
    double sum = 0;
    for (size_t s = 0; s < count; s++) sum += vector[s];
    for (size_t s = 0; sum > 0 && s < count; s++) vector[s] /= sum;
}

/* One over the record's likelihood, on the scale of these two vectors. */
static double inverse_likelihood(const double *forward, const double *backward, size_t count) {
    double sum = 0;
    for (size_t s = 0; s < count; s++) sum += forward[s] * backward[s];
    return sum > 1e-300 && isfinite(sum) ? 1 / sum : 0;
}

/* What the forward sweep keeps of a piece. The next piece's `before` is the vector after this one. */
typedef struct sweep {
    double *before, *staying, *once; /* f, the diagonal of D, and f D H */
} sweep;

enum { SWEEP_VECTORS = 3 };

static sweep sweep_of(const hz_posterior *posterior, size_t states, size_t piece) {
    double *start = posterior->work + piece * SWEEP_VECTORS * states;
    return (sweep){start, start + states, start + 2 * states};
}

static void forward_piece(const hz_model *model, const hz_piece *piece, const double *hazards, sweep kept,
                          double *after) {
    size_t states = model->states.count;
    const hz_observation *observation = piece->observation;
    if (piece->instant || is_certain(piece)) {
        hz_states allowed = piece->instant ? observation->states : observation->during;
        for (size_t s = 0; s < states; s++) after[s] = holds(allowed, s) ? kept.before[s] : 0;
        if (piece->instant && observation->origins) push(model, hazards, allowed, kept.before, after);
        if (piece->instant) normalize(after, states);
        return;
    }
    state_vector twice;
    for (size_t s = 0; s < states; s++) kept.staying[s] = 0;
    for (size_t k = 0; k < model->transition_count; k++) kept.staying[model->transitions[k].from] += hazards[k];
    for (size_t s = 0; s < states; s++) {
        kept.staying[s] = holds(observation->during, s) ? exp(-kept.staying[s] / 2) : 0;
        after[s] = kept.before[s] * kept.staying[s];
    }
    push(model, hazards, observation->during, after, kept.once);
    push(model, hazards, observation->during, kept.once, twice);
    for (size_t s = 0; s < states; s++) after[s] = (after[s] + kept.once[s] + twice[s] / 2) * kept.staying[s];
}

static void backward_instant(const hz_model *model, const hz_observation *observation, const double *hazards,
                             const double *before, double *backward, double *made) {
    size_t states = model->states.count;
    state_vector masked;
    for (size_t s = 0; s < states; s++) masked[s] = backward[s] = holds(observation->states, s) ? backward[s] : 0;
    if (observation->origins) {
        pull(model, hazards, masked, backward);
        double scale = inverse_likelihood(before, backward, states);
        for (size_t k = 0; scale > 0 && k < model->transition_count; k++)
            made[k] = before[model->transitions[k].from] * hazards[k] * masked[model->transitions[k].to] * scale;
    }
    normalize(backward, states);
}

static void backward_stretch(const hz_model *model, hz_states during, const double *hazards, sweep kept,
                             const double *after, double *backward, double *made, double *expected) {
    size_t states = model->states.count;
    state_vector ending, once, twice, presence;
    for (size_t s = 0; s < states; s++) ending[s] = kept.staying[s] * backward[s];
    pull(model, hazards, ending, once);
    pull(model, hazards, once, twice);
    for (size_t s = 0; s < states; s++) {
        presence[s] = after[s] * backward[s];
        backward[s] = kept.staying[s] * (ending[s] + once[s] + twice[s] / 2);
        presence[s] = (presence[s] + kept.before[s] * backward[s]) / 2;
    }
    double scale = inverse_likelihood(kept.before, backward, states);
    for (size_t k = 0; scale > 0 && k < model->transition_count; k++) {
        size_t from = model->transitions[k].from, to = model->transitions[k].to;
        expected[k] = hazards[k] * presence[from] * scale;
        if (!holds(during, to)) continue;
        double starting = kept.before[from] * kept.staying[from];
        made[k] = hazards[k] * (starting * (ending[to] + once[to] / 2) + kept.once[from] * ending[to] / 2) * scale;
    }
}

static void sweep_both_ways(hz_posterior *posterior, const hz_pieces *pieces, size_t entry_state) {
    const hz_model *model = pieces->layout->model;
    size_t states = model->states.count, transitions = model->transition_count;
    state_vector backward = {0};
    for (size_t s = 0; s < states; s++) {
        posterior->work[s] = s == entry_state;
        backward[s] = 1;
    }
    for (size_t i = 0; i < pieces->count; i++)
        forward_piece(model, &pieces->items[i], hz_piece_hazards(pieces, i), sweep_of(posterior, states, i),
                      sweep_of(posterior, states, i + 1).before);
    for (size_t i = pieces->count; i-- > 0;) {
        const hz_piece *piece = &pieces->items[i];
        const double *hazards = hz_piece_hazards(pieces, i);
        double *made = posterior->made + i * transitions, *expected = posterior->expected + i * transitions;
        sweep kept = sweep_of(posterior, states, i);
        if (piece->instant) {
            backward_instant(model, piece->observation, hazards, kept.before, backward, made);
        } else if (is_certain(piece)) {
            for (size_t k = 0; k < transitions; k++) expected[k] = hazards[k];
            for (size_t s = 0; s < states; s++) backward[s] = holds(piece->observation->during, s);
        } else {
            backward_stretch(model, piece->observation->during, hazards, kept,
                             sweep_of(posterior, states, i + 1).before, backward, made, expected);
        }
    }
}

/* In the semi-Markov illness-death model the path is known once the piece of the onset is, so paths are listed. */
typedef struct path {
    const hz_pieces *pieces;
    hz_posterior *posterior;
    size_t onset, dying; /* the transitions into the ill state and out of it */
    size_t state;
    double onset_time, chance;
    double share; /* the path's posterior probability, once that is known; until then 0 */
} path;

static double duration_factor(const path *walker, size_t transition, double time) {
    const hz_layout *layout = walker->pieces->layout;
    if (transition != walker->dying) return 1;
    return exp(walker->pieces->local[layout->duration_local] * (time - walker->onset_time) / layout->time_scale);
}

/* Stays put for the fraction `part` of a piece, around `time`. */
static void stay(path *walker, size_t piece, double part, double time) {
    const hz_model *model = walker->pieces->layout->model;
    if (!holds(walker->pieces->items[piece].observation->during, walker->state)) walker->chance = 0;
    for (size_t k = 0; k < model->transition_count; k++) {
        if (model->transitions[k].from != walker->state) continue;
        double hazard = part * hz_piece_hazards(walker->pieces, piece)[k] * duration_factor(walker, k, time);
        walker->chance *= exp(-hazard);
        if (walker->share > 0)
            walker->posterior->expected[piece * model->transition_count + k] += walker->share * hazard;
    }
}

static void move(path *walker, size_t piece, size_t transition, double time) {
    const hz_model *model = walker->pieces->layout->model;
    walker->chance *= hz_piece_hazards(walker->pieces, piece)[transition] * duration_factor(walker, transition, time);
    walker->posterior->made[piece * model->transition_count + transition] += walker->share;
    walker->state = model->transitions[transition].to;
    if (transition == walker->onset) walker->onset_time = time;
}

/* The chance of the record and of falling ill in piece `onset_piece`; past the last piece, of never falling ill. */
static double walk(path walker, size_t onset_piece) {
    const hz_model *model = walker.pieces->layout->model;
    for (size_t i = 0; i < walker.pieces->count && walker.chance > 0; i++) {
        const hz_piece *piece = &walker.pieces->items[i];
        double middle = (piece->from + piece->to) / 2;
        bool falls_ill = i == onset_piece;
        if (falls_ill && walker.state != model->transitions[walker.onset].from) return 0;
        if (piece->instant) {
            size_t death = hz_model_transition(model, walker.state, model->transitions[walker.dying].to);
            if (falls_ill || (piece->observation->origins && death != HZ_NONE))
                move(&walker, i, falls_ill ? walker.onset : death, middle);
            if (!holds(piece->observation->states, walker.state)) return 0;
        } else if (falls_ill) {
            stay(&walker, i, 0.5, middle);
            move(&walker, i, walker.onset, middle);
            stay(&walker, i, 0.5, (2 * middle + piece->to) / 3);
        } else {
            stay(&walker, i, 1, middle);
        }
    }
    return isfinite(walker.chance) ? walker.chance : 0;
}

static void list_paths(hz_posterior *posterior, const hz_pieces *pieces, size_t entry_state) {
    const hz_model *model = pieces->layout->model;
    path walker = {pieces, posterior, .state = entry_state, .onset_time = pieces->items[0].from, .chance = 1};
    while (!model->transitions[walker.dying].duration) walker.dying++;
    while (model->transitions[walker.onset].to != model->transitions[walker.dying].from) walker.onset++;
    double *chances = posterior->work, total = 0;
    for (size_t i = 0; i <= pieces->count; i++) total += chances[i] = walk(walker, i);
    for (size_t i = 0; total > 0 && i <= pieces->count; i++) {
        walker.share = chances[i] / total;
        if (walker.share > 0) (void)walk(walker, i);
    }
}

bool hz_posterior_compute(hz_posterior *posterior, const hz_pieces *pieces, size_t entry_state) {
    const hz_model *model = pieces->layout->model;
    size_t results = pieces->count * model->transition_count;
    size_t work = (pieces->count + 1) * SWEEP_VECTORS * model->states.count;
    if (results == 0) return true;
    if (!hz_reserve(&posterior->made, &posterior->made_capacity, results, sizeof(double)) ||
        !hz_reserve(&posterior->expected, &posterior->expected_capacity, results, sizeof(double)) ||
        !hz_reserve(&posterior->work, &posterior->work_capacity, work, sizeof(double)))
        return false;
    memset(posterior->made, 0, results * sizeof(double));
    memset(posterior->expected, 0, results * sizeof(double));
    if (pieces->layout->duration_local == HZ_NONE)
        sweep_both_ways(posterior, pieces, entry_state);
    else
        list_paths(posterior, pieces, entry_state);
    return true;
}

void hz_posterior_clear(hz_posterior *posterior) {
    free(posterior->made);
    free(posterior->expected);
    free(posterior->work);
    *posterior = (hz_posterior){0};
}
