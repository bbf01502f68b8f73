#include "predict/covariates/settings.h"

#include <string.h>
#include <strings.h>

static const char *skip_spaces(const char *text) {
    return text + strspn(text, " ");
}

/* The longest of the model's columns that stands before an equals sign; among equals, the one in the same case. */
static hz_column_setting match_column(const hz_model *model, const char *text) {
    hz_column_setting setting = {0};
    text = skip_spaces(text);
    for (size_t v = 0; v < model->variable_count; v++) {
        const char *column = model->variables[v].column.name;
        size_t length = strlen(column), longest = setting.column ? strlen(setting.column) : 0;
        if (strncasecmp(column, text, length) != 0 || *skip_spaces(text + length) != '=') continue;
        if (length > longest || (length == longest && strncmp(column, text, length) == 0))
            setting = (hz_column_setting){column, skip_spaces(text + length) + 1, NULL};
    }
    return setting;
}

/* The length of the longest level of the column with which its value begins, up to a comma or the end. */
static size_t match_level(const hz_model *model, const hz_data_summary *data, hz_column_setting setting) {
    size_t longest = 0;
    for (size_t v = 0; v < model->variable_count; v++) {
        if (strcmp(model->variables[v].column.name, setting.column) != 0) continue;
        const hz_names *levels = &data->variables[v].levels;
        for (size_t i = 0; i < levels->count; i++) {
            size_t length = strlen(levels->items[i]);
            if (strncmp(levels->items[i], setting.value, length) == 0 && strchr(",", setting.value[length]))
                longest = hz_larger(longest, length);
        }
    }
    return longest;
}

/* A column of the model, or any text with an equals sign before the next comma. */
static bool begins_setting(const hz_model *model, const char *text) {
    return text[strcspn(text, ",=")] == '=' || match_column(model, text).column;
}

hz_column_setting hz_first_setting(const hz_model *model, const hz_data_summary *data, const char *text) {
    hz_column_setting setting = match_column(model, text);
    const char *rest = setting.column ? setting.value + (data ? match_level(model, data, setting) : 0) : text;
    setting.end = strchrnul(rest, ',');
    while (*setting.end && !begins_setting(model, setting.end + 1)) setting.end = strchrnul(setting.end + 1, ',');
    if (!setting.column && strchrnul(text, '=') < setting.end) setting.value = strchr(text, '=') + 1;
    return setting;
}

static hz_status refuse_column(const hz_model *model, const char *name, hz_error *error) {
    if (model->variable_count == 0)
        return HZ_REFUSE(error, "the model has no covariates, so none named '%s'. Leave it out.", name);
    const char *nearest = model->variables[0].column.name;
    for (size_t v = 1; v < model->variable_count; v++)
        nearest = hz_nearest(name, (const char *[]){nearest, model->variables[v].column.name}, 2);
    return HZ_REFUSE(error, "the model has no covariate '%s'. Did you mean '%s'?", name, nearest);
}

hz_status hz_setting_check(const hz_model *model, const char *text, hz_column_setting setting, hz_error *error) {
    if (setting.column) return HZ_OK;
    if (!setting.value)
        return HZ_REFUSE(error, "'%.*s' has no value. Write COLUMN=VALUE.", (int)(setting.end - text), text);
    const char *first = skip_spaces(text), *end = setting.value - 1;
    while (end > first && end[-1] == ' ') end--;
    char *name = strndup(first, (size_t)(end - first));
    hz_status status = name ? refuse_column(model, name, error) : HZ_NO_MEMORY(error);
    free(name);
    return status;
}

hz_status hz_settings_check(const hz_model *model, const char *text, const char *flag, hz_error *error) {
    while (*text) {
        hz_column_setting setting = hz_first_setting(model, NULL, text);
        hz_status status = hz_setting_check(model, text, setting, error);
        if (status != HZ_OK) return HZ_FAIL(error, status, "--%s: %s", flag, error->message);
        text = setting.end + (*setting.end != '\0');
    }
    return HZ_OK;
}
