/* Numbers and texts as JSON. Every builder returns NULL when memory runs out, and json_pack passes that on. */
#ifndef HZ_REPORT_SUMMARY_JSON_VALUES_H
#define HZ_REPORT_SUMMARY_JSON_VALUES_H

#include "report/tables/formatting.h"

#include <jansson.h>
#include <math.h>

static inline json_t *number(double value) {
    return isfinite(value) ? json_real(value) : json_null();
}

/* Jansson refuses malformed UTF-8, which a path or a level may be. */
static inline json_t *words(const char *string) {
    if (!string) return json_null();
    json_t *json = json_string(string);
    if (json) return json;
    hz_text text = {0};
    hz_text_add_printable(&text, string);
    json = text.failed ? NULL : json_string(hz_text_view(&text));
    hz_text_clear(&text);
    return json;
}

static inline json_t *append(json_t *array, json_t *item) {
    if (json_array_append_new(array, item) == 0) return array;
    json_decref(array);
    return NULL;
}

static inline json_t *with(json_t *object, const char *key, json_t *value) {
    if (json_object_set_new(object, key, value) == 0) return object;
    json_decref(object);
    return NULL;
}

static inline json_t *numbers(const double *values, size_t count) {
    json_t *array = json_array();
    for (size_t i = 0; i < count; i++) array = append(array, number(values[i]));
    return array;
}

static inline json_t *names(const hz_names *list) {
    json_t *array = json_array();
    for (size_t i = 0; i < list->count; i++) array = append(array, words(list->items[i]));
    return array;
}

/* Frees `json`. */
static inline char *dump(json_t *json) {
    char *dumped = json ? json_dumps(json, JSON_INDENT(2) | JSON_REAL_PRECISION(17)) : NULL;
    char *text = dumped ? hz_format("%s\n", dumped) : NULL;
    free(dumped);
    json_decref(json);
    return text;
}

#endif
