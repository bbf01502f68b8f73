/* A cohort file with one byte changed is refused, or reads as before. */
#include "table/files.h"

#include "base/files/h5.h"

#include <stdio.h>

enum { LARGEST_FILE = 1 << 13, STRIDE = 13 };

static const hz_column_request columns[] = {
    {"id", HZ_ROLE_KEY, ""},      {"born", HZ_ROLE_BIRTH, ""}, {"seen", HZ_ROLE_TIME, ""},   {"left", HZ_ROLE_TIME, ""},
    {"died", HZ_ROLE_STATUS, ""}, {"sex", HZ_ROLE_LEVELS, ""}, {"score", HZ_ROLE_NUMBER, ""}};
static char bytes[LARGEST_FILE];
static size_t length;

/* 0 for a refusal. */
static uint64_t fingerprint(hz_context *context) {
    const hz_table_request request = {columns, HZ_COUNT(columns), NULL, HZ_DATES_DAY_FIRST, .mark_faults = true};
    write_file(context, "c.h5", bytes, length);
    hz_table *table;
    hz_status status = read_files(context, (const char *[]){"c.h5", NULL}, &request, &table);
    if (status == HZ_BAD_INPUT) return 0;
    ASSERT_OK(&context->error, status);
    uint64_t print = table->checksum;
    for (size_t c = 0; c < table->column_count; c++) print = 5 * print + table->columns[c].type;
    hz_table_free(table);
    return print;
}

static void no_changed_byte_changes_the_table(void **state) {
    uint64_t intact = fingerprint(*state);
    size_t refused = 0;
    REQUIRE(intact != 0);
    for (size_t at = 0; at < length; at += STRIDE) {
        bytes[at] ^= 1;
        uint64_t print = fingerprint(*state);
        bytes[at] ^= 1;
        if (print != 0 && print != intact) fail_msg("byte %zu changes the table", at);
        refused += print == 0;
    }
    assert_true(refused > length / STRIDE / 2);
}

int main(void) {
    char path[PATH_SIZE];
    FILE *file = fopen(source_path("tests/table/cohort-1.h5", path), "rb");
    if (!file) return EXIT_FAILURE;
    length = fread(bytes, 1, sizeof bytes, file);
    (void)fclose(file);
    /* For good, as in the program: at exit HDF5 would list what it leaks after a failed checksum. */
    hz_h5_silence();
    const struct CMUnitTest tests[] = {cmocka_unit_test(no_changed_byte_changes_the_table)};
    return cmocka_run_group_tests(tests, enter_folder, leave_folder);
}
