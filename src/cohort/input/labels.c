#include "cohort/input/labels.h"

#include "cohort/input/keywords.h"

#include <string.h>
#include <strings.h>

static bool says_no_event(const char *label) {
    static const char words[] =
        "0 no not non none never nein nicht false absent without sans alive living vivant lebend surviv "
        "censor zensiert healthy well free sain gesund control negative";
    return strncasecmp(label, "no ", 3) == 0 || hz_match_words(label, words) != HZ_NONE;
}

static const char *label_of(const hz_column *column, const char *code) {
    size_t level = hz_names_find(&column->codes, code);
    return level == HZ_NONE ? code : column->levels.items[level];
}

static void warn_of_status(hz_context *context, const hz_column *column) {
    const char *zero = label_of(column, "0"), *one = label_of(column, "1");
    if (says_no_event(zero) && !says_no_event(one)) return;
    hz_log(context, HZ_LOG_WARNING,
           "Column %s is labelled 0 = '%s' and 1 = '%s', and 1 is read as the event. If the event is '%s', recode the "
           "column so that it is 1.",
           column->name, zero, one, zero);
}

static void warn_of_case(hz_context *context, const hz_input *input, size_t column) {
    const hz_column *columns = input->table->columns;
    for (size_t earlier = input->first_variable; earlier < column; earlier++)
        if (columns[earlier].levels.count > 0 && strcmp(columns[earlier].name, columns[column].name) == 0) return;
    if (hz_column_mixes_cases(&columns[column]))
        hz_log(context, HZ_LOG_WARNING,
               "column %s has levels that differ only in case, and are kept apart. Spell each level one way.",
               columns[column].name);
}

void hz_warn_of_labels(hz_context *context, const hz_model *model, const hz_input *input) {
    const hz_table *table = input->table;
    for (size_t event = 0; event < model->data.event_count; event++)
        if (input->events[event].status != HZ_NONE)
            warn_of_status(context, &table->columns[input->events[event].status]);
    if (input->status != HZ_NONE) warn_of_status(context, &table->columns[input->status]);
    for (size_t column = input->first_variable; column < table->column_count; column++)
        warn_of_case(context, input, column);
}
