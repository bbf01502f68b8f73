/* A cohort described without fitting it. */
#include "api/resources.h"
#include "base/clock.h"
#include "base/options.h"
#include "linalg/workspace.h"
#include "model/random.h"
#include "parallel/collective.h"
#include "report/tables/tables.h"

#include <hazfit/check.h>
#include <inttypes.h>
#include <math.h>
#include <string.h>

enum { LEVELS_SHOWN = 10 };

static const char *row_meaning(const hz_data_spec *data, const hz_census *census) {
    if (data->episodes.into.name) return "possible transition";
    return data->layout == HZ_LAYOUT_EVENTS && hz_census_subjects_read(census) < census->rows ? "episode"
                                                                                              : hz_row_noun(data);
}

/* The earliest entry. With data.first_state_at the records, and so the data's range of time, begin before it. */
static double start_of_follow_up(hz_context *context, const hz_cohort *cohort) {
    if (!cohort->layout->model->data.from_first_state) return cohort->layout->data_summary.first_time;
    double start = INFINITY;
    for (const hz_block *block = cohort->blocks; block < cohort->blocks + cohort->block_count; block++)
        for (size_t subject = 0; subject < block->subjects; subject++) start = fmin(start, block->alive_at[subject]);
    hz_allreduce_min(context, &start, 1);
    return start;
}

static void add_heading(hz_context *context, hz_text *text, const hz_cohort *cohort) {
    const hz_census *census = &cohort->census;
    const hz_data_spec *data = &cohort->layout->model->data;
    hz_text_add(text, "Data\n");
    for (size_t index = 0; index < census->detected.count; index++)
        hz_text_printf(text, "  %s\n", census->detected.items[index]);
    hz_text_printf(text, "  %s rows, one per %s; %s subjects to fit", hz_show_count((double)census->rows).text,
                   row_meaning(data, census), hz_show_count((double)census->subjects).text);
    if (data->weight.name) hz_text_printf(text, ", of total weight %s", hz_show_count(census->weight).text);
    /* Only dates say what the unit of time is. */
    hz_text_printf(text, "\n  Follow-up from time %g to %g: %s person-years%s\n", start_of_follow_up(context, cohort),
                   cohort->layout->data_summary.last_time, hz_show_count(census->person_time).text,
                   data->birth.name || data->origin.name ? "" : ", if time is in years");
}

static hz_sheet states_table(const hz_model *model, const hz_census *census) {
    hz_sheet sheet = hz_sheet_start("State|Subjects");
    for (size_t state = 0; state < model->states.count; state++) {
        if (census->entered[state] == 0) continue;
        hz_sheet_words(&sheet, "%s", model->states.items[state]);
        hz_sheet_count(&sheet, (double)census->entered[state]);
    }
    return sheet;
}

static hz_sheet transitions_table(const hz_cohort *cohort) {
    const hz_layout *layout = cohort->layout;
    const hz_model *model = layout->model;
    hz_sheet sheet = hz_sheet_start("Transition|At least|As observed|At most|Baseline");
    for (size_t index = 0; index < model->transition_count; index++) {
        const hz_baseline *baseline = &layout->baselines[model->transitions[index].baseline];
        size_t owner = hz_model_owner(model, index);
        hz_sheet_words(&sheet, "%s", model->transitions[index].name);
        hz_sheet_count(&sheet, (double)cohort->census.seen[index]);
        hz_sheet_count(&sheet, (double)cohort->census.direct[index]);
        hz_sheet_count(&sheet, (double)cohort->census.possible[index]);
        const hz_transition *transition = &model->transitions[index];
        const char *clock = transition->reset             ? ", clock reset"
                            : transition->smooth_duration ? ", smooth duration"
                                                          : "";
        if (owner != index)
            hz_sheet_words(&sheet, "same as %s%s", model->transitions[owner].name, clock);
        else if (hz_family_has_spline(baseline->family))
            hz_sheet_words(&sheet, "%s, %zu knots%s", baseline->family->name, baseline->knot_count, clock);
        else
            hz_sheet_words(&sheet, "%s%s", baseline->family->name, clock);
    }
    return sheet;
}

static hz_sheet covariates_table(const hz_layout *layout) {
    hz_sheet sheet = hz_sheet_start("Covariate|Values|Note");
    for (size_t index = 0; index < layout->model->variable_count; index++) {
        const hz_variable *variable = &layout->model->variables[index];
        const hz_variable_summary *found = &layout->data_summary.variables[index];
        hz_sheet_words(&sheet, "%s%s", variable->name, variable->at_visit ? " (on errors)" : "");
        if (hz_is_only_random(layout->model, index))
            hz_sheet_words(&sheet, "%s levels, random", hz_show_count((double)found->levels.count).text);
        else if (found->levels.count > 0)
            hz_sheet_words(&sheet, "%s level%s, base %s", hz_show_count((double)found->levels.count).text,
                           found->levels.count == 1 ? "" : "s",
                           found->levels.items[hz_base_level(variable, &found->levels)]);
        else
            hz_sheet_words(&sheet, "%g to %g", found->low, found->high);
        hz_sheet_words(&sheet, "%s", found->changes ? "changes during follow-up" : "");
    }
    return sheet;
}

static void add_eventless(hz_text *text, const hz_cohort *cohort) {
    size_t count = 0;
    for (size_t index = 0; index < cohort->layout->parameter_count; index++) {
        if (!cohort->eventless[index]) continue;
        if (count++ == 0) hz_text_add(text, "\nLevels with no events seen\n");
        if (count <= LEVELS_SHOWN) hz_text_printf(text, "  %s\n", cohort->layout->parameters[index].name);
    }
    if (count > LEVELS_SHOWN)
        hz_text_printf(text, "  and %s more\n", hz_show_count((double)(count - LEVELS_SHOWN)).text);
}

static void add_counts(hz_context *context, hz_text *text, const hz_cohort *cohort) {
    const hz_census *census = &cohort->census;
    add_heading(context, text, cohort);
    hz_sheet_write_titled(text, "Left out", hz_tally_table(&census->excluded, "Reason|Subjects"));
    hz_sheet_write_titled(text, "Missing values", hz_tally_table(&census->missing, "Column|Subjects"));
    hz_sheet_write_titled(text, "Rows that were interpreted",
                          hz_tally_table(&census->interpreted, "Interpretation|Rows"));
    if (census->missing.labels.count + census->interpreted.labels.count == 0)
        hz_text_add(text, "\nNo covariate has missing values.\n");
    hz_sheet_write_titled(text, "At entry", states_table(cohort->layout->model, census));
    hz_sheet_write_titled(text, "Observation patterns", hz_tally_table(&census->patterns, "Pattern|Subjects"));
    hz_sheet_write_titled(text, "Subjects who made each transition", transitions_table(cohort));
    hz_text_add(text, "  As observed: if each subject made as few transitions as their observations allow.\n");
    hz_sheet_write_titled(text, "Covariates", covariates_table(cohort->layout));
    add_eventless(text, cohort);
}

static void add_resources(hz_text *text, const hz_layout *layout, const hz_resources *resources) {
    hz_text_printf(text,
                   "\nResources for a fit of %s parameters\n"
                   "  A pass over the data takes %s s on one core (%s engine, %s).\n"
                   "  On %d rank%s, expect about %s s and %s MB%s. Suggested ranks, memory per rank and wall time:\n"
                   "  hazfit-submit --ranks %d --memory %" PRId64 "M --time %" PRId64 ":%02" PRId64 ":00\n",
                   hz_show_count((double)layout->parameter_count).text, hz_show_digits(resources->pass_seconds, 2).text,
                   resources->engine, resources->isa, resources->ranks, resources->ranks == 1 ? "" : "s",
                   hz_show_fixed(resources->seconds, resources->seconds < 10 ? 2 : 0).text,
                   hz_show_digits(resources->bytes / 1e6, 2).text, resources->ranks == 1 ? "" : " each",
                   resources->ranks, resources->megabytes, resources->minutes / 60, resources->minutes % 60);
    if (resources->may_slow_down)
        hz_text_add(text,
                    "  If a cycle of states turns several times between visits, the fit can take many times longer.\n");
}

static void add_problems(hz_text *text, const hz_names *problems) {
    hz_text_add(text, problems->count > 0 ? "\nProblems\n" : "\nNo problems found.\n");
    for (size_t index = 0; index < problems->count; index++) {
        for (const char *line = problems->items[index]; *line;) {
            size_t length = strcspn(line, "\n");
            hz_text_printf(text, "  %.*s\n", (int)length, line);
            line += length + (line[length] != '\0');
        }
    }
}

static hz_status inspect(hz_context *context, const hz_model *model, const hz_data *data, const hz_options *options,
                         const hz_cohort_options *selection, hz_text *text) {
    hz_evaluator_options evaluation = {0};
    HZ_TRY(hz_evaluator_options_read(context, options, &evaluation));
    HZ_TRY(hz_linalg_claim_workspace(context));
    hz_reading_cost before = {hz_seconds(), hz_peak_bytes()};
    hz_cohort *cohort;
    HZ_TRY(hz_cohort_build(context, model, data, selection, &cohort));
    hz_reading_cost reading = {hz_seconds() - before.seconds, before.bytes_before};
    add_counts(context, text, cohort);
    hz_resources resources;
    hz_status status = hz_suggest_resources(context, cohort, &evaluation, reading, &resources);
    if (status == HZ_OK) add_resources(text, cohort->layout, &resources);
    hz_cohort_free(cohort);
    return status;
}

/* A refusal that cut the check short is the last of its problems. */
static hz_status conclude(hz_context *context, hz_status status, hz_names *problems, hz_text *draft, char **text) {
    if (status != HZ_OK && (status != HZ_BAD_INPUT || (problems->count == 0 && draft->length == 0))) return status;
    draft->failed |= status != HZ_OK && !hz_names_add(problems, context->error.message);
    add_problems(draft, problems);
    hz_text printable = {.failed = draft->failed};
    hz_text_add_printable(&printable, hz_text_view(draft));
    char *whole = hz_text_take(&printable);
    status = hz_agree_allocated(context, whole != NULL);
    if (status != HZ_OK) {
        free(whole);
        return status;
    }
    *text = whole;
    if (problems->count == 0) return HZ_OK;
    return HZ_REFUSE(&context->error, "the check found %zu problem%s that would stop a fit. See the end of its report.",
                     problems->count, problems->count == 1 ? "" : "s");
}

hz_status hz_check(hz_context *context, const hz_model *model, const hz_data *data, const hz_options *options,
                   char **text) {
    static const char *const known[] = {"where", "drop-invalid", "engine", "solver", "isa", NULL};
    *text = NULL;
    HZ_TRY(hz_agree(context, hz_options_check(options, known, &context->error)));
    hz_names problems = {0};
    hz_text draft = {0};
    hz_cohort_options selection = {.defer_design = true, .problems = &problems};
    hz_status status = hz_agree(context, hz_cohort_options_read(options, &selection, &context->error));
    if (status == HZ_OK) status = inspect(context, model, data, options, &selection, &draft);
    status = conclude(context, status, &problems, &draft, text);
    hz_names_clear(&selection.where);
    hz_names_clear(&problems);
    hz_text_clear(&draft);
    return status;
}
