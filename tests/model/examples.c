#include "examples.h"

#include <stdio.h>
#include <string.h>

enum { TOWNS = 12, MOST_COLUMNS = 64 };

hz_model *parse(const char *text) {
    hz_model *model;
    hz_error error;
    ASSERT_OK(&error, hz_model_parse(text, "m.yaml", &model, &error));
    return model;
}

static void place(const hz_curve_spec *curve, size_t ends, double low, double high, hz_numbers *knots) {
    knots->count = curve->listed.count ? curve->listed.count + 2 * ends : curve->count ? curve->count : 4;
    REQUIRE((knots->values = HZ_NEW(double, knots->count)));
    for (size_t i = 0; i < knots->count; i++)
        knots->values[i] = low + (high - low) * (double)i / (double)(knots->count - 1);
    for (size_t i = 0; i < curve->listed.count; i++) knots->values[ends + i] = curve->listed.values[i];
}

static void survey_variable(const hz_variable *variable, hz_variable_summary *data_summary) {
    *data_summary = (hz_variable_summary){.high = 10, .changes = strcmp(variable->name, "smoker") == 0};
    if (strcmp(variable->name, "sex") == 0) {
        REQUIRE(hz_names_add(&data_summary->levels, "F") && hz_names_add(&data_summary->levels, "M"));
    } else if (strcmp(variable->name, "town") == 0) {
        for (int town = 1; town <= TOWNS; town++) {
            char name[HZ_NUMBER_SIZE];
            (void)snprintf(name, sizeof name, "t%02d", town);
            REQUIRE(hz_names_add(&data_summary->levels, name));
        }
    } else if (variable->kind == HZ_VARIABLE_FACTOR) {
        REQUIRE(hz_number_levels(&data_summary->levels, 1, 3));
    }
}

static void set_moments(hz_layout *layout) {
    double means[MOST_COLUMNS], deviations[MOST_COLUMNS], towns[TOWNS];
    REQUIRE(layout->column_count <= MOST_COLUMNS && layout->wide_factor_count <= 1);
    for (size_t c = 0; c < MOST_COLUMNS; c++) {
        means[c] = 1 + (double)c / 4;
        deviations[c] = 2 + (double)c;
    }
    for (size_t town = 0; town < TOWNS; town++) towns[town] = (double)(town + 1) / 78;
    hz_layout_set_moments(layout, means, deviations, (const double *[]){towns});
}

hz_status try_layout(const char *text, hz_layout **layout, hz_error *error) {
    hz_model *model = parse(text);
    hz_data_summary data_summary;
    ASSERT_OK(error, hz_data_summary_init(&data_summary, model, error));
    data_summary.first_time = 60;
    data_summary.last_time = 100;
    data_summary.typical_time = 84;
    for (size_t v = 0; v < model->variable_count; v++)
        survey_variable(&model->variables[v], &data_summary.variables[v]);
    for (size_t b = 0; b < model->baseline_count; b++) {
        const hz_baseline_spec *spec = &model->baselines[b];
        if (hz_family_has_knots(spec->family))
            place(&spec->curve, hz_family_has_cuts(spec->family), 60, 100, &data_summary.baseline_knots[b]);
    }
    for (size_t t = 0; t < model->term_count; t++) {
        if (model->terms[t].kind == HZ_TERM_SMOOTH)
            place(&model->terms[t].curve, 0, 0, 10, &data_summary.term_knots[t]);
        if (model->terms[t].kind == HZ_TERM_VARYING)
            place(&model->terms[t].curve, 0, 60, 100, &data_summary.term_knots[t]);
    }
    hz_status status = hz_layout_create(model, &data_summary, layout, error);
    if (status == HZ_OK)
        set_moments(*layout);
    else
        hz_model_free(model);
    return status;
}

hz_layout *lay_out(const char *text) {
    hz_layout *layout;
    hz_error error;
    ASSERT_OK(&error, try_layout(text, &layout, &error));
    return layout;
}

void discard(hz_layout *layout) {
    hz_model *model = (hz_model *)layout->model;
    hz_layout_free(layout);
    hz_model_free(model);
}

size_t parameter_named(const hz_layout *layout, const char *name) {
    size_t p = 0;
    while (p < layout->parameter_count && strcmp(layout->parameters[p].name, name) != 0) p++;
    if (p == layout->parameter_count) print_error("no parameter is named %s\n", name);
    REQUIRE(p < layout->parameter_count);
    return p;
}
