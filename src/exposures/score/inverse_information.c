#include "exposures/score/inverse_information.h"

#include "fit/optimizer/step.h"
#include "fit/random/variance.h"
#include "fit/smoothing/kappa.h"
#include "parallel/collective.h"

#include <cblas.h>
#include <math.h>
#include <string.h>

typedef struct inversion {
    hz_context *context;
    const hz_estimate *estimate;
    const hz_cohort *cohort;
    hz_evaluator *evaluator;
} inversion;

static hz_status factor_at_estimate(hz_fitter *fitter, const hz_estimate *estimate, bool *definite) {
    memcpy(fitter->here.parameters, estimate->parameters, fitter->problem.size * sizeof(double));
    memcpy(fitter->wanted, estimate->kappas, fitter->penalties.count * sizeof(double));
    for (size_t j = 0; j < fitter->problem.size; j++) {
        fitter->states[j] = estimate->states[j] == HZ_ON_BOUND ? HZ_FREE : estimate->states[j];
        fitter->step.held[j] = estimate->states[j] != HZ_FREE;
    }
    hz_random_variances_set(fitter, estimate);
    HZ_TRY(hz_fitter_refresh(fitter));
    if (!isfinite(fitter->here.loglik)) return HZ_OK;
    hz_kappas_begin(fitter);
    hz_fitter_penalty(fitter, fitter->here.parameters);
    *definite = hz_step_factor(fitter, fitter->step.held, 0);
    return HZ_OK;
}

/* A result does not say which curves had the prior on their trend, so all get it if the information needs that. */
static hz_status publish_inverse(hz_fitter *fitter, const hz_estimate *estimate) {
    bool definite = false;
    HZ_TRY(factor_at_estimate(fitter, estimate, &definite));
    for (hz_penalty_block *curve = fitter->penalties.items;
         !definite && curve < fitter->penalties.items + fitter->penalties.count; curve++)
        curve->trend_prior = fitter->problem.exponentiated[curve->first];
    if (!definite) HZ_TRY(factor_at_estimate(fitter, estimate, &definite));
    if (!definite)
        return HZ_REFUSE(&fitter->context->error,
                         "the information is not positive definite at the fit's estimates, so no test can be adjusted "
                         "for them. Fit a simpler model.");
    hz_matrix_invert(fitter->factor);
    hz_matrix_hold(fitter->factor, fitter->step.held, 0);
    hz_covariance_to_working(&fitter->penalties, fitter->here.parameters, fitter->factor);
    return hz_matrix_publish(fitter->factor);
}

static hz_status lead(void *state) {
    const inversion *job = state;
    hz_fitter fitter;
    hz_status status = hz_fitter_init(&fitter, job->context, job->evaluator, job->cohort);
    if (status == HZ_OK) status = publish_inverse(&fitter, job->estimate);
    hz_fitter_clear(&fitter);
    return status;
}

/* An arrow of the root's shape and rank, on another rank. NULL when memory runs out. */
static hz_arrow *make_like(const hz_arrow *root) {
    hz_arrow_shape shape;
    bool shaped = hz_arrow_shape_init(&shape, root->shape.size, root->shape.corner, root->shape.width,
                                      root->shape.length / root->shape.width);
    hz_arrow *arrow = shaped ? hz_arrow_create(&shape) : NULL;
    hz_arrow_shape_clear(&shape);
    if (arrow) (void)hz_arrow_add_vectors(arrow, root->rank);
    return arrow;
}

/* Takes over the root's arrow. An inverse has no links. */
static hz_status replicate_arrow(hz_context *context, hz_row_block *published, hz_inverse_information *inverse) {
    hz_arrow root = hz_is_root(context) ? *published->arrow : (hz_arrow){0};
    hz_broadcast(context, &root, sizeof root);
    hz_arrow *arrow = inverse->arrow = hz_is_root(context) ? published->arrow : make_like(&root);
    published->arrow = NULL;
    HZ_TRY(hz_agree_allocated(context, arrow && !arrow->failed));
    const hz_arrow_shape *shape = &arrow->shape;
    hz_broadcast(context, shape->places, shape->size * sizeof(size_t));
    hz_broadcast(context, shape->parameters, (shape->corner + shape->length) * sizeof(size_t));
    hz_broadcast(context, arrow->blocks, shape->length * shape->width * sizeof(double));
    hz_broadcast(context, arrow->vectors, arrow->rank * shape->length * sizeof(double));
    hz_broadcast(context, arrow->core, hz_arrow_order(arrow) * hz_arrow_order(arrow) * sizeof(double));
    return HZ_OK;
}

static hz_status replicate_rows(hz_context *context, hz_row_block *published, hz_inverse_information *inverse) {
    size_t size = inverse->size = published->size, *rows = HZ_NEW(size_t, size);
    inverse->values = HZ_NEW(double, (size * size));
    hz_status status = hz_agree_allocated(context, rows && inverse->values);
    for (size_t j = 0; status == HZ_OK && j < size; j++) rows[j] = j;
    if (status == HZ_OK) hz_row_block_select(context, published, rows, size, NULL, size, inverse->values);
    free(rows);
    return status;
}

hz_status hz_inverse_information_create(hz_context *context, const hz_fit *fit, const hz_cohort *cohort,
                                        hz_evaluator *evaluator, hz_inverse_information *inverse) {
    if (fit->model->robust && fit->layout->random_effect_count > 0)
        return HZ_REFUSE(&context->error, "a scan of a fit with both random() and robust variance is not supported. "
                                          "Fit it with `variance: model`, or with factor() in place of random().");
    hz_status status = hz_evaluator_lead(evaluator, lead, &(inversion){context, &fit->estimate, cohort, evaluator});
    hz_row_block published = hz_solver_take_published(hz_evaluator_solver(evaluator));
    if (status == HZ_OK) status = (published.compact ? replicate_arrow : replicate_rows)(context, &published, inverse);
    hz_row_block_clear(&published);
    return status;
}

void hz_inverse_information_clear(hz_inverse_information *inverse) {
    free(inverse->values);
    hz_arrow_free(inverse->arrow);
    *inverse = (hz_inverse_information){0};
}

void hz_inverse_information_multiply(const hz_inverse_information *inverse, const double *vectors, size_t count,
                                     double *products) {
    if (inverse->arrow) {
        hz_arrow_multiply(inverse->arrow, vectors, count, products);
        return;
    }
    int size = (int)inverse->size;
    cblas_dgemm(CblasRowMajor, CblasNoTrans, CblasNoTrans, (int)count, size, size, 1, vectors, size, inverse->values,
                size, 0, products, size);
}
