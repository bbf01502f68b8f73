#include "likelihood/frailty/frailty.h"

#include "base/quadrature.h"
#include "likelihood/frailty/integral.h"

static void destroy(void *engine) {
    hz_frailty_integral *self = engine;
    if (!self) return;
    if (self->inner) self->inner_type->destroy(self->inner);
    free(self->posteriors);
    free(self->probabilities);
    free(self->offsets);
    free(self->weights);
    free(self->logliks);
    free(self->gradient);
    free(self->hessian);
    free(self->scores);
    free(self->offset_hessians);
    free(self->mean_scores);
    free(self->scaled_scores);
    free(self);
}

static hz_status pack(void *engine, const hz_block *block, void **packed, hz_error *error) {
    const hz_frailty_integral *self = engine;
    return self->inner_type->pack(self->inner, block, packed, error);
}

static void set_cuts(void *engine, const double *times, size_t count) {
    const hz_frailty_integral *self = engine;
    self->inner_type->set_cuts(self->inner, times, count);
}

static void set_parameters(void *engine, const double *local) {
    hz_frailty_integral *self = engine;
    self->inner_type->set_parameters(self->inner, local);
    self->sd = local[self->layout->frailty_local];
    size_t count = fabs(self->sd) <= HZ_MAX_FRAILTY_SD ? hz_frailty_node_count(fabs(self->sd)) : 0;
    if (count > 0 && count != self->node_count) hz_gauss_hermite(count, self->nodes, self->log_weights);
    self->node_count = count;
}

typedef struct weighted_receiver {
    const hz_count_receiver *outer;
    const double *probabilities; /* by subject */
} weighted_receiver;

static void receive_weighted(void *state, const hz_posterior_count *count) {
    const weighted_receiver *self = state;
    double probability = self->probabilities[count->subject];
    if (probability == 0) return;
    hz_posterior_count weighted = *count;
    weighted.events *= probability;
    weighted.exposure *= probability;
    self->outer->receive(self->outer->state, &weighted);
}

static void receive_weighted_states(void *state, size_t subject, size_t observation, const double *posterior) {
    const weighted_receiver *self = state;
    double weighted[HZ_MAX_STATES];
    for (size_t s = 0; s < HZ_MAX_STATES; s++) weighted[s] = self->probabilities[subject] * posterior[s];
    if (self->outer->receive_states) self->outer->receive_states(self->outer->state, subject, observation, weighted);
}

/* The posterior counts are the means of those at the nodes. */
static hz_status send_counts(hz_frailty_integral *self) {
    for (size_t node = 0; node < self->node_count; node++) {
        weighted_receiver weighted = {self->outer->counts, self->probabilities + node * self->subjects};
        hz_count_receiver receiver = {receive_weighted, &weighted, receive_weighted_states};
        if (hz_move_to_node(self, node)) HZ_TRY(hz_evaluate_inner(self, &(hz_evaluation){.counts = &receiver}));
    }
    return HZ_OK;
}

static hz_status evaluate(void *engine, const void *packed, hz_evaluation *evaluation, hz_error *error) {
    hz_frailty_integral *self = engine;
    self->packed = packed;
    self->outer = evaluation;
    self->subjects = evaluation->block->subjects;
    self->error = error;
    HZ_TRY(hz_integrate_frailty(self));
    if (evaluation->counts) return send_counts(self);
    return hz_wants_derivatives(evaluation) && isfinite(evaluation->loglik) ? hz_differentiate_frailty(self) : HZ_OK;
}

static void add_offsets(hz_frailty_integral *self) {
    hz_offset_view *view = &self->view;
    view->layout = *self->layout;
    view->layout.predictors = view->predictors;
    for (size_t k = 0; k < self->layout->model->transition_count; k++) {
        view->predictors[k] = self->layout->predictors[k];
        if (!self->layout->model->transitions[k].frailty) continue;
        if (view->predictors[k].offset == HZ_NONE) view->predictors[k].offset = view->layout.offset_count++;
        self->shifted[self->shifted_count++] = view->predictors[k].offset;
    }
}

static bool allocate(hz_frailty_integral *self) {
    size_t locals = self->layout->local_count, offsets = self->view.layout.offset_count;
    size_t all_scores = HZ_BLOCK_ROWS * (locals + offsets);
    self->posteriors = HZ_NEW(hz_frailty_posterior, HZ_BLOCK_ROWS);
    self->offsets = hz_zeroed(HZ_BLOCK_ROWS * offsets, sizeof(double));
    self->weights = HZ_NEW(double, HZ_BLOCK_ROWS);
    self->logliks = HZ_NEW(double, HZ_BLOCK_ROWS);
    self->gradient = HZ_NEW(double, locals);
    self->hessian = hz_zeroed(locals * locals, sizeof(double));
    self->scores = HZ_NEW(double, all_scores);
    self->offset_hessians = hz_zeroed(all_scores * offsets, sizeof(double));
    self->mean_scores = HZ_NEW(double, all_scores);
    self->scaled_scores = hz_aligned(all_scores, sizeof(double));
    return self->posteriors && self->offsets && self->weights && self->logliks && self->gradient && self->hessian &&
           self->scores && self->offset_hessians && self->mean_scores && self->scaled_scores;
}

hz_status hz_engine_create(const hz_engine_type **type, const hz_layout *layout, hz_isa isa, void **engine,
                           hz_error *error) {
    const hz_engine_type *inner = *type;
    if (!hz_has_frailty(layout->model)) return inner->create(layout, isa, engine, error);
    hz_frailty_integral *self = HZ_NEW(hz_frailty_integral, 1);
    if (!self) return HZ_NO_MEMORY(error);
    self->layout = layout;
    self->inner_type = inner;
    self->type = (hz_engine_type){.name = inner->name,
                                  .destroy = destroy,
                                  .pack = pack,
                                  .set_parameters = set_parameters,
                                  .evaluate = evaluate,
                                  .set_cuts = inner->set_cuts ? set_cuts : NULL};
    add_offsets(self);
    hz_status status =
        allocate(self) ? inner->create(&self->view.layout, isa, &self->inner, error) : HZ_NO_MEMORY(error);
    if (status != HZ_OK) {
        destroy(self);
        return status;
    }
    *type = &self->type;
    *engine = self;
    return HZ_OK;
}
