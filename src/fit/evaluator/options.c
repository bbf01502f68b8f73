#include "fit/evaluator/evaluator.h"

#include "base/options.h"
#include "parallel/collective.h"

#include <string.h>

/* HZ_ISA_COUNT if none is asked for. */
static hz_status requested_isa(const hz_options *options, hz_isa *isa, hz_error *error) {
    const char *option = hz_options_get(options, "isa"), *name = option ? option : getenv("HAZFIT_ISA");
    const char *source = option ? "--isa" : "HAZFIT_ISA";
    *isa = HZ_ISA_COUNT;
    if (!name || name[0] == '\0' || strcmp(name, "auto") == 0) return HZ_OK;
    for (*isa = HZ_ISA_PORTABLE; *isa < HZ_ISA_COUNT; (*isa)++) {
        if (strcmp(name, hz_isa_name(*isa)) != 0) continue;
        if (hz_isa_available(*isa)) return HZ_OK;
        return HZ_REFUSE(error, "%s: this processor has no %s. Choose %s, or leave it out.", source, name,
                         hz_isa_name(hz_isa_best()));
    }
    return HZ_REFUSE(error, "%s: '%s' is not known. Choose from: auto, avx512, avx2, neon, portable.", source, name);
}

hz_status hz_evaluator_options_read(hz_context *context, const hz_options *options, hz_evaluator_options *read) {
    static const char *const engines[] = {"auto", "general", NULL};
    static const char *const solvers[] = {"auto", "lapack", "scalapack", "arrow", NULL};
    size_t engine = 0, solver = HZ_SOLVER_AUTO;
    hz_isa isa;
    HZ_TRY(hz_option_choice(options, "engine", engines, &engine, &context->error));
    HZ_TRY(hz_option_choice(options, "solver", solvers, &solver, &context->error));
    HZ_TRY(hz_agree(context, requested_isa(options, &isa, &context->error)));
    /* One for all ranks, or the bits would depend on who owns which block. */
    double common = isa == HZ_ISA_COUNT ? hz_isa_best() : isa;
    hz_allreduce_min(context, &common, 1);
    *read = (hz_evaluator_options){.general = engine == 1, .isa = (hz_isa)common, .solver = (hz_solver_kind)solver};
    return HZ_OK;
}
