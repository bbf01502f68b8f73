/* The schema is a tree, listed depth first. A child of the root is a flat column if it is a leaf that does not repeat.
 */
#include "table/source/parquet/file.h"

/* Ids of the fields of SchemaElement, and of the members of LogicalType. */
enum { TYPE = 1, TYPE_LENGTH, REPETITION, NAME, CHILDREN, CONVERTED_TYPE, SCALE, PRECISION, LOGICAL_TYPE = 10 };
enum {
    NONE,
    STRING,
    ENUM = 4,
    DECIMAL,
    DATE,
    TIME,
    TIMESTAMP,
    INTEGER = 10,
    ALL_NULL,
    JSON,
    UUID = 14,
    FLOAT16,
    OTHER
};

enum { REQUIRED, OPTIONAL, REPEATED };
enum { MILLISECONDS = 1, MICROSECONDS, NANOSECONDS };
enum { MOST_DIGITS = 38 };

/* A LogicalType with its parameters. */
typedef struct annotation {
    int64_t scale, precision;
    int kind, unit;
    bool is_unsigned, in_utc;
} annotation;

/* Older writers give only a ConvertedType, which indexes this table. */
static const annotation converted_types[] = {[0] = {.kind = STRING},
                                             [4] = {.kind = ENUM},
                                             [5] = {.kind = DECIMAL},
                                             [6] = {.kind = DATE},
                                             [7] = {.kind = TIME},
                                             [8] = {.kind = TIME},
                                             [9] = {.kind = TIMESTAMP, .unit = MILLISECONDS, .in_utc = true},
                                             [10] = {.kind = TIMESTAMP, .unit = MICROSECONDS, .in_utc = true},
                                             [11] = {.kind = INTEGER, .is_unsigned = true},
                                             [12] = {.kind = INTEGER, .is_unsigned = true},
                                             [13] = {.kind = INTEGER, .is_unsigned = true},
                                             [14] = {.kind = INTEGER, .is_unsigned = true},
                                             [15] = {.kind = INTEGER},
                                             [16] = {.kind = INTEGER},
                                             [17] = {.kind = INTEGER},
                                             [18] = {.kind = INTEGER},
                                             [19] = {.kind = JSON}};

static annotation annotation_of(const hz_thrift_struct *element) {
    const hz_thrift_field *fields = element->fields;
    if (!fields[LOGICAL_TYPE].present) {
        if (!fields[CONVERTED_TYPE].present) return (annotation){.kind = NONE};
        uint64_t converted = (uint64_t)fields[CONVERTED_TYPE].number;
        if (converted >= HZ_COUNT(converted_types) || !converted_types[converted].kind)
            return (annotation){.kind = OTHER};
        annotation found = converted_types[converted];
        found.scale = fields[SCALE].present ? fields[SCALE].number : 0;
        found.precision = fields[PRECISION].number;
        return found;
    }
    hz_thrift_struct choices = hz_thrift_member(element, LOGICAL_TYPE);
    int kind = hz_thrift_choice(&choices);
    /* Decimal {1: scale, 2: precision}, Timestamp {1: isAdjustedToUTC, 2: unit}, Int {1: bitWidth, 2: isSigned} */
    hz_thrift_struct parameters = hz_thrift_member(&choices, kind), unit = hz_thrift_member(&parameters, 2);
    return (annotation){.kind = kind ? kind : OTHER,
                        .scale = parameters.fields[1].number,
                        .precision = parameters.fields[2].number,
                        .in_utc = parameters.fields[1].number == 1,
                        .unit = hz_thrift_choice(&unit),
                        .is_unsigned = parameters.fields[2].number == 0};
}

/* Sets what the column's values mean. False if hazfit has no use for them, or the two types do not go together. */
static bool interpret(annotation note, hz_parquet_column *column) {
    static const hz_parquet_logical_type plain[] = {HZ_PARQUET_UNSIGNED,         HZ_PARQUET_DECIMAL, HZ_PARQUET_DECIMAL,
                                                    HZ_PARQUET_JULIAN_TIMESTAMP, HZ_PARQUET_REAL,    HZ_PARQUET_REAL,
                                                    HZ_PARQUET_BINARY,           HZ_PARQUET_BINARY};
    static const int64_t ticks_a_second[] = {[MILLISECONDS] = 1000, 1000000, 1000000000};
    bool integer = column->physical == HZ_PARQUET_INT32 || column->physical == HZ_PARQUET_INT64;
    bool array = column->physical >= HZ_PARQUET_BYTE_ARRAY;
    column->logical = plain[column->physical];
    column->in_utc = column->physical == HZ_PARQUET_INT96;
    switch (note.kind) {
    case NONE:
    case ALL_NULL: return true;
    case UUID: column->logical = HZ_PARQUET_UUID; return column->width == 16;
    case STRING:
    case ENUM:
    case JSON: column->logical = HZ_PARQUET_STRING; return array;
    case FLOAT16: column->logical = HZ_PARQUET_REAL; return column->width == 2;
    case INTEGER: column->logical = note.is_unsigned ? HZ_PARQUET_UNSIGNED : HZ_PARQUET_DECIMAL; return integer;
    case DECIMAL:
        column->logical = HZ_PARQUET_DECIMAL;
        column->scale = (int)note.scale;
        return (integer || array) && note.scale >= 0 && note.scale <= note.precision && note.precision <= MOST_DIGITS;
    case DATE:
        column->logical = HZ_PARQUET_TIMESTAMP;
        column->ticks_a_day = 1;
        return integer;
    case TIMESTAMP:
        if (note.unit < MILLISECONDS || note.unit > NANOSECONDS) return false;
        column->logical = HZ_PARQUET_TIMESTAMP;
        column->ticks_a_day = 86400 * ticks_a_second[note.unit];
        column->in_utc = note.in_utc;
        return integer;
    default: return false;
    }
}

static const char *why_uninterpreted(annotation note) {
    if (note.kind == TIME) return "holds times of day, which hazfit does not read. Export them as numbers.";
    if (note.kind == DECIMAL && note.precision > MOST_DIGITS)
        return "holds decimals of more than 38 digits, which hazfit does not read. Export them as doubles.";
    return "has a Parquet type that hazfit does not read, such as an interval or a geometry. Export it as numbers, "
           "dates or text.";
}

static hz_status read_flat_column(hz_data_source *source, const hz_thrift_struct *element, hz_field *field,
                                  hz_parquet_column *column, hz_error *error) {
    static const size_t widths[] = {1, 4, 8, 12, 4, 8, 0};
    int64_t type = element->fields[TYPE].number, length = element->fields[TYPE_LENGTH].number;
    int64_t repetition = element->fields[REPETITION].number;
    bool fixed = type == HZ_PARQUET_FIXED_LEN_BYTE_ARRAY;
    if ((fixed ? length <= 0 : (uint64_t)type >= HZ_COUNT(widths)) || (uint64_t)repetition > OPTIONAL)
        return HZ_PARQUET_DAMAGED(source, "a column has no type", error);
    column->physical = (hz_parquet_physical_type)type;
    column->width = fixed ? (size_t)length : widths[type];
    column->nullable = repetition == OPTIONAL;
    annotation note = annotation_of(element);
    if (!interpret(note, column))
        return (field->unusable = strdup(why_uninterpreted(note))) ? HZ_OK : HZ_NO_MEMORY(error);
    field->is_string = column->logical >= HZ_PARQUET_STRING;
    field->storage = field->is_string                          ? HZ_STORED_TEXT
                     : column->logical >= HZ_PARQUET_TIMESTAMP ? HZ_STORED_DATES
                                                               : HZ_STORED_NUMBERS;
    bool labelled = type != HZ_PARQUET_BOOLEAN || (hz_value_labels_add_number(&field->labels, 0, "FALSE") &&
                                                   hz_value_labels_add_number(&field->labels, 1, "TRUE"));
    return labelled ? HZ_OK : HZ_NO_MEMORY(error);
}

/* Passes the descendants of an element, and returns how many leaves it stands for. */
static size_t count_leaves(hz_thrift_struct element, hz_bytes *elements) {
    size_t leaves = 0;
    for (int64_t pending = 0;; pending--, element = hz_thrift_read(elements)) {
        int64_t children = element.fields[CHILDREN].number;
        if (children > (int64_t)elements->left) hz_bytes_fail(elements);
        if (elements->failed) return 0;
        leaves += children <= 0;
        if (children > 0) pending += children;
        if (pending == 0) return leaves;
    }
}

hz_status hz_parquet_read_schema(hz_data_source *source, hz_thrift_field schema, hz_error *error) {
    hz_parquet_file *file = source->state;
    int64_t count = hz_thrift_read(&schema.body).fields[CHILDREN].number;
    if (count <= 0) return HZ_PARQUET_DAMAGED(source, "it has no columns", error);
    if (!(file->columns = HZ_NEW(hz_parquet_column, hz_smaller((size_t)count, HZ_MAX_COLUMNS))))
        return HZ_NO_MEMORY(error);
    for (int64_t i = 0; i < count; i++) {
        hz_thrift_struct element = hz_thrift_read(&schema.body);
        hz_bytes name = element.fields[NAME].body;
        size_t leaves = count_leaves(element, &schema.body);
        if (leaves == 0 || !name.at) return HZ_PARQUET_DAMAGED(source, "its schema cannot be read", error);
        hz_field *field;
        HZ_TRY(hz_add_field(source, (hz_slice){(const char *)name.at, name.left}, &field, error));
        bool nested = element.fields[CHILDREN].number > 0 || element.fields[REPETITION].number == REPEATED;
        file->columns[i].leaf = nested ? HZ_NONE : file->leaf_count;
        file->leaf_count += leaves;
        if (!nested)
            HZ_TRY(read_flat_column(source, &element, field, &file->columns[i], error));
        else if (!(field->unusable = strdup("is nested (a list, struct or map), and hazfit reads only flat columns. "
                                            "Unnest it when you export the table.")))
            return HZ_NO_MEMORY(error);
    }
    return schema.body.left == 0 ? HZ_OK : HZ_PARQUET_DAMAGED(source, "its schema cannot be read", error);
}
