/* Numbers as registries spell them, correctly rounded and at several times the speed of strtod and printf. */
#ifndef HZ_TABLE_CELL_NUMBER_H
#define HZ_TABLE_CELL_NUMBER_H

#include "base/text.h"
#include "table/cell/slice.h"

#include <math.h>

/* Integers up to this size are held exactly by a double. */
#define HZ_EXACT_INTEGERS 0x1p53

/* What is known of how a column writes its numbers. */
typedef struct hz_marks {
    char decimal; /* '.', ',' or 0 if unknown */
    bool grouped; /* the other mark is known to separate thousands */
} hz_marks;

typedef enum hz_number_form {
    HZ_NUMBER_NONE,
    HZ_NUMBER_PLAIN,     /* Inf too */
    HZ_NUMBER_GROUPED,   /* such as 1,234.5 or 1 234 */
    HZ_NUMBER_UNCLEAR,   /* such as 1,234 where the marks do not tell; no value */
    HZ_NUMBER_OTHER_MARK /* such as 1,5 where the mark is a point; no value */
} hz_number_form;

/* Whether a cell holds the number that a user wrote. Stata keeps decimals in single precision unless told otherwise. */
static inline bool hz_number_matches(double cell, double written) {
    return cell == written || (cell == (float)written && written != trunc(written));
}

hz_number_form hz_read_number(hz_slice text, hz_marks marks, double *value);

/* Whether a plain number's spelling says more than its value, as in 007, 12E3 and integers of 16 digits or more. */
bool hz_looks_like_code(hz_slice text);

/* Whether the decimals end in a zero, as in 1.10 or 7,0. */
bool hz_has_trailing_zero(hz_slice text);

/* One spelling for the identifiers that programs write in several: 17.0 is 17, and R's 1e+05 is 100000. A code, and
 * 1.10 (which may be member 10 of family 1), stay as they are. The result is `text` or lies in `buffer`. */
hz_slice hz_spell_identifier(hz_slice text, hz_marks marks, char buffer[HZ_NUMBER_SIZE]);

/* The fewest digits that read back as `value`, terminated. */
hz_slice hz_spell_number(double value, char buffer[HZ_NUMBER_SIZE]);

#endif
