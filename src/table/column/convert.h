/* Converts the cells of one column for its role. Their type (numbers or text, day or month first) depends on the whole
 * column, so cells are converted by the type inferred so far and classified as they pass. If the counts of all ranks
 * then give another type (infer.h), the rows are read again. */
#ifndef HZ_TABLE_COLUMN_CONVERT_H
#define HZ_TABLE_COLUMN_CONVERT_H

#include "table/source/batch.h"
#include "table/source/labels.h"
#include "table/table.h"

/* What one cell looks like. The counts of these classes decide the type of its column. */
typedef enum hz_cell_class {
    HZ_CLASS_NONE,
    HZ_CLASS_NUMBER,
    HZ_CLASS_UNCLEAR_NUMBER, /* such as 1,234 */
    HZ_CLASS_YYYYMMDD,       /* a number that is also a date */
    HZ_CLASS_LOGICAL,
    HZ_CLASS_WORD,
    HZ_CLASS_PART_DATE, /* a month, or a date that cannot be read */
    HZ_CLASS_DATE,      /* whose order is not in question */
    HZ_CLASS_DAY_FIRST, /* such as 31/12/1999 */
    HZ_CLASS_MONTH_FIRST,
    HZ_CLASS_EITHER_ORDER, /* such as 01/02/1999 */
    HZ_CLASS_COUNT
} hz_cell_class;

/* A cell to quote in a message. */
typedef struct hz_example {
    int64_t place;
    char text[HZ_SHOWN_SIZE];
} hz_example;

typedef struct hz_type_evidence {
    int64_t counts[HZ_CLASS_COUNT];
    hz_example first[HZ_CLASS_COUNT]; /* on this rank; place 0 if there is none */
    double lowest_word, highest_word; /* extremes of the words' hashes: unequal if there are two distinct words */
    /* On this rank alone. */
    int64_t other_large;                      /* numbers of eight digits or more that are not yyyymmdd */
    size_t longest_padded, shortest_unpadded; /* digits in numbers and identifiers with, and without, a leading zero */
} hz_type_evidence;

typedef struct hz_inferred_type {
    hz_column_type type;
    bool logical;
    hz_date_order order; /* while it is not known, the day is read first */
} hz_inferred_type;

/* The level and class of one distinct text, so that it is parsed once. */
typedef struct hz_spelling {
    double level;
    hz_cell_class cell_class;
} hz_spelling;

typedef struct hz_column_reader {
    const char *name;
    hz_column_role role;
    bool open_ended; /* HZ_ROLE_OPEN_TIME, for which `role` is HZ_ROLE_TIME */
    bool is_string;  /* as hz_field says, in every file */
    const hz_value_labels *labels;
    hz_missing_codes missing_codes;
    hz_inferred_type inferred;
    hz_type_evidence evidence;
    hz_dictionary levels, spellings;
    hz_dictionary numerals; /* the texts that became levels by their value, with a point for a decimal comma */
    hz_spelling *meanings;  /* by spelling */
    size_t meaning_capacity;
} hz_column_reader;

/* Sets up a zeroed reader; false when memory runs out. `missing` may be NULL. */
bool hz_column_reader_init(hz_column_reader *reader, const char *name, hz_column_role role,
                           const hz_value_labels *labels, const hz_names *missing);
/* Forgets the cells that were read, and keeps the inferred type. */
void hz_column_reader_rewind(hz_column_reader *reader);
void hz_column_reader_clear(hz_column_reader *reader);

/* In place: keys end up in the column's texts and all else in its numbers. A cell that cannot be read becomes missing,
 * and gives its row a fault. */
void hz_column_convert(hz_column_reader *reader, hz_raw_batch *batch, hz_raw_column *column);

#endif
