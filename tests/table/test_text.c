/* Small files: what column x comes to, directly and through `import`, or why it is refused. */
#include "table/files.h"

#include "table/cell/date.h"
#include "table/cell/number.h"
#include "table/limits.h"

#include <math.h>

typedef struct example {
    const char *text;
    hz_column_role role;
    const char *outcome; /* the cells, with bars between them; or part of the refusal */
    const char *missing;
    hz_date_order order;
} example;

static char *spell_column(const hz_table *table) {
    const hz_column *column = table->columns;
    const hz_cells *cells = table->blocks->columns;
    hz_text text = {0};
    for (size_t row = 0; row < table->blocks->rows; row++) {
        char buffer[HZ_NUMBER_SIZE];
        if (row > 0) hz_text_add(&text, "|");
        if (column->type == HZ_TYPE_KEY)
            hz_text_add(&text, cells->keys + cells->key_starts[row]);
        else if (column->type == HZ_TYPE_LEVELS && !isnan(cells->values[row]))
            hz_text_printf(&text, "%g=%s", cells->values[row], column->levels.items[(int)cells->values[row]]);
        else if (!isnan(cells->values[row]))
            hz_text_add(
                &text,
                (column->type == HZ_TYPE_DATE ? hz_spell_date : hz_spell_number)(cells->values[row], buffer).start);
    }
    return hz_text_take(&text);
}

static hz_status read_example(hz_context *context, const example *e, const char *name, hz_table **table) {
    const hz_column_request column = {"x", e->role, "a test"};
    const hz_names missing = {(char *[]){(char *)e->missing}, e->missing != NULL, 0};
    const hz_table_request request = {&column, 1, &missing, .date_order = e->order};
    return read_files(context, (const char *[]){name, NULL}, &request, table);
}

static void expect_cells(hz_context *context, const example *examples, size_t count) {
    for (const example *e = examples; e < examples + count; e++) {
        write_file(context, "t.csv", e->text, strlen(e->text));
        ASSERT_OK(&context->error, import_files(context, (const char *[]){"t.csv", NULL}, "t.h5"));
        for (int imported = 0; imported < 2; imported++) {
            hz_table *table;
            ASSERT_OK(&context->error, read_example(context, e, imported ? "t.h5" : "t.csv", &table));
            char *cells = spell_column(table);
            assert_string_equal(cells, e->outcome);
            free(cells);
            hz_table_free(table);
        }
    }
}

/* A file that `import` accepts must be refused afterwards, for the same cause. */
static void expect_refusals(hz_context *context, const example *examples, size_t count) {
    for (const example *e = examples; e < examples + count; e++) {
        hz_table *table;
        write_file(context, "t.csv", e->text, strlen(e->text));
        ASSERT_REFUSED(&context->error, read_example(context, e, "t.csv", &table), e->outcome);
        hz_status status = import_files(context, (const char *[]){"t.csv", NULL}, "t.h5");
        if (status == HZ_OK) status = read_example(context, e, "t.h5", &table);
        ASSERT_REFUSED(&context->error, status, strstr(e->outcome, ": ") ? strstr(e->outcome, ": ") : e->outcome);
    }
}

#define EXAMPLE(file, wanted_as, ...)                                                                                  \
    { .text = (file), .role = HZ_ROLE_##wanted_as, .outcome = __VA_ARGS__ }

static void layouts(void **state) {
    static const example examples[] = {
        EXAMPLE("x\n1\n2", NUMBER, "1|2"),
        EXAMPLE("\xEF\xBB\xBF X ,y\r\n1,2\r\n,\r\n\r\n3,4\r\n\x1A", NUMBER, "1|3"),
        EXAMPLE("sep=;\nCohort;;\n;;\nw;x;y\n1;2,5;3\n", NUMBER, "2.5"),
        EXAMPLE("Three word title\nw x y\n1 2 3\n4   5\t6 \n", NUMBER, "2|5"),
        EXAMPLE("# made, today\nw,x\n1,2\n", NUMBER, "2"),
        EXAMPLE("\"x\" \"y\"\n\"1\" 5 6\n\"2\" NA 8\n", NUMBER, "5|"),
        EXAMPLE("\"\",\"x\"\n\"1\",\"5.5\"\n\"2\",\"NA\"\n", NUMBER, "5.5|"),
        EXAMPLE("x,y\n1,2,\n3,4,\n", NUMBER, "1|3"),
        EXAMPLE("y,x,\n1,2\n3,4\n", NUMBER, "2|4"),
        EXAMPLE("X,x\n1,2\n", NUMBER, "2"),
        EXAMPLE("x,4080-0.0,4080-1.1,4080-1.2\n1,2,3,4\n", NUMBER, "1"),
        EXAMPLE("x y\n1,5 2,5\n3,5 4,5\n", NUMBER, "1.5|3.5"),
        EXAMPLE("x\ty z\n1\tla teste\n2\tle teich\n", NUMBER, "1|2"),
        EXAMPLE("x,y\na,b\nc,d\n", COVARIATE, "0=a|1=c"),
        EXAMPLE("x y z\n1 5 a 6\n2 7 b 8\n", NUMBER, "5|7"),
        EXAMPLE("id x y z\n1 11 5 a b\n2 11 7 c d\n3 12 5 a b\n4 14 5 a b\n5 15 5 a b\n6 18 5 a b\n7 18 5 a b\n8 20 6 "
                "a b\n",
                NUMBER, "5|7|5|5|5|5|5|6"),
        EXAMPLE("x\ty\tz\n1\t5\ta\tb\n2\t7\tc\td\n", NUMBER, "5|7"),
        EXAMPLE("\"x\" \"y\"\n\"1\" \"said \\\"no\\\", twice\" 1\n\"2\" \"5\\\" tall\" 2\n\"3\" \"6\\\"\" 3\n", KEY,
                "said \"no\", twice|5\" tall|6\""),
        EXAMPLE("x,y\n\"C:\\\",\"a\"\n\"\\\"\"b\"\"\",\"c\"\n", KEY, "C:\\|\\\"b\""),
        EXAMPLE("x,y,z\n1,2,\"seen\nagain, 3 times, well\"\n4,5,6\n", NUMBER, "1|4"),
    };
    expect_cells(*state, examples, HZ_COUNT(examples));
}

static void cells(void **state) {
    static const example examples[] = {
        EXAMPLE("x,y\n\"1,234\",1\n\"5,678.5\",1\n", NUMBER, "1234|5678.5"),
        EXAMPLE("x;y\n1,234;0,5\n", NUMBER, "1.234"),
        EXAMPLE("x,y\n\"72,5\",1\n", NUMBER, "72.5"),
        EXAMPLE("x,y\nTRUE,1\nno,1\nYes,1\n0,1\n.,1\n", STATUS, "1|0|1|0|"),
        EXAMPLE("x,y\nOui,1\nFAUX,1\nS\xCD,1\nnein,1\n", STATUS, "1|0|1|0"),
        EXAMPLE("x,y\n99.900002,1\n99.90000152587891,1\n", NUMBER, "99.900002|", "99.9"),
        EXAMPLE("x,y\nTRUE,1\nFalse,1\n", COVARIATE, "1|0"),
        EXAMPLE("x,y\nyes,1\nno,1\n", COVARIATE, "1=yes|0=no"),
        EXAMPLE("x,y\nC50,1\n042,1\nI21,1\n", COVARIATE, "1=C50|0=042|2=I21"),
        EXAMPLE("x,y\n1,1\n-9.0,1\n", COVARIATE, "1|", "-9"),
        EXAMPLE("x,y\n1,1\nrefused,1\nrefused,1\n", COVARIATE, "1||", "refused"),
        EXAMPLE("x,y\n10,1\n9.0,1\n9,1\n", LEVELS, "1=10|0=9|0=9"),
        EXAMPLE("x,y\nN\xEEmes,1\n\xC2\xA0N\xC3\xAEmes ,1\n\x80,1\n", LEVELS, "0=N\u00EEmes|0=N\u00EEmes|1=\u20AC"),
        EXAMPLE("x,y\n007,1\n7,1\n=\"07\",1\nNA,1\n999,1\n", KEY, "007|7|07||999", "999"),
        EXAMPLE("x,y\n1.1,1\n1.10,1\n", KEY, "1.1|1.10"),
        EXAMPLE("x,y\n17,1\n17.0,1\n17.00,1\n1e+05,1\n2.5,1\n", KEY, "17|17|17|100000|2.5"),
        EXAMPLE("x;y\n17,0;1\n2,5;1\n", KEY, "17|2.5"),
        EXAMPLE("x,y\n12345678901234567.0,1\n", KEY, "12345678901234567.0"),
        EXAMPLE("x,y\n12E3,1\n12000,1\n", KEY, "12E3|12000"),
        EXAMPLE("x,y\n12345678901234567,1\n12345678901234568,1\n", KEY, "12345678901234567|12345678901234568"),
    };
    expect_cells(*state, examples, HZ_COUNT(examples));
}

static void dates(void **state) {
    static const example examples[] = {
        EXAMPLE("x,y\n70.5,1\nInf,1\n", TIME, "70.5|Inf"),
        EXAMPLE("x,y\n1932-05-09 UTC,1\n1932-05-10 CEST,1\n1932-05-11Z,1\n1932-05-12 +03,1\n1932-05-13 23:00:00 "
                "Europe/Oslo,1\n",
                TIME, "1932-05-09|1932-05-10|1932-05-11|1932-05-12|1932-05-13"),
        EXAMPLE("x,y\n09-MAY-1932 11.59.00.000000 PM,1\n1932-05-10-23.59.00.000000,1\n", TIME, "1932-05-09|1932-05-10"),
        EXAMPLE("x,y\n1932m5,1\n1932M12,1\n", BIRTH, "1932-05-15|1932-12-15"),
        EXAMPLE("x,y\n19991231,1\n20000101,1\n", COVARIATE, "1999-12-31|2000-01-01"),
        EXAMPLE("x,y\n19991231,1\n20000000,1\n31415926,1\n", COVARIATE, "19991231|20000000|31415926"),
        EXAMPLE("x,y\n1999-12-31 23:59,1\n1999-12-31,1\nInf,1\n", TIME, "1999-12-31|1999-12-31|Inf"),
        EXAMPLE("x,y\n01/02/2000,1\n12/31/1999,1\n", TIME, "2000-01-02|1999-12-31"),
        EXAMPLE("x,y\n01/02/2000,1\n", TIME, "2000-02-01", NULL, HZ_DATES_DAY_FIRST),
        EXAMPLE("x,y\n01/02/2000,1\n", TIME, "2000-01-02", NULL, HZ_DATES_MONTH_FIRST),
        EXAMPLE("x,y\n01.02.2000,1\n", TIME, "2000-02-01"),
        EXAMPLE("x,y\n19991231,1\n99999999,1\n", TIME, "1999-12-31|", "99999999"),
        EXAMPLE("x,y\n12/13/1999,1\n31/12/9999,1\n", TIME, "1999-12-13|", "9999-12-31"),
        EXAMPLE("x,y\n1999-12-31,1\n1900-01-01,1\n", TIME, "1999-12-31|", "01/01/1900"),
        EXAMPLE("x,y\n1999-12-31,1\n9999-12-31,1\n", OPEN_TIME, "1999-12-31|"),
        EXAMPLE("x,y\n1931-07,1\n193108,1\n09.1931,1\n1931-10-02,1\n", BIRTH,
                "1931-07-15|1931-08-15|1931-09-15|1931-10-02"),
    };
    expect_cells(*state, examples, HZ_COUNT(examples));
}

static void refusals(void **state) {
    static const example examples[] = {
        EXAMPLE("", NUMBER, "t.csv: is empty"),
        EXAMPLE("x,y\n", NUMBER, "no rows"),
        EXAMPLE("1,2\n3,4\n", NUMBER, "no header"),
        EXAMPLE("xx,y\n1,2\n", NUMBER, "has no column 'x' (wanted by a test). Did you mean 'xx'?"),
        EXAMPLE("x,y,x\n1,2,3\n", NUMBER, "columns 1 and 3 are both named 'x'"),
        EXAMPLE("x,y,z\n1,2,3\n4,5,6\n\n7,8", NUMBER, "line 5: has 2 fields where the header has 3"),
        EXAMPLE("x,y\n1,2,3\n1,5,6\n", NUMBER, "line 2: has 3 fields where the header has 2"),
        EXAMPLE("x,y\n1,2\n3,\"a\n4,b\n", NUMBER, "line 3: a quote opens"),
        EXAMPLE("x,y,z\n1,2,ok\n3,4,\"unsure\n5,6,ok\n7,8,5'10\"\n", NUMBER,
                "line 3: a quote opens here and closes on a later"),
        EXAMPLE("y,z,x\na,ok,1\nb,\",2\nc,\",3\n", NUMBER, "line 3: a quote opens here and closes on a later"),
        EXAMPLE("id,x,name\n1,5,Doe, J\n2,6,Roe, K\n", NUMBER, "line 2: has 4 fields where the header has 3. Either"),
        EXAMPLE("id x seen\n1 5 2020-01-05 10:00\n2 6 2020-01-06 10:00\n", NUMBER,
                "Either the last column holds the separator"),
        EXAMPLE("id x edu\n1 5 high school\n2 6 high school\n", NUMBER, "Either the last column holds the separator"),
        EXAMPLE("w  x  y\n1  2  3\n4     6\n7  8  9\n1  2  3\n", NUMBER,
                "line 3: has 2 fields where the header has 3. The file seems to have columns of fixed width"),
        EXAMPLE("0001M19320509068\n0002F19230518071\n0003F19201216069\n0004M19250101070\n", NUMBER,
                "columns of fixed width and no header"),
        EXAMPLE("x,y\n1,1\n2,1\nabc,1\n", COVARIATE, "line 4, column x: 'abc' is not a number"),
        EXAMPLE("x,y\n1,1\nabc,1\nabc,1\n", COVARIATE, "line 3, column x: 'abc' is not a number"),
        EXAMPLE("x,y\n71,1\n72,1\nTRUE,1\n", COVARIATE, "line 4, column x: 'TRUE' is not a number"),
        EXAMPLE("x,y\n1,1\nInf,1\n", COVARIATE, "line 3, column x: 'Inf' is not a finite"),
        EXAMPLE("x,y\n1,1\nmaybe,1\n", STATUS, "line 3, column x: 'maybe' is not a status"),
        EXAMPLE("x,y\n\"1,234\",1\n", COVARIATE, "line 2, column x: '1,234' is ambiguous"),
        EXAMPLE("x;y\n1.234;1\n", COVARIATE, "line 2, column x: '1.234' is ambiguous"),
        EXAMPLE("x;y\n1.234;0,5\n", COVARIATE, "line 2, column x: '1.234' is ambiguous"),
        EXAMPLE("x;y\n0,5;1\n1,5;1\n2.5;1\n", NUMBER, "line 4, column x: '2.5' has another decimal mark"),
        EXAMPLE("x,y\n01/01/2000,1\n01/02/2000,1\n", TIME, "line 3, column x: '01/02/2000' is ambiguous"),
        EXAMPLE("x,y\n13/01/2000,1\n14/01/2000,1\n01/15/2000,1\n", TIME,
                "line 4, column x: '01/15/2000' has the month"),
        EXAMPLE("x,y\n13/01/2000,1\n", TIME, "data.date_order", NULL, HZ_DATES_MONTH_FIRST),
        EXAMPLE("x,y\n31/12/99,1\n", TIME, "year of two digits"),
        EXAMPLE("x,y\n1999-02-29,1\n", TIME, "not a day of the calendar"),
        EXAMPLE("x,y\n1999-02,1\n", TIME, "has no day"),
        EXAMPLE("x,y\n9999-12-31,1\n", TIME, "placeholder"),
        EXAMPLE("x,y\n1999-12-31,1\n1999-12-30,1\n72.5,1\n", TIME, "line 4, column x: '72.5' is not a date"),
        EXAMPLE("x,y\n1931,1\n", BIRTH, "the year and the month"),
        EXAMPLE("x,y\n1931.5,1\n", BIRTH, "the year and the month"),
        EXAMPLE("x,y,z\nyears,,kg\n1,2,3\n4,5,6\n", NUMBER, "line 2, column x: 'years' is not a number"),
        EXAMPLE("PK\3\4", NUMBER, "Excel workbook"),
    };
    expect_refusals(*state, examples, HZ_COUNT(examples));
}

static void limits(void **state) {
    static const struct {
        const char *start, *repeated;
        int times;
        const char *refusal;
    } cases[] = {{"x", ",c%d", HZ_MAX_COLUMNS, "more columns than the limit"},
                 {"x,y\n1,2\n1,", "%08d", HZ_MAX_LINE_BYTES / 8 + 1, "line 3: the line is longer than the limit"},
                 {"x,y\na,1\n", "%08d", HZ_MAX_NAME_BYTES / 8 + 1, "longer than the limit of 1000 bytes"},
                 {"x,y\n", "a%d,1\n", HZ_MAX_LEVELS + 1, "more distinct values than the limit"}};
    hz_context *context = *state;
    for (size_t i = 0; i < HZ_COUNT(cases); i++) {
        hz_text text = {0};
        hz_text_add(&text, cases[i].start);
        for (int n = 0; n < cases[i].times; n++) hz_text_printf(&text, cases[i].repeated, n);
        if (text.data[text.length - 1] != '\n') hz_text_add(&text, ",1\n");
        hz_table *table;
        const hz_table_request request = {&(hz_column_request){"x", HZ_ROLE_LEVELS, "a test"}, .column_count = 1};
        ASSERT_REFUSED(&context->error, read_text(context, text.data, &request, &table), cases[i].refusal);
        hz_text_clear(&text);
    }
}

/* Its words make it a factor, and as a factor none of them may be a level. */
static void a_covariate_of_overlong_words_is_refused(void **state) {
    hz_context *context = *state;
    hz_text text = {0};
    hz_text_printf(&text, "x,y\na%0*d,1\nb%0*d,1\n", HZ_MAX_NAME_BYTES, 0, HZ_MAX_NAME_BYTES, 0);
    hz_table *table;
    const hz_table_request request = {&(hz_column_request){"x", HZ_ROLE_COVARIATE, "a test"}, .column_count = 1};
    ASSERT_REFUSED(&context->error, read_text(context, text.data, &request, &table), "longer than the limit");
    hz_text_clear(&text);
}

static void warnings(void **state) {
    static const example examples[] = {
        EXAMPLE("x,y\n01,1\n02,1\n09,1\n", COVARIATE, "column x has codes with leading zeros, and is used as a number"),
        EXAMPLE("x,y\n01,1\n02,1\n01,1\n", COVARIATE, NULL),
        EXAMPLE("x,y\n\"1\",1\n\"2\",1\n\"9\",1\n", COVARIATE, "column x is stored as text, and is used as a number"),
        EXAMPLE("x,y\n\"1\",\"1\"\n\"2\",\"1\"\n\"9\",\"1\"\n", COVARIATE, NULL),
        EXAMPLE("x,y\n250.1,1\n250.10,1\n", LEVELS, "'250.1' and '250.10' are the same number, and are one level"),
        EXAMPLE("x,y\n1,1\n1.0,1\n", LEVELS, NULL),
        EXAMPLE("x,y\n19991231,1\n", COVARIATE, "column x is read as dates (yyyymmdd)"),
        EXAMPLE("x,y\n0,1\n0,1\n0,1\n0,1\n0,1\n19990101,1\n19990102,1\n19990103,1\n19990104,1\n19990105,1\n", COVARIATE,
                "5 of its cells look like dates"),
        EXAMPLE("x,y\n007,1\n7,1\n", KEY, "007 is not 7"),
        EXAMPLE("x,y\n007,1\n123,1\n", KEY, NULL),
        EXAMPLE("x y\n1 5 6\n2 7 8\n", NUMBER, "t.csv: the header is one name short"),
    };
    hz_context *context = *state;
    for (const example *e = examples; e < examples + HZ_COUNT(examples); e++) {
        hz_table *table;
        hz_names_clear(&context->warnings);
        write_file(context, "t.csv", e->text, strlen(e->text));
        ASSERT_OK(&context->error, read_example(context, e, "t.csv", &table));
        assert_int_equal(context->warnings.count, e->outcome != NULL);
        if (e->outcome) assert_non_null(strstr(context->warnings.items[0], e->outcome));
        hz_table_free(table);
    }
}

static void a_broken_line_keeps_only_its_identifier(void **state) {
    hz_context *context = *state;
    const hz_column_request columns[] = {{"id", HZ_ROLE_KEY, ""}, {"id", HZ_ROLE_NUMBER, ""}};
    hz_table *table;
    ASSERT_OK(&context->error, read_text(context, "id,x,y\n1,2,3\n4,5\n6,7,8\n",
                                         &(hz_table_request){columns, 2, .mark_faults = true}, &table));
    assert_int_equal(table->blocks->fault_count, 1);
    assert_string_equal(hz_key_at(&table->blocks->columns[0], 1), "4");
    assert_true(isnan(table->blocks->columns[1].values[1]));
    hz_table_free(table);
}

static void a_column_borrows_the_order_of_the_others(void **state) {
    hz_context *context = *state;
    const hz_column_request columns[] = {{"x", HZ_ROLE_TIME, ""}, {"y", HZ_ROLE_TIME, ""}, {"z", HZ_ROLE_TIME, ""}};
    hz_table *table;
    ASSERT_OK(&context->error, read_text(context, "x,y,z\n01/02/1970,12/31/1999,\n",
                                         &(hz_table_request){columns, .column_count = 3}, &table));
    assert_true(table->blocks->columns->values[0] == 1);
    assert_int_equal(table->columns[2].type, HZ_TYPE_DATE);
    assert_string_equal(table->detected.items[1], "column x: dates, month first (as in the other date columns)");
    hz_table_free(table);
}

static void a_preview_types_every_column(void **state) {
    hz_context *context = *state;
    static const char text[] = "age,born,town,seen\n70.5,1931-07,Pau,19700102\nNA,1932-01,Pau,19700104\n68,,Dax,\n";
    write_file(context, "t.csv", text, strlen(text));
    hz_data *data;
    hz_column_preview *columns;
    size_t count;
    ASSERT_OK(&context->error, hz_data_open(context, (const char *[]){"t.csv"}, 1, NULL, &data));
    ASSERT_OK(&context->error, hz_data_preview(context, data, &columns, &count));
    REQUIRE(count == 4);
    assert_true(columns[0].type == HZ_TYPE_NUMBER && columns[0].low == 68 && columns[0].high == 70.5);
    assert_true(columns[0].rows == 3 && columns[0].missing == 1 && columns[1].type == HZ_TYPE_DATE);
    assert_true(columns[2].type == HZ_TYPE_LEVELS && columns[2].distinct == 2);
    assert_true(columns[3].type == HZ_TYPE_DATE && columns[3].high == 3);
    hz_preview_free(columns, count);
    hz_data_free(data);
}

int main(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(layouts),
                                       cmocka_unit_test(cells),
                                       cmocka_unit_test(dates),
                                       cmocka_unit_test(refusals),
                                       cmocka_unit_test(limits),
                                       cmocka_unit_test(a_covariate_of_overlong_words_is_refused),
                                       cmocka_unit_test(warnings),
                                       cmocka_unit_test(a_broken_line_keeps_only_its_identifier),
                                       cmocka_unit_test(a_column_borrows_the_order_of_the_others),
                                       cmocka_unit_test(a_preview_types_every_column)};
    return cmocka_run_group_tests(tests, enter_folder, leave_folder);
}
