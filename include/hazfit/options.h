/* Options by name. The names and values are those of the program's flags: "max-iter" and "50" for --max-iter 50.
 * Each call that takes options accepts NULL for the defaults, and refuses a name that it does not know. */
#ifndef HAZFIT_OPTIONS_H
#define HAZFIT_OPTIONS_H

#include <hazfit/status.h>

HZ_BEGIN_DECLARATIONS

typedef struct hz_options hz_options;

/* NULL when memory runs out. */
HZ_API hz_options *hz_options_create(void);
HZ_API void hz_options_free(hz_options *options);

/* Copies both texts. `value` is NULL for a switch such as "drop-invalid". Options that may be repeated ("where")
 * keep every value; for the others the last one counts. */
HZ_API hz_status hz_options_set(hz_options *options, const char *name, const char *value);

/* The last value set: "" for a switch, NULL if it was never set. */
HZ_API const char *hz_options_get(const hz_options *options, const char *name);

HZ_END_DECLARATIONS
#endif
