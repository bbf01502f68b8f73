/* usage: [mpirun -n RANKS] survival FIT.h5
 * Fits a constant death rate to columns in memory, prints the hazard ratio and a prediction, and saves the fit. */
#include <hazfit/hazfit.h>

#include <math.h>
#include <stdio.h>

static const char model_text[] = "states: [alive, dead]\n"
                                 "data:\n"
                                 "  events: [{into: dead, status: died, at: years}]\n"
                                 "transitions:\n"
                                 "  alive -> dead: {covariates: [smoker], baseline: {family: constant}}\n";

enum { SUBJECTS = 10 };
static const double years[SUBJECTS] = {9, 4, 10, 7, 10, 2, 5, 1, 8, 4};
static const double died[SUBJECTS] = {1, 1, 0, 0, 0, 1, 1, 1, 0, 1};
static const char *const smoker[SUBJECTS] = {"no", "no", "no", "no", "no", "yes", "yes", "yes", "yes", "yes"};

/* Each rank gives its own rows. */
static hz_status attach(hz_context *context, int rank, int ranks, hz_data **data) {
    int first = SUBJECTS * rank / ranks, end = SUBJECTS * (rank + 1) / ranks;
    hz_status status = hz_data_create(context, (size_t)(end - first), data);
    if (status == HZ_OK) status = hz_data_add_numbers(context, *data, "years", years + first);
    if (status == HZ_OK) status = hz_data_add_numbers(context, *data, "died", died + first);
    if (status == HZ_OK) status = hz_data_add_text(context, *data, "smoker", smoker + first);
    return status;
}

static hz_status predict(hz_context *context, const hz_fit *fit, hz_prediction **prediction) {
    static const char *const settings[][2] = {
        {"from", "0"}, {"to", "5"}, {"at", "smoker=yes"}, {"what", "probability"}};
    hz_options *options = hz_options_create();
    for (size_t i = 0; i < sizeof settings / sizeof *settings; i++)
        if (hz_options_set(options, settings[i][0], settings[i][1]) != HZ_OK) MPI_Abort(MPI_COMM_WORLD, HZ_FAILURE);
    hz_status status = hz_predict(context, fit, options, prediction);
    hz_options_free(options);
    return status;
}

static void show(const hz_fit *fit, const hz_prediction *prediction) {
    for (size_t i = 0; i < hz_fit_coefficient_count(fit); i++) {
        size_t parameter = hz_fit_coefficient_parameter(fit, i);
        printf("%s: hazard ratio %.4f, standard error of its logarithm %.4f\n", hz_fit_coefficient_term(fit, i),
               exp(hz_fit_estimate(fit, parameter)), hz_fit_standard_error(fit, parameter));
    }
    for (size_t i = 0; i < hz_prediction_count(prediction); i++) {
        const hz_prediction_row *row = hz_prediction_at(prediction, i);
        printf("%s after %g years: %.4f (%.2f to %.2f)\n", row->target, row->to, row->estimate, row->lower, row->upper);
    }
}

static hz_status analyse(hz_context *context, const char *path) {
    int rank, ranks;
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Comm_size(MPI_COMM_WORLD, &ranks);
    hz_model *model = NULL;
    hz_data *data = NULL;
    hz_fit *fit = NULL;
    hz_prediction *prediction = NULL;

    /* Every rank gets the same status, so all take the same path. */
    hz_status status = hz_model_from_text(context, model_text, &model);
    if (status == HZ_OK) status = attach(context, rank, ranks, &data);
    if (status == HZ_OK) status = hz_fit_run(context, model, data, NULL, &fit);
    if (status == HZ_OK) status = predict(context, fit, &prediction);
    if (status == HZ_OK) status = hz_fit_save(context, fit, path);
    if (rank == 0 && status == HZ_OK) show(fit, prediction);
    if (rank == 0 && status != HZ_OK) (void)fprintf(stderr, "%s\n", hz_context_message(context));

    hz_prediction_free(prediction);
    hz_fit_free(fit);
    hz_data_free(data);
    hz_model_free(model);
    return status;
}

int main(int argc, char **argv) {
    MPI_Init(&argc, &argv);
    hz_context *context = NULL;
    hz_status status = hz_context_create(MPI_COMM_WORLD, &context);
    if (status == HZ_OK) status = analyse(context, argc > 1 ? argv[1] : "survival.h5");
    hz_context_free(context);
    MPI_Finalize();
    return (int)status;
}
