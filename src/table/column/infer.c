#include "table/column/infer.h"

#include "parallel/collective.h"

#include <stdio.h>

enum { CAUSE_SIZE = 2048 };

static int64_t count_dates(const int64_t *counts) {
    return counts[HZ_CLASS_DATE] + counts[HZ_CLASS_DAY_FIRST] + counts[HZ_CLASS_MONTH_FIRST] +
           counts[HZ_CLASS_EITHER_ORDER];
}

/* The majority decides, so that strays are reported as such. One word among numbers, however often it comes, is a
 * missing value that nobody declared. */
static hz_column_type type_of(const hz_column_reader *reader, bool dated_file) {
    const hz_type_evidence *evidence = &reader->evidence;
    const int64_t *counts = evidence->counts;
    int64_t numbers = counts[HZ_CLASS_NUMBER] + counts[HZ_CLASS_UNCLEAR_NUMBER], dates = count_dates(counts);
    if (reader->role == HZ_ROLE_TIME) {
        dates += counts[HZ_CLASS_YYYYMMDD] + counts[HZ_CLASS_PART_DATE];
        return dates > numbers || (numbers == 0 && dated_file) ? HZ_TYPE_DATE : HZ_TYPE_NUMBER;
    }
    if (reader->role != HZ_ROLE_COVARIATE) return reader->inferred.type;
    numbers += counts[HZ_CLASS_LOGICAL];
    /* Only 1 in 27 numbers of eight digits is a date, so a majority of them is no accident. */
    if (counts[HZ_CLASS_YYYYMMDD] > numbers)
        dates += counts[HZ_CLASS_YYYYMMDD];
    else
        numbers += counts[HZ_CLASS_YYYYMMDD];
    int64_t words = counts[HZ_CLASS_WORD] + counts[HZ_CLASS_PART_DATE], others = numbers + dates;
    if (words > others && (others == 0 || evidence->lowest_word < evidence->highest_word)) return HZ_TYPE_LEVELS;
    return dates > numbers ? HZ_TYPE_DATE : HZ_TYPE_NUMBER;
}

static hz_date_order order_shown(int64_t day_first, int64_t month_first) {
    if ((day_first > 0) == (month_first > 0)) return HZ_DATES_DETECT;
    return day_first > 0 ? HZ_DATES_DAY_FIRST : HZ_DATES_MONTH_FIRST;
}

static hz_date_order own_order(const hz_column_reader *reader) {
    return order_shown(reader->evidence.counts[HZ_CLASS_DAY_FIRST], reader->evidence.counts[HZ_CLASS_MONTH_FIRST]);
}

/* The order on which all date columns agree. It serves a column that does not show its own. */
static hz_date_order common_order(const hz_column_reader *readers, size_t count) {
    int64_t day_first = 0, month_first = 0;
    for (const hz_column_reader *reader = readers; reader < readers + count; reader++) {
        if (type_of(reader, false) != HZ_TYPE_DATE) continue;
        day_first += reader->evidence.counts[HZ_CLASS_DAY_FIRST];
        month_first += reader->evidence.counts[HZ_CLASS_MONTH_FIRST];
    }
    return order_shown(day_first, month_first);
}

static hz_date_order order_of(const hz_column_reader *reader, hz_date_order given, hz_date_order common) {
    if (given != HZ_DATES_DETECT) return given;
    if (own_order(reader) != HZ_DATES_DETECT) return own_order(reader);
    return reader->evidence.counts[HZ_CLASS_EITHER_ORDER] > 0 ? common : HZ_DATES_DETECT;
}

bool hz_infer_types(hz_context *context, hz_column_reader *readers, size_t count, hz_date_order order) {
    bool dated_file = false, changed = false;
    for (hz_column_reader *reader = readers; reader < readers + count; reader++) {
        hz_allreduce_counts(context, reader->evidence.counts, HZ_CLASS_COUNT);
        hz_allreduce_min(context, &reader->evidence.lowest_word, 1);
        hz_allreduce_max(context, &reader->evidence.highest_word, 1);
        dated_file |= reader->role == HZ_ROLE_TIME && type_of(reader, false) == HZ_TYPE_DATE;
    }
    hz_date_order common = common_order(readers, count);
    for (hz_column_reader *reader = readers; reader < readers + count; reader++) {
        const int64_t *counts = reader->evidence.counts;
        hz_inferred_type inferred = {.type = type_of(reader, dated_file), .order = order_of(reader, order, common)};
        inferred.logical = reader->role == HZ_ROLE_COVARIATE && counts[HZ_CLASS_LOGICAL] > 0 &&
                           counts[HZ_CLASS_LOGICAL] >= counts[HZ_CLASS_NUMBER];
        changed |= inferred.type != reader->inferred.type || inferred.logical != reader->inferred.logical ||
                   (inferred.order == HZ_DATES_MONTH_FIRST) != (reader->inferred.order == HZ_DATES_MONTH_FIRST);
        reader->inferred = inferred;
    }
    return changed;
}

/* Refuses the column, if it has a cell of that class, and quotes the first. */
static hz_status refuse_example(const hz_source_set *sources, const hz_column_reader *reader, hz_cell_class cell_class,
                                const char *cause) {
    const hz_example *example = &reader->evidence.first[cell_class];
    if (example->place == 0) return hz_agree(sources->context, HZ_OK);
    char rest[CAUSE_SIZE];
    (void)snprintf(rest, sizeof rest, ", column %s: '%s' %s", reader->name, example->text, cause);
    return hz_agree(sources->context,
                    hz_place_refuse(&sources->data->paths, hz_source_set_true_place(sources, example->place), rest,
                                    &sources->context->error));
}

static hz_status check_order(const hz_source_set *sources, const hz_column_reader *reader) {
    const int64_t *counts = reader->evidence.counts;
    if (reader->inferred.order != HZ_DATES_DETECT) return HZ_OK;
    if (counts[HZ_CLASS_DAY_FIRST] > 0)
        return counts[HZ_CLASS_DAY_FIRST] < counts[HZ_CLASS_MONTH_FIRST]
                   ? refuse_example(sources, reader, HZ_CLASS_DAY_FIRST,
                                    "has the day first, but other dates of the column have the month first. "
                                    "Correct the dates, or set data.date_order to mdy or dmy.")
                   : refuse_example(sources, reader, HZ_CLASS_MONTH_FIRST,
                                    "has the month first, but other dates of the column have the day first. "
                                    "Correct the dates, or set data.date_order to dmy or mdy.");
    return refuse_example(sources, reader, HZ_CLASS_EITHER_ORDER,
                          "is ambiguous: no date of the column shows whether the day or the month comes first. "
                          "Set data.date_order in the model file to dmy or mdy.");
}

static char *describe_dates(const hz_column_reader *reader, hz_date_order given) {
    const int64_t *counts = reader->evidence.counts;
    bool ordered = counts[HZ_CLASS_DAY_FIRST] + counts[HZ_CLASS_MONTH_FIRST] + counts[HZ_CLASS_EITHER_ORDER] > 0;
    const char *order = reader->inferred.order == HZ_DATES_MONTH_FIRST ? ", month first" : ", day first";
    const char *reason = given != HZ_DATES_DETECT               ? " (data.date_order)"
                         : own_order(reader) == HZ_DATES_DETECT ? " (as in the other date columns)"
                                                                : "";
    return hz_format("column %s: dates%s%s%s%s", reader->name, counts[HZ_CLASS_YYYYMMDD] > 0 ? " as yyyymmdd" : "",
                     ordered ? order : "", ordered ? reason : "",
                     counts[HZ_CLASS_PART_DATE] > 0 && reader->role == HZ_ROLE_BIRTH ? ", the 15th for a month" : "");
}

hz_status hz_check_inferred_type(const hz_source_set *sources, const hz_column_reader *reader, hz_date_order order,
                                 hz_names *detected) {
    hz_context *context = sources->context;
    if (reader->inferred.type == HZ_TYPE_NUMBER)
        return refuse_example(sources, reader, HZ_CLASS_UNCLEAR_NUMBER,
                              "is ambiguous: its mark may start decimals or separate thousands. "
                              "Name the file's decimal mark with --decimal point or --decimal comma.");
    if (reader->inferred.type != HZ_TYPE_DATE) return HZ_OK;
    HZ_TRY(check_order(sources, reader));
    char *line = describe_dates(reader, order);
    /* What the cells alone did not settle is said by every command. */
    const int64_t *counts = reader->evidence.counts;
    bool borrowed =
        order == HZ_DATES_DETECT && own_order(reader) == HZ_DATES_DETECT && counts[HZ_CLASS_EITHER_ORDER] > 0;
    if (line && (borrowed || counts[HZ_CLASS_YYYYMMDD] + counts[HZ_CLASS_PART_DATE] > 0))
        hz_log(context, HZ_LOG_NOTE, "%s", line);
    bool noted = line && hz_names_add(detected, line);
    free(line);
    return hz_agree_allocated(context, noted);
}
