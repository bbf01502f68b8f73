#include "api/resources.h"

#include "base/clock.h"
#include "fit/evaluator/levels/level_pass.h"
#include "fit/goodness/goodness.h"
#include "fit/optimizer/start.h"
#include "parallel/collective.h"

#include <math.h>
#include <sys/resource.h>

/* A job is spread until it is expected to take no longer than this, and a rank to need no more than a core usually
 * comes with. */
static const double longest_seconds = 120, bytes_per_core = 2e9;
static const double bytes_per_rank = 150e6, memory_margin = 1.25, time_margin = 3, minutes_to_spare = 10;
/* A fit holds about this many matrices of its parameters, and factorizes one about this often, at this speed. */
static const double matrices = 6, factorizations = 100, operations_per_second = 2e10;
/* For an arrow: the borders that it holds, and the operations on each of their entries for each row of the corner. */
static const double arrow_copies = 7, arrow_operations = 200;
/* Fits start on samples, so few passes touch everyone: the benchmarks take 2.2 to 4.3 at a million subjects, about 6 at
 * the size of a small cohort, and more with a factor of many levels. In a small cohort the search for kappa adds
 * passes: twice as many where the states have a cycle; and by lcv, up to a number of subjects in all. */
static const double fewest_passes = 2.5, small_passes = 6, wide_passes = 1.5, small_cohort = 30000,
                    marginal_passes = 12, search_passes = 100, search_subjects = 1e6;
/* What a frailty adds: the refits for its interval, and more nodes than at its starting value. */
static const double frailty_passes = 15;
/* Starting the process and writing the fit. */
static const double fixed_seconds = 0.1, fitting_bytes = 15e6;
/* Beyond this size only the value is timed, to save the matrix, and the derivatives are taken to cost so much more. */
static const double derivative_cost = 4;
enum { LARGEST_TIMED_MATRIX = 4000, TIMED_BLOCKS = 8, POSITIONS_A_BLOCK = 500, MOST_RANKS = 4096, MEGABYTE_STEP = 100 };

typedef struct pass_timer {
    hz_evaluator *evaluator;
    const hz_cohort *cohort;
    int ranks;
    double *parameters, *gradient;
    double pass_seconds;
} pass_timer;

double hz_peak_bytes(void) {
    struct rusage usage;
    return getrusage(RUSAGE_SELF, &usage) == 0 ? 1024 * (double)usage.ru_maxrss : 0;
}

/* Of one core for all subjects; NaN if the stride met none. */
static hz_status time_pass(const pass_timer *timer, int64_t stride, hz_loglik_point *point, double *seconds) {
    hz_effort before = hz_evaluator_effort(timer->evaluator);
    HZ_TRY(hz_evaluate(timer->evaluator, timer->parameters, stride, point));
    hz_effort after = hz_evaluator_effort(timer->evaluator);
    double busy = fmin(timer->ranks, ceil((double)timer->cohort->input_blocks / (double)stride));
    double share = (double)(after.evaluated - before.evaluated) / (double)timer->cohort->census.subjects;
    *seconds = share > 0 ? (after.seconds - before.seconds) * busy / share : NAN;
    return HZ_OK;
}

static hz_status time_passes(void *state) {
    pass_timer *timer = state;
    hz_loglik_point point = {0};
    const hz_arrow_shape *shape = hz_evaluator_shape(timer->evaluator);
    if (timer->cohort->layout->parameter_count <= LARGEST_TIMED_MATRIX || shape) {
        point.gradient = timer->gradient;
        HZ_TRY(hz_matrix_create(hz_evaluator_solver(timer->evaluator), &point.information));
    }
    /* Part of a pass's cost is for each level of an arrow, whatever the sample. */
    int64_t blocks = TIMED_BLOCKS + (shape ? (int64_t)(shape->length / POSITIONS_A_BLOCK) : 0);
    int64_t stride = timer->cohort->input_blocks / (blocks * timer->ranks) + 1;
    /* The first pass warms the caches, and shows whether the sample misses a subgroup. */
    double first = NAN, second = NAN;
    hz_status status = time_pass(timer, stride, &point, &first);
    if (status == HZ_OK) status = time_pass(timer, isnan(first) ? 1 : stride, &point, &second);
    timer->pass_seconds = fmin(first, second) * (point.gradient ? 1 : derivative_cost);
    hz_matrix_free(point.information);
    return status;
}

/* Goodness of fit takes a few blocks whatever the cohort's size, and may cost as much as several passes over them. Each
 * rank times its largest, and the slowest rank counts. */
static hz_status time_goodness(hz_context *context, const hz_cohort *cohort, const double *parameters, hz_isa isa,
                               double *seconds) {
    hz_cohort part = *cohort;
    double sampled = 0;
    part.block_count = 0;
    for (hz_block *block = cohort->blocks; block < cohort->blocks + cohort->block_count; block++) {
        if (!block->sampled) continue;
        sampled += (double)block->subjects;
        if (part.block_count == 0 || block->subjects > part.blocks->subjects) part.blocks = block;
        part.block_count = 1;
    }
    hz_goodness goodness;
    double start = hz_seconds();
    HZ_TRY(hz_goodness_compute(context, &part, parameters, isa, false, &goodness));
    *seconds = part.block_count ? (hz_seconds() - start) * sampled / (double)part.blocks->subjects : 0;
    hz_goodness_clear(&goodness);
    hz_allreduce_max(context, seconds, 1);
    return HZ_OK;
}

/* `sizes` gets the corner and the length of an arrow, if there is one. The resources' `seconds` are so far those of
 * goodness of fit alone. */
static hz_status measure(hz_context *context, hz_cohort *cohort, const hz_evaluator_options *options,
                         hz_reading_cost *reading, hz_resources *resources, hz_arrow_shape *sizes) {
    size_t size = cohort->layout->parameter_count;
    pass_timer timer = {.cohort = cohort,
                        .ranks = context->ranks,
                        .parameters = HZ_NEW(double, size),
                        .gradient = HZ_NEW(double, size)};
    hz_status status = hz_agree_allocated(context, timer.parameters && timer.gradient);
    double start = hz_seconds();
    if (status == HZ_OK) status = hz_evaluator_create(context, cohort, options, &timer.evaluator);
    reading->seconds += hz_seconds() - start;
    double peak = hz_peak_bytes();
    if (status == HZ_OK) {
        const hz_arrow_shape *shape = hz_evaluator_shape(timer.evaluator);
        if (shape) *sizes = (hz_arrow_shape){.corner = shape->corner, .length = shape->length};
        hz_crude_start(cohort, timer.parameters);
        status = hz_evaluator_lead(timer.evaluator, time_passes, &timer);
        hz_broadcast(context, &timer.pass_seconds, sizeof timer.pass_seconds);
        hz_effort effort = hz_evaluator_effort(timer.evaluator);
        *resources = (hz_resources){
            .engine = effort.engine, .isa = effort.isa, .pass_seconds = timer.pass_seconds, .bytes = peak};
        if (status == HZ_OK)
            status = time_goodness(context, cohort, timer.parameters, options->isa, &resources->seconds);
    }
    hz_evaluator_free(timer.evaluator);
    free(timer.parameters);
    free(timer.gradient);
    return status;
}

/* Whether some transition from which there is a way back has a baseline that is not a step function. */
static bool has_changing_cycle(const hz_layout *layout) {
    const hz_model *model = layout->model;
    for (const hz_transition *one = model->transitions; one < model->transitions + model->transition_count; one++) {
        const hz_family *family = layout->baselines[one->baseline].family;
        if (!hz_family_is_constant(family) && !hz_family_has_cuts(family) &&
            (hz_model_reachable(model, hz_state_bit(one->to), model->transient) & hz_state_bit(one->from)))
            return true;
    }
    return false;
}

static double expected_passes(const hz_cohort *cohort) {
    const hz_layout *layout = cohort->layout;
    double subjects = (double)cohort->census.subjects;
    double passes = fewest_passes + (small_passes - fewest_passes) * sqrt(fmin(small_cohort / subjects, 1));
    double marginal = has_changing_cycle(layout) ? 2 * marginal_passes : marginal_passes;
    if (layout->wide_term_count > 0) passes += wide_passes;
    if (layout->frailty_parameter != HZ_NONE) passes += frailty_passes;
    for (size_t penalty = 0; subjects <= small_cohort && penalty < layout->penalty_count; penalty++)
        if (isnan(layout->penalties[penalty].kappa))
            return passes + fmin(layout->model->smoothing == HZ_SMOOTHING_MARGINAL ? marginal : search_passes,
                                 search_subjects / subjects);
    return passes;
}

static void choose(const hz_cohort *cohort, hz_arrow_shape arrow, double reading_seconds, double subject_bytes,
                   double process_bytes, hz_resources *resources) {
    double size = (double)cohort->layout->parameter_count, matrix_bytes = matrices * size * size * sizeof(double);
    double seconds = reading_seconds + expected_passes(cohort) * resources->pass_seconds;
    double algebra_seconds = factorizations * size * size * size / 3 / operations_per_second, bytes = 0;
    /* The root alone holds arrows, so more ranks make them neither smaller nor faster. */
    double border = (double)(arrow.corner * (arrow.length + arrow.corner)),
           arrow_bytes = arrow_copies * border * sizeof(double);
    double arrow_seconds = arrow_operations * border * (double)arrow.corner / operations_per_second;
    double serial_seconds = fixed_seconds + resources->seconds;
    if (arrow.length > 0) matrix_bytes = algebra_seconds = 0;
    for (resources->ranks = 1;; resources->ranks *= 2) {
        /* A block cannot be divided. */
        double sharing = fmin(resources->ranks, (double)cohort->input_blocks);
        resources->seconds = serial_seconds + seconds / sharing + algebra_seconds / resources->ranks;
        bytes = subject_bytes / sharing + matrix_bytes / resources->ranks;
        resources->bytes = process_bytes + fitting_bytes + bytes;
        bytes += bytes_per_rank;
        bool quick = resources->seconds <= longest_seconds || (2 * (int64_t)resources->ranks > cohort->input_blocks &&
                                                               algebra_seconds < longest_seconds * resources->ranks);
        if ((quick && memory_margin * bytes <= bytes_per_core) || resources->ranks == MOST_RANKS) break;
    }
    bytes += arrow_bytes;
    resources->bytes += arrow_bytes;
    resources->seconds += arrow_seconds;
    resources->megabytes = MEGABYTE_STEP * (int64_t)ceil(memory_margin * bytes / 0x1p20 / MEGABYTE_STEP);
    resources->minutes = (int64_t)(minutes_to_spare + round(time_margin * resources->seconds / 60));
}

hz_status hz_suggest_resources(hz_context *context, hz_cohort *cohort, const hz_evaluator_options *options,
                               hz_reading_cost reading, hz_resources *resources) {
    double held = (double)hz_cohort_bytes(cohort);
    hz_arrow_shape arrow = {0};
    HZ_TRY(measure(context, cohort, options, &reading, resources, &arrow));
    resources->may_slow_down = has_changing_cycle(cohort->layout) && cohort->crude.visit_gap > 0;
    int64_t bytes = (int64_t)fmax(resources->bytes - reading.bytes_before, held);
    hz_allreduce_counts(context, &bytes, 1);
    hz_allreduce_max(context, &reading.seconds, 1);
    hz_allreduce_max(context, &reading.bytes_before, 1);
    choose(cohort, arrow, reading.seconds * fmin(context->ranks, (double)cohort->input_blocks), (double)bytes,
           reading.bytes_before, resources);
    return HZ_OK;
}
