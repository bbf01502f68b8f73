/* Given its record, a subject makes N transitions in a band and meets an integrated intensity E there, in expectation.
 * N - E is the score of a multiplier on that band's intensity, so it has mean zero under the model, whatever the
 * visits. The part of N that the records do not show is taken from both, which leaves what a clinic would count. */
#include "fit/goodness/goodness.h"

#include "base/rounding.h"
#include "cohort/record.h"
#include "fit/goodness/posterior.h"
#include "parallel/collective.h"

#include <math.h>
#include <string.h>
#include <strings.h>

enum { MOST_KINDS = 32, BANDS_WANTED = 10, MOST_BANDS = BANDS_WANTED + 2 };

typedef struct counter {
    hz_goodness *goodness;
    hz_states sets[MOST_KINDS];            /* a kind is an entry, which being in one of these states shows */
    hz_kinds entering[HZ_MAX_TRANSITIONS]; /* the kinds that each transition counts towards */
    hz_pieces pieces;
    hz_posterior posterior;
    hz_sum observed[MOST_KINDS * MOST_BANDS], expected[MOST_KINDS * MOST_BANDS];
} counter;

/* A state that combines two conditions would give both of their events one name. */
static size_t naming_state(const hz_model *model, hz_states set) {
    hz_states own = set;
    for (const hz_event_spec *event = model->data.events; event < model->data.events + model->data.event_count; event++)
        if (set & ~event->into) own &= ~event->into;
    return (size_t)__builtin_ctz(own ? own : set);
}

static char *kind_name(const hz_model *model, hz_states set, bool exact) {
    const char *state = model->states.items[naming_state(model, set)];
    if (set & model->transient) return hz_format(exact ? "entries into %s" : "diagnoses of %s", state);
    /* The end of a two-state model need not be death. */
    bool deadly = __builtin_popcount(model->transient) > 1 || strncasecmp(state, "dea", 3) == 0;
    bool only_end = (size_t)__builtin_popcount(set | model->transient) == model->states.count;
    return deadly && only_end ? hz_format("deaths") : hz_format("entries into %s", state);
}

static bool add_kind(counter *counts, const hz_model *model, hz_states set, bool exact) {
    size_t kind = counts->goodness->kinds.count;
    bool entered = false;
    for (size_t k = 0; kind < MOST_KINDS && k < model->transition_count; k++) {
        if ((set & hz_state_bit(model->transitions[k].from)) || !(set & hz_state_bit(model->transitions[k].to)))
            continue;
        counts->entering[k] |= (hz_kinds)1 << kind;
        entered = true;
    }
    if (!entered) return true;
    /* An event happens once, so whoever is found beyond its states is past it. */
    counts->sets[kind] = model->data.event_count > 0 ? hz_model_reachable(model, set, model->transient) : set;
    char *name = kind_name(model, set, exact);
    bool added = name && hz_names_add(&counts->goodness->kinds, name);
    free(name);
    return added;
}

static bool choose_kinds(counter *counts, const hz_model *model) {
    const hz_data_spec *data = &model->data;
    for (size_t e = 0; e < data->event_count; e++)
        if (!add_kind(counts, model, data->events[e].into, data->events[e].at.name != NULL)) return false;
    for (size_t s = 0; data->event_count == 0 && s < model->states.count; s++)
        if (!add_kind(counts, model, hz_state_bit(s), (data->visits.exact & hz_state_bit(s)) != 0)) return false;
    return true;
}

static bool choose_bands(hz_goodness *goodness, double first, double last) {
    double width = hz_round_step((last - first) / BANDS_WANTED), start = floor(first / width);
    goodness->band_count = (size_t)fmin(fmax(ceil(last / width) - start, 1), MOST_BANDS);
    goodness->edges = HZ_NEW(double, goodness->band_count + 1);
    goodness->observed = HZ_NEW(double, goodness->kinds.count * goodness->band_count);
    goodness->expected = HZ_NEW(double, goodness->kinds.count * goodness->band_count);
    if (!goodness->edges || !goodness->observed || !goodness->expected) return false;
    for (size_t b = 0; b <= goodness->band_count; b++) goodness->edges[b] = hz_round_multiple(start + (double)b, width);
    return true;
}

/* Adds to `known` the kinds for which `states` lie on one side of the set (inside it, or outside), and removes those
 * for which they lie on the other. */
static hz_kinds update_side(const counter *counts, hz_kinds known, hz_states states, bool inside) {
    for (size_t kind = 0; kind < counts->goodness->kinds.count; kind++) {
        hz_states side = inside ? counts->sets[kind] : ~counts->sets[kind];
        if (!(states & ~side)) known |= (hz_kinds)1 << kind;
        if (!(states & side)) known &= ~((hz_kinds)1 << kind);
    }
    return known;
}

/* An entry is seen where the record last had the subject outside the set, and next has the subject inside it. */
static void mark_seen(counter *counts, size_t entry_state) {
    hz_pieces *pieces = &counts->pieces;
    hz_kinds was_outside = update_side(counts, 0, hz_state_bit(entry_state), false), next_inside = 0;
    for (size_t i = 0; i < pieces->count; i++) {
        hz_piece *piece = &pieces->items[i];
        const hz_observation *observation = piece->observation;
        if (piece->instant && observation->origins)
            was_outside = update_side(counts, was_outside, observation->origins, false);
        piece->seen = was_outside;
        if (piece->instant) was_outside = update_side(counts, was_outside, observation->states, false);
    }
    for (size_t i = pieces->count; i-- > 0;) {
        hz_piece *piece = &pieces->items[i];
        const hz_observation *observation = piece->observation;
        if (piece->instant) next_inside = update_side(counts, next_inside, observation->states, true);
        piece->seen &= next_inside;
        if (piece->instant && observation->origins)
            next_inside = update_side(counts, next_inside, observation->origins, true);
    }
}

static void add_subject(const counter *counts, double weight, double *observed, double *expected) {
    size_t transitions = counts->pieces.layout->model->transition_count;
    for (size_t i = 0; i < counts->pieces.count; i++) {
        const hz_piece *piece = &counts->pieces.items[i];
        for (size_t k = 0; k < transitions; k++) {
            double made = weight * counts->posterior.made[i * transitions + k];
            double met = weight * counts->posterior.expected[i * transitions + k];
            for (hz_kinds kinds = counts->entering[k]; kinds; kinds &= kinds - 1) {
                size_t kind = (size_t)__builtin_ctz(kinds), cell = kind * counts->goodness->band_count + piece->band;
                bool seen = piece->seen >> kind & 1;
                observed[cell] += seen ? made : 0;
                expected[cell] += seen ? met : met - made;
            }
        }
    }
}

static bool add_block(counter *counts, const hz_block *block) {
    double observed[MOST_KINDS * MOST_BANDS] = {0}, expected[MOST_KINDS * MOST_BANDS] = {0};
    hz_pieces_set_block(&counts->pieces, block);
    for (size_t i = 0; i < block->subjects; i++) {
        if (!hz_pieces_cut(&counts->pieces, i) ||
            !hz_posterior_compute(&counts->posterior, &counts->pieces, block->entry_state[i]))
            return false;
        mark_seen(counts, block->entry_state[i]);
        add_subject(counts, hz_subject_weight(block, i), observed, expected);
    }
    for (size_t cell = 0; cell < HZ_COUNT(observed); cell++) {
        hz_sum_add(&counts->observed[cell], observed[cell]);
        hz_sum_add(&counts->expected[cell], expected[cell]);
    }
    counts->goodness->subjects += (int64_t)block->subjects;
    return true;
}

static bool count_own(counter *counts, const hz_cohort *cohort, const double *parameters) {
    const hz_layout *layout = cohort->layout;
    if (!choose_kinds(counts, layout->model) ||
        !choose_bands(counts->goodness, layout->data_summary.first_time, layout->data_summary.last_time) ||
        !hz_pieces_init(&counts->pieces, layout, parameters, counts->goodness))
        return false;
    for (size_t b = 0; b < cohort->block_count; b++)
        if (cohort->blocks[b].sampled && !add_block(counts, &cohort->blocks[b])) return false;
    return true;
}

static void total(hz_context *context, counter *counts) {
    hz_goodness *goodness = counts->goodness;
    size_t cells = goodness->kinds.count * goodness->band_count;
    hz_allreduce_sums(context, counts->observed, cells);
    hz_allreduce_sums(context, counts->expected, cells);
    hz_allreduce_counts(context, &goodness->subjects, 1);
    bool defined = goodness->subjects > 0;
    for (size_t cell = 0; cell < cells; cell++) {
        goodness->observed[cell] = hz_sum_value(&counts->observed[cell]);
        goodness->expected[cell] = hz_sum_value(&counts->expected[cell]);
        defined = defined && isfinite(goodness->observed[cell] + goodness->expected[cell]);
    }
    if (!defined) hz_goodness_clear(goodness);
}

hz_status hz_goodness_compute(hz_context *context, const hz_cohort *cohort, const double *parameters,
                              hz_goodness *goodness) {
    *goodness = (hz_goodness){0};
    if (!(cohort->layout->data_summary.last_time > cohort->layout->data_summary.first_time)) return HZ_OK;
    counter *counts = HZ_NEW(counter, 1);
    if (counts) counts->goodness = goodness;
    hz_status status = hz_agree_allocated(context, counts && count_own(counts, cohort, parameters));
    if (status == HZ_OK)
        total(context, counts);
    else
        hz_goodness_clear(goodness);
    if (counts) {
        hz_pieces_clear(&counts->pieces);
        hz_posterior_clear(&counts->posterior);
    }
    free(counts);
    return status;
}

void hz_goodness_clear(hz_goodness *goodness) {
    hz_names_clear(&goodness->kinds);
    free(goodness->edges);
    free(goodness->observed);
    free(goodness->expected);
    *goodness = (hz_goodness){0};
}
