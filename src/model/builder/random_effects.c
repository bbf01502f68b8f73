/* Random terms are laid out as wide terms without a base level. This groups them into random effects. */
#include "model/builder/builder.h"

#include <math.h>
#include <string.h>

/* In log intensity. Levels that are one standard deviation apart then differ by a factor of 20,000. */
static const double LARGEST_SD = 10;

static bool is_random(const hz_layout *layout, size_t term) {
    return term != HZ_NONE && layout->model->terms[term].kind == HZ_TERM_RANDOM;
}

static void find_effect(hz_layout *layout, size_t wide_term) {
    hz_wide_term *wide = &layout->wide_terms[wide_term];
    size_t first = wide->parameters[0];
    for (wide->random = 0; wide->random < layout->random_effect_count; wide->random++)
        if (layout->random_effects[wide->random].first_parameter == first) return;
    layout->random_effects[layout->random_effect_count++] =
        (hz_random_effect){wide_term, first, layout->wide_factors[wide->factor].level_count, NAN, false};
}

static void remove_rows(hz_layout_builder *builder) {
    hz_layout *layout = builder->layout;
    size_t kept = 0, row = 0;
    for (size_t k = 1; k <= layout->model->transition_count; k++) {
        for (; row < builder->first_row[k]; row++) {
            if (is_random(layout, layout->coefficients[row].term)) {
                free(layout->coefficients[row].name);
                continue;
            }
            builder->rows[kept] = builder->rows[row];
            layout->coefficients[kept++] = layout->coefficients[row];
        }
        builder->first_row[k] = kept;
    }
    layout->coefficient_count = kept;
}

hz_status hz_build_random_effects(hz_layout_builder *builder) {
    hz_layout *layout = builder->layout;
    if (!(layout->random_effects = HZ_NEW(hz_random_effect, layout->wide_term_count)))
        return HZ_NO_MEMORY(builder->error);
    for (size_t w = 0; w < layout->wide_term_count; w++)
        if (is_random(layout, layout->wide_terms[w].term)) find_effect(layout, w);
    remove_rows(builder);
    return HZ_OK;
}

static hz_status give_sd(hz_layout_builder *builder, const hz_setting *setting, hz_random_effect *effect) {
    const char *path = builder->layout->model->path;
    if (setting->value < 0 || setting->value > LARGEST_SD)
        return HZ_REFUSE_AT(builder->error, path, setting->line,
                            "the value of %s is the standard deviation of a log intensity, and is %g. Give one from 0 "
                            "to %g.",
                            setting->term, setting->value, LARGEST_SD);
    if (!isnan(effect->initial) && effect->initial != setting->value)
        return HZ_REFUSE_AT(builder->error, path, setting->line, "%s is given two values, %g and %g. Keep one.",
                            setting->term, effect->initial, setting->value);
    effect->initial = setting->value;
    effect->fixed = effect->fixed || setting->kind == HZ_SETTING_FIXED;
    return HZ_OK;
}

hz_status hz_give_random_value(hz_layout_builder *builder, const hz_setting *setting, bool *given) {
    const hz_layout *layout = builder->layout;
    *given = false;
    for (const hz_wide_term *wide = layout->wide_terms; wide < layout->wide_terms + layout->wide_term_count; wide++) {
        const char *name = layout->model->terms[wide->term].name;
        if (wide->random == HZ_NONE || wide->transition != setting->transition || strcmp(name, setting->term) != 0)
            continue;
        *given = true;
        return give_sd(builder, setting, &layout->random_effects[wide->random]);
    }
    return HZ_OK;
}
