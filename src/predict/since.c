#include "predict/since.h"

#include "base/options.h"
#include "cohort/record.h"

hz_status hz_since_read(hz_context *context, const hz_options *options, hz_query *query) {
    const hz_model *model = query->model;
    const char *text = hz_options_get(options, "since");
    if (!model->semi_markov) {
        if (!text) return HZ_OK;
        return HZ_REFUSE(&context->error,
                         "--since: in a Markov model the time since onset has no effect. Leave it out, "
                         "or fit with 'duration' or 'clock: reset'.");
    }
    HZ_TRY(hz_option_number(options, "since", &query->since.given, &context->error));
    if (query->since.given < 0 || isinf(query->since.given))
        return HZ_REFUSE(&context->error, "--since: '%s' is not a length of time. Give 0 or more.", text);
    if (text) return HZ_OK;
    if (hz_model_has_clocks(model) && !model->data.clocks_start_at_entry && !hz_adjacency_of(model).previous[0])
        query->since.entered_at_zero = hz_state_bit(0);
    hz_states fresh = model->semi_markov & ~query->since.entered_at_zero;
    if (!query->fit || !fresh) return HZ_OK;
    hz_text states = {0};
    hz_describe_states(model, fresh, &states);
    hz_log(context, HZ_LOG_NOTE, "those who start in '%s' have just entered it. Give the time since with --since.",
           hz_text_view(&states));
    hz_text_clear(&states);
    return HZ_OK;
}

void hz_note_long_durations(hz_context *context, const hz_query *query) {
    const hz_layout *layout = query->fit->layout;
    for (size_t k = 0; k < query->model->transition_count; k++) {
        const hz_transition *transition = &query->model->transitions[k];
        const hz_family *family = layout->baselines[transition->baseline].family;
        if (!transition->reset && !transition->smooth_duration) continue;
        double reached = 0, longest = layout->data_summary.durations[k].longest;
        for (size_t w = 0; w < query->times.window_count; w++)
            reached = fmax(reached, hz_duration_at_end(query, transition->from, query->times.windows[w]));
        if (reached <= longest) continue;
        bool held = transition->smooth_duration || (hz_family_has_knots(family) && !family->continued);
        hz_log(context, HZ_LOG_NOTE, "the data say nothing of more than %.6g in '%s'. After that, the %s of %s %s.",
               longest, query->model->states.items[transition->from], transition->reset ? "baseline" : "duration",
               transition->name,
               held                ? "ends at a constant value"
               : family->continued ? "goes on as a Gompertz curve"
                                   : "is extrapolated");
    }
}
