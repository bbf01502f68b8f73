#include "predict/prediction.h"

#include "predict/covariates/profile.h"
#include "predict/level_average.h"

#include <math.h>

/* The row with the largest share alive at its `to`, among some. */
typedef struct survivors {
    double share;
    size_t row;
} survivors;

struct hz_prediction {
    hz_prediction_row *rows;
    size_t count, capacity;
    hz_names names, labels; /* copies for the rows to point to */
    survivors cut;          /* among the expectancies that end at the last knot */
    survivors endless;      /* among the rows with no end */
};

hz_status hz_prediction_begin(hz_context *context, const hz_fit *fit, const hz_options *options, hz_query *query,
                              hz_prediction **prediction) {
    *prediction = NULL;
    HZ_TRY(hz_query_read(context, fit, options, HZ_TABLE, query));
    *prediction = HZ_NEW(hz_prediction, 1);
    return hz_agree_allocated(context, *prediction != NULL);
}

/* The prediction's own copy of a name, or NULL. */
static const char *keep(hz_names *names, const char *name) {
    size_t found = hz_names_find(names, name);
    if (found != HZ_NONE) return names->items[found];
    return hz_names_add(names, name) ? names->items[names->count - 1] : NULL;
}

static bool append(hz_prediction *prediction, const hz_query *query, const hz_interval *results, const double *alive,
                   const char *label) {
    const hz_model *model = query->fit->model;
    if ((label && !(label = keep(&prediction->labels, label))) ||
        !hz_reserve(&prediction->rows, &prediction->capacity, prediction->count + query->row_count,
                    sizeof *prediction->rows))
        return false;
    for (size_t r = 0; r < query->row_count; r++) {
        const hz_query_row *row = &query->rows[r];
        hz_window window = query->times.windows[row->window];
        const char *start = keep(&prediction->names, model->states.items[row->start]);
        const char *target = keep(&prediction->names, hz_row_target(model, row));
        if (!start || !target) return false;
        survivors *most = isinf(window.to) ? &prediction->endless : &prediction->cut;
        if (hz_is_cut_short(query, row->quantity, window.to, alive[r]) && alive[r] > most->share)
            *most = (survivors){alive[r], prediction->count};
        prediction->rows[prediction->count++] = (hz_prediction_row){hz_quantity_names[row->quantity],
                                                                    start,
                                                                    target,
                                                                    window.from,
                                                                    window.to,
                                                                    results[r].estimate,
                                                                    results[r].lower,
                                                                    results[r].upper,
                                                                    label};
    }
    return true;
}

hz_status hz_prediction_add(hz_context *context, hz_prediction *prediction, const hz_query *query,
                            const hz_weighted_profiles groups[2], const char *label) {
    hz_interval *results = HZ_NEW(hz_interval, query->row_count);
    double *alive = HZ_NEW(double, query->row_count);
    hz_status status = hz_agree_allocated(context, results && alive);
    if (status == HZ_OK) status = hz_intervals(context, query, groups, results, alive);
    if (status == HZ_OK) status = hz_agree_allocated(context, append(prediction, query, results, alive, label));
    free(results);
    free(alive);
    return status;
}

hz_status hz_prediction_add_profile(hz_context *context, hz_prediction *prediction, const hz_query *query,
                                    const double *profile, const char *label) {
    const hz_layout *layout = query->fit->layout;
    double *own = hz_profile_create(layout);
    hz_weighted_profiles groups[2] = {0};
    hz_status status = own ? HZ_OK : HZ_NO_MEMORY(&context->error);
    for (size_t side = 0; status == HZ_OK && side < query->side_count; side++) {
        hz_profile_override(layout, profile, query->sides[side], own);
        if (side == 0) hz_profile_warn_outside(context, layout, own, query->sides[0]);
        if (side == 0 && prediction->count == 0) hz_profile_note_references(context, layout, own);
        status = hz_profile_complete(layout, own, &context->error);
        if (status == HZ_OK) status = hz_group_of_profile(query, own, &groups[side], &context->error);
    }
    status = hz_agree(context, status);
    if (status == HZ_OK) status = hz_prediction_add(context, prediction, query, groups, label);
    hz_weighted_profiles_clear(&groups[0]);
    hz_weighted_profiles_clear(&groups[1]);
    free(own);
    return status;
}

static bool has_endless_bound(const hz_prediction *prediction) {
    for (const hz_prediction_row *row = prediction->rows; row < prediction->rows + prediction->count; row++)
        if (isinf(row->to) && (isinf(row->lower) || isinf(row->upper))) return true;
    return false;
}

hz_status hz_prediction_end(hz_context *context, hz_prediction **prediction, hz_status status) {
    const hz_prediction *table = *prediction;
    if (status != HZ_OK) {
        hz_prediction_free(*prediction);
        *prediction = NULL;
        return status;
    }
    if (table->cut.share > 0) {
        const hz_prediction_row *row = &table->rows[table->cut.row];
        hz_log(context, HZ_LOG_WARNING,
               "life expectancies and lifetime risks are cut at the last knot, %.6g, where as many as %.1f%% of those "
               "in '%s' at "
               "%.6g are still alive. Report them as restricted to that time, or fit pspline or parametric baselines.",
               row->to, 100 * table->cut.share, row->start, row->from);
    }
    if (table->endless.share > 0) {
        const hz_prediction_row *row = &table->rows[table->endless.row];
        hz_log(context, HZ_LOG_WARNING,
               "the intensities fall so fast that %.3g%% of those in '%s' at %.6g never reach an absorbing state, so "
               "their life expectancy is infinite. Give --to.",
               100 * table->endless.share, row->start, row->from);
    } else if (has_endless_bound(table)) {
        hz_log(context, HZ_LOG_WARNING,
               "some bounds are infinite: the data do not rule out intensities that fall so fast that some never reach "
               "an absorbing state. Give --to.");
    }
    return HZ_OK;
}

hz_status hz_predict(hz_context *context, const hz_fit *fit, const hz_options *options, hz_prediction **prediction) {
    hz_query query = {0};
    hz_status status = hz_prediction_begin(context, fit, options, &query, prediction);
    if (status == HZ_OK) status = hz_prediction_add_profile(context, *prediction, &query, query.sides[0], NULL);
    hz_query_clear(&query);
    return hz_prediction_end(context, prediction, status);
}

hz_status hz_predict_check(hz_context *context, const hz_model *model, const hz_options *options, bool subjects) {
    hz_purpose purpose = !subjects ? HZ_TABLE : hz_from_column(options) ? HZ_SUBJECTS_FROM_COLUMN : HZ_SUBJECTS;
    return hz_query_check(context, model, options, purpose);
}

size_t hz_prediction_count(const hz_prediction *prediction) {
    return prediction->count;
}

const hz_prediction_row *hz_prediction_at(const hz_prediction *prediction, size_t index) {
    return index < prediction->count ? &prediction->rows[index] : NULL;
}

static void add_number(hz_text *text, double value) {
    char buffer[HZ_NUMBER_SIZE];
    hz_text_add(text, ",");
    if (!isnan(value)) hz_text_add(text, isinf(value) ? (value > 0 ? "Inf" : "-Inf") : hz_number_text(value, buffer));
}

char *hz_prediction_csv(const hz_prediction *prediction) {
    hz_text text = {0};
    hz_text_add(&text, "quantity,start,target,from,to,estimate,lower,upper");
    hz_text_add(&text, prediction->labels.count > 0 ? ",profile\n" : "\n");
    for (size_t r = 0; r < prediction->count; r++) {
        const hz_prediction_row *row = &prediction->rows[r];
        const double numbers[] = {row->from, row->to, row->estimate, row->lower, row->upper};
        hz_text_add(&text, row->quantity);
        hz_text_add(&text, ",");
        hz_text_add_csv(&text, row->start);
        hz_text_add(&text, ",");
        hz_text_add_csv(&text, row->target);
        for (size_t i = 0; i < HZ_COUNT(numbers); i++) add_number(&text, numbers[i]);
        if (row->profile) {
            hz_text_add(&text, ",");
            hz_text_add_csv(&text, row->profile);
        }
        hz_text_add(&text, "\n");
    }
    return hz_text_take(&text);
}

void hz_prediction_free(hz_prediction *prediction) {
    if (!prediction) return;
    hz_names_clear(&prediction->names);
    hz_names_clear(&prediction->labels);
    free(prediction->rows);
    free(prediction);
}
