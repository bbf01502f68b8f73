/* Every model in the manual and in tests/models is one that hazfit reads, however an editor saves it. */
#include "examples.h"

#include <stdio.h>
#include <string.h>
#include <unistd.h>

static char *read_source(const char *name) {
    char path[PATH_SIZE], *text = NULL;
    size_t size = 0;
    FILE *file = fopen(source_path(name, path), "re");
    REQUIRE(file && getdelim(&text, &size, '\0', file) > 0 && fclose(file) == 0);
    return text;
}

static size_t parse_examples(const char *page) {
    static const char fence[] = "```yaml\n";
    char *text = read_source(page);
    size_t count = 0;
    for (char *start = strstr(text, fence); start; count++) {
        char *end = strstr(start, "\n```\n");
        REQUIRE(end);
        *end = '\0';
        hz_model_free(parse(start + strlen(fence)));
        start = strstr(end + 1, fence);
    }
    free(text);
    return count;
}

static void the_manuals_examples_are_read(void **state) {
    (void)state;
    assert_true(parse_examples("docs/model-file.md") >= 4);
    assert_true(parse_examples("docs/simulation.md") >= 1);
}

static void the_reference_models_are_read(void **state) {
    static const struct {
        const char *name;
        size_t transitions, baselines, terms;
    } files[] = {{"tests/models/cav.yaml", 7, 7, 3},
                 {"tests/models/five-state-fixed.yaml", 8, 3, 0},
                 {"tests/models/paquid-splines.yaml", 3, 3, 3},
                 {"tests/models/registry.yaml", 3, 3, 12},
                 {"tests/models/survival.yaml", 1, 1, 1}};
    hz_context *context = *state;
    for (size_t i = 0; i < HZ_COUNT(files); i++) {
        char path[PATH_SIZE];
        hz_model *model;
        ASSERT_OK(&context->error, hz_model_load(context, source_path(files[i].name, path), &model));
        assert_int_equal(model->transition_count, files[i].transitions);
        assert_int_equal(model->baseline_count, files[i].baselines);
        assert_int_equal(model->term_count, files[i].terms);
        hz_model_free(model);
    }
}

/* Saves Latin-1 text after `mark`, with a zero byte before or after each character for UTF-16. */
static hz_status load_saved(hz_context *context, const char *text, const char *mark, int zero_side, hz_model **model) {
    char path[] = "/tmp/hazfit-model-XXXXXX";
    FILE *file = fdopen(mkstemp(path), "w");
    REQUIRE(file && fputs(mark, file) >= 0);
    for (const char *c = text; *c; c++) {
        if (zero_side < 0) (void)fputc(0, file);
        (void)fputc(*c, file);
        if (zero_side > 0) (void)fputc(0, file);
    }
    REQUIRE(fclose(file) == 0);
    hz_status status = hz_model_load(context, path, model);
    (void)unlink(path);
    return status;
}

#define SURVIVAL(dead)                                                                                                 \
    "states: [alive, " dead "]\r\ndata: {events: {into: " dead                                                         \
    ", status: s, at: t}}\r\ntransitions:\r\n  alive -> " dead ":\r\n"

static void every_encoding_gives_the_same_model(void **state) {
    static const char latin[] = SURVIVAL("d\351c\350s"), utf8[] = SURVIVAL("d\303\251c\303\250s");
    static const struct {
        const char *text, *mark;
        int zero_side;
    } saved[] = {{utf8, "", 0},          {utf8, "\xEF\xBB\xBF", 0}, {latin, "", 0},
                 {latin, "\xFF\xFE", 1}, {latin, "\xFE\xFF", -1},   {latin, "", 1}};
    hz_context *context = *state;
    for (size_t i = 0; i < HZ_COUNT(saved); i++) {
        hz_model *model;
        ASSERT_OK(&context->error, load_saved(context, saved[i].text, saved[i].mark, saved[i].zero_side, &model));
        assert_string_equal(model->text, utf8);
        assert_string_equal(model->transitions[0].name, "alive -> d\303\251c\303\250s");
        hz_model_free(model);
    }
}

static void files_that_are_no_models_are_refused(void **state) {
    hz_context *context = *state;
    hz_model *model;
    char path[PATH_SIZE];
    ASSERT_REFUSED(&context->error, hz_model_load(context, source_path("absent.yaml", path), &model), "cannot open");
    ASSERT_REFUSED(&context->error, hz_model_load(context, source_path("docs", path), &model), "cannot read");
    ASSERT_REFUSED(&context->error, load_saved(context, "DF", "\211H", 1, &model), "not a text file");
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_manuals_examples_are_read), cmocka_unit_test(the_reference_models_are_read),
        cmocka_unit_test(every_encoding_gives_the_same_model), cmocka_unit_test(files_that_are_no_models_are_refused)};
    return cmocka_run_group_tests(tests, start_ranks, stop_ranks);
}
