/* A model file to start from. */
#include "api/suggest_model/proposal.h"
#include "base/options.h"
#include "table/cell/date.h"

#include <hazfit/check.h>
#include <math.h>

enum { COLUMNS_SHOWN = 100 };

static void add_columns(hz_proposal *draft) {
    hz_text *text = &draft->text;
    hz_text_add(text,
                "# A model to start from. The part of each column is a guess from its name: read every line, and\n"
                "# replace any name in CAPITALS_AND_UNDERSCORES. Then run: hazfit check DATA -m THIS_FILE\n#\n"
                "# The columns, by their first rows:\n");
    for (size_t index = 0; index < hz_smaller(draft->count, COLUMNS_SHOWN); index++) {
        const hz_column_preview *column = &draft->columns[index];
        char low[HZ_NUMBER_SIZE], high[HZ_NUMBER_SIZE];
        hz_text_add(text, "#   ");
        hz_add_scalar(text, column->name);
        if (column->missing == column->rows)
            hz_text_add(text, ": empty");
        else if (column->type == HZ_TYPE_DATE && isnan(column->low))
            hz_text_add(text, ": dates that cannot be read");
        else if (column->type == HZ_TYPE_DATE)
            hz_text_printf(text, ": dates from %.4s to %.4s", hz_spell_date(column->low, low).start,
                           hz_spell_date(column->high, high).start);
        else if (column->type == HZ_TYPE_NUMBER)
            hz_text_printf(text, ": numbers from %g to %g", column->low, column->high);
        else
            hz_text_printf(text, ": text with %zu value%s", column->distinct, column->distinct == 1 ? "" : "s");
        if (column->missing > 0 && column->missing < column->rows)
            hz_text_printf(text, ", %zu of %zu missing", column->missing, column->rows);
        hz_text_add(text, "\n");
    }
    if (draft->count > COLUMNS_SHOWN) hz_text_printf(text, "#   and %zu more\n", draft->count - COLUMNS_SHOWN);
}

static void add_illness(hz_proposal *draft) {
    const hz_column_preview *const *parts = draft->parts;
    hz_text_add(&draft->text,
                "    # Last seen healthy at `after`, and first seen ill at `by`. For exact times, use `at` "
                "instead.\n    - {into: ill");
    /* Without a status, an empty `by` must be what says that nothing happened. */
    if (parts[HZ_GUESS_ILL] || !parts[HZ_GUESS_BY] || parts[HZ_GUESS_BY]->missing == 0)
        hz_propose_part(draft, ", status: ", HZ_GUESS_ILL, "ILL_0_OR_1");
    hz_propose_part(draft, ", after: ", HZ_GUESS_AFTER, "LAST_SEEN_HEALTHY");
    hz_propose_part(draft, ", by: ", HZ_GUESS_BY, "FIRST_SEEN_ILL");
    hz_text_add(&draft->text, "}\n");
}

static void add_death(hz_proposal *draft, bool illness) {
    if (draft->parts[HZ_GUESS_DEATH_TIME]) {
        hz_propose_part(draft, "    # Those without a time of death were alive at `after`.\n    - {into: dead, at: ",
                        HZ_GUESS_DEATH_TIME, "");
        hz_propose_part(draft, ", after: ", HZ_GUESS_EXIT, "END_OF_FOLLOW_UP");
    } else {
        hz_propose_part(draft, "    # The time of death, or of the end of follow-up.\n    - {into: dead, status: ",
                        illness || draft->parts[HZ_GUESS_DEAD] ? HZ_GUESS_DEAD : HZ_GUESS_ILL, "DEAD_0_OR_1");
        hz_propose_part(draft, ", at: ", HZ_GUESS_EXIT, "TIME_OF_EXIT");
    }
    hz_text_add(&draft->text, "}\n");
}

static void propose_events(hz_proposal *draft) {
    const hz_column_preview *const *parts = draft->parts;
    hz_text *text = &draft->text;
    bool interval = parts[HZ_GUESS_AFTER] || parts[HZ_GUESS_BY];
    bool exit = parts[HZ_GUESS_DEAD] || parts[HZ_GUESS_DEATH_TIME] || parts[HZ_GUESS_EXIT];
    bool illness = interval || !exit, death = exit || !interval;
    hz_text_printf(text, "\nstates: [healthy%s%s]\n\ndata:\n", illness ? ", ill" : "", death ? ", dead" : "");
    if (parts[HZ_GUESS_ID]) {
        hz_propose_part(draft, "  id: ", HZ_GUESS_ID, "");
        hz_text_add(text, "\n");
    }
    hz_propose_origin(draft);
    hz_propose_part(draft, parts[HZ_GUESS_ENTRY] ? "  entry: " : "  # entry: ", HZ_GUESS_ENTRY, "COLUMN");
    hz_text_add(text, "  # when follow-up begins; without it, at time 0\n  events:\n");
    if (illness) add_illness(draft);
    if (death)
        add_death(draft, illness);
    else
        hz_text_add(
            text,
            "    # No column for death was found. If subjects can die, leaving that out biases incidence: add the\n"
            "    # state dead, a transition to it from each other state, and this event.\n"
            "    # - {into: dead, status: DEAD_0_OR_1, at: TIME_OF_EXIT}\n");
    hz_propose_closing_keys(text);
    if (illness) hz_text_add(text, "  healthy -> ill: {covariates: []}\n");
    if (death) hz_text_add(text, "  healthy -> dead: {covariates: []}\n");
    if (illness && death) hz_text_add(text, "  ill -> dead: {covariates: []}\n");
}

hz_status hz_suggest_model(hz_context *context, const hz_data *data, const hz_options *options, char **text) {
    static const char *const known[] = {NULL};
    *text = NULL;
    HZ_TRY(hz_agree(context, hz_options_check(options, known, &context->error)));
    hz_proposal draft = {0};
    HZ_TRY(hz_data_preview(context, data, &draft.columns, &draft.count));
    add_columns(&draft);
    bool proposed = false;
    hz_status status = hz_propose_episodes(context, data, &draft, &proposed);
    if (!proposed) hz_guess_parts(draft.columns, draft.count, draft.parts);
    if (status == HZ_OK && !proposed && draft.parts[HZ_GUESS_STATE])
        status = hz_propose_visits(context, data, &draft, &proposed);
    if (!proposed) propose_events(&draft);
    if (status == HZ_OK) status = hz_agree_allocated(context, !draft.text.failed);
    if (status == HZ_OK) *text = hz_text_take(&draft.text);
    hz_text_clear(&draft.text);
    hz_preview_free(draft.columns, draft.count);
    return status;
}
