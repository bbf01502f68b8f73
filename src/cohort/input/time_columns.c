#include "cohort/input/time_columns.h"

#include "parallel/collective.h"
#include "table/years.h"

#include <float.h>
#include <math.h>

/* Numbers beyond the first are no ages. Calendar years, YYYYMM, and days since 1900 or 1960 lie beyond the second. */
static const double oldest_age = 150, least_date_code = 1800;
/* A float that went through a text file with ten digits or more. */
static const double printing_error = 1e-9;
/* Whole numbers, halves and the like are floats by chance. A rounded number fills nearly all of a float's 24 bits. */
enum { SHORT_FRACTION_BITS = 20 };

static void warn_of_undated_times(hz_context *context, const hz_model *model, const hz_input *input) {
    for (size_t column = 0; column < input->table->column_count; column++)
        if (input->times[column] && input->table->columns[column].type != HZ_TYPE_DATE)
            hz_log(context, HZ_LOG_WARNING,
                   "Column %s holds numbers where other times are dates, and is taken to be in years since %s. If it "
                   "counts anything else, such as days or calendar years, give it as dates.",
                   hz_input_name(input, column),
                   model->data.birth.name ? "birth" : hz_input_name(input, input->origin));
}

/* Whether most of a column's numbers exceed `limit`, or with `all`, each of them. */
static bool exceeds(hz_context *context, const hz_table *table, size_t column, double limit, bool all) {
    int64_t counts[2] = {0, 0};
    for (const hz_table_block *block = table->blocks; block < table->blocks + table->block_count; block++)
        for (size_t row = 0; row < block->rows; row++)
            if (isfinite(block->columns[column].values[row])) counts[block->columns[column].values[row] > limit]++;
    hz_allreduce_counts(context, counts, 2);
    return counts[1] > counts[0] && (!all || counts[0] == 0);
}

/* An event's `by` may hold any placeholder where its status is 0. */
static bool allows_placeholders(const hz_model *model, const hz_input *input, size_t column) {
    for (size_t event = 0; event < model->data.event_count; event++)
        if (input->events[event].by == column) return true;
    return false;
}

/* Ages beside a date of birth, and durations beside a date of origin, are what the user meant. */
static hz_status check_undated_times(hz_context *context, const hz_model *model, const hz_input *input,
                                     const char *key) {
    const hz_table *table = input->table;
    bool durations = !model->data.birth.name && table->columns[input->origin].type == HZ_TYPE_DATE;
    for (size_t column = 0; column < table->column_count; column++) {
        if (!input->times[column] || allows_placeholders(model, input, column) ||
            !exceeds(context, table, column, durations ? least_date_code : oldest_age, durations))
            continue;
        return HZ_REFUSE(
            &context->error,
            "%s: %s turns dates into years, but column %s holds plain numbers that are too large to be "
            "years. If they are dates in some code (Excel's serial numbers, YYYYMM, quarters), write them as "
            "dates, such as 2001-12-31. If they are times already, remove %s.",
            model->path, key, hz_input_name(input, column), key);
    }
    hz_log(context, HZ_LOG_WARNING, "%s is not used, since no time column holds dates.", key);
    return HZ_OK;
}

static hz_status check_dates(hz_context *context, const hz_model *model, hz_input *input) {
    const hz_table *table = input->table;
    size_t dated = HZ_NONE;
    for (size_t column = table->column_count; column-- > 0;) {
        if (table->columns[column].type != HZ_TYPE_DATE) continue;
        if (input->times[column])
            dated = column;
        else if (column != input->origin)
            hz_log(context, HZ_LOG_NOTE, "Column %s holds dates: as a covariate it counts in calendar years.",
                   table->columns[column].name);
    }
    if (input->origin == HZ_NONE && dated != HZ_NONE)
        return HZ_REFUSE(&context->error,
                         "%s: column %s holds dates, and the model does not say how they become times. Name the date "
                         "of birth in data.birth (for age), or the date that time starts from in data.origin.",
                         model->path, hz_input_name(input, dated));
    if (input->origin == HZ_NONE) return HZ_OK;
    const char *key = model->data.birth.name ? "data.birth" : "data.origin";
    if (dated == HZ_NONE) {
        HZ_TRY(check_undated_times(context, model, input, key));
        input->origin = HZ_NONE;
        return HZ_OK;
    }
    if (table->columns[input->origin].type != HZ_TYPE_DATE)
        return HZ_REFUSE(&context->error, "%s: %s names column %s, which does not hold dates. Name one that does.",
                         model->path, key, hz_input_name(input, input->origin));
    warn_of_undated_times(context, model, input);
    input->has_ages = model->data.birth.name != NULL;
    return HZ_OK;
}

static bool is_float(double value) {
    return fabs(value) <= FLT_MAX && fabs(value - (float)value) <= printing_error * fabs(value);
}

static bool has_long_fraction(double value) {
    int exponent;
    double bits = ldexpf(frexpf((float)value, &exponent), SHORT_FRACTION_BITS);
    return value != floor(value) && bits != floor(bits);
}

/* It goes by the values, so that any copy of a file is read as the file itself. */
static bool holds_rounded_floats(hz_context *context, const hz_table *table, size_t column) {
    bool floats = true, rounded = false;
    for (const hz_table_block *block = table->blocks; block < table->blocks + table->block_count; block++)
        for (size_t row = 0; floats && row < block->rows; row++) {
            double value = block->columns[column].values[row];
            if (!isfinite(value) || (fabs(value) < 1 << SHORT_FRACTION_BITS && value == (int32_t)value)) continue;
            floats = is_float(value);
            rounded = rounded || (floats && has_long_fraction(value));
        }
    return !hz_any(context, !floats) && hz_any(context, rounded);
}

hz_status hz_check_time_columns(hz_context *context, const hz_model *model, hz_input *input) {
    const hz_table *table = input->table;
    for (size_t column = 0; column < table->column_count; column++)
        input->single_precision[column] = input->times[column] && table->columns[column].type == HZ_TYPE_NUMBER &&
                                          holds_rounded_floats(context, table, column);
    return check_dates(context, model, input);
}

void hz_convert_dates(const hz_input *input, size_t block) {
    const hz_table *table = input->table;
    const double *origins = hz_input_values(input, block, input->origin);
    for (size_t column = 0; column < table->column_count; column++) {
        if (table->columns[column].type != HZ_TYPE_DATE || column == input->origin) continue;
        double *values = hz_input_values(input, block, column);
        for (size_t row = 0; row < table->blocks[block].rows; row++)
            values[row] = origins && input->times[column] ? hz_years_between(origins[row], values[row])
                                                          : hz_calendar_year(values[row]);
    }
}

/* The first time of the row, in a column of doubles, that rounds to `value`; `value` itself if there is none. */
static double unrounded(const hz_input *input, const hz_table_block *block, size_t row, double value) {
    for (size_t column = 0; column < input->table->column_count; column++) {
        if (!input->times[column] || input->single_precision[column]) continue;
        double time = block->columns[column].values[row];
        if (fabs(time) <= FLT_MAX && (float)time == (float)value) return time;
    }
    return value;
}

int64_t hz_restore_rounded_times(const hz_input *input, size_t block, const bool *ignored) {
    const hz_table_block *cells = &input->table->blocks[block];
    bool changed[HZ_BLOCK_ROWS] = {0};
    int64_t rows = 0;
    for (size_t column = 0; column < input->table->column_count; column++)
        for (size_t row = 0; input->single_precision[column] && row < cells->rows; row++) {
            double *value = &cells->columns[column].values[row], time = unrounded(input, cells, row, *value);
            if (!islessgreater(time, *value)) continue;
            *value = time;
            rows += !changed[row] && !ignored[row];
            changed[row] = true;
        }
    return rows;
}
