#include "likelihood/general/general.h"

#include "likelihood/general/segment_engine.h"

extern const hz_segment_kernel hz_markov_kernel_portable, hz_markov_kernel_avx2, hz_markov_kernel_avx512,
    hz_markov_kernel_neon;

static hz_status create(const hz_layout *layout, hz_isa isa, void **engine, hz_error *error) {
    return hz_segment_engine_create(layout, HZ_ISA_SELECT(isa, hz_markov_kernel), engine, error);
}

const hz_engine_type hz_general_engine = {
    .name = "general",
    .create = create,
    .destroy = hz_segment_engine_destroy,
    .pack = hz_segment_engine_pack,
    .set_parameters = hz_segment_engine_set_parameters,
    .evaluate = hz_segment_engine_evaluate,
    .set_cuts = hz_segment_engine_set_cuts,
};
