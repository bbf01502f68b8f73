#include "report/tables/formatting.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

/* Through hz_text, which ignores the locale. */
static hz_formatted show(char conversion, int precision, double value) {
    hz_formatted shown = {""};
    if (isnan(value)) return shown;
    hz_text text = {0};
    if (conversion == 'f')
        hz_text_printf(&text, "%.*f", precision, value + 0.0);
    else
        hz_text_printf(&text, "%.*g", precision, value + 0.0);
    (void)snprintf(shown.text, sizeof shown.text, "%s", hz_text_view(&text));
    hz_text_clear(&text);
    return shown;
}

hz_formatted hz_show_fixed(double value, int decimals) {
    bool hidden = value != 0 && fabs(value) < 0.5 * pow(10, -decimals);
    return hidden || fabs(value) >= 1e15 ? show('g', 2, value) : show('f', decimals, value);
}

hz_formatted hz_show_digits(double value, int significant) {
    if (!(fabs(value) >= 1e-4 && fabs(value) < 1e6)) return show('g', significant, value);
    return show('f', (int)fmax(0, significant - 1 - floor(log10(fabs(value)))), value);
}

hz_formatted hz_show_general(double value, int significant) {
    return show('g', significant, value);
}

hz_formatted hz_show_count(double count) {
    if (!(fabs(count) >= 1000 && fabs(count) < 1e15)) return show('g', 6, count);
    hz_formatted plain = show('f', 0, count), grouped = {""};
    size_t length = strlen(plain.text), end = 0;
    for (size_t i = 0; i < length; i++) {
        if (i > 0 && plain.text[i - 1] != '-' && (length - i) % 3 == 0) grouped.text[end++] = ',';
        grouped.text[end++] = plain.text[i];
    }
    return grouped;
}

hz_formatted hz_show_ratio(double ratio, int decimals) {
    return ratio >= 1e3 ? hz_show_digits(ratio, 3) : hz_show_fixed(ratio, decimals);
}

hz_formatted hz_show_p(double p) {
    return p < 1e-4 ? (hz_formatted){"<0.0001"} : show('f', 4, p);
}

/* The length of the character at `c`, or 0 if it is malformed (RFC 3629) or a control character. */
static size_t printable_length(const unsigned char *c) {
    if (c[0] < 0x80) return c[0] == '\n' || (c[0] >= ' ' && c[0] != 0x7f);
    size_t length = c[0] >= 0xf0 ? 4 : c[0] >= 0xe0 ? 3 : 2;
    if (c[0] < 0xc2 || c[0] > 0xf4) return 0;
    uint32_t point = c[0] & (0x7fU >> length);
    for (size_t i = 1; i < length; i++) {
        if ((c[i] & 0xc0) != 0x80) return 0;
        point = point << 6 | (c[i] & 0x3fU);
    }
    static const uint32_t lowest[] = {0, 0, 0xa0, 0x800, 0x10000};
    bool reserved = (point >= 0xd800 && point <= 0xdfff) || point == 0xfffe || point == 0xffff || point > 0x10ffff;
    return point < lowest[length] || reserved ? 0 : length;
}

static void add_characters(hz_text *text, const char *string, const char *escaped) {
    while (*string) {
        size_t length = printable_length((const unsigned char *)string);
        if (strchr(escaped, *string))
            hz_text_printf(text, "&#%d;", *string);
        else if (length > 0)
            hz_text_add_bytes(text, string, length);
        else if (*string != '\r')
            hz_text_add(text, *string == '\t' ? " " : "\uFFFD");
        string += hz_larger(length, 1);
    }
}

void hz_text_add_printable(hz_text *text, const char *string) {
    add_characters(text, string, "");
}

void hz_text_add_markup(hz_text *text, const char *string) {
    add_characters(text, string, "<>&\"'");
}

static bool continues_character(char byte) {
    return ((unsigned char)byte & 0xc0) == 0x80;
}

size_t hz_character_count(const char *string) {
    size_t count = 0;
    for (; *string; string++) count += !continues_character(*string);
    return count;
}

size_t hz_character_bytes(const char *string, size_t characters) {
    size_t bytes = 0;
    while (string[bytes] && (continues_character(string[bytes]) || characters-- > 0)) bytes++;
    return bytes;
}
