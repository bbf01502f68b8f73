/* The value: each subject's mode and scale, then the sum over the nodes. */
#include "likelihood/frailty/integral.h"

#include <math.h>

enum { MOST_NEWTON_STEPS = 40 };
/* The mode is found to this share of the scale, in steps that change the log intensity by at most that. */
static const double MODE_TOLERANCE = 0.01, LONGEST_STEP = 2;
/* The curvature that Newton's method assumes where l is convex. */
static const double LEAST_PRECISION = 0.5;
/* The n nodes of a rule span 2 sqrt(n) scales on either side. Beyond this reach the prior leaves nothing, so a long
 * rule is drawn together instead, and then resolves a second mode, such as that of an illness that nobody saw. */
static const double REACH = 7;
/* Logarithms of a term's share in the sum. Below the first it is left out; below the second it is if the inner engine
 * cannot compute it. */
static const double NEGLIGIBLE = -23, DISPENSABLE = -14;
/* The error in log L from which a flat tail is merged into one node, and the fewest nodes of a rule in which it is. */
static const double MERGING_ERROR = 1e-6;
enum { MERGING_NODES = 13 };

hz_status hz_evaluate_inner(hz_frailty_integral *self, hz_evaluation *evaluation) {
    size_t given = self->layout->offset_count, width = self->view.layout.offset_count;
    for (size_t i = 0; i < self->subjects; i++) {
        double *offsets = self->offsets + i * width;
        for (size_t w = 0; w < width; w++) offsets[w] = w < given ? self->outer->offsets[i * given + w] : 0;
        for (size_t k = 0; k < self->shifted_count; k++) offsets[self->shifted[k]] += self->sd * self->posteriors[i].z;
    }
    evaluation->offsets = self->offsets;
    return self->inner_type->evaluate(self->inner, self->packed, evaluation, self->error);
}

static double node_of(const hz_frailty_integral *self, const hz_frailty_posterior *posterior, size_t node) {
    return posterior->mode + posterior->scale * self->nodes[node];
}

bool hz_move_to_node(hz_frailty_integral *self, size_t node) {
    bool any = false;
    for (size_t i = 0; i < self->subjects; i++) {
        hz_frailty_posterior *posterior = &self->posteriors[i];
        posterior->active = self->probabilities[node * self->subjects + i] > 0;
        posterior->z = posterior->active ? node_of(self, posterior, node) : posterior->mode;
        any |= posterior->active;
    }
    return any;
}

/* One step of Newton's method on l(z) - z^2 / 2, or of bisection where that would leave the bracket. */
static void step_to_mode(const hz_frailty_integral *self, size_t subject, hz_frailty_posterior *posterior) {
    size_t width = self->view.layout.offset_count;
    double curvature = 0, sd = self->sd, z = posterior->z;
    for (size_t k = 0; k < self->shifted_count; k++)
        curvature += hz_sum_shifted(self, self->offset_hessians + (subject * width + self->shifted[k]) * width, 1);
    double slope = sd * hz_sum_shifted(self, self->scores + subject * width, 1) - z;
    double precision = fmax(1 - sd * sd * curvature, LEAST_PRECISION), step = slope / precision;
    posterior->scale = fmin(1 / sqrt(precision), REACH / (2 * sqrt((double)self->node_count)));
    posterior->active = fabs(step) > MODE_TOLERANCE * posterior->scale;
    if (!posterior->active) return;
    *(slope > 0 ? &posterior->below : &posterior->above) = z;
    z += fabs(sd * step) > LONGEST_STEP ? copysign(LONGEST_STEP / sd, step) : step;
    posterior->z = z > posterior->below && z < posterior->above ? z : (posterior->below + posterior->above) / 2;
}

/* If some record is impossible there are no derivatives, and the others keep the modes that they have reached. */
static hz_status find_modes(hz_frailty_integral *self) {
    hz_frailty_posterior *posteriors = self->posteriors;
    for (size_t i = 0; i < self->subjects; i++)
        posteriors[i] = (hz_frailty_posterior){.scale = 1, .active = true, .below = -INFINITY, .above = INFINITY};
    bool moving = true;
    for (int step = 0; moving && step < MOST_NEWTON_STEPS; step++) {
        hz_evaluation inner = {.predictor_scores = self->scores, .predictor_hessians = self->offset_hessians};
        HZ_TRY(hz_evaluate_inner(self, &inner));
        moving = false;
        for (size_t i = 0; isfinite(inner.loglik) && i < self->subjects; i++) {
            posteriors[i].mode = posteriors[i].z;
            if (posteriors[i].active) step_to_mode(self, i, &posteriors[i]);
            moving |= posteriors[i].active;
        }
    }
    return HZ_OK;
}

/* The logarithm of w_q scale exp(l) phi(z) / phi(x_q), but for that of the scale. */
static double log_term(const hz_frailty_integral *self, const hz_frailty_posterior *posterior, size_t node,
                       double loglik) {
    double z = node_of(self, posterior, node);
    return posterior->log_left + self->log_weights[node] + (self->nodes[node] * self->nodes[node] - z * z) / 2 + loglik;
}

/* The log share that a subject's term would have if l went on rising as it has. It is an upper bound if l is concave.
 */
static double expected_share(const hz_frailty_integral *self, const hz_frailty_posterior *posterior, size_t node) {
    return log_term(self, posterior, node, posterior->last + posterior->rise) - posterior->peak;
}

static hz_status add_centre(hz_frailty_integral *self) {
    size_t node = self->node_count / 2;
    for (size_t i = 0; i < self->subjects; i++) self->posteriors[i].z = self->posteriors[i].mode;
    HZ_TRY(hz_evaluate_inner(self, &(hz_evaluation){.subject_logliks = self->logliks}));
    for (size_t i = 0; i < self->subjects; i++) {
        hz_frailty_posterior *posterior = &self->posteriors[i];
        posterior->centre = self->logliks[i];
        posterior->peak = log_term(self, posterior, node, posterior->centre);
        self->probabilities[node * self->subjects + i] = posterior->peak;
    }
    return HZ_OK;
}

/* The log term of a node, with whatever it takes over from the nodes beyond it. Where l levels off, as when fast moves
 * back and forth reach their equilibrium, those would add little but stiff equations. l nears such a limit like
 * exp(-sd |z|). Their weight passes to this node gradually, over a tenfold fall of the error, so that L stays
 * continuous in the parameters. */
static double merged_term(const hz_frailty_integral *self, hz_frailty_posterior *one, size_t node, double loglik) {
    double term = log_term(self, one, node, loglik), earlier = one->change;
    one->change = fabs(loglik - one->last);
    if (self->node_count < MERGING_NODES || node == 0 || node + 1 == self->node_count) return term;
    bool upper = node > self->node_count / 2;
    size_t next = upper ? node + 1 : node - 1;
    double decay = exp(-fabs(self->sd * (node_of(self, one, next) - one->z)));
    double error = (one->change + decay * earlier) * exp(log_term(self, one, next, loglik) - one->peak);
    if (!(error < MERGING_ERROR)) return term;
    double merged = fmin(log10(MERGING_ERROR / error), 1), tail = 0;
    for (size_t later = upper ? next : 0; later < (upper ? self->node_count : node); later++)
        tail += exp(log_term(self, one, later, loglik) - term);
    one->log_left += log1p(-merged);
    return term + log1p(merged * tail);
}

/* Sets the terms of a node for the subjects whose tail still matters; `*any` is false if there are none. */
static hz_status add_node(hz_frailty_integral *self, size_t node, bool *any) {
    *any = false;
    for (hz_frailty_posterior *one = self->posteriors; one < self->posteriors + self->subjects; one++) {
        one->active = one->active && expected_share(self, one, node) > NEGLIGIBLE;
        one->z = one->active ? node_of(self, one, node) : one->mode;
        *any |= one->active;
    }
    if (!*any) return HZ_OK;
    HZ_TRY(hz_evaluate_inner(self, &(hz_evaluation){.subject_logliks = self->logliks}));
    for (size_t i = 0; i < self->subjects; i++) {
        hz_frailty_posterior *one = &self->posteriors[i];
        if (!one->active) continue;
        double loglik = self->logliks[i];
        if (!isfinite(loglik)) {
            if (expected_share(self, one, node) > DISPENSABLE) one->peak = NAN;
            one->active = false;
            continue;
        }
        double term = self->probabilities[node * self->subjects + i] = merged_term(self, one, node, loglik);
        one->peak = fmax(one->peak, term);
        one->rise = fmax(loglik - one->last, 0);
        one->last = loglik;
    }
    return HZ_OK;
}

/* Goes out from the centre, so that no subject is evaluated at intensities too extreme to matter. */
static hz_status add_tail(hz_frailty_integral *self, bool upper) {
    for (hz_frailty_posterior *one = self->posteriors; one < self->posteriors + self->subjects; one++) {
        one->active = isfinite(one->peak);
        one->last = one->centre;
        one->change = INFINITY;
        one->log_left = 0;
        one->rise = fabs(one->mode) * one->scale * self->nodes[self->node_count / 2 + 1]; /* l' = z at the mode */
    }
    bool any = true;
    for (size_t centre = self->node_count / 2, away = 1; any && away <= centre; away++)
        HZ_TRY(add_node(self, upper ? centre + away : centre - away, &any));
    return HZ_OK;
}

/* Turns a subject's log terms into probabilities, and returns its log-likelihood. */
static double normalize(const hz_frailty_integral *self, size_t subject) {
    const hz_frailty_posterior *posterior = &self->posteriors[subject];
    double *terms = self->probabilities + subject, sum = 0;
    bool possible = self->node_count > 0 && isfinite(posterior->peak);
    for (size_t node = 0; node < self->node_count; node++) {
        double share = terms[node * self->subjects] - posterior->peak;
        sum += terms[node * self->subjects] = possible && share > NEGLIGIBLE ? exp(share) : 0;
    }
    if (!possible) return -INFINITY;
    for (size_t node = 0; node < self->node_count; node++) terms[node * self->subjects] /= sum;
    return posterior->peak + log(sum * posterior->scale);
}

hz_status hz_integrate_frailty(hz_frailty_integral *self) {
    size_t count = self->node_count * self->subjects;
    if (!hz_reserve(&self->probabilities, &self->probability_capacity, count + self->subjects, sizeof(double)))
        return HZ_NO_MEMORY(self->error);
    for (size_t i = 0; i < count; i++) self->probabilities[i] = -INFINITY;
    if (self->node_count > 0) {
        HZ_TRY(find_modes(self));
        HZ_TRY(add_centre(self));
        HZ_TRY(add_tail(self, false));
        HZ_TRY(add_tail(self, true));
    }
    double total = 0;
    for (size_t i = 0; i < self->subjects; i++) {
        double loglik = normalize(self, i);
        total += hz_frailty_weight(self, i) * loglik;
        if (self->outer->subject_logliks) self->outer->subject_logliks[i] = loglik;
    }
    self->outer->loglik = isfinite(total) ? total : -INFINITY;
    return HZ_OK;
}
