#include "base/options.h"

#include "base/text.h"

#include <errno.h>
#include <inttypes.h>
#include <string.h>

struct hz_options {
    hz_names names, values;
};

hz_options *hz_options_create(void) {
    return HZ_NEW(hz_options, 1);
}

void hz_options_free(hz_options *options) {
    if (!options) return;
    hz_names_clear(&options->names);
    hz_names_clear(&options->values);
    free(options);
}

hz_status hz_options_set(hz_options *options, const char *name, const char *value) {
    if (!options || !name) return HZ_BAD_INPUT;
    if (!hz_names_add(&options->values, value ? value : "")) return HZ_FAILURE;
    if (hz_names_add(&options->names, name)) return HZ_OK;
    free(options->values.items[--options->values.count]);
    return HZ_FAILURE;
}

const char *hz_options_get(const hz_options *options, const char *name) {
    for (size_t i = options ? options->names.count : 0; i-- > 0;)
        if (strcmp(options->names.items[i], name) == 0) return options->values.items[i];
    return NULL;
}

const char *hz_option_nth(const hz_options *options, const char *name, size_t index) {
    for (size_t i = 0; options && i < options->names.count; i++)
        if (strcmp(options->names.items[i], name) == 0 && index-- == 0) return options->values.items[i];
    return NULL;
}

/* The position of `word` in a list that ends with NULL; the list's length if it is absent. */
static size_t position(const char *const *list, const char *word) {
    size_t i = 0;
    while (list[i] && strcmp(list[i], word) != 0) i++;
    return i;
}

hz_status hz_options_check(const hz_options *options, const char *const *known, hz_error *error) {
    for (size_t i = 0; options && i < options->names.count; i++) {
        const char *name = options->names.items[i];
        size_t found = position(known, name);
        if (known[found]) continue;
        if (found == 0) return HZ_REFUSE(error, "unknown option '%s'. This call takes none.", name);
        return HZ_REFUSE(error, "unknown option '%s'. Did you mean '%s'?", name, hz_nearest(name, known, found));
    }
    return HZ_OK;
}

hz_status hz_option_integer(const hz_options *options, const char *name, int64_t low, int64_t high, int64_t *value,
                            hz_error *error) {
    const char *text = hz_options_get(options, name);
    if (!text) return HZ_OK;
    char *end;
    errno = 0;
    int64_t integer = strtoll(text, &end, 10);
    bool whole = end != text && *end == '\0' && errno == 0;
    double number; /* 1e6 is a count too */
    if (!whole && hz_parse_number(text, &number) && number > -0x1p53 && number < 0x1p53) {
        integer = (int64_t)number;
        whole = (double)integer == number;
    }
    if (!whole || integer < low || integer > high)
        return HZ_REFUSE(error, "--%s: '%s' is not a whole number from %" PRId64 " to %" PRId64 ". Give one.", name,
                         text, low, high);
    *value = integer;
    return HZ_OK;
}

hz_status hz_option_number(const hz_options *options, const char *name, double *value, hz_error *error) {
    const char *text = hz_options_get(options, name);
    if (!text || hz_parse_number(text, value)) return HZ_OK;
    return HZ_REFUSE(error, "--%s: '%s' is not a number. Give one, with a point for decimals.", name, text);
}

hz_status hz_option_choice(const hz_options *options, const char *name, const char *const *choices, size_t *value,
                           hz_error *error) {
    const char *text = hz_options_get(options, name);
    if (!text) return HZ_OK;
    size_t found = position(choices, text);
    if (choices[found]) {
        *value = found;
        return HZ_OK;
    }
    hz_error_set(error, "--%s: '%s' is not known. Choose from:", name, text);
    for (size_t i = 0; choices[i]; i++)
        hz_error_set(error, "%s %s%s", error->message, choices[i], choices[i + 1] ? "," : ".");
    return HZ_BAD_INPUT;
}
