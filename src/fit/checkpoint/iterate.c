#include "fit/checkpoint/iterate.h"

#include <string.h>

enum { PROGRESS_SIZE = 6 };
/* Added to the state of a curve's first coefficient if the curve has that prior; and to that of the last parameter,
 * which is then a level's, if the levels take steps of their own. */
enum { TREND_PRIOR = 16, LEVEL_STEPS = 32 };

static size_t variance_bytes(const hz_fitter *fitter) {
    return fitter->problem.layout->random_effect_count * sizeof *fitter->variances;
}

void hz_iterate_get(const hz_fitter *fitter, double *iterate) {
    size_t size = fitter->problem.size;
    memcpy(iterate, fitter->here.parameters, size * sizeof *iterate);
    for (size_t j = 0; j < size; j++) iterate[size + j] = fitter->states[j];
    for (const hz_penalty_block *block = fitter->penalties.items;
         block < fitter->penalties.items + fitter->penalties.count; block++)
        if (block->trend_prior) iterate[size + block->first] += TREND_PRIOR;
    if (fitter->level_steps) iterate[2 * size - 1] += LEVEL_STEPS;
    memcpy(iterate + 2 * size, fitter->kappas, fitter->penalties.count * sizeof *iterate);
    memcpy(iterate + 2 * size + fitter->penalties.count, fitter->variances, variance_bytes(fitter));
}

void hz_iterate_set(hz_fitter *fitter, const double *iterate) {
    size_t size = fitter->problem.size;
    memcpy(fitter->here.parameters, iterate, size * sizeof *iterate);
    for (size_t j = 0; j < size; j++) fitter->states[j] = (uint8_t)iterate[size + j] % TREND_PRIOR;
    for (hz_penalty_block *block = fitter->penalties.items; block < fitter->penalties.items + fitter->penalties.count;
         block++)
        block->trend_prior = iterate[size + block->first] >= TREND_PRIOR;
    fitter->level_steps |= iterate[2 * size - 1] >= LEVEL_STEPS;
    memcpy(fitter->kappas, iterate + 2 * size, fitter->penalties.count * sizeof *iterate);
    memcpy(fitter->variances, iterate + 2 * size + fitter->penalties.count, variance_bytes(fitter));
}

hz_status hz_iterate_save(const hz_fitter *fitter, hz_journal *journal) {
    const hz_progress *progress = &fitter->progress;
    const double numbers[PROGRESS_SIZE] = {
        (double)progress->stride, (double)progress->steps, (double)progress->kappa_updates,
        progress->radius,         progress->damping,       (double)progress->overflows};
    size_t size = hz_iterate_size(fitter->problem.layout);
    double *iterate = HZ_NEW(double, size);
    if (!iterate) return HZ_NO_MEMORY(&fitter->context->error);
    hz_iterate_get(fitter, iterate);
    hz_journal_note(journal, "position", iterate, size);
    hz_journal_note(journal, "progress", numbers, PROGRESS_SIZE);
    free(iterate);
    return hz_journal_save(journal, &fitter->context->error);
}

bool hz_iterate_restore(hz_fitter *fitter, const hz_journal *journal) {
    const double *iterate = hz_journal_recall(journal, "position", hz_iterate_size(fitter->problem.layout));
    const double *numbers = hz_journal_recall(journal, "progress", PROGRESS_SIZE);
    if (!iterate || !numbers || !(numbers[0] >= 1)) return false;
    hz_iterate_set(fitter, iterate);
    fitter->progress = (hz_progress){(int64_t)numbers[0], (int64_t)numbers[1], (int64_t)numbers[2],
                                     numbers[3],          numbers[4],          (int64_t)numbers[5]};
    return true;
}

void hz_iterate_forget(hz_journal *journal) {
    const double none[PROGRESS_SIZE] = {0};
    hz_journal_note(journal, "progress", none, PROGRESS_SIZE);
}
