/* A scan test. Over each run of consecutive bands, with O observed and X expected events, the quasi-Poisson deviance
 *     z^2 = 2 (O log(O / X) - (O - X)) / phi
 * is referred to a chi-square with one degree of freedom, with Bonferroni's correction for all runs and kinds. The
 * dispersion phi is the variance of O - X per event. It is 1 for exact times, less where interval censoring shares an
 * event among bands, and more with sampling weights or clusters. */
#include "fit/goodness/misfit.h"

#include "base/text.h"
#include "fit/inference/hypotheses/chi_square.h"
#include "parallel/collective.h"

#include <math.h>

enum { BINS = 4096, MOST_NAMED = 4 };

/* The largest share of correct models that may get a warning. */
static const double LEVEL = 0.01;

/* The times at which events are seen, in equal bins. */
typedef struct histogram {
    int64_t *counts;     /* [kind][bin] */
    double latest[BINS]; /* the last such time in each bin */
} histogram;

static bool add_event_times(histogram *times, const hz_layout *layout, const hz_event_kinds *kinds,
                            const hz_block *block) {
    double first = layout->data_summary.first_time, per_time = BINS / (layout->data_summary.last_time - first);
    hz_seen_kinds *seen = HZ_NEW(hz_seen_kinds, block->first[block->subjects]);
    if (!seen) return false;
    for (size_t subject = 0; subject < block->subjects; subject++) hz_find_seen_kinds(kinds, block, subject, seen);
    for (size_t k = 0; k < block->first[block->subjects]; k++) {
        double time = block->observations[k].time;
        hz_states recorded = block->recorded ? block->recorded[k] : 0;
        size_t visits = recorded ? kinds->recorded[__builtin_ctz(recorded)] : HZ_NONE;
        for (hz_kinds left = seen[k].shown | (visits == HZ_NONE ? 0 : (hz_kinds)1 << visits); left; left &= left - 1) {
            size_t bin = (size_t)fmin(fmax((time - first) * per_time, 0), BINS - 1);
            times->counts[(size_t)__builtin_ctz(left) * BINS + bin]++;
            times->latest[bin] = fmax(times->latest[bin], time);
        }
    }
    free(seen);
    return true;
}

/* Edges are times of events, and a band holds the events at its end. Times that are rounded to days or years then
 * meet their own exposure. */
static void cut_at_quantiles(const histogram *times, size_t kinds, double first, double last, hz_bands *bands) {
    double totals[HZ_MAX_KINDS] = {0}, occurring = 0, passed = 0, reached = 0;
    for (size_t kind = 0; kind < kinds; kind++) {
        for (size_t bin = 0; bin < BINS; bin++) totals[kind] += (double)times->counts[kind * BINS + bin];
        occurring += totals[kind] > 0;
    }
    *bands = (hz_bands){.count = 1, .edges = {first}};
    for (size_t bin = 0; bin < BINS && bands->count < HZ_MAX_BANDS; bin++) {
        for (size_t kind = 0; kind < kinds; kind++)
            if (totals[kind] > 0) passed += (double)times->counts[kind * BINS + bin] / (totals[kind] * occurring);
        double quantile = floor(passed * HZ_MAX_BANDS), edge = times->latest[bin];
        if (quantile <= reached || edge <= first || edge >= last) continue;
        bands->edges[bands->count++] = edge;
        reached = quantile;
    }
    bands->edges[bands->count] = last;
}

hz_status hz_choose_test_bands(hz_context *context, const hz_cohort *cohort, const hz_event_kinds *kinds,
                               double earliest_entry, hz_bands *bands) {
    const hz_layout *layout = cohort->layout;
    histogram times = {.counts = HZ_NEW(int64_t, kinds->count * BINS)};
    for (size_t bin = 0; bin < BINS; bin++) times.latest[bin] = -INFINITY;
    bool counted = times.counts != NULL;
    for (size_t b = 0; counted && b < cohort->block_count; b++)
        if (cohort->blocks[b].sampled) counted = add_event_times(&times, layout, kinds, &cohort->blocks[b]);
    hz_status status = hz_agree_allocated(context, counted);
    if (status == HZ_OK && counted) {
        hz_allreduce_counts(context, times.counts, kinds->count * BINS);
        hz_allreduce_max(context, times.latest, BINS);
        cut_at_quantiles(&times, kinds->count, earliest_entry, layout->data_summary.last_time, bands);
    }
    free(times.counts);
    return status;
}

/* The bands from `first` up to `end`, for one kind. */
typedef struct run {
    size_t first, end;
    double observed, expected, variance;
    double statistic; /* z^2 */
} run;

static double total_over(const hz_sum *by_band, const run *bands) {
    hz_sum total = {0};
    for (size_t b = bands->first; b < bands->end; b++) hz_sum_merge(&total, &by_band[b]);
    return hz_sum_value(&total);
}

/* The method of random groups: the variance of O - X, from its spread between groups of whole clusters. 0 without. */
static double variance_between_groups(const hz_residuals *residuals, const hz_kind_sums *sums, const run *bands) {
    double squares = 0, groups = 0, per_weight = (bands->observed - bands->expected) / hz_sum_value(&residuals->weight);
    for (size_t group = 0; group < HZ_CLUSTER_GROUPS; group++) {
        double weight = hz_sum_value(&residuals->group_weights[group]);
        if (!(weight > 0)) continue;
        double centred = total_over(sums->group_residuals[group], bands) - per_weight * weight;
        squares += centred * centred;
        groups++;
    }
    return groups > 1 ? squares * groups / (groups - 1) : 0;
}

static run measure_run(const hz_residuals *residuals, const hz_kind_sums *sums, size_t first, size_t end) {
    run bands = {.first = first, .end = end};
    bands.observed = total_over(sums->observed, &bands);
    bands.expected = total_over(sums->expected, &bands);
    for (size_t a = first; a < end; a++)
        bands.variance += 2 * total_over(sums->products[a], &bands) - hz_sum_value(&sums->products[a][a]);
    bands.variance = fmax(bands.variance, variance_between_groups(residuals, sums, &bands));
    return bands;
}

/* A run with few events says little of its own variance, so `pooled` is a floor for its dispersion. */
static double statistic_of(const run *bands, double pooled) {
    double observed = bands->observed, expected = bands->expected, difference = observed - expected;
    /* E - N_unseen need not be positive. */
    if (!(expected > 0)) return difference * difference / (bands->variance + pooled * pooled);
    double deviance = 2 * ((observed > 0 ? observed * log(observed / expected) : 0) - difference);
    return deviance / fmax(pooled, bands->variance / fmax(observed, expected));
}

static run worst_run(const hz_residuals *residuals, const hz_kind_sums *sums) {
    size_t count = residuals->tested.count;
    /* The dispersion of exact, independent events. */
    double poisson = hz_sum_value(&residuals->variance_weight) / hz_sum_value(&residuals->weight);
    run worst = {0}, runs[HZ_MAX_BANDS];
    for (size_t length = 1; length <= count; length++) {
        /* The dispersion is pooled over the runs of one length, and one such event, which lies in `length` of them. */
        double events = (double)length * poisson, variance = events * poisson;
        for (size_t first = 0; first + length <= count; first++) {
            runs[first] = measure_run(residuals, sums, first, first + length);
            events += runs[first].observed;
            variance += runs[first].variance;
        }
        for (size_t first = 0; first + length <= count; first++) {
            runs[first].statistic = statistic_of(&runs[first], variance / events);
            if (runs[first].statistic > worst.statistic) worst = runs[first];
        }
    }
    return worst;
}

/* What limits a baseline's shape, from the easiest to lift. */
typedef enum constraint { FAMILY, RESET, SHARED, SETTINGS, AUTOMATIC } constraint;

static constraint constraint_on(const hz_model *model, size_t transition) {
    const hz_baseline_spec *baseline = &model->baselines[model->transitions[transition].baseline];
    if (baseline->family != hz_recommended_family) return FAMILY;
    if (model->transitions[transition].reset) return RESET;
    if (baseline->owner != transition) return SHARED;
    const hz_curve_spec *curve = &baseline->curve;
    return curve->count > 0 || curve->listed.count > 0 || !isnan(curve->kappa) ? SETTINGS : AUTOMATIC;
}

/* Names the transitions that make a kind's events and are the most constrained of them, with the remedy. */
static void advise(hz_text *text, const hz_model *model, const hz_event_kinds *kinds, size_t kind) {
    static const char *const remedies[] = {
        [FAMILY] = "Try family: ",
        [RESET] = "Try duration: {family: pspline} in place of clock: reset",
        [SHARED] = "Try a baseline without same_as",
        [SETTINGS] = "Try automatic knots and kappa",
        [AUTOMATIC] = "Look for heaped or scheduled times in the data, or try more knots there"};
    for (size_t state = 0; state < model->states.count; state++) {
        if (kinds->at_entry[state] == kind) hz_text_add(text, "Try more flexible baselines");
        if (kinds->recorded[state] == kind)
            hz_text_add(text, "Try covariates of misclassification, or more flexible baselines");
    }
    if (text->length > 0) return;
    constraint tightest = AUTOMATIC;
    for (size_t k = 0; k < model->transition_count; k++)
        if (kinds->entering[k] >> kind & 1 && constraint_on(model, k) < tightest) tightest = constraint_on(model, k);
    hz_text_printf(text, "%s%s", remedies[tightest], tightest == FAMILY ? hz_recommended_family->name : "");
    for (size_t k = 0, named = 0; k < model->transition_count && named <= MOST_NAMED; k++) {
        if (!(kinds->entering[k] >> kind & 1) || constraint_on(model, k) != tightest) continue;
        hz_text_printf(text, "%s %s", named == 0 ? " for" : ",",
                       named < MOST_NAMED ? model->transitions[k].name : "and the like");
        named++;
    }
}

/* Whole numbers, but for small ones. */
static int decimals_for(double count) {
    return fabs(count) < 100 && fabs(count - round(count)) > 0.05;
}

/* Enough to tell the two ends of a range apart. */
static int digits_for(double from, double to) {
    return (int)fmin(
        fmax(2 + ceil(log10(fmax(fabs(from), fabs(to)) / (to - from))), fmax(3, 1 + log10(fmax(fabs(from), fabs(to))))),
        15);
}

void hz_warn_of_misfit(hz_context *context, const hz_model *model, const hz_residuals *residuals,
                       const hz_names *names) {
    size_t bands = residuals->tested.count, comparisons = residuals->kinds.count * bands * (bands + 1) / 2;
    for (size_t kind = 0; hz_is_root(context) && kind < residuals->kinds.count; kind++) {
        run worst = worst_run(residuals, &residuals->sums[kind]);
        if (!(hz_chi_square_tail(worst.statistic, 1) * (double)comparisons < LEVEL)) continue;
        double from = residuals->tested.edges[worst.first], to = residuals->tested.edges[worst.end];
        hz_text advice = {0};
        advise(&advice, model, &residuals->kinds, kind);
        if (model->data.from_first_state)
            hz_text_add(&advice,
                        ". Compare also with a fit without data.first_state_at, which assumes that the ill take "
                        "part like others and that the same intensities held before the study");
        hz_log(context, HZ_LOG_WARNING,
               "the model does not fit the %s between times %.*g and %.*g: %.*f are observed and %.*f expected (z = "
               "%.1f), so do not trust its curves there. %s.",
               names->items[kind], digits_for(from, to), from, digits_for(from, to), to, decimals_for(worst.observed),
               worst.observed, decimals_for(worst.expected), worst.expected,
               copysign(sqrt(worst.statistic), worst.observed - worst.expected), hz_text_view(&advice));
        hz_text_clear(&advice);
    }
}
