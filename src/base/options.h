/* Reading the options that a caller set. Each reader leaves `*value` as it is when the option is absent. */
#ifndef HZ_BASE_OPTIONS_H
#define HZ_BASE_OPTIONS_H

#include "base/error.h"
#include "base/memory.h"

#include <hazfit/options.h>

/* Refuses any name outside `known`, a list that ends with NULL. */
hz_status hz_options_check(const hz_options *options, const char *const *known, hz_error *error);

/* Value number `index` of a repeated option, or NULL past the last. */
const char *hz_option_nth(const hz_options *options, const char *name, size_t index);

hz_status hz_option_integer(const hz_options *options, const char *name, int64_t low, int64_t high, int64_t *value,
                            hz_error *error);
hz_status hz_option_number(const hz_options *options, const char *name, double *value, hz_error *error);
/* The position of the value among `choices`, a list that ends with NULL. */
hz_status hz_option_choice(const hz_options *options, const char *name, const char *const *choices, size_t *value,
                           hz_error *error);

#endif
