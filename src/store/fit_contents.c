/* The list of what a fit holds, for writing and for reading. */
#include "store/sections.h"

#include <math.h>

static void transfer_run(hz_archive *archive, hz_run *run) {
    hz_archive_enter(archive, "/provenance");
    hz_archive_text(archive, "hazfit_version", &run->version);
    hz_archive_text(archive, "created", &run->created);
    hz_archive_text(archive, "command", &run->command);
    hz_archive_integer(archive, "ranks", &run->ranks);
    hz_archive_enter(archive, "/run");
    hz_archive_text(archive, "engine", &run->engine);
    hz_archive_text(archive, "isa", &run->isa);
    hz_archive_text(archive, "solver", &run->solver);
    hz_archive_number(archive, "passes", &run->passes);
    hz_archive_number(archive, "read_seconds", &run->read_seconds);
    hz_archive_number(archive, "likelihood_seconds", &run->likelihood_seconds);
    hz_archive_number(archive, "fit_seconds", &run->fit_seconds);
}

static void transfer_tally(hz_archive *archive, const char *group, const char *unit, hz_tally *tally) {
    hz_archive_enter(archive, group);
    hz_archive_names(archive, "label", &tally->labels);
    hz_archive_vector(archive, unit, H5T_NATIVE_INT64, tally->labels.count, &tally->counts);
    if (archive->reading) tally->capacity = tally->labels.count;
}

static void transfer_census(hz_archive *archive, const hz_model *model, hz_census *census) {
    hz_archive_enter(archive, "/provenance");
    hz_archive_checksum(archive, "input_checksum", &census->checksum);
    hz_archive_names(archive, "input_files", &census->files);
    hz_archive_names(archive, "detected", &census->detected);
    hz_archive_enter(archive, "/census");
    hz_archive_integer(archive, "rows", &census->rows);
    hz_archive_integer(archive, "subjects", &census->subjects);
    hz_archive_integer(archive, "dropped", &census->dropped);
    hz_archive_number(archive, "weight", &census->weight);
    hz_archive_number(archive, "person_time", &census->person_time);
    hz_archive_counts(archive, "entered", model->states.count, census->entered);
    hz_archive_counts(archive, "seen", model->transition_count, census->seen);
    hz_archive_counts(archive, "direct", model->transition_count, census->direct);
    hz_archive_counts(archive, "possible", model->transition_count, census->possible);
    transfer_tally(archive, "/census/excluded", "subjects", &census->excluded);
    transfer_tally(archive, "/census/missing", "subjects", &census->missing);
    transfer_tally(archive, "/census/patterns", "subjects", &census->patterns);
    if (hz_archive_has(archive, "/census/interpreted", census->interpreted.labels.count > 0))
        transfer_tally(archive, "/census/interpreted", "rows", &census->interpreted);
}

static void transfer_convergence(hz_archive *archive, hz_fit *fit) {
    hz_estimate *estimate = &fit->estimate;
    hz_archive_enter(archive, "/fit");
    hz_archive_flag(archive, "converged", &estimate->converged);
    hz_archive_integer(archive, "iterations", &estimate->iterations);
    hz_archive_number(archive, "loglik", &estimate->loglik);
    hz_archive_number(archive, "penalized_loglik", &estimate->penalized_loglik);
    hz_archive_number(archive, "edf", &estimate->edf);
    if (hz_archive_has(archive, "marginal_loglik", true))
        hz_archive_number(archive, "marginal_loglik", &estimate->marginal_loglik);
    else if (archive->reading)
        estimate->marginal_loglik = NAN;
    if (hz_archive_has(archive, "trouble", estimate->trouble != NULL))
        hz_archive_document(archive, "trouble", &estimate->trouble);
    if (fit->layout->frailty_parameter != HZ_NONE) {
        hz_archive_number(archive, "frailty_lower", &estimate->frailty_lower);
        hz_archive_number(archive, "frailty_upper", &estimate->frailty_upper);
    }
    hz_archive_names(archive, "where", &fit->where);
    hz_archive_names(archive, "warnings", &fit->warnings);
}

static void transfer_parameters(hz_archive *archive, hz_fit *fit) {
    hz_estimate *estimate = &fit->estimate;
    size_t count = fit->layout->parameter_count, dense = fit->layout->dense_count;
    hz_archive_enter(archive, "/parameters");
    hz_archive_vector(archive, "estimate", H5T_NATIVE_DOUBLE, count, &fit->reported);
    hz_archive_vector(archive, "se", H5T_NATIVE_DOUBLE, count, &fit->errors);
    hz_archive_vector(archive, "state", H5T_NATIVE_UINT8, count, &estimate->states);
    for (size_t i = 0; hz_archive_ok(archive) && i < count; i++)
        hz_archive_require(archive, estimate->states[i] <= HZ_NO_EVENTS, "state");
    if (fit->layout->log_odds_count > 0) {
        hz_archive_enter(archive, "/hidden_states");
        hz_archive_vector(archive, "upper_limit", H5T_NATIVE_DOUBLE, fit->layout->log_odds_count,
                          &estimate->upper_limits);
    }
    hz_archive_enter(archive, "/penalties");
    hz_archive_vector(archive, "kappa", H5T_NATIVE_DOUBLE, fit->layout->penalty_count, &estimate->kappas);
    hz_archive_vector(archive, "edf", H5T_NATIVE_DOUBLE, fit->layout->penalty_count, &estimate->penalty_edfs);
    if (hz_archive_has(archive, "tests", estimate->curve_tests != NULL))
        hz_archive_matrix(archive, "tests", H5T_NATIVE_DOUBLE, fit->layout->penalty_count, HZ_CURVE_TEST_NUMBERS,
                          &estimate->curve_tests);
    hz_archive_enter(archive, "/working");
    hz_archive_vector(archive, "parameters", H5T_NATIVE_DOUBLE, count, &estimate->parameters);
    hz_archive_vector(archive, "slopes", H5T_NATIVE_DOUBLE, count, &estimate->slopes);
    if (hz_archive_has(archive, "expected_events", estimate->expected_events != NULL))
        hz_archive_vector(archive, "expected_events", H5T_NATIVE_DOUBLE, dense, &estimate->expected_events);
    if (hz_archive_has(archive, "wider_covariance", estimate->wider_covariance != NULL))
        hz_archive_matrix(archive, "wider_covariance", H5T_NATIVE_DOUBLE, dense, dense, &estimate->wider_covariance);
}

/* A sweep that was stored without these was judged by lcv. */
static void transfer_criteria(hz_archive *archive, hz_grid *grid) {
    if (hz_archive_has(archive, "criterion", true)) {
        hz_archive_vector(archive, "criterion", H5T_NATIVE_DOUBLE, grid->count, &grid->criteria);
        hz_archive_vector(archive, "marginal_loglik", H5T_NATIVE_DOUBLE, grid->count, &grid->marginal_logliks);
    } else if (hz_archive_ok(archive)) {
        grid->criteria = HZ_NEW(double, grid->count);
        grid->marginal_logliks = HZ_NEW(double, grid->count);
        if (!hz_archive_allocated(archive, grid->criteria && grid->marginal_logliks)) return;
        for (size_t i = 0; i < grid->count; i++) {
            grid->criteria[i] = grid->logliks[i] - grid->edfs[i];
            grid->marginal_logliks[i] = NAN;
        }
    }
}

static void transfer_grid(hz_archive *archive, const hz_layout *layout, hz_grid *grid) {
    int64_t best = (int64_t)grid->best;
    hz_archive_enter(archive, "/sweep");
    hz_archive_length(archive, "loglik", &grid->count);
    hz_archive_integer(archive, "best", &best);
    hz_archive_require(archive, best >= 0 && (size_t)best < grid->count, "best");
    grid->best = (size_t)best;
    hz_archive_flag(archive, "best_on_edge", &grid->best_on_edge);
    hz_archive_vector(archive, "loglik", H5T_NATIVE_DOUBLE, grid->count, &grid->logliks);
    hz_archive_vector(archive, "edf", H5T_NATIVE_DOUBLE, grid->count, &grid->edfs);
    transfer_criteria(archive, grid);
    hz_archive_vector(archive, "converged", H5T_NATIVE_UINT8, grid->count, &grid->converged);
    hz_archive_matrix(archive, "kappa", H5T_NATIVE_DOUBLE, grid->count, layout->penalty_count, &grid->kappas);
    hz_archive_matrix(archive, "parameters", H5T_NATIVE_DOUBLE, grid->count, layout->parameter_count,
                      &grid->parameters);
}

static void transfer_goodness(hz_archive *archive, hz_goodness *goodness) {
    size_t edges = goodness->band_count + 1;
    hz_archive_enter(archive, "/goodness");
    hz_archive_integer(archive, "subjects", &goodness->subjects);
    hz_archive_names(archive, "kind", &goodness->kinds);
    hz_archive_length(archive, "edges", &edges);
    if (!hz_archive_require(archive, edges > 0, "edges")) return;
    size_t kinds = goodness->kinds.count, bands = goodness->band_count = edges - 1;
    hz_archive_vector(archive, "edges", H5T_NATIVE_DOUBLE, edges, &goodness->edges);
    hz_archive_matrix(archive, "observed", H5T_NATIVE_DOUBLE, kinds, bands, &goodness->observed);
    hz_archive_matrix(archive, "expected", H5T_NATIVE_DOUBLE, kinds, bands, &goodness->expected);
    if (!hz_archive_has(archive, "/goodness/missed", goodness->missed_states.count > 0)) return;
    hz_archive_enter(archive, "/goodness/missed");
    hz_archive_names(archive, "state", &goodness->missed_states);
    hz_archive_vector(archive, "cases", H5T_NATIVE_DOUBLE, goodness->missed_states.count, &goodness->missed);
    hz_archive_vector(archive, "died", H5T_NATIVE_DOUBLE, goodness->missed_states.count, &goodness->missed_dead);
}

void hz_archive_fit_contents(hz_archive *archive, hz_fit *fit) {
    if (!hz_archive_ok(archive)) return;
    transfer_run(archive, &fit->run);
    transfer_census(archive, fit->model, &fit->census);
    transfer_convergence(archive, fit);
    transfer_parameters(archive, fit);
    hz_archive_random_effects(archive, fit);
    if (hz_archive_has(archive, "/sweep", fit->grid.count > 0)) transfer_grid(archive, fit->layout, &fit->grid);
    if (hz_archive_has(archive, "/goodness", fit->goodness.kinds.count > 0)) transfer_goodness(archive, &fit->goodness);
}
