#include "table/column/warnings.h"

#include "parallel/collective.h"

#include <inttypes.h>
#include <math.h>

enum { FEW_LEVELS = 10, FEWEST_ROWS_A_LEVEL = 3, FEW_DATES = 4 };

/* With two values a slope and a factor are the same model. */
static bool has_three_values(hz_context *context, const hz_table *table, size_t index) {
    double low = INFINITY, high = -INFINITY;
    for (const hz_table_block *block = table->blocks; block && block < table->blocks + table->block_count; block++) {
        hz_runs runs = hz_cell_runs(&block->columns[index], block->rows);
        for (size_t run = 0; run < runs.count; run++) {
            low = fmin(low, runs.values[run]);
            high = fmax(high, runs.values[run]);
        }
    }
    hz_allreduce_min(context, &low, 1);
    hz_allreduce_max(context, &high, 1);
    bool between = false;
    for (const hz_table_block *block = table->blocks; block && block < table->blocks + table->block_count; block++) {
        hz_runs runs = hz_cell_runs(&block->columns[index], block->rows);
        for (size_t run = 0; run < runs.count && !between; run++)
            between = runs.values[run] > low && runs.values[run] < high;
    }
    return hz_any(context, between);
}

static void warn_of_codes(hz_context *context, const hz_column_reader *reader, const hz_table *table, size_t index) {
    bool labelled = reader->labels->codes.count > 2, padded = hz_any(context, reader->evidence.longest_padded > 0);
    if (!labelled && !((padded || reader->is_string) && has_three_values(context, table, index))) return;
    hz_log(context, HZ_LOG_WARNING,
           "column %s %s, and is used as a number. Write factor(%s) if its values are categories.", reader->name,
           labelled ? "has value labels"
           : padded ? "has codes with leading zeros"
                    : "is stored as text",
           reader->name);
}

static void warn_of_dates_among_numbers(hz_context *context, const hz_column_reader *reader) {
    int64_t dates = reader->evidence.counts[HZ_CLASS_YYYYMMDD], other_large = reader->evidence.other_large;
    hz_allreduce_counts(context, &other_large, 1);
    if (dates <= FEW_DATES || dates <= other_large) return;
    hz_log(context, HZ_LOG_WARNING,
           "column %s is used as a number, though %" PRId64 " of its cells look like dates as yyyymmdd. "
           "If they are, list its other values under data.missing.",
           reader->name, dates);
}

static void warn_of_many_levels(hz_context *context, const hz_column_reader *reader, size_t levels) {
    const int64_t *counts = reader->evidence.counts;
    int64_t words = counts[HZ_CLASS_WORD] + counts[HZ_CLASS_PART_DATE];
    int64_t numbers = counts[HZ_CLASS_NUMBER] + counts[HZ_CLASS_UNCLEAR_NUMBER] + counts[HZ_CLASS_YYYYMMDD];
    bool sparse = (int64_t)levels * FEWEST_ROWS_A_LEVEL > words;
    if (levels <= FEW_LEVELS || (numbers == 0 && !sparse)) return;
    hz_log(context, HZ_LOG_WARNING,
           "column %s is used as a factor of %zu levels, since it has %" PRId64 " cells of text and %" PRId64
           " of numbers. If it is a quantity, remove units and list its other words under data.missing; if not, write "
           "factor(%s).",
           reader->name, levels, words, numbers, reader->name);
}

/* Identifiers that are all padded to one width have no shorter one without a leading zero. */
static void warn_of_mixed_padding(hz_context *context, const hz_column_reader *reader) {
    double padded = (double)reader->evidence.longest_padded, unpadded = (double)reader->evidence.shortest_unpadded;
    hz_allreduce_max(context, &padded, 1);
    hz_allreduce_min(context, &unpadded, 1);
    if (unpadded >= padded) return;
    hz_log(
        context, HZ_LOG_WARNING,
        "column %s has identifiers with leading zeros, and shorter ones without. They are kept apart, so 007 is not 7. "
        "If they are the same people, write them alike in all rows and files.",
        reader->name);
}

void hz_warn_of_column(hz_context *context, const hz_column_reader *reader, const hz_table *table, size_t index) {
    hz_column_type type = reader->inferred.type;
    if (type == HZ_TYPE_KEY) warn_of_mixed_padding(context, reader);
    if (reader->role != HZ_ROLE_COVARIATE) return;
    if (type == HZ_TYPE_NUMBER) {
        warn_of_codes(context, reader, table, index);
        warn_of_dates_among_numbers(context, reader);
    }
    if (type == HZ_TYPE_LEVELS) warn_of_many_levels(context, reader, table->columns[index].levels.count);
    if (type == HZ_TYPE_DATE && reader->evidence.counts[HZ_CLASS_YYYYMMDD] > 0)
        hz_log(context, HZ_LOG_WARNING,
               "column %s is read as dates (yyyymmdd), so its effect is per calendar year. "
               "If it is a quantity, rescale it; if its values are categories, write factor(%s).",
               reader->name, reader->name);
}
