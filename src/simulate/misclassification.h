/* Wrong records, drawn from the probabilities and log odds ratios as they are reported. */
#ifndef HZ_SIMULATE_MISCLASSIFICATION_H
#define HZ_SIMULATE_MISCLASSIFICATION_H

#include "simulate/scenario.h"

/* Refuses a model file that leaves some error without a probability. */
hz_status hz_check_error_probabilities(const hz_model *model, hz_error *error);

/* The state recorded at visit number `visit` of the subject last drawn, who is then in state `truth`. */
size_t hz_draw_recorded_state(hz_scenario *scenario, size_t visit, size_t truth);

#endif
