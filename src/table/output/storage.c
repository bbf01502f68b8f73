#include "table/output/storage.h"

#include "parallel/collective.h"

#include <math.h>

enum { ISO_LENGTH = 10, SPELLED_WIDTH = 24 };
/* Texts are padded to one width, unless that is this wide, and would take this many times their own size and some bytes
 * more. */
enum { NARROWEST_RAGGED = 65, MOST_PADDING = 4, TOLERATED_BYTES = 1 << 16 };

/* Where files differ, the marks are unknown: then only numbers that read one way are accepted. */
static hz_marks common_marks(const hz_source_set *sources, size_t column) {
    hz_marks common = hz_source_set_field(sources, column)->marks;
    for (const hz_data_source *source = sources->items; source < sources->items + sources->count; source++) {
        hz_marks marks = source->fields[source->chosen[column]].marks;
        common = marks.decimal == common.decimal ? (hz_marks){marks.decimal, marks.grouped && common.grouped}
                                                 : (hz_marks){0};
    }
    return common;
}

hz_storage_choice hz_storage_start(const hz_source_set *sources, size_t column) {
    hz_storage_choice choice = {.is_string = hz_source_set_is_string(sources, column),
                                .traits[HZ_FEWEST_DECIMALS] = -INFINITY};
    hz_marks first = hz_source_set_field(sources, column)->marks;
    for (const hz_data_source *source = sources->items; source < sources->items + sources->count; source++) {
        const hz_field *field = &source->fields[source->chosen[column]];
        choice.mixed_marks |= field->marks.decimal != first.decimal || field->marks.grouped != first.grouped ||
                              (field->storage != HZ_STORED_TEXT && first.decimal != '.');
    }
    return choice;
}

static void raise_to(double *trait, double value) {
    if (value > *trait) *trait = value;
}

static void observe_decimals(hz_slice text, double *traits) {
    size_t mark = text.length;
    while (mark > 0 && hz_is_digit(text.start[mark - 1])) mark--;
    if (mark == 0 || (text.start[mark - 1] != '.' && text.start[mark - 1] != ',')) return;
    double decimals = (double)(text.length - mark);
    raise_to(&traits[HZ_HAS_TRAILING_ZERO], decimals > 1 && hz_has_trailing_zero(text));
    raise_to(&traits[HZ_MOST_DECIMALS], decimals);
    raise_to(&traits[HZ_FEWEST_DECIMALS], -decimals);
}

static bool is_iso_date(hz_slice text, const hz_cell *cell) {
    return cell->date_form == HZ_DATE_WHOLE && text.length == ISO_LENGTH && text.start[4] == '-' &&
           hz_is_digit(text.start[0]) && hz_is_digit(text.start[5]) && text.start[7] == '-';
}

static void observe_text(hz_storage_choice *choice, hz_slice text, hz_marks marks) {
    double *traits = choice->traits;
    raise_to(&traits[HZ_WIDTH], (double)text.length);
    choice->text_bytes += (int64_t)text.length;
    if (traits[HZ_HAS_TEXT] > 0 && !choice->mixed_marks) return;
    hz_cell cell = hz_cell_from_text(text, marks);
    if (cell.kind == HZ_CELL_MISSING) return;
    raise_to(&traits[HZ_HAS_DOUBTFUL_NUMBERS], cell.kind == HZ_CELL_NUMBER && isnan(cell.number));
    char buffer[HZ_NUMBER_SIZE];
    bool number = cell.number_form == HZ_NUMBER_PLAIN && !hz_looks_like_code(text) &&
                  (!choice->is_string || hz_slice_equal(text, hz_spell_number(cell.number, buffer)));
    if (number) observe_decimals(text, traits);
    traits[number ? HZ_HAS_NUMBERS : is_iso_date(text, &cell) ? HZ_HAS_DATES : HZ_HAS_TEXT] = 1;
}

void hz_storage_observe(hz_storage_choice *choice, const hz_raw_column *column, size_t rows) {
    if (column->storage == HZ_STORED_TEXT) {
        for (size_t row = 0; row < rows; row++) observe_text(choice, column->texts[row], column->marks);
        return;
    }
    choice->traits[column->storage == HZ_STORED_DATES ? HZ_HAS_DATES : HZ_HAS_NUMBERS] = 1;
    choice->traits[HZ_MOST_DECIMALS] = INFINITY;
    raise_to(&choice->traits[HZ_WIDTH], SPELLED_WIDTH);
}

static hz_stored_column decide(const hz_source_set *sources, size_t c, hz_storage_choice *choice, int64_t rows) {
    const double *traits = choice->traits;
    bool text = traits[HZ_HAS_TEXT] > 0 || (traits[HZ_HAS_NUMBERS] > 0 && traits[HZ_HAS_DATES] > 0) ||
                (traits[HZ_HAS_TRAILING_ZERO] > 0 && traits[HZ_MOST_DECIMALS] != -traits[HZ_FEWEST_DECIMALS]);
    double ragged_bytes = (double)choice->text_bytes + (double)rows * sizeof(int64_t);
    bool ragged = text && traits[HZ_WIDTH] >= NARROWEST_RAGGED &&
                  traits[HZ_WIDTH] * (double)rows > MOST_PADDING * ragged_bytes + TOLERATED_BYTES;
    choice->with_points = choice->mixed_marks && !choice->is_string && traits[HZ_HAS_DOUBTFUL_NUMBERS] == 0;
    return (hz_stored_column){.name = hz_source_set_field(sources, c)->name,
                              .storage = text                       ? HZ_STORED_TEXT
                                         : traits[HZ_HAS_DATES] > 0 ? HZ_STORED_DATES
                                                                    : HZ_STORED_NUMBERS,
                              .width = text && !ragged ? (size_t)traits[HZ_WIDTH] : sizeof(double),
                              .marks = choice->with_points ? (hz_marks){.decimal = '.'} : common_marks(sources, c),
                              .is_string = choice->is_string,
                              .ragged = ragged,
                              .labels = &sources->labels[c]};
}

hz_status hz_storage_decide(const hz_source_set *sources, hz_storage_choice *choices, int64_t rows,
                            hz_stored_column *columns) {
    size_t count = sources->column_count;
    double(*traits)[HZ_TRAIT_COUNT] = hz_zeroed(count, sizeof *traits);
    int64_t *bytes = HZ_NEW(int64_t, count);
    hz_status status = hz_agree_allocated(sources->context, traits && bytes);
    if (status == HZ_OK) {
        for (size_t c = 0; c < count; c++) {
            memcpy(traits[c], choices[c].traits, sizeof *traits);
            bytes[c] = choices[c].text_bytes;
        }
        hz_allreduce_max(sources->context, traits[0], count * HZ_TRAIT_COUNT);
        hz_allreduce_counts(sources->context, bytes, count);
        for (size_t c = 0; c < count; c++) {
            memcpy(choices[c].traits, traits[c], sizeof *traits);
            choices[c].text_bytes = bytes[c];
            columns[c] = decide(sources, c, &choices[c], rows);
        }
    }
    free(traits);
    free(bytes);
    return status;
}

hz_slice hz_storage_text(const hz_storage_choice *choice, hz_raw_batch *batch, size_t column, size_t row,
                         char buffer[HZ_NUMBER_SIZE]) {
    const hz_raw_column *raw = &batch->columns[column];
    hz_slice text = hz_raw_text(raw, row, buffer);
    if (!choice->with_points || raw->storage != HZ_STORED_TEXT) return text;
    hz_cell cell = hz_raw_cell(raw, row);
    if (cell.kind != HZ_CELL_NUMBER) return text;
    if (cell.number_form == HZ_NUMBER_GROUPED) return hz_spell_number(cell.number, buffer);
    char *pointed = hz_raw_batch_allocate(batch, text.length);
    for (size_t i = 0; pointed && i < text.length; i++) pointed[i] = (char)(text.start[i] == ',' ? '.' : text.start[i]);
    return pointed ? (hz_slice){pointed, text.length} : text;
}
