/* The built-in design `joly2009`: dementia, seen at visits; institution and death, dated exactly. */
#include "baseline/inversion.h"
#include "simulate/designs/builtin.h"

enum {
    SUBJECT,
    ENTRY,
    DEMENTIA,
    INSTITUTION,
    DEATH,
    LAST_VISIT_FREE,
    FIRST_VISIT_DEMENTED,
    INSTITUTION_TIME,
    EXIT,
    ONSET
};

enum { TO_DEMENTIA, TO_INSTITUTION, TO_DEATH, EVENTS };
/* Bit e of a living state says that event e has happened. */
enum { HEALTHY, DEMENTED, IN_INSTITUTION, BOTH, LIVING_STATES };

/* Table 2 of the paper, against the same event among the healthy. */
static const double men_log_ratios[LIVING_STATES][EVENTS] = {
    [DEMENTED] = {[TO_INSTITUTION] = 2.39, [TO_DEATH] = 2.25},
    [IN_INSTITUTION] = {[TO_DEMENTIA] = -0.84, [TO_DEATH] = 1.79},
    [BOTH] = {[TO_DEATH] = 1.57}};
static const double women_log_ratios[LIVING_STATES][EVENTS] = {
    [DEMENTED] = {[TO_INSTITUTION] = 1.83, [TO_DEATH] = 1.13},
    [IN_INSTITUTION] = {[TO_DEMENTIA] = 0.92, [TO_DEATH] = 1.29},
    [BOTH] = {[TO_DEATH] = 1.83}};

/* The age at each event; infinite for one that death forestalls. */
static void draw_ages(hz_random *random, const double (*log_ratios)[EVENTS], double age, double ages[EVENTS]) {
    static const double shapes[EVENTS] = {11, 12, 8}, rates[EVENTS] = {0.0105, 0.0100, 0.0112};
    ages[TO_DEMENTIA] = ages[TO_INSTITUTION] = ages[TO_DEATH] = INFINITY;
    for (unsigned state = HEALTHY; state < LIVING_STATES;) {
        unsigned next = TO_DEATH;
        double soonest = INFINITY;
        for (unsigned e = 0; e < EVENTS; e++) {
            if (state >> e & 1) continue;
            double cumulative = hz_draw_exponential(random) * exp(-log_ratios[state][e]);
            double event_time = hz_weibull_event_time(shapes[e], rates[e], age, cumulative);
            if (event_time < soonest) next = e;
            soonest = fmin(soonest, event_time);
        }
        age = ages[next] = soonest;
        state |= 1U << next;
    }
}

/* Records dementia at Paquid's visits, and returns the age at the last one attended. */
static double attend_visits(hz_random *random, const double ages[EVENTS], double *row) {
    static const double years[] = {1, 3, 5, 8, 10, 13}, dropout = 0.05;
    double last = row[LAST_VISIT_FREE] = row[FIRST_VISIT_DEMENTED] = row[ENTRY];
    row[DEMENTIA] = 0;
    for (size_t v = 0; v < HZ_COUNT(years); v++) {
        double visit = hz_recorded(row[ENTRY] + years[v]);
        if (visit >= ages[TO_DEATH] || hz_draw_chance(random, dropout)) break;
        last = visit;
        if (row[DEMENTIA] == 1) continue;
        row[FIRST_VISIT_DEMENTED] = visit;
        if (ages[TO_DEMENTIA] <= visit)
            row[DEMENTIA] = 1;
        else
            row[LAST_VISIT_FREE] = visit;
    }
    return last;
}

static hz_status draw(const double (*log_ratios)[EVENTS], uint64_t seed, int64_t subject, hz_simulated_rows *rows,
                      hz_error *error) {
    /* For the others, residence is known only up to their last visit. */
    static const double traced_to_exit = 0.8;
    double *row = hz_simulated_rows_add(rows), ages[EVENTS];
    if (!row) return HZ_NO_MEMORY(error);
    hz_random random = hz_random_stream(seed, (uint64_t)subject);
    row[SUBJECT] = (double)(subject + 1);
    row[ENTRY] = hz_draw_entry_age(&random);
    draw_ages(&random, log_ratios, row[ENTRY], ages);

    double end = hz_recorded(row[ENTRY] + 13), last_visit = attend_visits(&random, ages, row);
    row[DEATH] = ages[TO_DEATH] < end;
    row[EXIT] = fmin(hz_recorded(ages[TO_DEATH]), end);
    double traced = hz_draw_chance(&random, traced_to_exit) ? row[EXIT] : last_visit;
    row[INSTITUTION] = ages[TO_INSTITUTION] <= traced;
    row[INSTITUTION_TIME] = fmin(hz_recorded(ages[TO_INSTITUTION]), traced);
    row[ONSET] = ages[TO_DEMENTIA] <= row[EXIT] ? ages[TO_DEMENTIA] : NAN;
    return HZ_OK;
}

static hz_status draw_man(void *state, uint64_t seed, int64_t subject, hz_simulated_rows *rows, hz_error *error) {
    (void)state;
    return draw(men_log_ratios, seed, subject, rows, error);
}

static hz_status draw_woman(void *state, uint64_t seed, int64_t subject, hz_simulated_rows *rows, hz_error *error) {
    (void)state;
    return draw(women_log_ratios, seed, subject, rows, error);
}

hz_generator hz_joly2009_generator(bool women) {
    static const hz_column columns[] = {{.name = "subject"},
                                        {.name = "entry"},
                                        {.name = "dementia"},
                                        {.name = "institution"},
                                        {.name = "death"},
                                        {.name = "last_visit_free"},
                                        {.name = "first_visit_demented"},
                                        {.name = "institution_time"},
                                        {.name = "exit"},
                                        {.name = "onset"}};
    static const char model[] =
        "# Fits the cohorts of `hazfit simulate joly2009`: three spline baselines and five log ratios.\n"
        "states: [healthy, demented, institution, both, dead]\n"
        "data:\n"
        "  entry: entry\n"
        "  events:\n"
        "    - {into: [demented, both], status: dementia, after: last_visit_free, by: first_visit_demented}\n"
        "    - {into: [institution, both], status: institution, at: institution_time}\n"
        "    - {into: dead, status: death, at: exit}\n"
        "  time_label: Age (years)\n"
        "baseline: {family: pspline, knots: 7}\n"
        "transitions:\n"
        "  healthy -> demented: {}\n"
        "  healthy -> institution: {}\n"
        "  healthy -> dead: {}\n"
        "  demented -> dead: {baseline: {same_as: healthy -> dead}}\n"
        "  institution -> dead: {baseline: {same_as: healthy -> dead}}\n"
        "  both -> dead: {baseline: {same_as: healthy -> dead}}\n"
        "  demented -> both: {baseline: {same_as: healthy -> institution}}\n"
        "  institution -> both: {baseline: {same_as: healthy -> demented}}\n";
    return (hz_generator){.columns = columns,
                          .column_count = HZ_COUNT(columns),
                          .truth_count = 1,
                          .typical_rows = 1,
                          .model_text = model,
                          .draw = women ? draw_woman : draw_man};
}
