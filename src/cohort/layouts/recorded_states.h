/* What a model with hidden states adds to a subject's record: the state recorded at each visit, and the covariates of
 * misclassification, which are those of the visit's own row. */
#ifndef HZ_COHORT_LAYOUTS_RECORDED_STATES_H
#define HZ_COHORT_LAYOUTS_RECORDED_STATES_H

#include "cohort/layouts/subject_reader.h"

/* Fills the missing covariates of misclassification in the current subject's rows, by the last value before. They stay
 * missing from the first row on if a row that is not `confirmed` has no such value. */
void hz_complete_visit_covariates(const hz_subject_reader *reader);

/* For the subject whose `count` observations the writer has just copied, with its design rows from `first_row` on: adds
 * what was recorded, and starts a new row wherever a covariate of misclassification changes. False when memory runs
 * out. */
bool hz_write_recorded_states(hz_block_writer *writer, const hz_subject *subject, size_t count, size_t first_row);

#endif
