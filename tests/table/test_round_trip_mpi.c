/* Seeded tables go out in many dialects and must come back cell for cell, wherever ranks split them. */
#include "table/files.h"

#include "base/random.h"
#include "parallel/collective.h"
#include "table/output/writer.h"

#include <math.h>
#include <string.h>
#include <time.h>

enum { ROWS = 3 * HZ_BLOCK_ROWS + 500, MOST_FILES = 3, FAULT_EVERY = 997, TEXT_SIZE = 64 };
enum { ID, AGE, SEEN, TOWN, COLUMNS };

static const hz_column_request wanted[COLUMNS] = {{"id", HZ_ROLE_KEY, "a test"},
                                                  {"age", HZ_ROLE_NUMBER, "a test"},
                                                  {"seen", HZ_ROLE_TIME, "a test"},
                                                  {"town", HZ_ROLE_COVARIATE, "a test"}};
static const hz_table_request request = {wanted, COLUMNS, .mark_faults = true};
static char *towns[] = {"Agen", "La \"Teste\"", "N\u00EEmes", "Pau, sud; est|ouest"};
static const char *const quoted_towns[] = {"Agen", "\"La \"\"Teste\"\"\"", "N\u00EEmes", "\"Pau, sud; est|ouest\""};
static const char *const file_names[MOST_FILES] = {"a.txt", "b.txt", "c.txt"};

/* Only the last rows tell day from month, and only they have the last town. */
static double cell(int column, int64_t row) {
    hz_random random = hz_random_stream((uint64_t)column, (uint64_t)row);
    bool late = row > ROWS - 50;
    if (column == ID) return (double)row;
    if (hz_random_bits(&random) % 10 == 0) return NAN;
    if (column == AGE) return 70 + 10 * hz_random_normal(&random);
    if (column == SEEN) return (double)(31 + hz_random_bits(&random) % (late ? 28 : 12));
    return (double)(hz_random_bits(&random) % (late ? 4 : 3));
}

typedef struct dialect {
    const char *separator, *line_end, *date_form;
    char decimal;
    bool notes_like_rows; /* quoted lines that a rank will take for rows */
    size_t files;
} dialect;

static void add_row(hz_text *text, const dialect *d, int64_t row) {
    char age[TEXT_SIZE] = "NA", seen[TEXT_SIZE] = ".", *mark;
    if (!isnan(cell(AGE, row))) hz_number_text(cell(AGE, row), age);
    if ((mark = strchr(age, '.'))) *mark = d->decimal;
    if (row % FAULT_EVERY == 0) strcpy(age, "old");
    if (!isnan(cell(SEEN, row))) {
        time_t seconds = (time_t)cell(SEEN, row) * 86400;
        REQUIRE(strftime(seen, sizeof seen, d->date_form, gmtime(&seconds)) > 0);
    }
    const char *s = d->separator, *town = isnan(cell(TOWN, row)) ? "\"\"" : quoted_towns[(int)cell(TOWN, row)];
    hz_text_printf(text, "%07d%s%s%s", (int)row, s, age, s);
    hz_text_add(text, d->notes_like_rows ? "\"" : "5'10\"");
    for (int line = 0; d->notes_like_rows && line < 4; line++)
        hz_text_printf(text, "%s1%s2%s3%s4%s5", d->line_end, s, s, s, s);
    hz_text_printf(text, "%s%s%s%s%s%s", d->notes_like_rows ? "\"" : "", s, seen, s, town, d->line_end);
}

/* Notes where each row starts. */
static void write_dialect(hz_context *context, const dialect *d, size_t *files, int *lines) {
    int64_t row = 0;
    for (size_t file = 0; file < d->files; file++) {
        const char *s = d->separator;
        hz_text text = {0};
        hz_text_printf(&text, "Extract %zu%s%sID%sage%snote%sSeen%stown%s", file, d->line_end, d->line_end, s, s, s, s,
                       d->line_end);
        for (int line = 4; row < (int64_t)(ROWS * (file + 1) / d->files); row++) {
            files[row] = file;
            lines[row] = line;
            add_row(&text, d, row);
            line += (d->notes_like_rows ? 5 : 1) + (row % 1000 == 7);
            if (row % 1000 == 7) hz_text_add(&text, d->line_end);
        }
        write_file(context, file_names[file], text.data, text.length);
        hz_text_clear(&text);
    }
}

static bool same(double a, double b) {
    return a == b || (isnan(a) && isnan(b));
}

static void check_row(const hz_table *table, const hz_table_block *block, size_t i, int64_t row, bool with_faults) {
    const hz_cells *ids = &block->columns[ID];
    const char *id = ids->keys + ids->key_starts[i];
    REQUIRE(strtol(id, NULL, 10) == row && (!with_faults || strlen(id) == 7));
    for (int c = AGE; c < COLUMNS; c++)
        REQUIRE(
            same(block->columns[c].values[i], c == AGE && with_faults && row % FAULT_EVERY == 0 ? NAN : cell(c, row)));
    assert_int_equal(table->columns[SEEN].type, HZ_TYPE_DATE);
}

/* `lines` is NULL where places are not to be checked. Frees the table, and returns its checksum. */
static uint64_t check_table(hz_context *context, hz_table *table, bool with_faults, const size_t *files,
                            const int *lines) {
    int64_t counts[2] = {0}, row = table->first_block * HZ_BLOCK_ROWS;
    REQUIRE(table->rows == ROWS && table->columns[TOWN].levels.count == HZ_COUNT(towns));
    for (size_t i = 0; i < HZ_COUNT(towns); i++) assert_string_equal(table->columns[TOWN].levels.items[i], towns[i]);
    for (size_t b = 0; b < table->block_count; b++) {
        const hz_table_block *block = &table->blocks[b];
        REQUIRE(block->rows == hz_smaller(HZ_BLOCK_ROWS, (size_t)(ROWS - row)));
        for (size_t f = 0; f < block->fault_count; f++, counts[1]++) {
            int64_t at = row + block->faults[f].row;
            char *expected =
                hz_format("%s, line %d, column age: 'old'", lines ? file_names[files[at]] : "", lines ? lines[at] : 0);
            REQUIRE(at % FAULT_EVERY == 0 && (!lines || strstr(block->faults[f].message, expected)));
            free(expected);
        }
        for (size_t i = 0; i < block->rows; i++, row++, counts[0]++) check_row(table, block, i, row, with_faults);
    }
    hz_allreduce_counts(context, counts, 2);
    REQUIRE(counts[0] == ROWS && counts[1] == (with_faults ? ROWS / FAULT_EVERY + 1 : 0));
    REQUIRE(table->block_count < 3 || context->ranks == 1);
    uint64_t checksum = table->checksum;
    hz_table_free(table);
    return checksum;
}

static void dialects_and_their_imports_give_one_table(void **state) {
    hz_context *context = *state, *alone;
    static const dialect dialects[] = {{",", "\n", "%Y-%m-%d", '.', false, 1},
                                       {";", "\r\n", "%d.%m.%Y", ',', true, 1},
                                       {"\t", "\r", "%m/%d/%Y", '.', true, 3},
                                       {" | ", "\r\n", "%d/%m/%Y", ',', false, 2},
                                       {"  ", "\n", "%d%b%Y", '.', true, 2}};
    static size_t files[ROWS];
    static int lines[ROWS];
    hz_table *table;
    ASSERT_OK(&context->error, hz_context_split(context, context->rank, &alone));
    write_dialect(context, dialects, files, lines);
    ASSERT_OK(&alone->error, read_files(alone, (const char *[]){file_names[0], NULL}, &request, &table));
    uint64_t checksum = check_table(alone, table, true, files, lines);
    hz_context_free(alone);
    for (const dialect *d = dialects; d < dialects + HZ_COUNT(dialects); d++) {
        const char *names[MOST_FILES + 1] = {0};
        memcpy(names, file_names, d->files * sizeof *names);
        write_dialect(context, d, files, lines);
        ASSERT_OK(&context->error, read_files(context, names, &request, &table));
        assert_true(check_table(context, table, true, files, lines) == checksum);
        ASSERT_OK(&context->error, import_files(context, names, "all.h5"));
        ASSERT_OK(&context->error, read_files(context, (const char *[]){"all.h5", NULL}, &request, &table));
        assert_true(check_table(context, table, true, NULL, NULL) == checksum);
    }
}

static uint64_t through_writer(hz_context *context, const char *name) {
    static double cells[COLUMNS][ROWS];
    const hz_column columns[COLUMNS] = {
        {.name = "id"},
        {.name = "age"},
        {.name = "seen", .type = HZ_TYPE_DATE},
        {.name = "town", .type = HZ_TYPE_LEVELS, .levels = {towns, HZ_COUNT(towns), 0}}};
    static const int64_t round_ends[] = {0, 2, 5000, ROWS};
    hz_writer *writer;
    ASSERT_OK(&context->error, hz_writer_open(context, name, columns, COLUMNS, NULL, NULL, &writer));
    for (size_t round = 1; round < HZ_COUNT(round_ends); round++) {
        int64_t start = round_ends[round - 1], count = round_ends[round] - start;
        int64_t first = start + hz_partition_start(count, context->ranks, context->rank);
        size_t rows = (size_t)(start + hz_partition_start(count, context->ranks, context->rank + 1) - first);
        for (int c = 0; c < COLUMNS; c++)
            for (size_t i = 0; i < rows; i++) cells[c][i] = cell(c, first + (int64_t)i);
        ASSERT_OK(&context->error,
                  hz_writer_append(writer, (const double *[]){cells[0], cells[1], cells[2], cells[3]}, NULL, rows));
    }
    ASSERT_OK(&context->error, hz_writer_close(writer, HZ_OK));
    hz_table *table;
    ASSERT_OK(&context->error, read_files(context, (const char *[]){name, NULL}, &request, &table));
    return check_table(context, table, false, NULL, NULL);
}

static void the_writers_formats_hold_the_same_bits(void **state) {
    assert_true(through_writer(*state, "out.csv") == through_writer(*state, "out.h5"));
}

/* The middle rank has too few rows to reach the next block. */
static void columns_in_memory_join_in_rank_order(void **state) {
    hz_context *context = *state;
    static double ids[ROWS], ages[ROWS], days[ROWS];
    static const char *town_cells[ROWS];
    const int64_t starts[] = {0, 5000, 5010, ROWS};
    bool split = context->ranks == 3;
    int64_t first = split ? starts[context->rank] : 0, rows = split ? starts[context->rank + 1] - first : ROWS;
    for (int64_t i = 0; i < rows; i++) {
        ids[i] = cell(ID, first + i);
        ages[i] = cell(AGE, first + i);
        days[i] = 19700201 + cell(SEEN, first + i) - 31;
        town_cells[i] = isnan(cell(TOWN, first + i)) ? NULL : towns[(int)cell(TOWN, first + i)];
    }
    hz_data *data;
    hz_table *table;
    ASSERT_OK(&context->error, hz_data_create(context, (size_t)rows, &data));
    ASSERT_OK(&context->error, hz_data_add_numbers(context, data, "id", ids));
    ASSERT_OK(&context->error, hz_data_add_numbers(context, data, "age", ages));
    ASSERT_OK(&context->error, hz_data_add_numbers(context, data, "seen", days));
    ASSERT_OK(&context->error, hz_data_add_text(context, data, "town", town_cells));
    ASSERT_REFUSED(&context->error, hz_data_add_numbers(context, data, "age", ages), "twice");
    ASSERT_OK(&context->error, hz_table_read(context, data, &request, &table));
    uint64_t checksum = check_table(context, table, false, NULL, NULL);
    ASSERT_OK(&context->error, hz_import(context, data, "memory.h5", NULL));
    ASSERT_OK(&context->error, read_files(context, (const char *[]){"memory.h5", NULL}, &request, &table));
    assert_true(check_table(context, table, false, NULL, NULL) == checksum);
    hz_data_free(data);
}

static void a_broken_quote_far_down_is_named_by_its_line(void **state) {
    hz_context *context = *state;
    hz_text text = {0};
    hz_text_add(&text, "id,age,seen,town\n");
    for (int line = 2; line < ROWS; line++)
        hz_text_add(&text, line == 9000 ? "1,2,3,\"Pau\n" : line == 9100 ? "1,2,3,\"Agen\"\n" : "1,2,3,Agen\n");
    hz_table *table;
    ASSERT_REFUSED(&context->error, read_text(context, text.data, &request, &table), "t.csv, line 9000: a quote opens");
    hz_text_clear(&text);
}

int main(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(dialects_and_their_imports_give_one_table),
                                       cmocka_unit_test(the_writers_formats_hold_the_same_bits),
                                       cmocka_unit_test(columns_in_memory_join_in_rank_order),
                                       cmocka_unit_test(a_broken_quote_far_down_is_named_by_its_line)};
    return cmocka_run_group_tests(tests, enter_folder, leave_folder);
}
