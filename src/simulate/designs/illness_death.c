/* The built-in illness-death designs, `registry` and `joly2002`. */
#include "baseline/inversion.h"
#include "simulate/designs/builtin.h"

enum { ENTRY, ILL, LAST_HEALTHY, FIRST_ILL, DEAD, EXIT, OBSERVED_COLUMNS };
enum { MALE, DIPLOMA, BIRTH_YEAR, SCORE, COVARIATES };

/* One subject's true times; `onset` is infinite for someone who dies healthy. */
typedef struct history {
    double entry, onset, death, end;
} history;

typedef struct visit_scheme {
    double shortest_gap, longest_gap, dropout;
} visit_scheme;

/* Fills the observed columns, and returns the onset if it came before the exit. As in the Paquid data, `first_ill`
 * repeats `last_healthy` for someone never seen ill. */
static double observe(hz_random *random, history truth, visit_scheme visits, double *row) {
    double exit = truth.death < truth.end ? truth.death : truth.end, healthy = truth.entry, latest = truth.entry;
    double stretch = (visits.longest_gap - visits.shortest_gap) / (1 - visits.dropout);
    for (;;) {
        /* One number decides both: below the chance of dropping out, and uniform above it. */
        double beyond = hz_random_uniform(random) - visits.dropout;
        double visit = healthy + visits.shortest_gap + stretch * beyond;
        if (beyond < 0 || visit >= exit) break;
        latest = visit;
        if (truth.onset <= visit) break;
        healthy = visit;
    }
    row[ENTRY] = truth.entry;
    row[ILL] = latest > healthy;
    row[LAST_HEALTHY] = healthy > truth.entry ? hz_recorded(healthy) : truth.entry;
    row[FIRST_ILL] = latest > healthy ? hz_recorded(latest) : row[LAST_HEALTHY];
    row[DEAD] = truth.death < truth.end;
    row[EXIT] = hz_recorded(exit);
    return truth.onset <= exit ? truth.onset : NAN;
}

typedef struct gompertz_law {
    double level, slope; /* at age 70, for a woman born in 1925 with no diploma and a score of 0 */
    double log_ratios[COVARIATES];
} gompertz_law;

static double draw_event_time(hz_random *random, const gompertz_law *law, const double *covariates, double start) {
    const double *beta = law->log_ratios;
    double exponent = law->slope * (start - 70) + beta[MALE] * covariates[MALE] + beta[DIPLOMA] * covariates[DIPLOMA] +
                      beta[BIRTH_YEAR] * (covariates[BIRTH_YEAR] - 1925) + beta[SCORE] * covariates[SCORE];
    return hz_gompertz_event_time(law->level * exp(exponent), law->slope, start, hz_draw_exponential(random));
}

static hz_status draw_registry(void *state, uint64_t seed, int64_t subject, hz_simulated_rows *rows, hz_error *error) {
    static const gompertz_law illness = {0.004, 0.125, {-0.10, -0.40, -0.010, 0.30}},
                              healthy_death = {0.010, 0.100, {0.50, -0.15, -0.020, 0.10}},
                              ill_death = {0.060, 0.065, {0.40, 0.10, -0.015, 0.05}};
    (void)state;
    double *row = hz_simulated_rows_add(rows);
    if (!row) return HZ_NO_MEMORY(error);
    hz_random random = hz_random_stream(seed, (uint64_t)subject);
    history truth = {.entry = hz_draw_entry_age(&random)};
    truth.end = fmin(truth.entry + hz_draw_between(&random, 12, 20), 105);

    double *covariates = row + OBSERVED_COLUMNS;
    covariates[MALE] = hz_draw_chance(&random, 0.45);
    covariates[DIPLOMA] = hz_draw_chance(&random, 0.60);
    covariates[BIRTH_YEAR] = hz_recorded(hz_draw_between(&random, 1990, 2005) - truth.entry);
    covariates[SCORE] = hz_recorded(hz_random_normal(&random));

    truth.onset = draw_event_time(&random, &illness, covariates, truth.entry);
    truth.death = draw_event_time(&random, &healthy_death, covariates, truth.entry);
    if (truth.onset < truth.death)
        truth.death = draw_event_time(&random, &ill_death, covariates, truth.onset);
    else
        truth.onset = INFINITY;
    covariates[COVARIATES] = observe(&random, truth, (visit_scheme){2, 3, 0.05}, row);
    return HZ_OK;
}

/* A gamma variable of whole shape is a sum of exponentials. */
static double draw_gamma(hz_random *random, int shape, double rate) {
    double product = 1;
    for (int i = 0; i < shape; i++) product *= hz_random_uniform(random);
    return -log(product) / rate;
}

static hz_status draw_joly2002(void *state, uint64_t seed, int64_t subject, hz_simulated_rows *rows, hz_error *error) {
    (void)state;
    double *row = hz_simulated_rows_add(rows);
    if (!row) return HZ_NO_MEMORY(error);
    hz_random random = hz_random_stream(seed, (uint64_t)subject);
    history truth = {.end = hz_draw_between(&random, 2, 52)};
    truth.onset = hz_draw_chance(&random, 0.6) ? draw_gamma(&random, 37, 1.5) : draw_gamma(&random, 20, 2);
    truth.death = hz_weibull_event_time(3, 0.04, 0, hz_draw_exponential(&random));
    if (truth.onset < truth.death)
        truth.death = hz_weibull_event_time(2.5, 0.08, truth.onset, hz_draw_exponential(&random));
    else
        truth.onset = INFINITY;
    row[OBSERVED_COLUMNS] = observe(&random, truth, (visit_scheme){1, 4, 0}, row);
    return HZ_OK;
}

#define STATES_AND_DATA                                                                                                \
    "states: [healthy, ill, dead]\n"                                                                                   \
    "data:\n"                                                                                                          \
    "  entry: entry\n"                                                                                                 \
    "  events:\n"                                                                                                      \
    "    - {into: ill, status: ill, after: last_healthy, by: first_ill}\n"                                             \
    "    - {into: dead, status: dead, at: exit}\n"

hz_generator hz_registry_generator(void) {
    static const hz_column columns[] = {{.name = "entry"},     {.name = "ill"},     {.name = "last_healthy"},
                                        {.name = "first_ill"}, {.name = "dead"},    {.name = "exit"},
                                        {.name = "male"},      {.name = "diploma"}, {.name = "birth_year"},
                                        {.name = "score"},     {.name = "onset"}};
    static const char model[] =
        "# Fits the cohorts of `hazfit simulate registry`.\n" STATES_AND_DATA "  time_label: Age (years)\n"
        "baseline: {family: pspline}\n"
        "transitions:\n"
        "  healthy -> ill: {covariates: [male, diploma, birth_year, score]}\n"
        "  healthy -> dead: {covariates: [male, diploma, birth_year, score]}\n"
        "  ill -> dead: {covariates: [male, diploma, birth_year, score]}\n";
    return (hz_generator){.columns = columns,
                          .column_count = HZ_COUNT(columns),
                          .truth_count = 1,
                          .typical_rows = 1,
                          .model_text = model,
                          .draw = draw_registry};
}

hz_generator hz_joly2002_generator(void) {
    static const hz_column columns[] = {{.name = "entry"},     {.name = "ill"},  {.name = "last_healthy"},
                                        {.name = "first_ill"}, {.name = "dead"}, {.name = "exit"},
                                        {.name = "onset"}};
    static const char model[] =
        "# Fits the cohorts of `hazfit simulate joly2002`, with the paper's numbers of knots.\n" STATES_AND_DATA
        "baseline: {family: pspline}\n"
        "transitions:\n"
        "  healthy -> ill: {baseline: {knots: 12}}\n"
        "  healthy -> dead: {baseline: {knots: 7}}\n"
        "  ill -> dead: {baseline: {knots: 7}}\n";
    return (hz_generator){.columns = columns,
                          .column_count = HZ_COUNT(columns),
                          .truth_count = 1,
                          .typical_rows = 1,
                          .model_text = model,
                          .draw = draw_joly2002};
}
