/* The episodes layout, or counting-process form: one subject's start-stop rows to a record. An episode (start, stop] in
 * state h that ends by entering j contributes
 *     exp(-(the integral from start to stop of the intensities out of h)) * intensity_hj(stop),
 * and one that is right-censored only the first factor. Each start is a delayed entry, so time between episodes is a
 * gap in the record, which contributes nothing. */
#include "cohort/layouts/episode_row.h"
#include "cohort/layouts/first_state.h"
#include "cohort/layouts/subject_reader.h"

#include <math.h>

typedef struct episode {
    double start, stop;
    size_t from, to;   /* states, or what stands in for them in episode_row.h */
    size_t first, end; /* its rows, the first of which holds its covariates */
} episode;

typedef struct episode_reader {
    hz_cohort_builder *builder;
    hz_episode_columns columns;
    hz_subject_reader rows;
    bool by_transition;                             /* there is one row for each possible transition */
    hz_transition_set *users;                       /* by variable: the transitions whose intensities depend on it */
    int64_t patterns[HZ_MAX_STATES][HZ_MAX_STATES]; /* subjects, by first and last state */
    episode *episodes;                              /* the current subject's, in time order */
    size_t count, capacity;
} episode_reader;

static double own_value(const episode_reader *reader, const hz_subject_row *row, size_t value) {
    return row->values[reader->rows.grouped.own + value];
}

static void read_row(void *state, size_t block, size_t row, hz_subject_row *into) {
    const episode_reader *reader = state;
    hz_episode_row_read(&reader->columns, block, row, into, into->values + reader->rows.grouped.own);
}

static int compare_tied(const void *state, const hz_subject_row *one, const hz_subject_row *other) {
    double stop = own_value(state, one, HZ_EPISODE_STOP), other_stop = own_value(state, other, HZ_EPISODE_STOP);
    return stop != other_stop ? (stop > other_stop) - (stop < other_stop) : one->mark - other->mark;
}

/* The states that the subject entered. */
static hz_outcomes outcomes_of(const void *state) {
    const episode_reader *reader = state;
    hz_outcomes outcomes = {0};
    for (size_t index = 0; index < reader->rows.count; index++) {
        const hz_subject_row *row = hz_row_of(&reader->rows, index);
        outcomes.known |= row->code <= HZ_NO_EVENT;
        if (row->code < HZ_NO_EVENT && row->code != row->mark && own_value(reader, row, HZ_EPISODE_STATUS) == 1)
            outcomes.had |= hz_state_bit(row->code);
    }
    return outcomes;
}

static const char *state_name(const episode_reader *reader, size_t state) {
    return reader->builder->model->states.items[state];
}

static int64_t place_of(const episode_reader *reader, const episode *own) {
    return hz_row_of(&reader->rows, own->first)->place;
}

/* Rows with the same times and origin are one episode, if each stands for a transition. */
static hz_disposition list_episodes(episode_reader *reader) {
    reader->count = 0;
    for (size_t index = 0; index < reader->rows.count; index++) {
        const hz_subject_row *row = hz_row_of(&reader->rows, index);
        const hz_subject_row *before = index > 0 ? hz_row_of(&reader->rows, index - 1) : NULL;
        if (!reader->by_transition || !before || row->time != before->time || compare_tied(reader, row, before) != 0)
            reader->episodes[reader->count++] =
                (episode){row->time, own_value(reader, row, HZ_EPISODE_STOP), row->mark, HZ_NO_EVENT, .first = index};
        episode *own = &reader->episodes[reader->count - 1];
        own->end = index + 1;
        if (own_value(reader, row, HZ_EPISODE_STATUS) == 0) continue;
        if (own->to != HZ_NO_EVENT)
            return hz_note_example(&reader->builder->dispositions, HZ_TWO_STATES, row->place,
                                   "two rows have status 1 at %.12g, into %s and into %s", own->stop,
                                   state_name(reader, own->to), state_name(reader, row->code));
        own->to = row->code;
    }
    return HZ_KEPT;
}

/* An episode with neither length nor event says nothing. One is kept if there is no other. */
static void drop_empty_episodes(episode_reader *reader) {
    size_t kept = 0;
    for (const episode *own = reader->episodes; own < reader->episodes + reader->count; own++)
        if (own->stop > own->start || own->to != HZ_NO_EVENT) reader->episodes[kept++] = *own;
    reader->count = hz_larger(kept, 1);
}

/* Of several transitions at one time, the next is one that can be made from `state`, and into an absorbing state only
 * if no other can. */
static void order_ties(const episode_reader *reader, size_t index, size_t state) {
    episode *first = &reader->episodes[index];
    if (first->to >= HZ_NO_EVENT) return;
    hz_states targets = reader->builder->finder.graph.next[state];
    for (episode *own = first; own < reader->episodes + reader->count && own->stop == first->start; own++) {
        if ((own->from != HZ_STATE_UNSTATED && own->from != state) || own->to >= HZ_NO_EVENT ||
            !(targets & hz_state_bit(own->to)))
            continue;
        episode chosen = *own;
        *own = *first;
        *first = chosen;
        if (reader->builder->model->transient & hz_state_bit(chosen.to)) return;
    }
}

/* Places an episode after the one before, which left the subject in `state`, and fills in its origin. */
static hz_disposition join(const episode_reader *reader, const episode *before, size_t state, episode *own) {
    hz_cohort_builder *builder = reader->builder;
    const hz_adjacency *graph = &builder->finder.graph;
    int64_t place = place_of(reader, own);
    if (own->start != before->stop && hz_is_same_time(&reader->columns, own->start, before->stop)) {
        hz_note_interpretation(&builder->interpretations, HZ_TIMES_ROUNDED);
        own->stop = own->stop == own->start ? before->stop : fmax(own->stop, before->stop);
        own->start = before->stop;
    }
    if (own->start < before->stop)
        return hz_note_example(&builder->dispositions, HZ_OVERLAP, place,
                               "the row from %.12g to %.12g overlaps that from %.12g to %.12g", own->start, own->stop,
                               before->start, before->stop);
    if (own->from == HZ_STATE_UNSTATED) own->from = state;
    size_t absorbing = graph->next[state] ? own->from : state;
    if (!graph->next[absorbing])
        return hz_note_example(&builder->dispositions, HZ_AFTER_ABSORPTION, place,
                               "the row from %.12g follows entry into %s, which has no way out", own->start,
                               state_name(reader, absorbing));
    hz_states possible = hz_state_bit(state);
    if (own->start > before->stop) possible = hz_reach(graph->next, possible, graph->all);
    if (possible & hz_state_bit(own->from)) return HZ_KEPT;
    return hz_note_example(&builder->dispositions, HZ_IMPOSSIBLE, place,
                           "the row from %.12g is in state %s, but the row before left the subject in %s at %.12g",
                           own->start, state_name(reader, own->from), state_name(reader, state), before->stop);
}

/* Stata's stsplit leaves the event missing in all but a subject's last row. It is none if the next row is in the same
 * state, or if any event would have ended follow-up. */
static bool rules_out_event(const episode_reader *reader, const episode *own) {
    const episode *next = own + 1;
    if (next == reader->episodes + reader->count) return false;
    return !(reader->builder->finder.graph.next[own->from] & reader->builder->model->transient) ||
           (next->from == own->from && hz_is_same_time(&reader->columns, next->start, own->stop));
}

static hz_disposition check_event(const episode_reader *reader, episode *own) {
    hz_cohort_builder *builder = reader->builder;
    if (own->to == HZ_STATE_UNSTATED) {
        if (!rules_out_event(reader, own))
            return hz_note_example(&builder->dispositions, HZ_UNKNOWN_EVENT, place_of(reader, own),
                                   "column %s is missing", hz_input_name(&builder->input, builder->input.state));
        hz_note_interpretation(&builder->interpretations, HZ_EVENT_RULED_OUT);
        own->to = HZ_NO_EVENT;
    }
    /* A column that never says none holds the state at the stop, as in a Lexis object of R's Epi package. */
    if (own->to == own->from && !reader->by_transition && !reader->columns.says_none) {
        hz_note_interpretation(&builder->interpretations, HZ_STATE_UNCHANGED);
        own->to = HZ_NO_EVENT;
    }
    if (own->to == HZ_NO_EVENT || (builder->finder.graph.next[own->from] & hz_state_bit(own->to))) return HZ_KEPT;
    return hz_note_example(&builder->dispositions, HZ_IMPOSSIBLE, place_of(reader, own),
                           "the row ends at %.12g with %s -> %s, which is not a transition of the model", own->stop,
                           state_name(reader, own->from), state_name(reader, own->to));
}

/* A row for a transition that the model lacks is harmless while its status is 0. */
static hz_disposition check_transition_rows(const episode_reader *reader, const episode *own) {
    hz_dispositions *dispositions = &reader->builder->dispositions;
    hz_states listed = 0;
    for (size_t index = own->first; index < own->end; index++) {
        const hz_subject_row *row = hz_row_of(&reader->rows, index);
        if (listed & hz_state_bit(row->code))
            return hz_note_example(dispositions, HZ_OVERLAP, row->place, "two rows from %.12g to %.12g lead into %s",
                                   own->start, own->stop, state_name(reader, row->code));
        listed |= hz_state_bit(row->code);
    }
    hz_states unlisted = reader->builder->finder.graph.next[own->from] & ~listed;
    if (!unlisted) return HZ_KEPT;
    return hz_note_example(dispositions, HZ_UNLISTED_TRANSITION, place_of(reader, own),
                           "no row from %.12g to %.12g is for %s -> %s", own->start, own->stop,
                           state_name(reader, own->from), state_name(reader, hz_first_state(unlisted)));
}

/* Gives the episode's first row each variable's value in the rows of the transitions that use it. Other rows may
 * differ, as the columns of mstate's expand.covs do. */
static hz_disposition merge_covariates(const episode_reader *reader, const episode *own) {
    const hz_cohort_builder *builder = reader->builder;
    for (size_t variable = 0; variable < builder->model->variable_count; variable++) {
        double value = NAN;
        bool used = false;
        for (size_t index = own->first; index < own->end; index++) {
            const hz_subject_row *row = hz_row_of(&reader->rows, index);
            if (!(builder->finder.graph.next[own->from] & hz_state_bit(row->code)) ||
                !(reader->users[variable] & hz_transition_bit(builder->finder.transitions[own->from][row->code])))
                continue;
            if (islessgreater(value, row->values[variable]))
                return hz_note_disagreement(&reader->rows, index, own->first, builder->input.first_variable + variable);
            value = fmin(value, row->values[variable]);
            used = true;
        }
        if (used) hz_row_of(&reader->rows, own->first)->values[variable] = value;
    }
    return HZ_KEPT;
}

static size_t last_state(const episode *own) {
    return own->to == HZ_NO_EVENT ? own->from : own->to;
}

static hz_disposition enter(const episode_reader *reader, episode *own) {
    if (own->from == HZ_STATE_UNSTATED) own->from = 0;
    if (reader->builder->model->transient & hz_state_bit(own->from)) return HZ_KEPT;
    return hz_note_example(&reader->builder->dispositions, HZ_ABSORBED_AT_ENTRY, place_of(reader, own),
                           "the first row is in state %s", state_name(reader, own->from));
}

/* Settles each episode's origin and event, in turn. */
static hz_disposition follow_states(const episode_reader *reader) {
    hz_disposition disposition = HZ_KEPT;
    for (size_t index = 0; disposition == HZ_KEPT && index < reader->count; index++) {
        episode *own = &reader->episodes[index];
        size_t state = index > 0 ? last_state(own - 1) : own->from == HZ_STATE_UNSTATED ? 0 : own->from;
        order_ties(reader, index, state);
        disposition = index > 0 ? join(reader, own - 1, state, own) : enter(reader, own);
        if (disposition == HZ_KEPT) disposition = check_event(reader, own);
        if (disposition == HZ_KEPT && reader->by_transition) disposition = check_transition_rows(reader, own);
        if (disposition == HZ_KEPT && reader->by_transition) disposition = merge_covariates(reader, own);
    }
    return disposition;
}

/* Carries covariates forward, and returns the episode of entry: the first that has them all, or else the very first. */
static const episode *complete_covariates(const episode_reader *reader) {
    const episode *entry = NULL;
    for (const episode *own = reader->episodes; own < reader->episodes + reader->count; own++) {
        bool first = own == reader->episodes;
        if (hz_carry_forward(&reader->rows, own->first, first ? HZ_NONE : own[-1].first) && !entry &&
            (first || (reader->rows.late_entry_states & hz_state_bit(own->from))))
            entry = own;
    }
    if (!entry) return reader->episodes;
    if (entry > reader->episodes) hz_note_interpretation(&reader->builder->interpretations, HZ_ENTRY_DELAYED);
    return entry;
}

static hz_disposition add_record(episode_reader *reader, const episode *entry) {
    hz_subject_reader *rows = &reader->rows;
    const episode *end = reader->episodes + reader->count;
    hz_record record = {entry->start, hz_state_bit(entry->from), rows->observations, 0, NULL};
    size_t periods = 0, tied = 0; /* transitions at the time of the last stop */
    for (const episode *own = entry; own < end; own++) {
        hz_states from = hz_state_bit(own->from);
        if (own > entry && own->start > own[-1].stop) {
            record.observations[record.count++] = hz_gap_until(own->start, from);
            tied = 0;
        }
        bool event = own->to != HZ_NO_EVENT;
        rows->periods[periods++] = (hz_period){own->start, rows->first + own->first, tied};
        record.observations[record.count++] =
            (hz_observation){own->stop, from, event ? from : 0, hz_state_bit(last_state(own)), 0};
        tied = (own->stop > own->start ? 0 : tied) + event;
    }
    hz_disposition disposition = hz_start_in_first_state(reader->builder, &record, place_of(reader, entry));
    if (disposition != HZ_KEPT) return disposition;
    hz_record_shorten(&reader->builder->finder.graph, &record);
    disposition = hz_add_subject(rows, &record, entry->start, periods);
    if (disposition != HZ_KEPT) return disposition;
    rows->writer.failed |= !hz_count_subjects(reader->builder, &record, entry->start, 1);
    reader->patterns[entry->from][last_state(end - 1)] += record.count > 0;
    return HZ_KEPT;
}

static hz_disposition add_subject(void *state) {
    episode_reader *reader = state;
    if (!hz_reserve(&reader->episodes, &reader->capacity, reader->rows.count, sizeof *reader->episodes)) {
        reader->rows.writer.failed = true;
        return HZ_KEPT;
    }
    hz_disposition disposition = hz_check_subject_columns(&reader->rows);
    if (disposition == HZ_KEPT) disposition = list_episodes(reader);
    if (disposition != HZ_KEPT) return disposition;
    drop_empty_episodes(reader);
    disposition = follow_states(reader);
    if (disposition != HZ_KEPT) return disposition;
    /* Some events may have turned out to be none. */
    drop_empty_episodes(reader);
    return add_record(reader, complete_covariates(reader));
}

static bool list_users(episode_reader *reader) {
    const hz_model *model = reader->builder->model;
    if (!(reader->users = HZ_NEW(hz_transition_set, model->variable_count))) return false;
    for (size_t variable = 0; variable < model->variable_count; variable++)
        reader->users[variable] = hz_transitions_with_term(model, variable);
    for (size_t transition = 0; transition < model->transition_count; transition++) {
        size_t strata = model->baselines[model->transitions[transition].baseline].strata;
        if (strata != HZ_NONE) reader->users[strata] |= hz_transition_bit(transition);
    }
    return true;
}

static bool tally_patterns(const episode_reader *reader) {
    for (size_t first = 0; first < reader->builder->model->states.count; first++)
        for (size_t last = 0; last < reader->builder->model->states.count; last++)
            if (!hz_count_first_and_last(reader->builder, first, hz_state_bit(last), reader->patterns[first][last]))
                return false;
    return true;
}

hz_status hz_read_episodes_layout(hz_cohort_builder *builder) {
    hz_context *context = builder->context;
    episode_reader reader = {
        .builder = builder, .rows.builder = builder, .by_transition = builder->input.status != HZ_NONE};
    hz_long_layout layout = {
        .format = {.time = builder->input.time, .own_values = HZ_EPISODE_VALUES, .state = &reader, .read = read_row},
        .compare_tied = compare_tied,
        .outcomes = outcomes_of,
        .add_subject = add_subject};
    hz_status status =
        hz_agree_allocated(context, hz_episode_columns_init(&reader.columns, builder) && list_users(&reader));
    if (status == HZ_OK) status = hz_read_subjects(&reader.rows, &layout);
    if (status == HZ_OK) status = hz_agree_allocated(context, tally_patterns(&reader));
    hz_episode_columns_clear(&reader.columns);
    free(reader.users);
    free(reader.episodes);
    return status;
}
