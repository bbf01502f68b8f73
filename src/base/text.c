#include "base/text.h"

#include <ctype.h>
#include <locale.h>
#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

/* A host program may have set a locale with decimal commas; this thread ignores it between these two calls. */
static locale_t enter_c_locale(void) {
    locale_t plain = newlocale(LC_ALL_MASK, "C", (locale_t)0);
    return plain ? uselocale(plain) : (locale_t)0;
}

static void leave_c_locale(locale_t previous) {
    if (previous) freelocale(uselocale(previous));
}

static bool make_room(hz_text *text, size_t length) {
    if (!text->failed && !hz_reserve(&text->data, &text->capacity, text->length + length + 1, 1)) text->failed = true;
    return !text->failed;
}

void hz_text_add_bytes(hz_text *text, const char *bytes, size_t length) {
    if (!make_room(text, length)) return;
    if (length > 0) memcpy(text->data + text->length, bytes, length);
    text->length += length;
    text->data[text->length] = '\0';
}

void hz_text_add(hz_text *text, const char *string) {
    hz_text_add_bytes(text, string, strlen(string));
}

static __attribute__((format(printf, 2, 0))) void add_formatted(hz_text *text, const char *format, va_list arguments) {
    char *formatted = NULL;
    locale_t previous = enter_c_locale();
    int length = vasprintf(&formatted, format, arguments);
    leave_c_locale(previous);
    if (length < 0) {
        text->failed = true;
        return;
    }
    hz_text_add_bytes(text, formatted, (size_t)length);
    free(formatted);
}

void hz_text_printf(hz_text *text, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    add_formatted(text, format, arguments);
    va_end(arguments);
}

void hz_text_add_csv(hz_text *text, const char *field) {
    double number;
    bool formula = field[0] != '\0' && strchr("=+-@\t\r", field[0]) && !hz_parse_number(field, &number);
    bool quoted = formula || strpbrk(field, ",;\"\n\r\t");
    if (quoted) hz_text_add(text, formula ? "\"'" : "\"");
    for (const char *c = field; *c; c++) {
        if (*c == '"') hz_text_add(text, "\"");
        hz_text_add_bytes(text, c, 1);
    }
    if (quoted) hz_text_add(text, "\"");
}

const char *hz_text_view(const hz_text *text) {
    return text->data ? text->data : "";
}

char *hz_text_take(hz_text *text) {
    hz_text_add(text, "");
    char *string = text->failed ? NULL : text->data;
    if (string) text->data = NULL;
    hz_text_clear(text);
    return string;
}

void hz_text_clear(hz_text *text) {
    free(text->data);
    *text = (hz_text){0};
}

char *hz_format(const char *format, ...) {
    hz_text text = {0};
    va_list arguments;
    va_start(arguments, format);
    add_formatted(&text, format, arguments);
    va_end(arguments);
    return hz_text_take(&text);
}

bool hz_names_add(hz_names *names, const char *name) {
    if (!hz_reserve(&names->items, &names->capacity, names->count + 1, sizeof(char *))) return false;
    if (!(names->items[names->count] = strdup(name))) return false;
    names->count++;
    return true;
}

bool hz_names_copy(hz_names *copy, const hz_names *names) {
    for (size_t i = 0; i < names->count; i++)
        if (!hz_names_add(copy, names->items[i])) return false;
    return true;
}

size_t hz_names_find(const hz_names *names, const char *name) {
    for (size_t i = 0; i < names->count; i++)
        if (strcmp(names->items[i], name) == 0) return i;
    return HZ_NONE;
}

void hz_names_clear(hz_names *names) {
    for (size_t i = 0; i < names->count; i++) free(names->items[i]);
    free(names->items);
    *names = (hz_names){0};
}

enum { COMPARED_LENGTH = 64 };

/* The Levenshtein distance, ignoring case, between the first COMPARED_LENGTH bytes of each. */
static size_t edit_distance(const char *a, const char *b) {
    size_t rows = strnlen(a, COMPARED_LENGTH), columns = strnlen(b, COMPARED_LENGTH), cost[COMPARED_LENGTH + 1] = {0};
    for (size_t j = 0; j <= columns; j++) cost[j] = j;
    for (size_t i = 1; i <= rows; i++) {
        size_t diagonal = cost[0]++;
        for (size_t j = 1; j <= columns; j++) {
            size_t change = diagonal + (tolower((unsigned char)a[i - 1]) != tolower((unsigned char)b[j - 1]));
            diagonal = cost[j];
            cost[j] = hz_smaller(change, hz_smaller(cost[j], cost[j - 1]) + 1);
        }
    }
    return cost[columns];
}

const char *hz_nearest(const char *word, const char *const *candidates, size_t count) {
    const char *nearest = NULL;
    size_t fewest = SIZE_MAX;
    for (size_t i = 0; i < count; i++) {
        size_t edits = edit_distance(word, candidates[i]);
        if (edits < fewest) {
            fewest = edits;
            nearest = candidates[i];
        }
    }
    return nearest;
}

bool hz_resembles(const char *word, const char *candidate) {
    return edit_distance(word, candidate) <= hz_larger(strlen(word), strlen(candidate)) * 2 / 3;
}

bool hz_parse_number(const char *string, double *value) {
    char *end;
    locale_t previous = enter_c_locale();
    *value = strtod(string, &end);
    leave_c_locale(previous);
    return end != string && *end == '\0' && !isnan(*value) && !strpbrk(string, "xX");
}

const char *hz_number_text(double value, char buffer[HZ_NUMBER_SIZE]) {
    locale_t previous = enter_c_locale();
    for (int digits = 15; digits <= 17; digits++) {
        (void)snprintf(buffer, HZ_NUMBER_SIZE, "%.*g", digits, value);
        if (strtod(buffer, NULL) == value) break;
    }
    leave_c_locale(previous);
    return buffer;
}
