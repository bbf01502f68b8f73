/* The term log W of a subject whose onset is interval-censored, and its derivatives in the linear predictors:
 *     W = f1 I + f0 exp(E(T)).                                                                             (5)
 * The first term is the path through illness and the second the path that stays healthy. For a subject seen ill, f1
 * = 1 and f0 = 0; otherwise f1 = (r_12 alpha_12(T))^d and f0 = (r_02 alpha_02(T))^d.
 *
 * Derivatives are posterior means <.> and covariances over the two paths and the time of onset (Louis's identity).
 * Nothing is divided by I or by an intensity, either of which is zero where spline coefficients sit on their bound. */
#ifndef HZ_LIKELIHOOD_ILLNESS_DEATH_WINDOW_H
#define HZ_LIKELIHOOD_ILLNESS_DEATH_WINDOW_H

#include "likelihood/illness_death/onset_integral.h"

/* The most by which E may exceed E*. */
static const double LARGEST_EXPONENT = 10;

typedef struct window {
    bool undiagnosed, dying;                                  /* not seen ill; and dead as well */
    hz_lanes inverse;                                         /* exp(E*) / W */
    hz_lanes integral, survival;                              /* I / W, and exp(E(T)) / W */
    hz_lanes ill_factor, healthy_factor;                      /* f1 and f0 */
    hz_lanes signed_ratio[TRANSITIONS], at_exit[TRANSITIONS]; /* s_k, and s_k A_k(T) */
    hz_lanes ill_mean[TRANSITIONS];                           /* the mean of s_k A_k(u) on the ill path, times I / W */
    /* U_k - <U_k> of equation (14): on the ill path without its term s_k A_k(u), and on the healthy path. */
    hz_lanes ill_centred[TRANSITIONS], healthy_centred[TRANSITIONS];
} window;

/* Sets s_k A_k(T), and for the dead f1 and f0. */
HZ_INLINE void read_exit(const workspace *work, const batch *lanes, window *w, bool derivatives) {
    hz_lanes ill = {0}, healthy = {0};
    for (size_t s = 0; s < lanes->exit.span_count; s++) {
        const hz_span *span = &work->model->spans[lanes->exit.spans[s]];
        hz_lanes powers[QUARTIC];
        masked_powers(span, lanes->exit.time, powers, QUARTIC);
        UNROLLED
        for (size_t k = 0; k < TRANSITIONS; k++)
            if (derivatives) w->at_exit[k] += w->signed_ratio[k] * combination(span->cumulative[k], powers, QUARTIC);
        if (!w->dying) continue;
        ill += combination(span->intensity[ILL_DEATH], powers, CUBIC);
        healthy += combination(span->intensity[HEALTHY_DEATH], powers, CUBIC);
    }
    if (!w->dying) return;
    w->ill_factor = lanes->hazard_ratio[ILL_DEATH] * ill;
    w->healthy_factor = lanes->hazard_ratio[HEALTHY_DEATH] * healthy;
}

/* Adds log W by equations (9) and (5), and leaves the moments M_m in the pieces. */
HZ_INLINE void evaluate_window(const workspace *work, batch *lanes, window *w, bool derivatives) {
    hz_lanes final, peak = cut_window(work, lanes, &final), integral = {0}, survival = hz_splat(w->undiagnosed);
    /* E(R) nearly always serves as E*, which saves an exponential. */
    if (hz_any_lane(~(peak - final < LARGEST_EXPONENT)))
        survival *= hz_exp(final - peak);
    else
        peak = final;
    UNROLLED
    for (size_t k = 0; k < TRANSITIONS; k++) {
        w->signed_ratio[k] = onset_sign(k) * lanes->hazard_ratio[k];
        w->at_exit[k] = w->ill_mean[k] = hz_splat(0);
    }
    for (size_t s = lanes->first_span; s <= lanes->last_span; s++) {
        const hz_span *span = &work->model->spans[s];
        piece *part = &work->pieces[s - lanes->first_span];
        hz_lanes exp_moments[MOMENTS];
        integrate_piece(work->model, part, peak, derivatives, exp_moments);
        integral += combination(span->intensity[ONSET], exp_moments, CUBIC);
        if (!derivatives) continue;
        UNROLLED
        for (size_t k = 0; k < TRANSITIONS; k++)
            w->ill_mean[k] += combination(span->times_onset[k], exp_moments, MIXED_MOMENTS);
        UNROLLED
        for (size_t m = 0; m < MOMENTS; m++) part->exp_moments[m] = exp_moments[m];
    }
    integral *= lanes->hazard_ratio[ONSET];
    w->ill_factor = w->healthy_factor = hz_splat(1);
    if (w->undiagnosed) read_exit(work, lanes, w, derivatives);
    hz_lanes total = integral * w->ill_factor + survival * w->healthy_factor;
    lanes->exponent += peak;
    lanes->factor *= total;
    w->inverse = 1 / total;
    w->integral = integral * w->inverse;
    w->survival = survival * w->inverse;
}

/* n_k on the ill path minus n_k on the healthy path. */
HZ_INLINE double extra_events(const window *w, size_t transition) {
    return transition == ONSET ? 1 : !w->dying ? 0 : transition == ILL_DEATH ? 1 : -1;
}

/* Equation (14), and the first term of (15). write_covariances adds the covariance. */
HZ_INLINE void centre_predictors(batch *lanes, window *w) {
    hz_lanes ill = w->integral * w->ill_factor, healthy = w->survival * w->healthy_factor;
    UNROLLED
    for (size_t k = 0; k < TRANSITIONS; k++) {
        double healthy_events = k == HEALTHY_DEATH && w->dying, ill_events = healthy_events + extra_events(w, k);
        w->ill_mean[k] *= w->signed_ratio[k] * lanes->hazard_ratio[ONSET] * w->inverse;
        hz_lanes cumulative = w->ill_factor * w->ill_mean[k] + healthy * w->at_exit[k];
        hz_lanes mean = cumulative + ill_events * ill + healthy_events * healthy;
        lanes->score[k] += mean;
        lanes->hessian[k][k] += cumulative;
        w->ill_centred[k] = ill_events - mean;
        w->healthy_centred[k] = w->at_exit[k] + healthy_events - mean;
        /* write_covariances takes n_l of the ill path for both paths; this corrects it for the healthy one. */
        UNROLLED
        for (size_t l = 0; l <= k; l++)
            if (extra_events(w, l) != 0) lanes->hessian[k][l] -= extra_events(w, l) * healthy * w->healthy_centred[k];
    }
}

#endif
