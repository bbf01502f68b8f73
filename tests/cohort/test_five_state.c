/* Each subject of a five-state cohort against the terms of his likelihood in appendix A of Joly et al. 2009. */
#include "records.h"

#include <hazfit/simulate.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

typedef struct man {
    double entry, last_free, first_demented, institution_time, exit;
    bool demented, institution, dead;
} man;

/* In a record's text, d is demented, except as the end of the last transition, where it is dead. */
static void add_stretch(hz_text *text, double *time, const char *during, double end, const char *known) {
    if (end > *time || strchr(known, '>')) hz_text_printf(text, "; %s %g%s%s", during, end, *known ? " " : "", known);
    *time = end;
}

/* Returns the states that he may be in from `*time` to his exit. */
static const char *add_without_dementia(const man *one, hz_text *text, double *time) {
    if (one->institution && one->institution_time < one->last_free) {
        add_stretch(text, time, "h", one->institution_time, "h>i");
        if (one->last_free == one->exit) return "i";
        add_stretch(text, time, "i", one->last_free, "");
        return "ib";
    }
    if (one->last_free == one->exit) return "h";
    add_stretch(text, time, "h", one->last_free, "");
    if (one->institution_time == one->exit) return "hd";
    add_stretch(text, time, "hd", one->institution_time, one->institution ? "hd>ib" : "");
    return one->institution ? "ib" : "hdib";
}

static const char *add_with_dementia(const man *one, hz_text *text, double *time) {
    if (one->institution && one->institution_time < one->last_free) {
        add_stretch(text, time, "h", one->institution_time, "h>i");
        add_stretch(text, time, "i", one->last_free, "");
        add_stretch(text, time, "ib", one->first_demented, "b");
        return "b";
    }
    add_stretch(text, time, "h", one->last_free, "");
    if (one->institution && one->institution_time < one->first_demented) {
        add_stretch(text, time, "hd", one->institution_time, "hd>ib");
        add_stretch(text, time, "ib", one->first_demented, "b");
        return "b";
    }
    add_stretch(text, time, "hd", one->first_demented, "d");
    if (one->institution_time == one->exit) return "d";
    add_stretch(text, time, "d", one->institution_time, one->institution ? "d>b" : "");
    return one->institution ? "b" : "db";
}

static char *expected_record(const man *one) {
    hz_text text = {0};
    double time = one->entry;
    hz_text_printf(&text, "h %g", time);
    const char *last = one->demented ? add_with_dementia(one, &text, &time) : add_without_dementia(one, &text, &time);
    char death[16];
    (void)snprintf(death, sizeof death, "%s>d", last);
    add_stretch(&text, &time, last, one->exit, one->dead ? death : "");
    return hz_text_take(&text);
}

static man read_man(char *line) {
    double fields[9];
    for (size_t index = 0; index < HZ_COUNT(fields); index++, line++) fields[index] = strtod(line, &line);
    return (man){fields[1], fields[5], fields[6], fields[7], fields[8], fields[2] > 0, fields[3] > 0, fields[4] > 0};
}

static void every_trajectory_has_its_terms(void **state) {
    hz_context *context = *state;
    char path[] = "five-state-XXXXXX", line[256];
    hz_options *options = hz_options_create();
    REQUIRE(close(mkstemp(path)) == 0 && hz_options_set(options, "subjects", "2000") == HZ_OK);
    ASSERT_OK(&context->error, hz_simulate(context, "joly2009", path, options));
    hz_options_free(options);
    test_cohort built = make_cohort(context, "five-state-fixed.yaml", path, true);
    FILE *file = fopen(path, "r");
    REQUIRE(file && fgets(line, sizeof line, file));
    size_t subject = 0;
    for (; fgets(line, sizeof line, file); subject++) {
        man one = read_man(line);
        char *expected = expected_record(&one), *actual = record_text(built.model, &built.cohort->blocks[0], subject);
        assert_string_equal(actual, expected);
        free(expected);
        free(actual);
    }
    assert_int_equal(subject, 2000);
    (void)fclose(file);
    unlink(path);
    free_cohort(&built);
}

int main(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(every_trajectory_has_its_terms)};
    return cmocka_run_group_tests(tests, start_ranks, stop_ranks);
}
