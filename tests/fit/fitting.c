#include "fitting.h"

#include "base/random.h"

#include <math.h>

static const double END = 10;

/* The next event after `from` under the cumulative intensity (t / scale)^shape. */
static double weibull_time(hz_random *random, double from, double shape, double scale) {
    return scale * pow(pow(from / scale, shape) - log(hz_random_uniform(random)), 1 / shape);
}

char *illness_table(size_t count, size_t omitted) {
    hz_text text = {0};
    hz_text_add(&text, "ill,l,r,dead,t,x\n");
    for (size_t i = 0; i < count; i++) {
        hz_random random = hz_random_stream(11, i);
        double x = hz_random_normal(&random), onset = weibull_time(&random, 0, 3, 7 * exp(-0.05 * x));
        double death = weibull_time(&random, 0, 1.5, 12), healthy = 0, visit = 0;
        if (onset < death) death = weibull_time(&random, onset, 1.5, 6);
        while (visit < fmin(onset, fmin(death, END))) {
            healthy = visit;
            visit += 0.5 + hz_random_uniform(&random);
        }
        bool ill = visit < fmin(death, END);
        if (i != omitted)
            hz_text_printf(&text, "%d,%.6f,%.6f,%d,%.6f,%.3f\n", ill, healthy, ill ? visit : healthy, death < END,
                           fmin(death, END), x);
    }
    char *table = hz_text_take(&text);
    REQUIRE(table);
    return table;
}

test_fit run_fit(hz_context *context, const char *model, const char *table, const char *range,
                 hz_checkpointer *checkpointer) {
    test_cohort built = make_cohort(context, model, table, false);
    hz_estimate_options options;
    ASSERT_OK(&context->error, hz_estimate_options_read(context, NULL, range != NULL, &options));
    REQUIRE(!range || hz_names_add(&options.grid, range));
    options.checkpointer = checkpointer;
    test_fit fit;
    fit.status = hz_estimate_run(context, built.cohort, &options, &fit.estimate, &fit.grid, &fit.effort);
    hz_names_clear(&options.grid);
    free_cohort(&built);
    return fit;
}

void free_fit(test_fit *fit) {
    hz_estimate_clear(&fit->estimate);
    hz_grid_clear(&fit->grid);
}
