#include "kernel/patterns.h"

#include "base/random.h"
#include "baseline/baseline.h"
#include "parallel/collective.h"

#include <math.h>

static const char *const names[COLUMNS] = {"entry", "l",     "r",     "t",    "ill",    "dead",  "x",
                                           "z",     "group", "place", "ward", "weight", "family"};

void pattern_subject(size_t index, double values[COLUMNS]) {
    enum { HEALTHY_AT_EXIT, UNKNOWN_AT_EXIT, INTERVAL, EXACT, FOUND_AT_EXIT, KINDS };
    hz_random random = hz_random_stream(11, index);
    size_t kind = index % KINDS;
    double entry = 60 + 8 * hz_random_uniform(&random), window = 30 * pow(hz_random_uniform(&random), 2) + 1e-3;
    double left = index % 7 == 0 ? entry : entry + (100 - entry - window) * hz_random_uniform(&random);
    if (index % 11 == 0 && left < 70) left = 70; /* on a knot */
    double right = kind == HEALTHY_AT_EXIT || kind == EXACT ? left + 0.5 : fmin(left + window, 100);
    if (kind == HEALTHY_AT_EXIT || kind == EXACT) left = right = fmin(right, 100);
    values[ENTRY_AGE] = entry;
    values[LAST_HEALTHY] = left;
    values[FIRST_ILL] = kind == UNKNOWN_AT_EXIT ? NAN : right;
    values[EXIT_AGE] = kind == INTERVAL || kind == EXACT ? right + (100 - right) * hz_random_uniform(&random) : right;
    values[ILL] = kind >= INTERVAL;
    values[DEAD] = (double)(index / KINDS % 2);
    values[X] = hz_random_uniform(&random) < 0.5;
    values[Z] = hz_random_normal(&random);
    values[GROUP] = floor(3 * hz_random_uniform(&random));
    values[PLACE] = floor(12 * hz_random_uniform(&random));
    values[WARD] = floor(10 * hz_random_uniform(&random));
    values[WEIGHT] = 0.25 + 2 * hz_random_uniform(&random);
    values[FAMILY] = (double)(index % 97);
}

static double *choose_parameters(const hz_layout *layout) {
    double *parameters = HZ_NEW(double, layout->parameter_count);
    REQUIRE(parameters);
    for (size_t s = 0; s < layout->stratum_baseline_count; s++) {
        const hz_stratum_baseline *own = &layout->stratum_baselines[s];
        hz_baseline_approximate(&layout->baselines[own->baseline], -3.5 + 0.6 * (double)own->baseline, 0.08,
                                parameters + own->first_parameter);
    }
    for (size_t i = 0; i < layout->parameter_count; i++) {
        double bump = 0.4 * sin((double)(7 * i + 1));
        parameters[i] = layout->parameters[i].bounded ? parameters[i] * (1 + 2 * bump) : parameters[i] + bump;
    }
    return parameters;
}

patterns patterns_build(hz_context *context, size_t subjects, const char *data_keys, const char *rest) {
    size_t first = (size_t)hz_partition_start((int64_t)subjects, context->ranks, context->rank);
    size_t rows = (size_t)hz_partition_start((int64_t)subjects, context->ranks, context->rank + 1) - first;
    double *columns = HZ_NEW(double, COLUMNS *rows);
    char *text =
        hz_format("states: [healthy, ill, dead]\ndata:\n  entry: entry\n  events:\n"
                  "    - {into: ill, status: ill, after: l, by: r}\n    - {into: dead, status: dead, at: t}\n%s%s",
                  data_keys, rest);
    REQUIRE(columns && text);
    for (size_t i = 0; i < rows; i++) {
        double values[COLUMNS];
        pattern_subject(first + i, values);
        for (size_t c = 0; c < COLUMNS; c++) columns[c * rows + i] = values[c];
    }
    hz_data *data;
    patterns made;
    ASSERT_OK(&context->error, hz_data_create(context, rows, &data));
    for (size_t c = 0; c < COLUMNS; c++)
        ASSERT_OK(&context->error, hz_data_add_numbers(context, data, names[c], columns + c * rows));
    ASSERT_OK(&context->error, hz_model_from_text(context, text, &made.model));
    ASSERT_OK(&context->error,
              hz_cohort_build(context, made.model, data, &(hz_cohort_options){.evaluate_only = true}, &made.cohort));
    made.parameters = choose_parameters(made.cohort->layout);
    hz_data_free(data);
    free(columns);
    free(text);
    return made;
}

void patterns_free(patterns *made) {
    free(made->parameters);
    hz_cohort_free(made->cohort);
    hz_model_free(made->model);
}
