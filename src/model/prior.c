#include "model/prior.h"

#include <math.h>

bool hz_model_has_prior(const hz_model *model) {
    for (size_t t = 0; t < model->transition_count; t++)
        if (model->transitions[t].prior_sd > 0) return true;
    return false;
}

static bool takes_prior(const hz_layout *layout, const hz_coefficient *coefficient) {
    if (coefficient->term == HZ_NONE || layout->parameters[coefficient->parameter].fixed) return false;
    hz_term_kind kind = layout->model->terms[coefficient->term].kind;
    return kind == HZ_TERM_LINEAR || kind == HZ_TERM_CALENDAR || kind == HZ_TERM_SMOOTH || kind == HZ_TERM_VARYING;
}

double *hz_prior_sds(const hz_layout *layout) {
    double *sds = HZ_NEW(double, layout->parameter_count);
    for (size_t c = 0; sds && c < layout->coefficient_count; c++) {
        const hz_coefficient *coefficient = &layout->coefficients[c];
        if (!takes_prior(layout, coefficient)) continue;
        double sd = layout->model->transitions[coefficient->transition].prior_sd, *kept = &sds[coefficient->parameter];
        if (sd > 0 && (*kept == 0 || sd < *kept)) *kept = sd;
    }
    return sds;
}

static const hz_design_column *column_of(const hz_layout *layout, size_t parameter) {
    const hz_parameter *about = &layout->parameters[parameter];
    return about->kind == HZ_PARAMETER_COLUMN ? &layout->columns[about->source] : NULL;
}

/* The difference in a working column to which the prior belongs. Calendar time from one year of birth varies with
 * time alone, which its scale allows for. */
static double working_difference(const hz_design_column *column) {
    if (column->zero_one) return 1 / column->scale;
    return column->deviation > 0 ? 2 * column->deviation / column->scale : 2;
}

static hz_prior_contrast single_contrast(const hz_layout *layout, size_t parameter, double sd) {
    const hz_design_column *column = column_of(layout, parameter);
    double difference = column ? working_difference(column) : 1;
    return (hz_prior_contrast){.parameters = {parameter}, .count = 1, .weights = {difference / sd}};
}

/* The parameter of a smooth term's B-spline; HZ_NONE for the one that is omitted. */
static size_t basis_parameter(const hz_layout *layout, const hz_penalty *curve, size_t basis) {
    size_t omitted = hz_omitted_basis(layout, curve->term);
    return basis == omitted ? HZ_NONE : curve->first_parameter + basis - (basis > omitted);
}

/* The mean and the standard deviation of a smooth term's variable, from the means of its B-splines. By Marsden's
 * identity, with a, b, c the inner knots of each, x and x^2 have the coefficients (a + b + c) / 3 and
 * (ab + ac + bc) / 3. */
static void smooth_moments(const hz_layout *layout, const hz_penalty *curve, double *mean, double *deviation) {
    hz_knots knots = hz_term_knots(layout, curve->term);
    size_t omitted = hz_omitted_basis(layout, curve->term);
    double origin = hz_greville_site(knots, omitted), first = 0, second = 0, remainder = 1;
    for (size_t step = 1; step <= curve->size + 1; step++) {
        size_t basis = (omitted + step) % (curve->size + 1);
        double share = basis == omitted ? remainder : column_of(layout, basis_parameter(layout, curve, basis))->mean;
        double a = hz_knot_at(knots, (ptrdiff_t)basis - 2) - origin,
               b = hz_knot_at(knots, (ptrdiff_t)basis - 1) - origin, c = hz_knot_at(knots, (ptrdiff_t)basis) - origin;
        first += share * (a + b + c) / 3;
        second += share * (a * b + a * c + b * c) / 3;
        remainder -= share;
    }
    *mean = origin + first;
    *deviation = sqrt(fmax(second - first * first, 0));
}

/* The slope between one standard deviation below the mean and one above, within the knots, times two of them. A
 * variable that is the same for all at entry is given a quarter of its range. */
static hz_prior_contrast smooth_contrast(const hz_layout *layout, const hz_penalty *curve, const double *sds) {
    hz_knots knots = hz_term_knots(layout, curve->term);
    double first = knots.values[0], last = knots.values[knots.count - 1], mean, deviation;
    smooth_moments(layout, curve, &mean, &deviation);
    if (deviation < 1e-6 * (last - first)) deviation = (last - first) / 4;
    mean = fmin(fmax(mean, first), last);
    double low = fmax(mean - deviation, first), high = fmin(mean + deviation, last);
    hz_prior_contrast contrast = {0};
    for (size_t basis = 0; basis <= curve->size; basis++) {
        size_t parameter = basis_parameter(layout, curve, basis);
        double rise =
            hz_term_bspline(layout, curve->term, basis, high) - hz_term_bspline(layout, curve->term, basis, low);
        if (parameter == HZ_NONE || sds[parameter] == 0 || rise == 0) continue;
        contrast.parameters[contrast.count] = parameter;
        contrast.weights[contrast.count++] = rise * 2 * deviation / (high - low) / sds[parameter];
    }
    return contrast;
}

/* The smooth or varying effect that a parameter belongs to, or NULL. */
static const hz_penalty *curve_of(const hz_layout *layout, size_t parameter) {
    for (const hz_penalty *curve = layout->penalties; curve < layout->penalties + layout->penalty_count; curve++)
        if (parameter >= curve->first_parameter && parameter < curve->first_parameter + curve->size) return curve;
    return NULL;
}

size_t hz_prior_contrasts(const hz_layout *layout, const double *sds, hz_prior_contrast *contrasts) {
    size_t count = 0;
    for (size_t j = 0; j < layout->parameter_count; j++) {
        if (sds[j] == 0) continue;
        const hz_penalty *curve = curve_of(layout, j);
        if (curve && layout->model->terms[curve->term].kind == HZ_TERM_SMOOTH) {
            contrasts[count] = smooth_contrast(layout, curve, sds);
            count += contrasts[count].count > 0;
            j = curve->first_parameter + curve->size - 1;
        } else if (!curve || j == curve->first_parameter || j == curve->first_parameter + curve->size - 1) {
            contrasts[count++] = single_contrast(layout, j, sds[j]);
        }
    }
    return count;
}

void hz_describe_prior(const hz_model *model, hz_text *text) {
    if (!hz_model_has_prior(model)) return;
    bool common = true;
    for (size_t t = 1; t < model->transition_count; t++)
        common &= model->transitions[t].prior_sd == model->transitions[0].prior_sd;
    hz_text_add(text, "Log hazard ratios have a normal prior with mean 0 and standard deviation");
    for (size_t t = 0; t < (common ? 1 : model->transition_count); t++) {
        const hz_transition *transition = &model->transitions[t];
        char number[HZ_NUMBER_SIZE];
        if (transition->prior_sd > 0)
            hz_text_printf(text, " %s%s%s,", hz_number_text(transition->prior_sd, number), common ? "" : " on ",
                           common ? "" : transition->name);
    }
    hz_text_add(text, " per unit of a 0/1 column and per two standard deviations of any other.");
}
