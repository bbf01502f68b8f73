/* A cohort while it is being built, and the steps of hz_cohort_build in their order. Each step is collective. */
#ifndef HZ_COHORT_BUILDER_H
#define HZ_COHORT_BUILDER_H

#include "base/sum.h"
#include "cohort/cohort.h"
#include "cohort/direct_paths.h"
#include "cohort/exclusions/interpretations.h"
#include "cohort/exclusions/outcomes.h"
#include "cohort/fitted/reload.h"
#include "cohort/input/columns.h"

/* The kept subjects of one input block, before the parameters are laid out: so without design, levels or cell. */
typedef struct hz_raw_block {
    hz_block block;
    hz_runs *variables; /* by variable and row: a number, or a level's index */
} hz_raw_block;

/* Of this rank's raw blocks, and of the whole cohort after hz_account_for_exclusions. */
typedef struct hz_follow_up_totals {
    double first_time, last_time;
    hz_sum weight, person_time;
    hz_sum entries, exits; /* their times, weighted */
} hz_follow_up_totals;

typedef struct hz_cohort_builder {
    hz_context *context;
    const hz_model *model;
    const hz_cohort_options *options;
    const hz_fitted_cohort *fitted; /* NULL unless it is being reloaded */
    hz_cohort *cohort;
    hz_input input;
    hz_path_finder finder;
    hz_dispositions dispositions;
    hz_outcome_counts outcomes;
    hz_interpretations interpretations;
    int64_t stray_lines; /* invalid rows that may be part of some other subject */
    int64_t *missing;    /* subjects, by variable */
    int64_t unfollowed;  /* subjects kept without any follow-up */
    hz_raw_block *raw_blocks;
    size_t raw_block_count, raw_block_capacity;
    hz_follow_up_totals follow_up;
    int64_t stride;                   /* sampling every stride-th subject gives at most 32,767 */
    hz_data_summary data_summary;     /* until the layout takes it */
    hz_transition_set **level_events; /* [variable][level]: those on a direct path at that level; NULL if numeric */
} hz_cohort_builder;

/* hz_cohort_build, or with `fitted` hz_cohort_reload. */
hz_status hz_cohort_read(hz_context *context, const hz_model *model, const hz_data *data,
                         const hz_cohort_options *options, const hz_fitted_cohort *fitted, hz_cohort **cohort);

/* Not collective: counts the subject at hand, and what was interpreted in its rows if it is kept. */
static inline void hz_close_subject(hz_cohort_builder *builder, hz_disposition disposition) {
    builder->dispositions.counts[disposition]++;
    if (builder->interpretations.any_pending)
        hz_close_interpretations(&builder->interpretations, disposition == HZ_KEPT);
}

/* Refuses the data, or lists the problem if the options say so. Every rank gives the same message. */
hz_status hz_refuse_or_list(hz_cohort_builder *builder, const char *format, ...) HZ_PRINTF(2);
hz_status hz_refuse_constant(hz_cohort_builder *builder, const char *covariate, const char *value);

/* Not collective: "cohort.csv", or "the data" for several files or none. */
const char *hz_builder_data_name(const hz_cohort_builder *builder);

/* The table to raw blocks, by layout. */
hz_status hz_read_events_layout(hz_cohort_builder *builder);
hz_status hz_read_visits_layout(hz_cohort_builder *builder);
hz_status hz_read_episodes_layout(hz_cohort_builder *builder);

/* Completes the census's counts, and refuses or reports those left out. */
hz_status hz_account_for_exclusions(hz_cohort_builder *builder);

/* Each variable's range or levels. Levels that nobody has are dropped, and the raw blocks renumbered. */
hz_status hz_describe_variables(hz_cohort_builder *builder);
/* The range of times, and the cohort's crude occurrences and exposures. */
hz_status hz_describe_follow_up(hz_cohort_builder *builder);
hz_status hz_choose_knots(hz_cohort_builder *builder);

/* Raw blocks to blocks with design columns, in the user's units. */
hz_status hz_lay_out_blocks(hz_cohort_builder *builder);
/* Refuses transitions about which the data say nothing, and marks the levels without events. */
hz_status hz_check_estimability(hz_cohort_builder *builder);
/* Measures the design columns, refuses constant and collinear ones, and turns them into working values. */
hz_status hz_standardize(hz_cohort_builder *builder);
/* Not collective: the last of those, by the layout's centres and scales. */
void hz_rescale_design(const hz_cohort *cohort);

/* In reloading, the first follows the reading of the table. The second takes the place of all that follows the
 * exclusions. */
hz_status hz_check_fitted_input(hz_cohort_builder *builder);
hz_status hz_adopt_fitted_layout(hz_cohort_builder *builder);

#endif
