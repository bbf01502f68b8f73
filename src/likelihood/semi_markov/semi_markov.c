#include "likelihood/semi_markov/semi_markov.h"

#include "likelihood/general/segment_engine.h"

extern const hz_segment_kernel hz_onset_kernel_portable, hz_onset_kernel_avx2, hz_onset_kernel_avx512,
    hz_onset_kernel_neon;

static const hz_transition *with_duration(const hz_model *model) {
    const hz_transition *transition = model->transitions;
    while (!transition->duration) transition++;
    return transition;
}

/* The model file allows `duration` only from illness to death in an illness-death model. */
static hz_status create(const hz_layout *layout, hz_isa isa, void **engine, hz_error *error) {
    return hz_segment_engine_create(layout, HZ_ISA_SELECT(isa, hz_onset_kernel), engine, error);
}

static hz_status check_record(const hz_model *model, const hz_block *block, size_t subject, hz_error *error) {
    const hz_transition *late_death = with_duration(model);
    const char *ill = model->states.items[late_death->from], *dead = model->states.items[late_death->to];
    if (block->entry_state[subject] == late_death->from && block->first[subject] < block->first[subject + 1])
        return HZ_REFUSE_AT(error, model->path, late_death->line,
                            "duration is not supported with subjects who enter in state %s, since their "
                            "time in it is unknown. Leave those subjects out, or remove duration from %s.",
                            ill, late_death->name);
    for (size_t k = block->first[subject]; k < block->first[subject + 1]; k++) {
        const hz_observation *seen = &block->observations[k];
        if (hz_is_gap(seen) && hz_holds_state(seen->states, late_death->from))
            return HZ_REFUSE_AT(error, model->path, late_death->line,
                                "duration is not supported with a gap between rows after which a subject is in state "
                                "%s. End follow-up at such gaps, or remove duration from %s.",
                                ill, late_death->name);
        if (hz_holds_state(seen->during, late_death->to) || (seen->origins && !hz_one_state(seen->states)))
            return HZ_REFUSE_AT(error, model->path, late_death->line,
                                "duration is not supported unless every entry into state %s is known, with "
                                "its exact time. Declare those times exact, or remove duration from %s.",
                                dead, late_death->name);
    }
    return HZ_OK;
}

static hz_status pack(void *engine, const hz_block *block, void **packed, hz_error *error) {
    const hz_model *model = hz_segment_engine_graph(engine)->layout->model;
    for (size_t subject = 0; subject < block->subjects; subject++) HZ_TRY(check_record(model, block, subject, error));
    return hz_segment_engine_pack(engine, block, packed, error);
}

const hz_engine_type hz_semi_markov_engine = {
    .name = "semi-markov",
    .create = create,
    .destroy = hz_segment_engine_destroy,
    .pack = pack,
    .set_parameters = hz_segment_engine_set_parameters,
    .evaluate = hz_segment_engine_evaluate,
    .set_cuts = hz_segment_engine_set_cuts,
};
