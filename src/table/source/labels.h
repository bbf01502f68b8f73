/* Value labels: the names that Stata, SPSS, SAS catalogues and HDF5 enumerations give to a column's codes. */
#ifndef HZ_TABLE_SOURCE_LABELS_H
#define HZ_TABLE_SOURCE_LABELS_H

#include "table/cell/dictionary.h"

/* Starts zeroed. */
typedef struct hz_value_labels {
    hz_dictionary codes; /* numbers as hz_spell_number writes them, or texts */
    hz_names names;
    hz_dictionary folded_names;    /* the distinct names, in small letters */
    size_t *named, named_capacity; /* by folded name: its entry in `codes`, or HZ_NONE if several share it */
} hz_value_labels;

/* Keeps the first label of a code, and ignores an empty one. False when memory runs out. */
bool hz_value_labels_add(hz_value_labels *labels, hz_slice code, hz_slice name);
bool hz_value_labels_add_number(hz_value_labels *labels, double code, const char *name);
bool hz_value_labels_add_all(hz_value_labels *labels, const hz_value_labels *more);
/* NULL if it has none. */
const char *hz_value_labels_find(const hz_value_labels *labels, hz_slice code);
/* The code that `text` is the label of, ignoring case; `text` itself if there is not exactly one. */
hz_slice hz_value_labels_code(const hz_value_labels *labels, hz_slice text);
void hz_value_labels_clear(hz_value_labels *labels);

/* A name from a file as a new string of trimmed UTF-8 without control characters, or NULL. */
char *hz_tidy_name(hz_slice name);

#endif
