/* The syntax of "COLUMN=VALUE,...". Both a column's name and a level may hold commas and equals signs, so the text is
 * split with the model's names at hand. */
#ifndef HZ_PREDICT_COVARIATES_SETTINGS_H
#define HZ_PREDICT_COVARIATES_SETTINGS_H

#include "model/layout.h"

/* One COLUMN=VALUE, as pointers into the text. */
typedef struct hz_column_setting {
    const char *column; /* the model's spelling; NULL if it has no such column */
    const char *value;  /* after the equals sign; NULL without one */
    const char *end;    /* the comma before the next setting, or the end of the text */
} hz_column_setting;

/* The setting with which `text` begins. `data` gives the levels, and may be NULL. */
hz_column_setting hz_first_setting(const hz_model *model, const hz_data_summary *data, const char *text);

/* Refuses a setting that has no value or names no column of the model. `text` is where it begins. */
hz_status hz_setting_check(const hz_model *model, const char *text, hz_column_setting setting, hz_error *error);

/* The same for every setting of the option `flag`, where the levels are not known yet. */
hz_status hz_settings_check(const hz_model *model, const char *text, const char *flag, hz_error *error);

#endif
