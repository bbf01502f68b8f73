#include "cohort/layouts/state_codes.h"

#include <strings.h>

/* The one code that differs from the value only in case, or HZ_NONE. */
static size_t code_alike(const hz_state_code *codes, size_t count, const char *value) {
    size_t alike = HZ_NONE, found = 0;
    for (size_t code = 0; code < count; code++) {
        if (strcasecmp(codes[code].value, value) != 0) continue;
        alike = code;
        found++;
    }
    return found == 1 ? alike : HZ_NONE;
}

static void warn_of_merged_spellings(hz_context *context, const hz_column *column, const size_t *matched) {
    const hz_names *levels = &column->levels;
    for (size_t level = 0; level < levels->count; level++)
        for (size_t other = 0; matched[level] != HZ_NONE && other < level; other++) {
            if (matched[other] != matched[level]) continue;
            hz_log(context, HZ_LOG_WARNING,
                   "Column %s has values that differ only in case, such as '%s' and '%s'. They are read as one state.",
                   column->name, levels->items[other], levels->items[level]);
            return;
        }
}

size_t *hz_match_state_codes(hz_context *context, const hz_state_code *codes, size_t count, const hz_column *column) {
    size_t *matched = HZ_NEW(size_t, column->levels.count);
    if (!matched) return NULL;
    for (size_t level = 0; level < column->levels.count; level++)
        matched[level] = code_alike(codes, count, column->levels.items[level]);
    for (size_t code = 0; code < count; code++) {
        size_t level = hz_column_find_level(column, codes[code].value);
        if (level != HZ_NONE) matched[level] = code;
    }
    warn_of_merged_spellings(context, column, matched);
    return matched;
}
