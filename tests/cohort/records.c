#include "records.h"

#include "cohort/record.h"

static void add_states(const hz_model *model, hz_states states, hz_text *text) {
    for (size_t state = 0; state < model->states.count; state++)
        if (states & hz_state_bit(state)) hz_text_add_bytes(text, model->states.items[state], 1);
}

char *record_text(const hz_model *model, const hz_block *block, size_t subject) {
    hz_record record = hz_block_record(block, subject);
    hz_text text = {0};
    add_states(model, record.start, &text);
    hz_text_printf(&text, " %g", record.entry);
    for (size_t index = 0; index < record.count; index++) {
        const hz_observation *seen = &record.observations[index];
        hz_text_add(&text, index > 0 && seen->row != seen[-1].row ? " | " : "; ");
        if (hz_is_gap(seen)) hz_text_add(&text, "gap");
        add_states(model, seen->during, &text);
        hz_text_printf(&text, " %g", seen->time);
        if (!seen->origins && seen->states == seen->during) continue;
        hz_text_add(&text, " ");
        add_states(model, seen->origins, &text);
        hz_text_add(&text, seen->origins ? ">" : "");
        add_states(model, seen->states, &text);
    }
    return hz_text_take(&text);
}

void check_records(hz_context *context, const char *model, const char *header, const char *filler,
                   const record_case *cases, size_t count) {
    const hz_cohort_options options = {.evaluate_only = true};
    for (const record_case *one = cases; one < cases + count; one++) {
        char *table = hz_format("%s\n%s\n%s\n", header, one->rows, filler);
        test_cohort built;
        hz_status status = try_cohort(context, model, table, &options, &built);
        if (*one->expected == '!') {
            ASSERT_REFUSED(&context->error, status, one->expected + 1);
        } else {
            ASSERT_OK(&context->error, status);
            char *actual = record_text(built.model, &built.cohort->blocks[0], 0);
            assert_string_equal(actual, one->expected);
            free(actual);
        }
        free_cohort(&built);
        free(table);
    }
}
