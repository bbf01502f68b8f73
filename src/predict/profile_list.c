/* Predictions for each of a list of profiles. */
#include "parallel/collective.h"
#include "predict/covariates/population.h"
#include "predict/prediction.h"

#include <math.h>

static hz_status check_size(const hz_population *population, hz_error *error) {
    const hz_table *table = population->table;
    if (table->rows > HZ_BLOCK_ROWS)
        return HZ_REFUSE(error, "--profiles: there are more than %d. For a whole cohort, use --subjects.",
                         HZ_BLOCK_ROWS);
    if ((size_t)table->rows * population->query->row_count > HZ_MOST_ROWS)
        return HZ_REFUSE(error, "the prediction has more than %d rows. Narrow --from, --to or --what.", HZ_MOST_ROWS);
    return table->rows > 0 ? HZ_OK : HZ_REFUSE(error, "--profiles: there are no rows. Give one for each profile.");
}

/* Every rank gets list[row][variable], with the index of the row's label after its variables. */
static hz_status share_list(hz_context *context, const hz_population *population, double **list) {
    const hz_table *table = population->table;
    size_t width = population->query->fit->model->variable_count + 1, rows = (size_t)table->rows, count;
    size_t own = table->block_count > 0 ? rows : 0;
    double *values = HZ_NEW(double, rows *width);
    hz_status status = hz_agree_allocated(context, values != NULL);
    for (size_t row = 0; status == HZ_OK && row < own; row++) {
        (void)hz_population_profile(population, table->blocks, row, values + row * width);
        values[row * width + width - 1] =
            population->label == HZ_NONE ? NAN : table->blocks->columns[population->label].values[row];
    }
    void *gathered = NULL;
    if (status == HZ_OK) status = hz_gather(context, values, own * width, sizeof *values, &gathered, &count);
    *list = hz_is_root(context) ? gathered : values;
    free(hz_is_root(context) ? values : gathered);
    if (status == HZ_OK) hz_broadcast(context, *list, rows * width * sizeof **list);
    return status;
}

static hz_status add_each(hz_context *context, const hz_population *population, hz_prediction *prediction) {
    size_t width = population->query->fit->model->variable_count + 1;
    double *list = NULL;
    HZ_TRY(check_size(population, &context->error));
    hz_status status = share_list(context, population, &list);
    for (size_t row = 0; status == HZ_OK && row < (size_t)population->table->rows; row++) {
        char number[HZ_NUMBER_SIZE];
        double label = list[row * width + width - 1];
        status = hz_prediction_add_profile(
            context, prediction, population->query, list + row * width,
            isnan(label) ? hz_number_text((double)row + 1, number)
                         : population->table->columns[population->label].levels.items[(size_t)label]);
    }
    free(list);
    return status;
}

hz_status hz_predict_profiles(hz_context *context, const hz_fit *fit, const hz_data *profiles,
                              const hz_options *options, hz_prediction **prediction) {
    hz_query query = {0};
    hz_population population = {0};
    hz_status status = hz_prediction_begin(context, fit, options, &query, prediction);
    if (status == HZ_OK)
        status = hz_population_read(context, &query, profiles, (hz_population_request){.listed = true}, &population);
    if (status == HZ_OK) status = add_each(context, &population, *prediction);
    hz_population_clear(&population);
    hz_query_clear(&query);
    return hz_prediction_end(context, prediction, status);
}
