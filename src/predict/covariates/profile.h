/* A profile is one number for each of the model's variables: a value, the index of a level, or for after() the time of
 * the switch (infinite for never). NaN stands for the reference. */
#ifndef HZ_PREDICT_COVARIATES_PROFILE_H
#define HZ_PREDICT_COVARIATES_PROFILE_H

#include "model/layout.h"

/* In place of a level, for a column that has only random effects: effects of 0, as at the reference; or the mean of the
 * predictions over the fit's levels (predict/level_average.h). */
enum { HZ_MEDIAN_LEVEL = -1, HZ_AVERAGE_LEVEL = -2 };

/* The variable that a profile averages over, or HZ_NONE. */
size_t hz_averaged_variable(const hz_layout *layout, const double *profile);

/* A new profile with everything at the reference, or NULL. */
double *hz_profile_create(const hz_layout *layout);

/* Sets the values of "COLUMN=VALUE,...", which came from the option `flag`. */
hz_status hz_profile_parse(const hz_layout *layout, const char *text, const char *flag, double *profile,
                           hz_error *error);

/* One variable's number from its text; or a refusal, to put after a place. */
hz_status hz_profile_value(const hz_layout *layout, size_t variable, const char *text, double *value, hz_error *error);

/* Refuses a number that is not finite or lies outside the knots of a smooth term, likewise. */
hz_status hz_profile_check_value(const hz_layout *layout, size_t variable, double value, hz_error *error);

/* target = profile, but for what `settings` sets. */
void hz_profile_override(const hz_layout *layout, const double *profile, const double *settings, double *target);

/* The level of its strata column for which a baseline holds, or "". */
const char *hz_stratum_level(const hz_layout *layout, const hz_stratum_baseline *stratum);

/* Chooses any strata left out, and refuses an interaction that is given in part, where the rest has no reference. */
hz_status hz_profile_complete(const hz_layout *layout, double *profile, hz_error *error);

/* Whether a numeric covariate's value lies outside its range in the fit's data. */
bool hz_profile_is_outside(const hz_layout *layout, size_t variable, double value);

/* These two only log, and are not collective: what stands in for the variables left out; and which of the values, where
 * it differs from that in `known` (may be NULL), lies beyond the data. */
void hz_profile_note_references(hz_context *context, const hz_layout *layout, const double *profile);
void hz_profile_warn_outside(hz_context *context, const hz_layout *layout, const double *profile, const double *known);

/* The working value of design column `index`. variables[v][0] is as in a complete profile, but 0 or 1 for a switch. */
double hz_profile_design(const hz_layout *layout, size_t index, const double *const *variables);

/* Predictions extend the parameters by one entry for each wide term: its mean over the subjects. */
static inline size_t hz_extended_count(const hz_layout *layout) {
    return layout->parameter_count + layout->wide_term_count;
}

/* The extended parameter that a wide term adds for this profile, or HZ_NONE. */
size_t hz_profile_wide_parameter(const hz_layout *layout, const double *profile, size_t wide_term);

#endif
