#include "predict/frailty.h"

#include "base/quadrature.h"

#include <string.h>

/* Drawn standard deviations exceed the estimate, so the rule is that for one this much larger. */
static const double SD_MARGIN = 0.25;
/* A node is left out if its share, even times its hazard ratio, is below e to this power. */
static const double NEGLIGIBLE = -20;
static const double LARGEST_Z = 10;

static void spread(double sd, hz_frailty_mixture *mixture) {
    double nodes[HZ_MOST_FRAILTY_NODES], log_weights[HZ_MOST_FRAILTY_NODES], total = 0;
    size_t count = hz_frailty_node_count(fmin(sd + SD_MARGIN, HZ_MAX_FRAILTY_SD));
    hz_gauss_hermite(count, nodes, log_weights);
    mixture->count = 0;
    for (size_t node = 0; node < count; node++) {
        if (log_weights[node] + sd * fabs(nodes[node]) < NEGLIGIBLE) continue;
        mixture->z[mixture->count] = nodes[node];
        total += mixture->shares[mixture->count++] = exp(log_weights[node]);
    }
    for (size_t node = 0; node < mixture->count; node++) mixture->shares[node] /= total;
}

hz_status hz_frailty_mixture_read(hz_context *context, const hz_model *model, const hz_fit *fit,
                                  const hz_options *options, hz_frailty_mixture *mixture) {
    const char *text = hz_options_get(options, "frailty");
    *mixture = (hz_frailty_mixture){.count = 1, .shares = {1}};
    if (!hz_has_frailty(model))
        return text ? HZ_REFUSE(&context->error, "--frailty: the model has no frailty. Leave it out.") : HZ_OK;
    if (!text && fit)
        hz_log(context, HZ_LOG_NOTE,
               "these are for a subject of median frailty. For a population, give --frailty average.");
    if (!text || strcmp(text, "median") == 0) return HZ_OK;
    if (strcmp(text, "average") == 0) {
        spread(fit ? hz_frailty_sd(fit->estimate.parameters[fit->layout->frailty_parameter]) : 0, mixture);
        return HZ_OK;
    }
    if (hz_parse_number(text, &mixture->z[0]) && fabs(mixture->z[0]) <= LARGEST_Z) return HZ_OK;
    return HZ_REFUSE(
        &context->error,
        "--frailty: '%s' is not known. Give median, average, or a number of standard deviations from -%g to "
        "%g.",
        text, LARGEST_Z, LARGEST_Z);
}
