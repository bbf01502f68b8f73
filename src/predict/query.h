/* The options of a prediction, checked against the fit, and the rows that they ask for. */
#ifndef HZ_PREDICT_QUERY_H
#define HZ_PREDICT_QUERY_H

#include "predict/frailty.h"
#include "predict/times.h"

typedef enum hz_quantity {
    HZ_PROBABILITY,
    HZ_TRANSITIONS,
    HZ_YEARS,
    HZ_LIFE_EXPECTANCY,
    HZ_PREVALENCE, /* this and the next two hold at the instant `to` */
    HZ_INCIDENCE,
    HZ_INTENSITY,
    HZ_QUANTITY_COUNT
} hz_quantity;

extern const char *const hz_quantity_names[HZ_QUANTITY_COUNT];

typedef struct hz_query_row {
    hz_quantity quantity;
    uint32_t start, target; /* a state; and a state, transition or event, as the quantity has it */
    uint32_t window;
} hz_query_row;

typedef struct hz_query {
    const hz_fit *fit; /* NULL in hz_query_check */
    const hz_model *model;
    hz_times times;
    hz_query_row *rows; /* by window */
    size_t row_count;
    /* The profiles of "at" and of "versus", which inherits from it; not yet complete. */
    double *sides[2];
    size_t side_count;
    bool ratio; /* of the two sides, instead of their difference */
    hz_time_spent since;
    double level;
    int64_t draws, seed;
    hz_frailty_mixture frailty;
    bool bayesian; /* intensities get the Bayesian band in place of draws */
} hz_query;

typedef enum hz_purpose {
    HZ_TABLE,               /* with intervals */
    HZ_SUBJECTS,            /* estimates alone */
    HZ_SUBJECTS_FROM_COLUMN /* likewise, each from a time of its own */
} hz_purpose;

enum { HZ_MOST_ROWS = 5000000, HZ_MOST_DRAWS = 1000000 };

/* Logs what the user should know of the fit and of the rows. Clear the query in any case. */
hz_status hz_query_read(hz_context *context, const hz_fit *fit, const hz_options *options, hz_purpose purpose,
                        hz_query *query);
void hz_query_clear(hz_query *query);

/* Refuses the options that hz_query_read would refuse for any fit of the model. */
hz_status hz_query_check(hz_context *context, const hz_model *model, const hz_options *options, hz_purpose purpose);

/* At the end of a window, for a subject who has stayed in the state at its start. */
static inline double hz_duration_at_end(const hz_query *query, size_t state, hz_window window) {
    return window.to - (window.from - hz_time_in(query->since, state, window.from));
}

/* Refuses a profile that averages over the levels of a random effect, as not going with `flag`. */
hz_status hz_refuse_level_average(const hz_query *query, const char *flag, hz_error *error);

/* Points into the model; "" for a life expectancy. */
const char *hz_row_target(const hz_model *model, const hz_query_row *row);

/* The living states in which a subject is free of an event: neither among its states nor beyond them. */
hz_states hz_free_of(const hz_model *model, size_t event);

/* Whether a total up to the horizon misses something, because the share `alive` outlives the horizon. */
bool hz_is_cut_short(const hz_query *query, hz_quantity quantity, double to, double alive);

#endif
