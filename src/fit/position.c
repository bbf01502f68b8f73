#include "fit/position.h"

#include <string.h>

enum { PROGRESS_SIZE = 6 };

void hz_position_get(const hz_fitter *fitter, double *position) {
    size_t size = fitter->problem.size;
    memcpy(position, fitter->here.parameters, size * sizeof *position);
    for (size_t j = 0; j < size; j++) position[size + j] = fitter->states[j];
    memcpy(position + 2 * size, fitter->kappas, fitter->penalties.count * sizeof *position);
}

void hz_position_set(hz_fitter *fitter, const double *position) {
    size_t size = fitter->problem.size;
    memcpy(fitter->here.parameters, position, size * sizeof *position);
    for (size_t j = 0; j < size; j++) fitter->states[j] = (uint8_t)position[size + j];
    memcpy(fitter->kappas, position + 2 * size, fitter->penalties.count * sizeof *position);
}

hz_status hz_position_save(const hz_fitter *fitter, hz_journal *journal) {
    const hz_progress *progress = &fitter->progress;
    const double numbers[PROGRESS_SIZE] = {(double)progress->stride,  (double)progress->steps,
                                           (double)progress->tunings, progress->radius,
                                           progress->damping,         (double)progress->overflows};
    size_t size = hz_position_size(fitter->problem.layout);
    double *position = HZ_NEW(double, size);
    if (!position) return HZ_NO_MEMORY(&fitter->context->error);
    hz_position_get(fitter, position);
    hz_journal_note(journal, "position", position, size);
    hz_journal_note(journal, "progress", numbers, PROGRESS_SIZE);
    free(position);
    return hz_journal_save(journal, &fitter->context->error);
}

bool hz_position_restore(hz_fitter *fitter, const hz_journal *journal) {
    const double *position = hz_journal_recall(journal, "position", hz_position_size(fitter->problem.layout));
    const double *numbers = hz_journal_recall(journal, "progress", PROGRESS_SIZE);
    if (!position || !numbers || !(numbers[0] >= 1)) return false;
    hz_position_set(fitter, position);
    fitter->progress = (hz_progress){(int64_t)numbers[0], (int64_t)numbers[1], (int64_t)numbers[2],
                                     numbers[3],          numbers[4],          (int64_t)numbers[5]};
    return true;
}

void hz_position_forget(hz_journal *journal) {
    const double none[PROGRESS_SIZE] = {0};
    hz_journal_note(journal, "progress", none, PROGRESS_SIZE);
}
