/* Louis's identity. With <.> the posterior mean over the nodes, and s and H the inner engine's derivatives at one,
 *     the score is <s>,     the Hessian is <H + s s'> - <s><s>'.
 * The derivative in sd is z times the sum of those in the frailty's offsets. */
#include "likelihood/frailty/integral.h"

#include <cblas.h>
#include <math.h>
#include <string.h>

/* A subject's derivatives are rows of `locals` parameters, which may be none, and then the offsets. */
typedef struct row_shape {
    size_t locals;
    size_t inner_offsets, inner_width, outer_offsets, outer_width;
    double *scores, *offset_hessians; /* the outer evaluation's; the second may be NULL */
} row_shape;

static row_shape shape_of(const hz_frailty_integral *self) {
    const hz_evaluation *outer = self->outer;
    size_t locals = outer->gradient ? self->layout->local_count : 0;
    size_t inner_offsets = self->view.layout.offset_count, outer_offsets = self->layout->offset_count;
    double *scores = outer->gradient ? outer->scores : outer->predictor_scores;
    return (row_shape){.locals = locals,
                       .inner_offsets = inner_offsets,
                       .inner_width = locals + inner_offsets,
                       .outer_offsets = outer_offsets,
                       .outer_width = locals + outer_offsets,
                       .scores = scores ? scores : self->mean_scores,
                       .offset_hessians = outer->gradient ? outer->offset_hessians : outer->predictor_hessians};
}

/* Fills in the derivatives in sd, which the inner engine leaves at zero: in the subject's rows, and in the total. */
static void differentiate_in_sd(const hz_frailty_integral *self, const row_shape *shape, size_t subject) {
    size_t locals = shape->locals, width = shape->inner_width, sd = self->layout->frailty_local;
    double z = self->posteriors[subject].z, *scores = self->scores + subject * width;
    double *rows = self->offset_hessians + subject * shape->inner_offsets * width;
    scores[sd] = z * hz_sum_shifted(self, scores + locals, 1);
    for (double *row = rows; row < rows + shape->inner_offsets * width; row += width)
        row[sd] = z * hz_sum_shifted(self, row + locals, 1);
    for (size_t j = 0; j < locals; j++)
        self->hessian[hz_larger(j, sd) * locals + hz_smaller(j, sd)] +=
            self->weights[subject] * z * hz_sum_shifted(self, rows + j, width);
}

/* Adds the probability times s, and times the offsets' rows of H + s s'. */
static void add_subject(const hz_frailty_integral *self, const row_shape *shape, size_t subject, double probability) {
    const double *scores = self->scores + subject * shape->inner_width;
    double *mean = shape->scores + subject * shape->outer_width;
    for (size_t j = 0; j < shape->outer_width; j++) mean[j] += probability * scores[j];
    for (size_t w = 0; shape->offset_hessians && w < shape->outer_offsets; w++) {
        const double *row = self->offset_hessians + (subject * shape->inner_offsets + w) * shape->inner_width;
        double *sum = shape->offset_hessians + (subject * shape->outer_offsets + w) * shape->outer_width;
        for (size_t j = 0; j < shape->outer_width; j++)
            sum[j] += probability * (row[j] + scores[shape->locals + w] * scores[j]);
    }
}

/* Adds `sign` times the sum of weight s s' to the outer Hessian, for rows s that lie `stride` apart. */
static void add_squares(const hz_frailty_integral *self, const double *scores, size_t stride, double sign) {
    size_t locals = self->layout->local_count, rows = 0;
    for (size_t i = 0; i < self->subjects; i++) {
        if (self->weights[i] == 0) continue;
        double root = sqrt(self->weights[i]), *scaled = self->scaled_scores + rows++ * locals;
        for (size_t j = 0; j < locals; j++) scaled[j] = root * scores[i * stride + j];
    }
    cblas_dsyrk(CblasColMajor, CblasUpper, CblasNoTrans, (int)locals, (int)rows, sign, self->scaled_scores, (int)locals,
                1, self->outer->hessian, (int)locals);
}

static hz_status add_node(hz_frailty_integral *self, const row_shape *shape, size_t node) {
    const double *probabilities = self->probabilities + node * self->subjects;
    for (size_t i = 0; i < self->subjects; i++) self->weights[i] = hz_frailty_weight(self, i) * probabilities[i];
    hz_evaluation inner = {
        .weights = self->weights, .predictor_scores = self->scores, .predictor_hessians = self->offset_hessians};
    if (shape->locals > 0)
        inner = (hz_evaluation){.weights = self->weights,
                                .gradient = self->gradient,
                                .hessian = self->hessian,
                                .scores = self->scores,
                                .offset_hessians = self->offset_hessians};
    HZ_TRY(hz_evaluate_inner(self, &inner));
    if (!isfinite(inner.loglik)) {
        self->outer->loglik = -INFINITY;
        return HZ_OK;
    }
    for (size_t i = 0; i < self->subjects; i++) {
        if (probabilities[i] == 0) continue;
        if (shape->locals > 0) differentiate_in_sd(self, shape, i);
        add_subject(self, shape, i, probabilities[i]);
    }
    for (size_t j = 0; j < shape->locals; j++)
        for (size_t k = 0; k <= j; k++)
            self->outer->hessian[j * shape->locals + k] += self->hessian[j * shape->locals + k];
    if (shape->locals > 0) add_squares(self, self->scores, shape->inner_width, 1);
    return HZ_OK;
}

/* Subtracts <s><s>', and sums the gradient. */
static void subtract_means(const hz_frailty_integral *self, const row_shape *shape) {
    for (size_t i = 0; i < self->subjects; i++) {
        const double *mean = shape->scores + i * shape->outer_width;
        self->weights[i] = hz_frailty_weight(self, i);
        for (size_t j = 0; j < shape->locals; j++) self->outer->gradient[j] += self->weights[i] * mean[j];
        for (size_t w = 0; shape->offset_hessians && w < shape->outer_offsets; w++) {
            double *row = shape->offset_hessians + (i * shape->outer_offsets + w) * shape->outer_width;
            for (size_t j = 0; j < shape->outer_width; j++) row[j] -= mean[shape->locals + w] * mean[j];
        }
    }
    if (shape->locals > 0) add_squares(self, shape->scores, shape->outer_width, -1);
}

static void zero(double *values, size_t count) {
    if (values) memset(values, 0, count * sizeof *values);
}

hz_status hz_differentiate_frailty(hz_frailty_integral *self) {
    row_shape shape = shape_of(self);
    zero(self->outer->gradient, shape.locals);
    zero(self->outer->hessian, shape.locals * shape.locals);
    zero(shape.scores, self->subjects * shape.outer_width);
    zero(shape.offset_hessians, self->subjects * shape.outer_offsets * shape.outer_width);
    for (size_t node = 0; node < self->node_count && isfinite(self->outer->loglik); node++)
        if (hz_move_to_node(self, node)) HZ_TRY(add_node(self, &shape, node));
    subtract_means(self, &shape);
    return HZ_OK;
}
