/* Goes through the subjects of a layout with several rows each, and applies the rules that such layouts share. */
#ifndef HZ_COHORT_LAYOUTS_SUBJECT_READER_H
#define HZ_COHORT_LAYOUTS_SUBJECT_READER_H

#include "cohort/layouts/block_writer.h"
#include "cohort/layouts/grouped_rows.h"

/* The functions get the format's `state`. */
typedef struct hz_long_layout {
    hz_row_format format;
    /* Orders two rows at one time; may be NULL. The input's order settles what it leaves open. */
    int (*compare_tied)(const void *state, const hz_subject_row *one, const hz_subject_row *other);
    /* Of the current subject, whose rows may be invalid. */
    hz_outcomes (*outcomes)(const void *state);
    /* Makes a record of the current subject, whose rows are each valid, and passes it to hz_add_subject. */
    hz_disposition (*add_subject)(void *state);
} hz_long_layout;

/* Starts with only `builder` set. */
typedef struct hz_subject_reader {
    hz_cohort_builder *builder;
    hz_grouped_rows grouped;
    hz_block_writer writer;
    hz_states late_entry_states; /* those in which a subject may enter without a known past */

    /* The current subject's rows, in time order. */
    size_t first, count;
    hz_observation *observations; /* with room for two a row, two an event and one more */
    hz_period *periods;           /* with room for one a row */
    hz_states *recorded;          /* with hidden states, this and the next are beside the observations */
    size_t *visit_rows;
    size_t observation_capacity, period_capacity, recorded_capacity, visit_row_capacity;
} hz_subject_reader;

/* The table to raw blocks. Clears the reader. */
hz_status hz_read_subjects(hz_subject_reader *reader, const hz_long_layout *layout);

static inline hz_subject_row *hz_row_of(const hz_subject_reader *reader, size_t index) {
    return hz_grouped_row(&reader->grouped, reader->grouped.rows, reader->first + index);
}

/* Refuses the subject if the rows differ in weight, origin or cluster. */
hz_disposition hz_check_subject_columns(const hz_subject_reader *reader);

/* Notes that row `index` contradicts row `earlier` in a column of the table. */
hz_disposition hz_note_disagreement(const hz_subject_reader *reader, size_t index, size_t earlier, size_t column);

/* Last observation carried forward: fills the missing covariates of row `index` from row `earlier`, which may be
 * HZ_NONE. Returns whether none is missing then. */
bool hz_carry_forward(const hz_subject_reader *reader, size_t index, size_t earlier);

/* Offers the writer a record with the reader's first `period_count` periods. `entry` is that into the study. */
hz_disposition hz_add_subject(hz_subject_reader *reader, const hz_record *record, double entry, size_t period_count);

#endif
