#include "support/check.h"

#include "base/files/output.h"

#include <stdio.h>
#include <unistd.h>

static void expect_content(const char *path, const char *expected) {
    char content[16] = {0};
    FILE *file = fopen(path, "r");
    REQUIRE(file);
    assert_non_null(fgets(content, sizeof content, file));
    (void)fclose(file);
    assert_string_equal(content, expected);
}

static void files_appear_whole_or_not_at_all(void **state) {
    (void)state;
    char folder[] = "output-XXXXXX", path[64];
    REQUIRE(mkdtemp(folder));
    (void)snprintf(path, sizeof path, "%s/result", folder);
    hz_error error;
    hz_output first = {0}, second = {0};
    ASSERT_OK(&error, hz_output_open(&first, path, NULL, 0, &error));
    ASSERT_REFUSED(&error, hz_output_open(&second, path, NULL, 0, &error), "another job");
    hz_output_close(&second);
    ASSERT_OK(&error, hz_output_write(&first, "old", 3, &error));
    assert_int_not_equal(access(path, F_OK), 0);
    ASSERT_OK(&error, hz_output_commit(&first, &error));
    ASSERT_OK(&error, hz_output_write(&first, "abandoned", 9, &error));
    hz_output_close(&first);
    expect_content(path, "old");

    ASSERT_REFUSED(&error, hz_output_open(&second, path, (const char *[]){path}, 1, &error), "is an input");
    hz_output_close(&second);
    ASSERT_REFUSED(&error, hz_output_open(&second, folder, NULL, 0, &error), "not a regular file");
    hz_output_close(&second);
    assert_int_equal(unlink(path), 0);
    assert_int_equal(rmdir(folder), 0); /* so nothing else was left behind */
    ASSERT_REFUSED(&error, hz_output_open(&second, path, NULL, 0, &error), "cannot be written");
    hz_output_close(&second);
}

int main(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(files_appear_whole_or_not_at_all)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
