/* A block rearranged for the time-dependent engine. Subjects are sorted by their last window, and cut into sections
 * whose rows of the design stay in the processor's cache. A section lists its subjects' times one after another,
 * entries included; interval i runs from time i - 1 to time i. */
#ifndef HZ_LIKELIHOOD_TIME_DEPENDENT_PACK_H
#define HZ_LIKELIHOOD_TIME_DEPENDENT_PACK_H

#include "likelihood/time_dependent/record.h"
#include "likelihood/time_dependent/time_model.h"

/* Indices within a section have 16 bits. */
enum { HZ_MOST_OBSERVATIONS = 30000 };

/* The parts of sojourns in one state that lie between two of its knots. */
typedef struct hz_sojourn_run {
    uint16_t state, span, count; /* the span follows the earlier knot */
} hz_sojourn_run;

/* Windows of one shape, one to a vector lane. */
typedef struct hz_window_batch {
    hz_window window;
    uint8_t count;
} hz_window_batch;

typedef struct hz_section {
    size_t subject_count, row_count, run_count, batch_count;
    size_t bytes;               /* of all its arrays, from `times` on */
    const uint16_t *subjects;   /* their places in the block */
    const uint16_t *row_counts; /* by subject */
    const double *times;
    const uint16_t *rows; /* by interval */
    /* Most columns stay as they were in the row before. A row has a bit for each place, in whole bytes, and `changes`
     * holds the new value for each bit that is set. The row before the first is zero. */
    const uint8_t *changed;
    const double *changes;
    const hz_sojourn_run *runs;
    const hz_window_batch *batches;
    const uint16_t *intervals; /* those of the runs, then the first of each window */
} hz_section;

/* One allocation. The arrays of its sections last as long as the packer. */
typedef struct hz_sections {
    size_t subjects, count, most_rows, most_subjects; /* the last two in any section */
    const double *weights;                            /* by subject of the block, or NULL */
    const hz_section *items;
} hz_sections;

static inline size_t hz_changed_bytes(const hz_time_model *model) {
    return (model->row_length + 7) / 8;
}

/* Scratch space, and the arrays of all sections so far. */
typedef struct hz_section_packer hz_section_packer;

/* NULL when memory runs out. Every record must consist of sojourns and windows. */
hz_section_packer *hz_section_packer_create(const hz_time_model *model);
void hz_section_packer_free(hz_section_packer *packer);
hz_sections *hz_pack_sections(hz_section_packer *packer, const hz_block *block);

#endif
