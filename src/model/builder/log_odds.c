/* Misclassification and the shares at entry to log odds, with their columns and parameters. */
#include "model/builder/builder.h"

#include <math.h>
#include <string.h>

static bool has_known_error(const hz_model *model, size_t truth) {
    for (size_t m = 0; m < model->misclassification_count; m++)
        if (model->misclassifications[m].truth == truth && model->misclassifications[m].known) return true;
    return false;
}

static hz_status add_columns(hz_layout_builder *builder, const hz_misclassification *wrong, hz_log_odds *odds) {
    hz_layout *layout = builder->layout;
    size_t capacity = 0;
    for (const hz_term *term = wrong->terms; term < wrong->terms + wrong->term_count; term++) {
        hz_product_coding coding = hz_code_product(layout, term, wrong->terms, wrong->term_count);
        if (odds->column_count + coding.combinations > HZ_MAX_DENSE_PARAMETERS)
            return hz_refuse_parameter_count(builder);
        if (!hz_reserve(&odds->columns, &capacity, odds->column_count + coding.combinations, sizeof *odds->columns))
            return HZ_NO_MEMORY(builder->error);
        hz_design_column column;
        for (size_t combination = 0; combination < coding.combinations; combination++)
            if (hz_product_column(layout, &coding, combination, &column))
                HZ_TRY(hz_use_column(builder, column, term, &odds->columns[odds->column_count++]));
    }
    /* A known probability holds at the reference, whatever the coefficients of the state's other errors. */
    for (size_t c = 0; c < odds->column_count && has_known_error(layout->model, wrong->truth); c++)
        layout->columns[odds->columns[c]].centred_at_reference = true;
    return HZ_OK;
}

hz_status hz_build_log_odds(hz_layout_builder *builder) {
    hz_layout *layout = builder->layout;
    const hz_model *model = layout->model;
    const hz_entry_spec *entry = &model->data.entry_state;
    if (!(layout->log_odds = HZ_NEW(hz_log_odds, model->misclassification_count + model->states.count)))
        return HZ_NO_MEMORY(builder->error);
    for (size_t m = 0; m < model->misclassification_count; m++) {
        const hz_misclassification *wrong = &model->misclassifications[m];
        hz_log_odds *odds = &layout->log_odds[layout->log_odds_count++];
        *odds = (hz_log_odds){.truth = wrong->truth, .category = wrong->recorded, .known = wrong->known};
        HZ_TRY(add_columns(builder, wrong, odds));
    }
    for (hz_states left = entry->states & (entry->states - 1); left; left &= left - 1)
        layout->log_odds[layout->log_odds_count++] =
            (hz_log_odds){.truth = HZ_AT_ENTRY, .category = (size_t)__builtin_ctz(left), .known = !entry->estimated};
    for (hz_log_odds *odds = layout->log_odds; odds < layout->log_odds + layout->log_odds_count; odds++) {
        odds->first_local = layout->local_count;
        layout->local_count += 1 + odds->column_count;
    }
    return HZ_OK;
}

static hz_status add_parameter(hz_layout_builder *builder, size_t local, hz_parameter parameter) {
    hz_layout *layout = builder->layout;
    for (size_t cell = 0; cell < layout->cell_count; cell++)
        layout->cell_parameters[cell * layout->local_count + local] = layout->parameter_count;
    layout->parameters[layout->parameter_count++] = parameter;
    return parameter.name ? HZ_OK : HZ_NO_MEMORY(builder->error);
}

static hz_status give_value(hz_layout_builder *builder, const hz_log_odds *odds, const hz_setting *setting) {
    const hz_layout *layout = builder->layout;
    const hz_model *model = layout->model;
    for (size_t c = 0; c < odds->column_count; c++) {
        if (strcmp(layout->columns[odds->columns[c]].name, setting->term) != 0) continue;
        hz_parameter *parameter = &layout->parameters[odds->first_parameter + 1 + c];
        if (!isnan(parameter->initial) && parameter->initial != setting->value)
            return HZ_REFUSE_AT(builder->error, model->path, setting->line,
                                "%s is given two values, %g and %g. Keep one.", parameter->name, parameter->initial,
                                setting->value);
        parameter->initial = setting->value;
        parameter->fixed = parameter->fixed || setting->kind == HZ_SETTING_FIXED;
        return HZ_OK;
    }
    return HZ_REFUSE_AT(builder->error, model->path, setting->line,
                        "%s names '%.200s', which is not a coefficient of %s. Add it to the covariates; a level is "
                        "written COLUMN=LEVEL.",
                        hz_setting_keys[setting->kind], setting->term, hz_predictor_name(model, setting->transition));
}

/* Whether working values of 0 stand for the mean covariates, where an error is kept rarer than a correct record. */
static bool is_centred_at_means(const hz_layout *layout, const hz_log_odds *odds) {
    for (size_t c = 0; c < odds->column_count; c++)
        if (layout->model->reference_zero && layout->columns[odds->columns[c]].centred_at_reference) return false;
    return true;
}

static hz_status add_misclassification(hz_layout_builder *builder, size_t number) {
    const hz_layout *layout = builder->layout;
    const hz_misclassification *wrong = &layout->model->misclassifications[number];
    const hz_log_odds *odds = &layout->log_odds[number];
    HZ_TRY(add_parameter(builder, odds->first_local,
                         (hz_parameter){.name = strdup(wrong->name),
                                        .bounded = !wrong->known && is_centred_at_means(layout, odds),
                                        .fixed = wrong->known,
                                        .initial = wrong->probability,
                                        .kind = HZ_PARAMETER_PROBABILITY,
                                        .source = number}));
    for (size_t c = 0; c < odds->column_count; c++) {
        char *name = hz_format("%s: %s", wrong->name, layout->columns[odds->columns[c]].name);
        HZ_TRY(add_parameter(
            builder, odds->first_local + 1 + c,
            (hz_parameter){.name = name, .initial = NAN, .kind = HZ_PARAMETER_COLUMN, .source = odds->columns[c]}));
    }
    for (size_t s = 0; s < wrong->setting_count; s++) HZ_TRY(give_value(builder, odds, &wrong->settings[s]));
    return HZ_OK;
}

static hz_status add_share(hz_layout_builder *builder, size_t number) {
    const hz_model *model = builder->layout->model;
    const hz_log_odds *odds = &builder->layout->log_odds[number];
    return add_parameter(builder, odds->first_local,
                         (hz_parameter){.name = hz_format("%s at entry", model->states.items[odds->category]),
                                        .fixed = odds->known,
                                        .initial = odds->known ? model->data.entry_state.shares[odds->category] : NAN,
                                        .kind = HZ_PARAMETER_PROBABILITY,
                                        .source = number});
}

hz_status hz_add_log_odds_parameters(hz_layout_builder *builder) {
    hz_layout *layout = builder->layout;
    for (size_t o = 0; o < layout->log_odds_count; o++) {
        layout->log_odds[o].first_parameter = layout->parameter_count;
        HZ_TRY(layout->log_odds[o].truth == HZ_AT_ENTRY ? add_share(builder, o) : add_misclassification(builder, o));
    }
    return HZ_OK;
}
