/* Numbers and users' names as they are shown to a reader. */
#ifndef HZ_REPORT_TABLES_FORMATTING_H
#define HZ_REPORT_TABLES_FORMATTING_H

#include "base/text.h"

/* Returned by value, so that several can be arguments of one call. NaN is the empty text. */
typedef struct hz_formatted {
    char text[HZ_NUMBER_SIZE];
} hz_formatted;

/* With an exponent where the number is too large, or too small for any of its digits to show. */
hz_formatted hz_show_fixed(double value, int decimals);
hz_formatted hz_show_digits(double value, int significant);
/* At most that many digits, as printf's %g. */
hz_formatted hz_show_general(double value, int significant);
/* "1,234,567"; fractions keep up to six significant digits. */
hz_formatted hz_show_count(double count);
hz_formatted hz_show_ratio(double ratio, int decimals);
hz_formatted hz_show_p(double p);

/* Appends valid UTF-8 without control characters other than newlines: whatever else there is becomes U+FFFD. */
void hz_text_add_printable(hz_text *text, const char *string);
/* The same, escaped for the text and the attributes of HTML and SVG. */
void hz_text_add_markup(hz_text *text, const char *string);

/* Code points, and the bytes that the first `characters` of them take. */
size_t hz_character_count(const char *string);
size_t hz_character_bytes(const char *string, size_t characters);

#endif
