#include "fit/sweep/axes.h"

#include <ctype.h>
#include <math.h>
#include <string.h>

/* The default grid runs from the automatic choice over this factor to the choice times it. */
static const double DEFAULT_REACH = 100;
enum { MOST_FINE_AXES = 3, FINE_COUNT = 5, COARSE_COUNT = 3 };

static bool is_baseline(const hz_axes *axes, const hz_kappa_axis *axis) {
    return axes->layout->penalties[axis->first_penalty].stratum_baseline != HZ_NONE;
}

/* Each starts with one value: the model file's kappa, or the automatic choice. Returns the number of baselines. */
static size_t list_axes(hz_axes *axes) {
    const hz_layout *layout = axes->layout;
    size_t baselines = 0;
    for (size_t k = 0; k < layout->penalty_count; k++) {
        const hz_penalty *penalty = &layout->penalties[k];
        const char *name = penalty->name;
        if (penalty->stratum_baseline != HZ_NONE) {
            size_t baseline = layout->stratum_baselines[penalty->stratum_baseline].baseline;
            name = layout->model->transitions[layout->model->baselines[baseline].owner].name;
        }
        if (axes->count > 0 && axes->items[axes->count - 1].name == name) {
            axes->items[axes->count - 1].penalty_count++;
            continue;
        }
        double value = isnan(penalty->kappa) ? 1 : penalty->kappa;
        axes->items[axes->count++] = (hz_kappa_axis){name, k, 1, 1, value, value, isnan(penalty->kappa), false};
        baselines += penalty->stratum_baseline != HZ_NONE;
    }
    return baselines;
}

/* Spaces do not count, so that "healthy->ill" needs no more than quotes. */
static bool is_named(const hz_kappa_axis *axis, const char *text, const char *end) {
    for (const char *name = axis->name;; name++, text++) {
        while (isspace((unsigned char)*name)) name++;
        while (text < end && isspace((unsigned char)*text)) text++;
        if (text == end || *name != *text) return text == end && *name == '\0';
    }
}

static bool parse_numbers(const char *text, double numbers[3]) {
    for (size_t i = 0; i < 3; i++) {
        char field[2 * HZ_NUMBER_SIZE] = "";
        text += strspn(text, " ");
        size_t length = strcspn(text, ":");
        if (length >= sizeof field || (text[length] == ':') != (i < 2)) return false;
        memcpy(field, text, length);
        if (!hz_parse_number(field, &numbers[i]) || !isfinite(numbers[i])) return false;
        text += length + 1;
    }
    return true;
}

static hz_status set_range(hz_kappa_axis *axis, const char *whole, const char *text, hz_error *error) {
    double numbers[3];
    if (!parse_numbers(text, numbers))
        return HZ_REFUSE(error,
                         "--kappa %s: this is not a range. Write LOW:HIGH:COUNT, such as 1e3:1e8:6, or for one "
                         "baseline 'FROM -> TO=LOW:HIGH:COUNT'.",
                         whole);
    double low = numbers[0], high = numbers[1], count = numbers[2];
    if (low <= 0 || high < low)
        return HZ_REFUSE(error, "--kappa %s: the values are log-spaced. Give a LOW above 0 and a HIGH not below it.",
                         whole);
    if (count < 1 || count > HZ_MAX_GRID_POINTS || count != floor(count))
        return HZ_REFUSE(error, "--kappa %s: COUNT must be a whole number from 1 to %d.", whole, HZ_MAX_GRID_POINTS);
    if ((count == 1) != (low == high))
        return HZ_REFUSE(error,
                         "--kappa %s: a COUNT of 1 goes with LOW equal to HIGH, and a larger one with LOW below "
                         "HIGH. Change one of them.",
                         whole);
    axis->count = (size_t)count;
    axis->low = low;
    axis->high = high;
    axis->relative = false;
    return HZ_OK;
}

hz_status hz_axes_check_range(const char *range, hz_error *error) {
    const char *equals = strrchr(range, '=');
    return set_range(&(hz_kappa_axis){0}, range, equals ? equals + 1 : range, error);
}

static hz_status refuse_name(const hz_axes *axes, const char *range, hz_error *error) {
    hz_text names = {0};
    for (size_t a = 0; a < axes->count; a++) hz_text_printf(&names, "%s'%s'", a > 0 ? ", " : "", axes->items[a].name);
    hz_error_set(error, "--kappa %s: nothing of that name has a kappa. Name one of %s.", range, hz_text_view(&names));
    hz_text_clear(&names);
    return HZ_BAD_INPUT;
}

/* A range with a name wins over one without, in either order. */
static hz_status apply_range(hz_axes *axes, const char *range, hz_error *error) {
    const char *equals = strrchr(range, '=');
    bool found = false;
    for (hz_kappa_axis *axis = axes->items; axis < axes->items + axes->count; axis++) {
        if (!(equals ? is_named(axis, range, equals) : is_baseline(axes, axis))) continue;
        hz_kappa_axis changed = *axis;
        HZ_TRY(set_range(&changed, range, equals ? equals + 1 : range, error));
        changed.named = equals != NULL;
        if (changed.named || !axis->named) *axis = changed;
        found = true;
    }
    return found ? HZ_OK : refuse_name(axes, range, error);
}

/* Over the baselines; without any, over the terms. */
static void set_default(hz_axes *axes, size_t baselines) {
    size_t swept = baselines > 0 ? baselines : axes->count;
    for (hz_kappa_axis *axis = axes->items; axis < axes->items + swept; axis++) {
        axis->count = swept <= MOST_FINE_AXES ? FINE_COUNT : COARSE_COUNT;
        axis->low = 1 / DEFAULT_REACH;
        axis->high = DEFAULT_REACH;
        axis->relative = true;
    }
}

hz_status hz_axes_init(hz_axes *axes, const hz_layout *layout, const hz_names *ranges, hz_error *error) {
    *axes = (hz_axes){.layout = layout, .items = HZ_NEW(hz_kappa_axis, layout->penalty_count)};
    if (!axes->items) return HZ_NO_MEMORY(error);
    if (layout->penalty_count == 0)
        return HZ_REFUSE(error, "%s: the model has no spline, and so no kappa to sweep. Use `hazfit fit`.",
                         layout->model->path);
    size_t baselines = list_axes(axes);
    if (ranges->count == 0) set_default(axes, baselines);
    for (size_t i = 0; i < ranges->count; i++) HZ_TRY(apply_range(axes, ranges->items[i], error));
    double points = 1;
    for (size_t a = 0; a < axes->count; a++) points *= (double)axes->items[a].count;
    size_t limit = hz_smaller(HZ_MAX_GRID_POINTS, HZ_MAX_GRID_NUMBERS / layout->parameter_count);
    if (points > (double)limit)
        return HZ_REFUSE(error,
                         "the grid of kappas has %.6g points, and the limit for this model is %zu. Give --kappa "
                         "a smaller COUNT, or sweep a few baselines by name.",
                         points, limit);
    axes->points = (size_t)points;
    return HZ_OK;
}

void hz_axes_clear(hz_axes *axes) {
    free(axes->items);
    *axes = (hz_axes){0};
}

/* Between neighbours along an axis. */
static size_t spacing(const hz_axes *axes, size_t axis) {
    size_t points = 1;
    for (size_t a = axis + 1; a < axes->count; a++) points *= axes->items[a].count;
    return points;
}

size_t hz_axes_place(const hz_axes *axes, size_t point, size_t axis) {
    return point / spacing(axes, axis) % axes->items[axis].count;
}

size_t hz_axes_centred(const hz_axes *axes, size_t point, size_t axis) {
    return point - hz_axes_place(axes, point, axis) * spacing(axes, axis) +
           axes->items[axis].count / 2 * spacing(axes, axis);
}

size_t hz_axes_middle(const hz_axes *axes) {
    size_t point = 0;
    for (size_t a = 0; a < axes->count; a++) point = hz_axes_centred(axes, point, a);
    return point;
}

/* Through logarithms to base 10, so that 1e3:1e8:6 gives round numbers exactly. */
static double axis_value(const hz_kappa_axis *axis, size_t place) {
    if (place == 0 || place + 1 == axis->count) return place == 0 ? axis->low : axis->high;
    double low = log10(axis->low), high = log10(axis->high);
    return pow(10, low + (high - low) * (double)place / (double)(axis->count - 1));
}

void hz_axes_kappas(const hz_axes *axes, size_t point, const double *central, double *kappas) {
    for (size_t a = 0; a < axes->count; a++) {
        const hz_kappa_axis *axis = &axes->items[a];
        double value = axis_value(axis, hz_axes_place(axes, point, a));
        for (size_t k = axis->first_penalty; k < axis->first_penalty + axis->penalty_count; k++)
            kappas[k] = axis->relative ? value * central[k] : value;
    }
}

void hz_axes_central_kappas(const hz_axes *axes, double *kappas) {
    for (size_t k = 0; k < axes->layout->penalty_count; k++) kappas[k] = NAN;
    hz_axes_kappas(axes, hz_axes_middle(axes), kappas, kappas);
}
