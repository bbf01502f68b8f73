/* The integral over the time at which a state is left, by adaptive Gauss-Legendre quadrature on pieces that hold no
 * knot. A piece at the start of a Weibull baseline is graded: its nodes lie at width * s^m. */
#include "predict/forward/renewal/state.h"

#include <string.h>

static const double largest_intensity = 1e150;
/* The cumulative exit intensity beyond which nobody is left; prevalence among few survivors needs the larger. */
static const double emptied_at_end = 80, emptied_for_ever = 35;
/* The least power of s with which a cumulative intensity starts on a graded piece. */
static const double smoothness = 4.5;
enum { MOST_TRIES = 20000 };

typedef struct stay {
    const hz_renewal *renewal;
    const hz_living_state *living;
    size_t state, cell; /* the cell holds `time` */
    double time, duration, cumulative;
    double *row, *coupling;

    /* The piece at hand. Its intensities are multiplied by `lengths`, which are dt/ds. */
    double width, offsets[HZ_MOST_TIMES], lengths[HZ_MOST_TIMES], total[HZ_MOST_TIMES];
    double alphas[HZ_MAX_STATES][HZ_MOST_TIMES];
} stay;

double hz_least_shape(const hz_renewal *renewal, size_t state, bool reset) {
    const hz_living_state *living = &renewal->states[state];
    double least = INFINITY;
    for (size_t e = 0; e < living->exit_count; e++) {
        const hz_transition *transition = &renewal->layout->model->transitions[living->exits[e]];
        const hz_baseline *baseline = &renewal->layout->baselines[transition->baseline];
        if (transition->reset == reset && hz_family_has_log_time(baseline->family))
            least = fmin(least, exp(renewal->intensities->local[baseline->first_local]));
    }
    return least;
}

static double smaller(double a, double b) {
    return a < b ? a : b;
}

/* Evaluates the intensities on a piece. Returns the factor by which it is too wide. */
static double evaluate_piece(stay *now, int power) {
    const hz_stay_rule *rule = now->renewal->rule;
    double times[HZ_MOST_TIMES], durations[HZ_MOST_TIMES], cumulative = 0, roughest = 0;
    for (size_t i = 0; i < rule->count; i++) {
        double scaled = now->width;
        for (int m = 1; m < power; m++) scaled *= rule->nodes[i];
        now->lengths[i] = power * scaled;
        now->offsets[i] = scaled * rule->nodes[i];
        now->total[i] = 0;
        times[i] = (now->renewal->anchor + now->time) + now->offsets[i];
        durations[i] = now->duration + now->offsets[i];
    }
    for (size_t e = 0; e < now->living->exit_count; e++) {
        double *alphas = now->alphas[e], last = 0;
        hz_intensities_at(now->renewal->intensities, now->living->exits[e], times, durations, rule->count, alphas);
        for (size_t i = 0; i < rule->count; i++) {
            now->total[i] += alphas[i] = smaller(alphas[i], largest_intensity) * now->lengths[i];
            cumulative += rule->weights[i] * alphas[i];
            last += rule->last[i] * alphas[i];
        }
        if (fabs(last) > roughest) roughest = fabs(last);
    }
    if (power > 1) return cumulative / (rule->most_cumulative / 8);
    bool rough = roughest > rule->tolerance * (cumulative + 0.01 * now->cumulative + 1e-9);
    double excess = cumulative / rule->most_cumulative;
    return rough && excess < 1.8 ? 1.8 : excess;
}

/* Adds V of the state entered, weighted by the probabilities of entering it at the nodes. */
static void add_future(const stay *now, size_t place, const double *probabilities) {
    const hz_renewal *renewal = now->renewal;
    double start = renewal->edges[now->cell + 1], inverse = 1 / (renewal->edges[now->cell] - start);
    double moments[HZ_CELL_TERMS] = {0}, values[HZ_CELL_TERMS];
    for (size_t i = 0; i < renewal->rule->count; i++) {
        hz_legendre_values((now->time - start + now->offsets[i]) * inverse, values);
        for (size_t n = 0; n < HZ_CELL_TERMS; n++) moments[n] += probabilities[i] * values[n];
    }
    for (size_t n = 0; n < HZ_CELL_TERMS; n++) {
        if (now->cell == renewal->cell_count)
            now->coupling[place * HZ_CELL_TERMS + n] -= moments[n];
        else
            hz_add_scaled_row(now->row, moments[n],
                              hz_cell_coefficients(renewal, now->cell, place) + n * renewal->shape.width,
                              renewal->shape.width);
    }
}

static void add_piece(stay *now) {
    const hz_renewal *renewal = now->renewal;
    const hz_stay_rule *rule = renewal->rule;
    double staying[HZ_MOST_TIMES], probabilities[HZ_MOST_TIMES], whole = 0;
    for (size_t i = 0; i < rule->count; i++) {
        double cumulative = now->cumulative;
        for (size_t j = 0; j < rule->count; j++) cumulative += rule->before[i][j] * now->total[j];
        staying[i] = rule->weights[i] * exp(-cumulative);
        now->row[renewal->shape.years + now->state] += staying[i] * now->lengths[i];
        whole += rule->weights[i] * now->total[i];
    }
    now->cumulative += whole;
    for (size_t e = 0; e < now->living->exit_count; e++) {
        size_t k = now->living->exits[e], to = renewal->layout->model->transitions[k].to;
        double sum = 0;
        for (size_t i = 0; i < rule->count; i++) sum += probabilities[i] = staying[i] * now->alphas[e][i];
        now->row[renewal->shape.transitions + k] += sum;
        if (renewal->states[to].place == HZ_NONE)
            now->row[to] += sum;
        else
            add_future(now, renewal->states[to].place, probabilities);
    }
}

/* The first of the sorted values that is after `x` once `origin` is taken from it, from `*next` on. */
static double next_after(const hz_sorted *sorted, double origin, double x, size_t *next) {
    while (*next < sorted->count && sorted->values[*next] - origin <= x) ++*next;
    return *next < sorted->count ? sorted->values[*next] - origin : INFINITY;
}

/* The next time that no piece may cross. Takes up the covariates in force until then. */
static double next_time(stay *now, size_t *knot) {
    const hz_renewal *renewal = now->renewal;
    double limit = smaller(renewal->end, next_after(&now->living->times, renewal->anchor, now->time, knot));
    double change = hz_intensity_matrix_seek_covariates(renewal->intensities, renewal->anchor, now->time);
    while (now->living->leads_on && now->cell > 0 && renewal->edges[now->cell] <= now->time) now->cell--;
    return smaller(smaller(limit, change), now->living->leads_on ? renewal->edges[now->cell] : INFINITY);
}

/* Limits the piece by the distance from the start of a Weibull baseline. Returns the power m. */
static int approach_singularity(stay *now, const double shapes[2]) {
    const double clocks[] = {now->renewal->anchor + now->time, now->duration};
    double shape = INFINITY;
    for (size_t c = 0; c < HZ_COUNT(clocks); c++) {
        if (isinf(shapes[c])) continue;
        if (clocks[c] > 0)
            now->width = smaller(now->width, 3 * clocks[c]);
        else
            shape = smaller(shape, shapes[c]);
    }
    if (isinf(shape)) return 1;
    int power = (int)smaller(smoothness / shape + 1, 64);
    now->width *= exp2(-smaller(2 * power / 3.0, 20));
    return now->renewal->rule->count < HZ_MOST_TIMES ? (power + 1) / 2 : power;
}

static void finish(const stay *now) {
    const hz_renewal *renewal = now->renewal;
    double staying = exp(-now->cumulative), time = renewal->anchor + renewal->end;
    now->row[now->state] += staying;
    for (size_t e = 0; !renewal->endless && e < now->living->exit_count; e++) {
        size_t k = now->living->exits[e];
        if (hz_depends_on_duration(&renewal->layout->model->transitions[k]))
            now->row[renewal->shape.flows + k] +=
                staying * hz_intensity_at(renewal->intensities, k, time, now->duration);
    }
}

bool hz_follow_stay(const hz_renewal *renewal, size_t state, double time, double duration, double *row,
                    double *coupling) {
    stay now;
    now.renewal = renewal;
    now.living = &renewal->states[state];
    now.state = state;
    now.cell = renewal->cell_count - (coupling == NULL && renewal->cell_count > 0);
    now.time = time;
    now.duration = duration;
    now.cumulative = 0;
    now.row = memset(row, 0, renewal->shape.width * sizeof *row);
    now.coupling = coupling;
    const double shapes[] = {hz_least_shape(renewal, state, false), hz_least_shape(renewal, state, true)};
    double longest = renewal->layout->time_scale;
    size_t time_knot = 0, duration_knot = 0;
    for (int tries = 0; now.time < renewal->end; tries++) {
        if (now.cumulative > (renewal->endless ? emptied_for_ever : emptied_at_end)) return true;
        if (tries == MOST_TRIES) return false;
        double time_limit = next_time(&now, &time_knot),
               duration_limit = next_after(&now.living->durations, 0, now.duration, &duration_knot);
        double until_time = time_limit - now.time, until_duration = duration_limit - now.duration;
        now.width = smaller(longest, smaller(until_time, until_duration));
        double excess = evaluate_piece(&now, approach_singularity(&now, shapes));
        if (excess > 1) {
            longest = now.width * (excess < 1e3 ? 0.9 / excess : 1e-3);
            continue;
        }
        add_piece(&now);
        if (now.width == longest) longest *= excess < 0.2 ? 3 : 1.2;
        now.time = now.width == until_time ? time_limit : now.time + now.width;
        now.duration = now.width == until_duration ? duration_limit : now.duration + now.width;
    }
    finish(&now);
    return true;
}
