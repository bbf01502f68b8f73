/* Numbers and dates: they agree with the C library, and read back as they are spelled. */
#include "fuzz.h"

#include "table/cell/cell.h"

#include <math.h>

static void check_number(double value) {
    char buffer[HZ_NUMBER_SIZE];
    hz_slice spelled = hz_spell_number(value, buffer);
    EXPECT(strtod(spelled.start, NULL) == value);
    EXPECT(hz_cell_from_text(spelled, (hz_marks){.decimal = '.'}).number == value);
}

static void check_date(double days) {
    char buffer[HZ_NUMBER_SIZE];
    EXPECT(isnan(days) || hz_cell_from_text(hz_spell_date(days, buffer), (hz_marks){0}).date.day_first == days);
}

static void check_against_strtod(hz_slice text) {
    char *string = strndup(text.start, text.length), *end;
    EXPECT(string);
    double expected = strtod(string, &end), value;
    bool decimal = end == string + text.length && end > string && strspn(string, "0123456789+-.eE") == text.length;
    if (decimal)
        EXPECT(hz_read_number(text, (hz_marks){.decimal = '.'}, &value) == HZ_NUMBER_PLAIN && value == expected);
    free(string);
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t length) {
    static const hz_marks marks[] = {{0, false}, {'.', false}, {'.', true}, {',', false}, {',', true}};
    hz_slice text = hz_slice_trim((hz_slice){(const char *)bytes, length});
    check_against_strtod(text);
    for (size_t i = 0; i < HZ_COUNT(marks); i++) {
        hz_cell cell = hz_cell_from_text(text, marks[i]);
        if (!isnan(cell.number)) check_number(cell.number);
        char buffer[HZ_NUMBER_SIZE];
        hz_slice identifier = hz_spell_identifier(text, marks[i], buffer);
        EXPECT(identifier.start == text.start || strtod(identifier.start, NULL) == cell.number);
        check_date(cell.date.day_first);
        check_date(cell.date.month_first);
        check_date(hz_days_from_yyyymmdd(cell.number));
        check_date(hz_days_from_yyyymm(cell.number));
    }
    double value = NAN;
    if (length >= sizeof value) memcpy(&value, bytes, sizeof value);
    if (!isnan(value)) check_number(value);
    return 0;
}
